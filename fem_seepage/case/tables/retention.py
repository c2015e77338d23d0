"""Measured points of a retention curve, from a table."""

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.tables import plausibility
from fem_seepage.case.tables.account import Account
from fem_seepage.case.tables.datafile import Column, DataFile, rounded
from fem_seepage.case.tables.headings import as_pressure
from fem_seepage.case.tables.statements import Scale
from fem_seepage.errors import CaseError

SUCTION = ["suction", "h", "psi", "tension", "suction head", "pressure head", "pressure", "head", "matric potential"]
SUCTION += ["matric suction", "ψ", "pf"]
THETA = ["theta", "water content", "θ", "moisture content", "moisture", "vwc", "wc", "volumetric water content"]
CONDUCTIVITY = ["k", "conductivity", "hydraulic conductivity"]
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
    heads, stated = heads_in(table, suction, unit, account)
    account.facts |= {
        "rows": len(table.rows),
        "unit": stated or units.own_unit(units.LENGTH),
        "unit_stated": bool(stated),
    }
    if heads.min() < 0 < heads.max():
        raise CaseError(
            f"{table.path}: column '{suction.heading}' changes sign. Give suctions, or pressure heads, not both."
        )
    plausibility.check_suctions(account, np.abs(heads), bool(stated))
    columns = {"suction": np.abs(heads), "theta": table.quantities(theta, None, account=account)}
    if (wrong := np.flatnonzero(np.abs(columns["theta"] - 0.5) > 0.5)).size:
        raise table.refusal(
            theta, wrong[0], "water content must lie between 0 and 1. For per cent, head the column 'theta (%)'"
        )
    if "%" in theta.heading + (theta.unit or "") and columns["theta"].max() <= 0.01:
        account.warn(f"'{theta.heading}' never exceeds 1 %. If it holds fractions, take the % out of its heading.")
    if k:
        columns["k"] = table.quantities(k, units.VELOCITY, account=account)
    order = np.argsort(columns["suction"], kind="stable")
    return {name: values[order].tolist() for name, values in columns.items()}, account


def _as_suction(unit: str) -> Scale:
    if unit.lower() == "pf":
        return Scale(1, kind="pF")
    if pressure := as_pressure(unit):
        if pressure.kind == "absolute":
            raise ValueError("a suction is counted from the air's pressure, and this is absolute")
        return Scale(pressure.kilopascals * units.to_number(_KILOPASCAL, units.LENGTH))
    return Scale(units.size(unit, units.LENGTH))


def heads_in(
    table: DataFile, column: Column, given: str | None, account: Account, key: str | None = None
) -> tuple[Floats, str | None]:
    """A column of lengths, pressures or pF as heads, with its unit if one is stated."""
    unit = table.converted(column, _as_suction, given or ("pF" if column.name.lower() == "pf" else None), account)
    if not unit.text:
        table.warn_of_no_unit(column, units.own_unit(units.LENGTH), account, key)
    written, logarithms = table.numbers(column), np.array(unit.kinds) == "pF"
    if (wrong := np.flatnonzero(logarithms & (written > _OVEN_DRY + 0.5))).size:
        raise table.refusal(
            column, wrong[0], f"pF {written[wrong[0]]:g} is beyond oven dryness, pF 7. Correct the heading"
        )
    # pF is the logarithm of the suction in cm. Laboratories write 0 for saturation, whose logarithm has no value.
    heads = written * unit.factor
    heads[logarithms] = np.where(written[logarithms] == 0, 0, 10 ** written[logarithms]) * units.size(
        "cm", units.LENGTH
    )
    return rounded(heads), unit.text
