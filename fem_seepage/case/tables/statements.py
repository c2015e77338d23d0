"""What a file says of a column's unit, and how one unit is settled from all that it and the case say."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.tables.headings import as_pressure, as_unit

IN_CELLS = "the cell"
"""The place of a unit that stands beside each number."""


class Rank(IntEnum):
    """Where a unit is stated. The first is the surest."""

    TABLE = 1
    """The heading, the row of units, a column of units, or the cells."""
    LEGEND = 2
    NOTE = 3
    FORMAT = 4
    GENERAL = 5
    """A note that names no column."""
    INFERRED = 6
    """From the way that the numbers are written."""
    BRACKETS = 7
    """Words in a heading's brackets that are no known unit."""


class Statement(NamedTuple):
    unit: str
    place: str
    """As a message names it."""
    rank: Rank
    binding: bool = True
    """Whether it must be this column's unit. If not, it counts only where it is of the kind that is wanted."""
    doubt: str = ""
    """Why it is used with a warning."""
    by_row: Sequence[str] = ()
    """If each row has its own. Empty for a row that has none."""


class Scale(NamedTuple):
    """A number becomes (number - offset) * factor."""

    factor: float
    offset: float = 0
    kind: str = ""
    """Such as "depth", where a rate was asked for, or "pressure", where a head was."""


Converter = Callable[[str], Scale]
"""Raises ValueError for a unit that it cannot convert."""


@dataclass
class Unit:
    """A column's unit. The arrays have an entry for each row."""

    factor: Floats
    offset: Floats
    kinds: list[str]
    text: str | None
    """None if nothing states it."""
    place: str = ""
    doubts: list[str] = field(default_factory=list)


class UnitError(ValueError):
    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


def converter(dimension: units.Dimension, depths: bool = False) -> Converter:
    """To the case's units. With `depths`, a rate may be given as the depth in each interval."""

    def convert(unit: str) -> Scale:
        if dimension.pressure and (pressure := as_pressure(unit)):
            return Scale(pressure.kilopascals * units.size("kPa", dimension), kind=pressure.kind)
        if depths and units.is_scaled_unit(unit, units.LENGTH):
            return Scale(units.size(unit, units.LENGTH), kind="depth")
        return Scale(units.size(unit, dimension))

    return convert


def as_ratio(unit: str) -> Scale:
    if "%" in unit or "percent" in unit.lower().replace(" ", ""):
        return Scale(0.01)
    return Scale(0.001 if unit == "‰" else units.size(unit, units.Dimension("ratio", 0, 0, "m/m")))


def fits(unit: str, convert: Converter) -> bool:
    try:
        convert(unit)
    except ValueError:
        return False
    return True


def settle(
    statements: Sequence[Statement], given: str | None, convert: Converter, filled: Sequence[bool], step: float = 0
) -> Unit:
    """One unit for each row.

    Args:
        given: the unit that the case gives, if it does.
        filled: which rows hold a number.
        step: the interval of a regular record, over which a depth and a rate may say the same.

    Raises:
        UnitError: if a unit is not understood, or there is no telling which of two holds.
    """
    own = [each for each in statements if each.by_row]
    keys = list(zip(*(each.by_row for each in own), strict=True)) if own else [()] * len(filled)
    first_rows: dict[tuple[str, ...], int] = {}
    for row in np.flatnonzero(filled).tolist() or [0]:
        first_rows.setdefault(keys[row], row)
    doubts: list[str] = []
    found = {}
    for key, row in first_rows.items():
        cells = iter(key)
        here = [each._replace(unit=next(cells)) if each.by_row else each for each in statements]
        try:
            found[key] = _choose([each for each in here if each.unit], given, _Comparison(convert, step), doubts)
        except ValueError as error:
            raise UnitError(str(error), row if len(first_rows) > 1 else None) from None
    stated = [each for each in found.values() if each[0]]
    for key in [key for key in found if stated and not found[key][0]]:
        if len({scale for _, scale in stated}) > 1:
            raise UnitError("this row has no unit, and the others differ in theirs. Fill it in", first_rows[key])
        found[key] = stated[0]
        doubts.append(f"some rows state no unit, and were read in that of the others. Fill in {own[0].place}.")
    usual = next(iter(found.values()))
    scales = [found.get(key, usual)[1] for key in keys]
    texts = dict.fromkeys(each.unit for each, _ in stated if each)
    return Unit(
        np.array([each.factor for each in scales]),
        np.array([each.offset for each in scales]),
        [each.kind for each in scales],
        ", ".join(texts) or None,
        usual[0].place if usual[0] else "",
        list(dict.fromkeys(doubts)),
    )


