"""Which rows of a sheet are headings, which are data, and which are neither."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from fem_seepage.case import units
from fem_seepage.case.tables import dates
from fem_seepage.case.tables.account import name_rows
from fem_seepage.case.tables.cells import Row, Sheet, word_spans
from fem_seepage.case.tables.headings import UNIT_WORD, as_unit, is_clear_unit
from fem_seepage.case.tables.numbers import is_number, is_value
from fem_seepage.errors import CaseError

_SUMMARY = re.compile(r"(?i)(sub|grand )?(total|totaal|sum|mean|average|avg|max|min)\w*\b")
_TIME_WORD = re.compile(r"(?i)(date|time|timestamp|year|datum|yyyy\S*)\b")
_LEGEND = re.compile(r"[\w.]+ ?[=:] ")
_FIELD_WIDTH = re.compile(r"\d+[snd]")
"""USGS puts a row of these under its headings."""
_MOST_HEADING_ROWS = 5
_MOST_NOTES, _LONGEST_NOTE = 600, 500


class Note(NamedTuple):
    """A line that is neither headings nor data."""

    text: str
    place: str
    """As a message names it."""
    within: bool = False
    """Whether it stands among the rows of data."""


@dataclass(frozen=True)
class Layout:
    names: list[str]
    width: int
    """The number of cells in the row of names, with the empty ones."""
    units: list[str]
    other_headings: list[list[str]]
    body: list[Row]
    above: list[Row]
    """Titles, legends and station details."""
    left_out: dict[str, list[int]]
    """The numbers of the rows that are neither headings nor data, by the reason."""
    doubts: list[str]
    """Where it cannot be told which cell is under which heading."""
    notes: list[Note]


def find_layout(sheet: Sheet, path: Path) -> Layout:
    """The table is the longest block of rows with values. It takes in earlier blocks whose rows look the same."""
    rows = sheet.rows
    if sheet.format:
        head, *body = (row for row in rows if not row.comment)
        above = [row for row in rows if row.comment]
        left_out = {"a comment": [row.number for row in above]}
        return Layout(head.cells, head.width, [], [], body, above, left_out, [], _notes(above, body, sheet))
    plain = [row for row in rows if not row.comment or (_names_a_time(row) and not _values(row))]
    counts = {row.number: _values(row) for row in plain}
    blocks = [list(block) for valued, block in groupby(plain, lambda row: counts[row.number] > 0) if valued]
    data = max(([row for row in block if counts[row.number] > 1] for block in reversed(blocks)), key=len, default=[])
    # A list of names, each with one number, as of piezometers.
    data = data or max(([row for row in block if row.width > 1] for block in reversed(blocks)), key=len, default=[])
    if not data:
        raise CaseError(f"{path} has no rows of numbers. It needs two columns or more, with units in the headings.")
    typical = data[len(data) // 2]
    start = _first_row(rows, [block for block in blocks if block[0].number <= typical.number], typical)
    names, unit_row, others = _heading_roles(_words_above(rows, start), typical, sheet.delimiter == " ")
    used = [row for row in (names, unit_row, *others) if row]
    body, left_out = _body(rows[start:], typical, [row.cells for row in used])
    above = [row for row in rows[:start] if row not in used]
    doubts = []
    aside = {number for reason, numbers in left_out.items() if reason != "the headings again" for number in numbers}
    if sheet.delimiter == " ":
        _join_units(body, names.cells if names else [])
        if misaligned := _align(body):
            doubts.append(f"too few cells in {name_rows(misaligned)}. The last ones were taken as missing.")
        if names and not _match_headings(names, body, typical):
            doubts.append(
                f"row {names.number} has more headings than there are columns. They were taken from the left."
            )
    # Where spaces part the cells, the blank unit of the first column leaves no cell.
    unnamed = [""] * (len(names.cells) - len(unit_row.cells)) if names and unit_row and sheet.delimiter == " " else []
    return Layout(
        names.cells if names else [],
        names.width if names else 0,
        unnamed + unit_row.cells if unit_row else [],
        [row.cells for row in others],
        body,
        above,
        {"above the table": [row.number for row in above], **left_out},
        doubts,
        _notes(above + [row for row in rows[start:] if row.number in aside], body, sheet),
    )


def _notes(rows: list[Row], body: list[Row], sheet: Sheet) -> list[Note]:
    half, space = _MOST_NOTES // 2, " " if sheet.delimiter == " " else ", "
    return [
        Note(
            space.join(row.cells).strip(", ")[:_LONGEST_NOTE],
            f"row {row.number}",
            bool(body) and body[0].number < row.number < body[-1].number,
        )
        for row in rows[:half] + rows[half:][-half:]
    ] + [Note(text[:_LONGEST_NOTE], place) for text, place in sheet.notes[:half]]


def _join_units(body: list[Row], headings: list[str]) -> None:
    """Where spaces part the cells, "12.5 mm" is one cell, unless the unit has a heading."""
    apart = sum(cell.lower() == "time" for cell in headings[1:])
    for row in body if headings else ():
        # A date and its time are one cell so far, though they may have two headings.
        count = len(headings) - (apart and any(re.search(r" \d+:", cell) for cell in row.cells))
        index = 1
        while index < len(row.cells) > count:
            headed = re.search(f"(?i){UNIT_WORD}", "".join(headings[index + len(headings) - count :][:1]))
            if not headed and is_number(row.cells[index - 1]) and is_clear_unit(row.cells[index]):
                row.cells[index - 1 : index + 1] = [" ".join(row.cells[index - 1 : index + 1])]
            index += 1


def _holds_value(cell: str) -> bool:
    return is_value(cell) or is_number(cell)


def _values(row: Row) -> int:
    """How many cells hold values, counting no further than two. Beside "date", a station's number is a heading."""
    if row.cells[0].lower() in ("date", "time", "datum") and not any(map(dates.is_date, row.cells)):
        return 0
    count = len(list(islice(filter(is_value, row.cells), 2)))
    # "12.5 mm" is a value beside a date or a number. Beside words alone, "30 cm" heads a sensor's column.
    if count == 1 or (not count and all(is_number(cell) and not is_clear_unit(cell) for cell in row.cells)):
        return min(sum(map(_holds_value, row.cells)), 2) if len(row.cells) > 1 and not _is_title(row) else count
    return count


