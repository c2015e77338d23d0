"""Measured points of a retention curve, from a table."""

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.tables import plausibility
from fem_seepage.case.tables.account import Account
from fem_seepage.case.tables.datafile import Column, DataFile, rounded
from fem_seepage.errors import CaseError

SUCTION = ["suction", "h", "psi", "tension", "suction head", "pressure head", "pressure", "head", "matric potential"]
SUCTION += ["matric suction", "ψ", "pf"]
THETA = ["theta", "water content", "θ", "moisture content", "moisture", "vwc", "wc", "volumetric water content"]
CONDUCTIVITY = ["k", "conductivity", "hydraulic conductivity"]
_KILOPASCALS = {"pa": 0.001, "kpa": 1.0, "hpa": 0.1, "mbar": 0.1, "bar": 100.0, "mpa": 1000.0}
_KILOPASCAL = "0.101972 m"
"""As a head of water."""
_OVEN_DRY = 7.0
"""In pF."""


def read_retention(table: DataFile, unit: str | None = None) -> tuple[dict[str, list[float]], Account]:
    """Suction, water content and any conductivity, from wet to dry. `unit` is that of suction, if the file has none."""
    suction, theta, k = (table.first_of(names) for names in (SUCTION, THETA, CONDUCTIVITY))
    if not (suction and theta):
        found = ", ".join(repr(column.heading) for column in table.columns)
        raise CaseError(f"{table.path} needs columns headed 'suction' and 'theta', and may have 'k'. It has {found}.")
    account = table.account(suction, [suction, theta, *filter(None, [k])])
    stated = unit or ("pF" if suction.name.lower() == "pf" else suction.unit)
    account.facts |= {
        "rows": len(table.rows),
        "unit": stated or units.own_unit(units.LENGTH),
        "unit_stated": bool(stated),
    }
    heads = heads_in(table, suction, unit, (stated or "").lower())
    if heads.min() < 0 < heads.max():
        raise CaseError(
            f"{table.path}: column '{suction.heading}' changes sign. Give suctions, or pressure heads, not both."
        )
    plausibility.check_suctions(account, np.abs(heads), bool(stated))
    columns = {"suction": np.abs(heads), "theta": table.quantities(theta, None)}
    if (wrong := np.flatnonzero(np.abs(columns["theta"] - 0.5) > 0.5)).size:
        raise table.refusal(
            theta, wrong[0], "water content must lie between 0 and 1. For per cent, head the column 'theta (%)'"
        )
    if "%" in theta.heading + (theta.unit or "") and columns["theta"].max() <= 0.01:
        account.warn(f"'{theta.heading}' never exceeds 1 %. If it holds fractions, take the % out of its heading.")
    if k:
        columns["k"] = table.quantities(k, units.VELOCITY)
    order = np.argsort(columns["suction"], kind="stable")
    return {name: values[order].tolist() for name, values in columns.items()}, account


def heads_in(table: DataFile, column: Column, given: str | None, unit: str) -> Floats:
    if given and column.unit and column.unit.lower() != unit and {unit, column.unit.lower()} & {"pf", *_KILOPASCALS}:
        raise CaseError(
            f'{table.path}: {column.unit_from} gives {column.unit}, and unit = "{given}" disagrees. Remove unit.'
        )
    if unit == "pf":  # the logarithm of the suction in cm
        written = table.numbers(column)
        if (wrong := np.flatnonzero(written > _OVEN_DRY + 0.5)).size:
            raise table.refusal(
                column, wrong[0], f"pF {written[wrong[0]]:g} is beyond oven dryness, pF 7. Correct the heading"
            )
        # Laboratories write pF 0 for saturation, whose logarithm has no value.
        return rounded(np.where(written == 0, 0, 10**written) * units.size("cm", units.LENGTH))
    if unit in _KILOPASCALS:
        return np.asarray(table.numbers(column) * _KILOPASCALS[unit] * units.to_number(_KILOPASCAL, units.LENGTH))
    return table.quantities(column, units.LENGTH, given)
