"""A logger's pressure as a head of water, without the pressure of the air."""

import re

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.tables.account import Account
from fem_seepage.case.tables.datafile import Column, DataFile, Fault
from fem_seepage.case.tables.statements import Unit
from fem_seepage.errors import CaseError

_PERHAPS_ABSOLUTE = ("70 kPa", "250 kPa")
"""From the air alone at an elevation of 3,000 m, to the air and 15 m of water."""
_FIX = 'Add barometer = "101.3 kPa", with the air\'s pressure at the site, or name the column that holds it'


def compensated(
    table: DataFile,
    column: Column,
    unit: Unit,
    heads: Floats,
    barometer: float | str | None,
    faults: dict[int, Fault],
    account: Account,
) -> Floats:
    """The heads less the `barometer`, which is a pressure or a column. That column's faults are added to `faults`."""
    kinds = set(unit.kinds) - {""}
    if kinds:
        account.notes.append("A pressure is read as the head of water above its sensor")
    if barometer is not None:
        return heads - _air(table, barometer, faults, account)
    if "absolute" in kinds:
        raise CaseError(f"{table.path}, column '{column.label}' is an absolute pressure, with the air's in it. {_FIX}.")
    low, high = (units.to_number(each, units.PRESSURE_HEAD) for each in _PERHAPS_ABSOLUTE)
    pressure = "pressure" in kinds or (not kinds and re.match(r"(?i)(press?(ure|ion)?|druc?k)$", column.name))
    if pressure and low < np.nanmin(heads, initial=np.inf) < high:
        account.warn(
            f"it is never below {_PERHAPS_ABSOLUTE[0]}, so it may be absolute. {_FIX}; or barometer = 0 if not."
        )
    return heads


def _air(table: DataFile, barometer: float | str, faults: dict[int, Fault], account: Account) -> Floats | float:
    if isinstance(barometer, str) and not re.match(r"[\d.]", barometer):
        column = table.find(barometer)
        written, missing = table.cells_as_numbers(column)
        for index, fault in missing.items():
            faults.setdefault(index, Fault(f"for the barometer, {fault.reason}", fault.missing))
        account.notes.append(f"The air's pressure in '{column.label}' is subtracted")
        return written * table.unit(column, units.PRESSURE_HEAD, account=account).factor
    try:
        head = units.to_number(barometer, units.PRESSURE_HEAD)
    except ValueError as error:
        raise CaseError(f"barometer: {error}.") from None
    if head and not 4 < head / units.size("m", units.LENGTH) < 12:
        raise CaseError(f'barometer = {barometer} is no pressure of the air. Give it with its unit, as in "101.3 kPa".')
    if head:
        account.notes.append(
            f"An air pressure of {barometer} is subtracted. The weather moves it by up to 0.3 m of water"
        )
    return head