def _is_title(row: Row) -> bool:
    """Such as "Sensor 2 at 30cm", where spaces part the cells."""
    return bool(row.line) and not _holds_value(row.cells[0])


def _names_a_time(row: Row) -> bool:
    return any(map(_TIME_WORD.match, row.cells))


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _key_column(typical: Row) -> int:
    """The column that every row of data fills: that of dates, or else the first with a value."""
    dated = [index for index, cell in enumerate(typical.cells) if dates.is_date(cell)]
    return dated[0] if dated else next(index for index, cell in enumerate(typical.cells) if _holds_value(cell))


def _words_above(rows: list[Row], position: int) -> list[Row]:
    """The rows without values just above a row, which may be its headings."""
    found: list[Row] = []
    for row in reversed(rows[max(position - _MOST_HEADING_ROWS, 0) : position]):
        if _values(row) and not row.comment:
            break
        if not (_values(row) or _LEGEND.match(" ".join(row.cells)) or all(map(_FIELD_WIDTH.fullmatch, row.cells))):
            found.insert(0, row)
    return found


def _first_row(rows: list[Row], blocks: list[list[Row]], typical: Row) -> int:
    """The position of the first row of data. The last of the `blocks` holds the typical row."""
    key, position = _key_column(typical), {id(row): index for index, row in enumerate(rows)}

    def alike(row: Row) -> bool:
        cell = _cell(row, key)
        return row.width > 1 and _holds_value(cell) and dates.is_date(cell) == dates.is_date(typical.cells[key])

    def headings(block: list[Row]) -> list[Row]:
        return [row for row in _words_above(rows, position[id(block[0])]) if _spans_table(row, typical)]

    def is_preamble(block: list[Row], following: list[Row]) -> bool:
        """Whether it is station details or the like, and not data that a note interrupts."""
        own = [row.cells for row in headings(block)]
        new = [row for row in headings(following) if row.cells not in own and not row.comment]
        unlike = not alike(block[-1]) or (not own and block[-1].width < len(typical.cells))
        if unlike or not new:
            return unlike
        return not own or (len(block) == 1 and (any(map(_names_a_time, new)) or not _TIME_WORD.match(own[-1][0])))

    block = next((block for block, following in pairwise(blocks) if not is_preamble(block, following)), blocks[-1])
    # Under headings, a first row that is unlike the rest is a fault, and must not go missing.
    return position[id(block[0] if headings(block) else next(filter(alike, block)))]


def _spans_table(row: Row, typical: Row) -> bool:
    last = max(index for index, cell in enumerate(typical.cells) if _holds_value(cell))
    if row.comment:
        return last < len(row.cells) <= typical.width + 2
    return row.width > last and sum(map(bool, row.cells)) > min(last - 1, 1)


def _is_labelled_units(row: Row) -> bool:
    return bool(re.fullmatch(rf"(?i){UNIT_WORD}:?", row.cells[0]))


def _is_units(row: Row) -> bool:
    if row.cells[0].lower() in ("t", "time") or any(map(_TIME_WORD.match, row.cells[1:])):
        return False
    if _is_labelled_units(row) and (len(row.cells) == 2 or any(map(as_unit, row.cells[1:]))):
        return True
    cells = [cell for cell in row.cells[len(row.cells) > 1 :] if cell]
    if all(as_unit(cell) or len(cell) < 2 or not cell[0].isalpha() for cell in cells):
        # A bare V heads a column of velocities or volumes more often than it means volts.
        return any(cell[0] in "([" or (as_unit(cell) and cell != "V") for cell in cells)
    # Loggers add units of their own, so one unit of length is enough. Beside "dd", though, "mm" is a month.
    return "dd" not in map(str.lower, row.cells) and any(
        len(cell) > 1 and (units.is_unit(cell, units.LENGTH) or units.is_unit(cell, units.VELOCITY)) for cell in cells
    )


