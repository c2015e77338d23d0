"""A table's columns, each with everything that the file states of its unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from fem_seepage.case import units
from fem_seepage.case.tables import dates, numbers
from fem_seepage.case.tables.cells import Row
from fem_seepage.case.tables.formats import Format
from fem_seepage.case.tables.headings import (
    UNIT_WORD,
    Heading,
    as_unit,
    is_clear_unit,
    is_name,
    is_signal,
    normalised,
    read_heading,
    words,
)
from fem_seepage.case.tables.layout import Layout
from fem_seepage.case.tables.notes import Found, Named, NoteReader, quantities_in
from fem_seepage.case.tables.statements import IN_CELLS, Rank, Statement, as_ratio, fits

_NOT_MEASURED = re.compile(
    r"|#|n[or]\.?|record|index|row|.*\b(id|code|flag|qc|cd|number|quality)|station|stn|site|x|y|lat\w*|lon\w*|"
    r"@?date.*|datum|.*time.*|t|tatm|elapsed|zeit|tijd|year.*|yy.*|month|mo|mm|days?|dd|doy|hours?|hh|minutes?|ms"
)
_FLAG = re.compile(r"(?i)flag|qc|qual|code|status|source|type|method|remark")
_OF_UNITS = re.compile(r"(?i)|u|dim\w*|measure\w*|scale")
_ALSO_A_WORD = re.compile(r"[A-Z]{2}|in|Bar|Foot")
"""Under another heading, such a cell is more likely a person's initials, a direction or a place."""
_VALUE = re.compile(r"value|waarde|wert|valeur|valor|result|reading")
_FILLER = re.compile(rf"{UNIT_WORD}|of|measure(ment)?|code|cd|name|symbol|value|\d+")
_LOOKED_AT = 200
"""Rows that tell what kind of cell a column holds."""


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    heading: str
    parts: Heading
    aliases: tuple[str, ...]
    """Its cells in other rows of headings, alone and joined."""
    rows: list[Row] = field(repr=False)
    table: "Columns" = field(repr=False)

    @property
    def name(self) -> str:
        return self.parts.name

    @property
    def label(self) -> str:
        return self.heading or str(self.index + 1)

    @cached_property
    def statements(self) -> list[Statement]:
        """Of its unit, the surest first."""
        return sorted(self.table.statements(self), key=lambda each: each.rank)

    @property
    def unit(self) -> str | None:
        """The surest that must be its own. `DataFile.unit` weighs all of them, row by row."""
        return next((each.unit for each in self.statements if each.binding and each.rank < Rank.BRACKETS), None)

    @cached_property
    def texts(self) -> list[str]:
        return [row.cells[self.index] if self.index < len(row.cells) else "" for row in self.rows]

    @property
    def first(self) -> str:
        """The first cell that is not empty."""
        cells = (row.cells[self.index] for row in self.rows if self.index < len(row.cells))
        return next(filter(None, cells), "")

    @cached_property
    def sample(self) -> set[str]:
        """Of its cells that are not empty."""
        rows = self.rows[:: len(self.rows) // _LOOKED_AT + 1]
        cells = {self.first, *(row.cells[self.index] for row in rows if self.index < len(row.cells))}
        return {cell for cell in cells if cell}

    @cached_property
    def numeric(self) -> bool:
        # "0.1 mm" in every row is a unit.
        return any(numbers.is_number(cell) and not is_clear_unit(cell) for cell in self.sample)

    @cached_property
    def measured(self) -> bool:
        """Whether it holds readings, and not times, flags or the like."""
        named = bool(self.heading) and _NOT_MEASURED.fullmatch(normalised(self.name))
        return self.numeric and not (named or dates.is_compact(self.first))


class Columns:
    """Those that have a heading or a cell. A unit is looked for only when it is asked for."""

    def __init__(self, layout: Layout, known: Format, rows: list[Row], indices: list[int]) -> None:
        self._layout, self._format = layout, known
        self.all = [self._column(index, rows) for index in indices]

    def _cells_above(self, index: int) -> list[str]:
        layout = self._layout
        return [
            each[index] if index < len(each) else "" for each in (layout.names, layout.units, *layout.other_headings)
        ]

    def _column(self, index: int, rows: list[Row]) -> Column:
        heading, _, *others = self._cells_above(index)
        parts = read_heading(heading)
        joined = [f"{a} {b}" for other in others if other for a, b in ((parts.name, other), (other, parts.name))]
        return Column(index, heading, parts, (*filter(None, others), *joined), rows, self)

    def statements(self, column: Column) -> Iterator[Statement]:
        yield from self._in_headings(column)
        own = [numbers.own_unit(text) for text in column.texts]
        if any(own):
            yield Statement(next(filter(None, own)), IN_CELLS, Rank.TABLE, by_row=own)
        yield from self._in_unit_columns(column)
        conventional = self._format.units.get(normalised(column.heading)) or self._format.units.get(
            normalised(column.name)
        )
        if conventional and self._format.inferred:
            doubt = f"since it states no unit and {self._format.inferred}"
            yield Statement(conventional, f"the {self._format.name} format", Rank.INFERRED, doubt=doubt)
        elif conventional:
            yield Statement(conventional, f"the {self._format.name} format", Rank.FORMAT)
        for at, each in self._in_notes:
            if at is None:
                # A unit of another kind may be that of another column.
                unowned = is_signal(each.unit) or (
                    each.binding and (self._is_alone(column, each.unit) or not as_unit(each.unit))
                )
                yield each._replace(binding=column.measured and unowned)
            elif self.all[at] is column and (each.binding or not conventional):
                yield each

    def _in_headings(self, column: Column) -> Iterator[Statement]:
        _, cell, *others = self._cells_above(column.index)
        place, unit = f"the heading '{column.heading}'", column.parts.unit
        if unit:
            yield Statement(unit, place, Rank.TABLE, not _may_be_a_word(unit, column.heading))
        elif column.parts.unknown:
            yield Statement(column.parts.unknown, place, Rank.BRACKETS)
        if (cell := cell.strip("()[]- ")) and not re.fullmatch(rf"(?i){UNIT_WORD}\W*", cell):
            yield Statement(as_unit(cell) or cell, "the row of units", Rank.TABLE)
        for other in others:
            if unit := read_heading(f"_ {other}").unit:
                yield Statement(unit, f"the heading '{other}'", Rank.LEGEND, is_clear_unit(unit))

    @cached_property
    def _in_notes(self) -> list[Found]:
        named = [Named(each.heading, each.name, each.measured, len(each.sample) > 1) for each in self.all]
        return NoteReader(self._layout.notes, named, bool(self._format.name)).statements()

    @cached_property
    def _without_unit(self) -> list[Column]:
        """The columns of readings that a unit stated elsewhere may be for. One that never changes is a detail."""
        bare = [
            each for each in self.all if each.measured and not (each.parts.unit or self._cells_above(each.index)[1])
        ]
        return [each for each in bare if len(each.sample) > 1 or quantities_in(each.name)]

    def _is_alone(self, column: Column, unit: str) -> bool:
        return all(each is column or not _may_be_in(each, unit) for each in self._without_unit)

    @cached_property
    def _unit_columns(self) -> dict[Column, list[Column]]:
        """Each column of units, with the columns that its heading names."""
        found = {}
        for each in self.all:
            said, cells = (
                words(each.heading),
                {cell for cell in each.sample if not numbers.is_missing(cell) or cell in "mM"},
            )
            headed = any(re.search(rf"{UNIT_WORD}(code|symbol|name)?$", word) for word in said)
            if not cells or each.numeric or dates.is_date(each.first):
                continue
            # A flag may be "m" too.
            clear = all(map(is_clear_unit, cells)) and not (cells == {"m"} and _FLAG.search(each.heading))
            if not (headed or _OF_UNITS.fullmatch(each.heading)) and all(map(_ALSO_A_WORD.fullmatch, cells)):
                continue
            owners = self._named_by([word for word in said if not _FILLER.fullmatch(word)], each)
            plain = all(map(_FILLER.fullmatch, said))
            # Plots and loggers are called units too.
            lettered = len(cells) > 1 and all(len(cell) == 1 and cell.isupper() for cell in cells)
            headed = headed and not (lettered or all(map(is_name, cells)))
            if clear or (headed and (plain or owners or any(map(as_unit, cells)))):
                found[each] = owners
        return found

    def _named_by(self, said: list[str], unit_column: Column) -> list[Column]:
        """As `level_unit` names `level`, or failing that `level_raw`."""
        stem = "".join(re.sub(f"{UNIT_WORD}$", "", word) for word in said)
        stems = {
            each: "".join(word for word in words(each.name) if not _FILLER.fullmatch(word) or word.isdigit())
            for each in self.all
            if each.numeric and stem
        }
        numbered = "".join(word for word in words(unit_column.heading) if word in said or word.isdigit())
        return (
            [each for each, own in stems.items() if own in (stem, numbered)]
            or [each for each, own in stems.items() if own.startswith(stem) or own.endswith(stem)]
            or [each for each in stems if quantities_in(each.name) & quantities_in(" ".join(said))]
        )

    def _in_unit_columns(self, column: Column) -> Iterator[Statement]:
        named = [each for each, owners in self._unit_columns.items() if column in owners]
        free = [each for each, owners in self._unit_columns.items() if not owners]
        for source in named or free:
            sure = len(self._unit_columns[source]) == 1 if named else self._serves(source, column, free)
            if sure is None or not column.numeric:
                continue
            spelled = {text: _unit_in_cell(text) for text in set(source.texts)}
            cells, place = [spelled[text] for text in source.texts], f"the column '{source.label}'"
            doubt = "" if sure else f"from {place}, which may be meant for another"
            rank = Rank.TABLE if sure else Rank.NOTE
            yield Statement(next(filter(None, cells), ""), place, rank, sure, doubt, cells)

    def _serves(self, source: Column, column: Column, free: list[Column]) -> bool | None:
        """Whether a column of units that names no other is surely for this one. None if it is surely not."""
        if not column.measured:
            return None
        spoken_for = [each for owners in self._unit_columns.values() for each in owners]
        able = [each for each in self._without_unit if each not in spoken_for and _may_be_in(each, source.first)]
        rivals = [each for each in able if each is not column]

        def beside(each: Column, side: int) -> Column | None:
            return next((other for other in self.all if other.index == each.index + side and other.measured), None)

        left, right = (all(beside(each, side) for each in free) for side in (-1, 1))
        if len(free) > 1:
            if left or right:
                return not (left and right) if beside(source, -1 if left else 1) is column else None
            return False if column in (beside(source, -1), beside(source, 1)) else None
        owner = beside(source, -1)
        if owner is column and (_may_be_in(column, source.first) or not rivals):
            return True
        if owner and owner.parts.unit and beside(source, 1) is column:
            return not (owner.parts.unit == as_unit(source.first) or rivals)
        if owner in rivals or (owner and owner.parts.unit and owner.parts.unit == as_unit(source.first)):
            # After all the readings it may serve them all. Among them, it serves the one before it.
            return False if column.index < source.index and not column.parts.unit else None
        if not rivals or _VALUE.search(column.name.lower()):
            return True if not column.parts.unit or not rivals else None
        return None if column.parts.unit or any(_VALUE.search(each.name.lower()) for each in rivals) else False


def _may_be_in(column: Column, unit: str) -> bool:
    """A temperature is not in feet, nor is a water content."""
    kinds = quantities_in(column.name)
    if "temperature" in kinds:
        return bool(re.search(r"(?i)[°º]|deg|celsius|fahrenheit|kelvin|^[cfk]$", unit))
    return "water content" not in kinds or fits(unit, as_ratio)


def _unit_in_cell(text: str) -> str:
    return as_unit(text) or ("" if numbers.is_missing(text) else text)


def _may_be_a_word(unit: str, heading: str) -> bool:
    """As the "min" of T2M_MIN is. It is a unit only where a time is wanted."""
    return units.is_unit(unit, units.TIME) and not re.search(r"[(\[]", heading)