@dataclass(frozen=True)
class _Comparison:
    convert: Converter
    step: float

    def same(self, one: Scale, other: Scale) -> bool:
        if [one.kind, other.kind].count("depth") == 1:
            depth, rate = (one, other) if one.kind == "depth" else (other, one)
            return math.isclose(depth.factor, rate.factor * self.step, rel_tol=1e-6)
        return math.isclose(one.factor, other.factor, rel_tol=1e-6) and one.offset == other.offset


def _choose(
    statements: list[Statement], given: str | None, compared: _Comparison, doubts: list[str]
) -> tuple[Statement | None, Scale]:
    read, unread = [], []
    for each in sorted(statements, key=lambda each: (each.rank, bool(each.doubt))):
        try:
            read.append((each, compared.convert(each.unit)))
        except ValueError as error:
            unread += [(each, error)] * each.binding
    if given:
        return _confirm(given, read, unread, compared, doubts)
    # A format's own unit stands against a note that cannot be read, since its notes are many and not all are units.
    conventional = any(each.rank == Rank.FORMAT for each, _ in read)
    unread = [each for each in unread if each[0].rank == Rank.TABLE or not conventional]
    if unread and (not read or unread[0][0].rank < read[0][0].rank):
        statement, cause = unread[0]
        fix = "" if as_unit(statement.unit) else '. If that is no unit, give the right one with unit = "..."'
        raise ValueError(f"{statement.place} gives {statement.unit}, but {cause}{fix}")
    if not read:
        return None, Scale(1)
    best, scale = read[0]
    peers = [each for each in read if (each[0].rank, bool(each[0].doubt)) == (best.rank, bool(best.doubt))]
    rivals = [each for each, other in peers if not compared.same(scale, other)]
    if best.rank == Rank.TABLE and not best.by_row:
        # A row or a column of units may be left from before the values were converted, so the heading stands.
        rivals = [each for each in rivals if each.place == IN_CELLS]
    if rival := next(iter(rivals), None):
        # Prose is easily mistaken, so it does not stop a run in which the case's own unit may be the right one.
        plain = [each for each in peers if each[1] == Scale(1) and best.rank != Rank.TABLE]
        if not plain:
            raise ValueError(
                f"{best.place} gives {best.unit}, and {rival.place} gives {rival.unit}. "
                'Correct one, or say which holds with unit = "..."'
            )
        best, scale = plain[0]
    silent = (Rank.INFERRED, Rank.BRACKETS, *[Rank.FORMAT] * (best.rank == Rank.TABLE))
    others = [each for each, other in read if not compared.same(scale, other)] + [each for each, _ in unread]
    doubts += [
        f"it was read in {best.unit}, from {best.place}, but {each.place} gives {each.unit}. Correct one of them."
        for each in others
        if each.rank not in silent
    ]
    if best.doubt:
        doubts.append(f'it was read in {best.unit}, {best.doubt}. Add unit = "{best.unit}" to confirm.')
    return best, scale


def _confirm(
    given: str,
    read: list[tuple[Statement, Scale]],
    unread: list[tuple[Statement, ValueError]],
    compared: _Comparison,
    doubts: list[str],
) -> tuple[Statement, Scale]:
    """The case's unit holds, unless the table itself or its legend says otherwise."""
    scale = compared.convert(given if fits(given, compared.convert) else as_unit(given) or given)
    # A heading's "mm" may be short for the case's "mm/d", but not for "cm/d".
    length = units.numerator(given)
    short = compared.convert(length) if length != given and fits(length, compared.convert) else None
    others = [each for each, other in read if not (compared.same(scale, other) or other == short)]
    confirmed = min((each.rank for each, _ in read if each not in others), default=Rank.BRACKETS)
    others += [each for each, _ in unread if as_unit(each.unit) and each.rank < Rank.FORMAT]
    for each in others:
        if each.rank in (Rank.TABLE, Rank.LEGEND, Rank.FORMAT) and each.rank < confirmed and not each.doubt:
            raise ValueError(
                f'{each.place} gives {each.unit}, and unit = "{given}" disagrees. Remove unit, or correct it'
            )
        if each.rank not in (Rank.FORMAT, Rank.INFERRED) and not each.doubt:
            doubts.append(f'it was read in unit = "{given}", but {each.place} gives {each.unit}. Correct one of them.')
    if any(other.kind == "absolute" for _, other in read):
        scale = scale._replace(kind="absolute")
    return Statement(given, "the case", Rank.TABLE), scale