def _heading_roles(rows: list[Row], typical: Row, spaced: bool) -> tuple[Row | None, Row | None, list[Row]]:
    """The row of names, the row of units, and any other rows of headings."""
    wide = [row for row in rows if _spans_table(row, typical)]
    wide = wide or [row for row in rows[-2:] if len(row.cells) > 1 and not row.comment]
    if not wide:
        return None, None, []
    unit_row = next((row for row in reversed(rows) if row.number > wide[0].number and _is_units(row)), None)
    # Campbell's loggers mark theirs, so it counts even if none of its units is known.
    unit_row = unit_row or next((row for row in wide[1:] if row.cells[0] == "TS"), None)

    def merit(row: Row) -> tuple[bool, bool, bool, int, int]:
        exact = len(row.cells) in (len(typical.cells), len(" ".join(typical.cells).split())) or not spaced
        filled = min(sum(map(bool, row.cells)), len(typical.cells))
        return exact and _names_a_time(row), not row.comment, exact, filled, row.number

    names = max((row for row in wide if row is not unit_row), key=merit)
    if unit_row and (
        unit_row.number < names.number or (spaced and len(names.cells) - len(unit_row.cells) not in (0, 1))
    ):
        unit_row = None
    others = [
        row
        for row in rows
        if row not in (names, unit_row)
        and row.comment == names.comment
        and not (row.number < names.number and _is_labelled_units(row))
        # A title may have as many words as there are columns, but they are not set apart as headings are.
        and not (spaced and row.number < names.number and not re.search(r"\S(\s\s+|\t)\S", row.line.lstrip("#*! ")))
        and (len(row.cells) == len(names.cells) or (row.number > names.number and not spaced))
    ]
    return names, unit_row, others


def _body(rows: list[Row], typical: Row, headings: list[list[str]]) -> tuple[list[Row], dict[str, list[int]]]:
    """Below the table there may be notes, but any other row is data, and is refused later if it cannot be read."""
    key = _key_column(typical)
    last = max(index for index, row in enumerate(rows) if not row.comment and _holds_value(_cell(row, key)))
    while last + 1 < len(rows) and _values(rows[last + 1]) > 1:
        last += 1
    body: list[Row] = []
    left_out: dict[str, list[int]] = {}
    for index, row in enumerate(rows):
        if row.comment:
            reason = "a comment"
        elif not is_value(_cell(row, key)) and _SUMMARY.match(next(cell for cell in row.cells if cell)):
            reason = "a total or a mean"
        elif index > last:
            reason = "below the table"
        elif row.cells in headings:
            reason = "the headings again"
        else:
            body.append(row)
            continue
        left_out.setdefault(reason, []).append(row.number)
    return body, left_out


def _match_headings(names: Row, body: list[Row], typical: Row) -> bool:
    """Where spaces part the cells, a heading may have two words, and a date and its time may have two headings."""
    extra = len(names.cells) - max(len(row.cells) for row in [typical, *body])
    timed = [index for index, cell in enumerate(typical.cells) if dates.is_date(cell) and re.search(r" \d+:", cell)]
    by_wide_spaces = re.split(r"\s{2,}", names.line.strip().lstrip("#*!").strip())
    if extra > 0 and len(by_wide_spaces) == len(names.cells) - extra:
        names.cells[:] = by_wide_spaces
    elif extra == 1 and timed:
        for row in body:
            row.cells[timed[0] : timed[0] + 1] = re.split(r" (?=\d+:)", _cell(row, timed[0]), maxsplit=1)
    elif extra > 0:
        # The last columns may simply be empty, as in HYDRUS's files. Then each cell stands under its heading.
        pairs = zip(word_spans(names.line), word_spans(typical.line), strict=False)
        return "tAtm" in names.cells or all(start < right and end > left for (left, right), (start, end) in pairs)
    return True


def _align(body: list[Row]) -> list[int]:
    """Put a short row's cells under those of a full row, and return the rows for which that fails."""
    lengths = Counter(len(row.cells) for row in body)
    count = max(lengths, key=lambda length: (lengths[length], length), default=0)
    full = next((row for row in body if len(row.cells) == count), None)
    misaligned = []
    for row in body:
        if len(row.cells) == count:
            full = row
        elif full and len(row.cells) < count:
            columns = word_spans(full.line)
            places = [
                [index for index, (left, right) in enumerate(columns) if start < right and end > left]
                for start, end in word_spans(row.line)
            ]
            if all(len(each) == 1 for each in places) and len({each[0] for each in places}) == len(row.cells):
                placed = {each[0]: cell for each, cell in zip(places, row.cells, strict=True)}
                row.cells[:] = [placed.get(index, "") for index in range(count)]
            elif len(row.cells) > 1:
                misaligned.append(row.number)
    return misaligned
