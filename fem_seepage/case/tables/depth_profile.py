"""Pressure heads or water contents by depth, from a table."""

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.tables.account import Account
from fem_seepage.case.tables.datafile import Column, DataFile, rounded
from fem_seepage.case.tables.retention import THETA, heads_in
from fem_seepage.errors import CaseError

_DEPTH = ["depth", "soil depth", "depth below ground", "depth below surface"]
_TOP, _BOTTOM = ["top", "from", "top depth", "upper depth"], ["bottom", "to", "bottom depth", "lower depth"]
_PRESSURE = ["pressure head", "h", "pressure", "pore pressure", "matric potential", "matric head", "psi", "ψ"]
_SUCTION = ["suction", "tension", "suction head", "matric suction", "pf"]


def read_depth_profile(
    table: DataFile, content: bool, name: str | int | None, unit: str | None, depth_unit: str | None
) -> tuple[list[list[float]], Account]:
    """Pairs from the ground down. `name` and `unit` are of the values: water `content`s, or pressures."""
    column = table.first_of(THETA if content else _PRESSURE + _SUCTION) if name is None else table.find(name)
    depth = table.first_of(_DEPTH)
    places = [depth] if depth else [each for each in (table.first_of(_TOP), table.first_of(_BOTTOM)) if each]
    if not column or not (depth or len(places) == 2):
        raise CaseError(
            f"{table.path} needs a column headed 'depth', or two headed 'top' and 'bottom', and one headed "
            f"'{'water content' if content else 'pressure head'}' or named by the key column. "
            f"It has {', '.join(repr(each.heading) for each in table.columns)}."
        )
    account = table.account(column, [column, *places])
    values = _contents(table, column, unit, account) if content else _pressures(table, column, unit, account)
    # A unit that only the top or the bottom states serves both.
    stated = depth_unit or next(filter(None, (each.unit for each in places)), None)
    sizes = [
        table.unit(each, units.LENGTH, depth_unit or (None if each.unit else stated), account, key="depth_unit")
        for each in places
    ]
    depths = np.column_stack(
        [rounded(table.numbers(each) * size.factor) for each, size in zip(places, sizes, strict=True)]
    )
    if depths.min() < 0 and depths.max() <= 0:
        depths = np.abs(depths)
        account.notes.append("The depths are negative, and were taken to be below the ground.")
    # Reversed first if it runs upward, so that the two sides of a jump stay on their sides.
    rows = np.arange(len(values))[:: -1 if depths[0, 0] > depths[-1, 0] else 1]
    if not depth:
        rows = np.argsort(depths[:, 0], kind="stable")
    return np.column_stack([depths[rows].ravel(), values[rows].repeat(len(places))]).tolist(), account


def _contents(table: DataFile, column: Column, unit: str | None, account: Account) -> Floats:
    stated = unit or column.unit or column.parts.unknown or ""
    if "g/" in stated.replace(" ", "") or "gravimetric" in column.heading.lower():
        raise CaseError(f"{table.path}: '{column.heading}' is by mass. Multiply it by the dry bulk density in g/cm3.")
    values = table.quantities(column, None, unit, account)
    account.facts |= {"rows": len(values), "unit": stated or None, "unit_stated": bool(stated)}
    if (wrong := np.flatnonzero(np.abs(values - 0.5) > 0.5)).size:
        raise table.refusal(column, wrong[0], 'water content must lie between 0 and 1. For per cent, give unit = "%"')
    return values


def _pressures(table: DataFile, column: Column, unit: str | None, account: Account) -> Floats:
    values, stated = heads_in(table, column, unit, account, "unit")
    account.facts |= {
        "rows": len(table.rows),
        "unit": stated or units.own_unit(units.LENGTH),
        "unit_stated": bool(stated),
    }
    suction = (stated or "").lower() == "pf" or any(word in column.heading.lower() for word in ("suction", "tension"))
    if suction and values.max() > 0:
        account.notes.append("Suctions were turned into negative pressure heads.")
        return -values
    if values.min() > 0:
        account.warn("is positive throughout, so all the soil starts saturated. If it is suction, head it 'suction'.")
    return values
