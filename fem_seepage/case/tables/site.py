"""What a weather file states of its station: the latitude, the elevation, and the height of the anemometer."""

import re
from collections.abc import Iterator
from itertools import product, takewhile

from fem_seepage.case.tables.cells import Row, word_spans
from fem_seepage.case.tables.datafile import DataFile
from fem_seepage.case.tables.numbers import is_number

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_LENGTH = r"m|met(?:er|re)s?|ft|feet"
_GAP = rf"(?:[ _]?[(\[]?(?P<before>{_LENGTH})\b[^:=,\d]{{0,20}}?| ?\([^()]*\))?[\s:=,.]*?"
_HEIGHT = rf"{_GAP}(?P<number>{_NUMBER})\.? ?\(?(?P<after>{_LENGTH})?(?![\w.]*\d)"
_KEYS = {
    "latitude": re.compile(
        rf"(?i)\b(?:lat(?:itude?)?|(?:geo)?breite)(?![a-z]){_GAP}(?P<number>{_NUMBER})"
        r"(?:(?:[° ]+|:)(?P<minutes>[0-5]?\d(?:\.\d+)?)(?=['′]|[ \d.]*[NS]\b))?"
        r"[°'′\"″ \d.]*(?:deg\w* )?(?P<south>S(?:outh)?\b)?"
    ),
    # NASA describes its grid between the key and the value.
    "elevation": re.compile(
        r"(?i)\b(?:elev(?:ation)?|alt(?:itude?)?|stationsh(?:oe|ö)he|height above (?:mean )?sea level)(?![a-z])"
        rf"(?: from [^=]*(?==)| above (?:mean )?sea level)?{_HEIGHT}"
    ),
    "wind_height": re.compile(
        r"(?i)\b(?:wndht|(?:wind|anemometer)[ _](?:speed |measurement |sensor )*\(?height|"
        rf"wind(?: speed)?(?: is| was)?(?: measured)? at(?= [\d.]+ ?(?:{_LENGTH})\b)){_HEIGHT}"
    ),
}
_THOUSANDS = re.compile(rf"(?<=\d), ?(?=\d{{3}} ?(?:{_LENGTH})\b)")
_POSSIBLE = {"latitude": (-90, 90), "elevation": (-500, 9000), "wind_height": (0.5, 100)}
_NO_DATA = -99
_FOOT = 0.3048


def read_site(table: DataFile) -> dict[str, float]:
    """In degrees north and metres. A key is left out if the file gives no value for it, or several."""
    lines, site = [_THOUSANDS.sub("", line) for line in _lines(table)], {}
    for key, pattern in _KEYS.items():
        low, high = _POSSIBLE[key]
        values = [_value(each.groupdict()) for line in lines for each in pattern.finditer(line)]
        values = [each for each in values if low <= each <= high and each != _NO_DATA]
        # A header may round what its table gives in full.
        if values and max(values) - min(values) < 0.002 * (high - low):
            site[key] = values[-1]
    return site


def _value(parts: dict[str, str | None]) -> float:
    number = float(str(parts["number"]).replace(",", "."))
    size = abs(number) + float(parts.get("minutes") or 0) / 60
    feet = (parts.get("after") or parts["before"] or "").lower().startswith("f")
    return (-size if str(parts["number"]).startswith("-") or parts.get("south") else size) * (_FOOT if feet else 1)


def _lines(table: DataFile) -> Iterator[str]:
    """The notes, then as keys with values: a small table above the large one, and columns that never change."""
    yield from (each.text for each in table.layout.notes)
    above = table.layout.above[:200]
    for index, names in enumerate(above):
        if not any(map(is_number, _cells(names))):
            rows = list(takewhile(lambda row: sum(map(is_number, _cells(row))) > 1, above[index + 1 :]))
            # KNMI lists each station that was asked for.
            own = [row for row in rows if _cells(row)[0].rstrip(":") == table.rows[0].cells[0]]
            for row in own or rows:
                yield from (f"{name}: {cell}" for name, cell in _under_headings(names, row))
    for column in table.columns:
        if len(column.sample) == 1:
            yield f"{column.heading}: {column.first}"
        elif column.heading == "metadata":  # SILO's notes
            yield from filter(None, column.texts[:20])


def _cells(row: Row) -> list[str]:
    return row.cells[0].lstrip("@").split() or [""] if len(row.cells) == 1 else row.cells


def _under_headings(names: Row, row: Row) -> Iterator[tuple[str, str]]:
    """Where spaces part the cells, one that is blank shows only by its place."""
    if len(_cells(row)) >= len(_cells(names)):
        yield from zip(_cells(names), _cells(row), strict=False)
    elif names.line and row.line:
        for (left, right), (start, end) in product(word_spans(names.line), word_spans(row.line)):
            if start < right and end > left:
                yield names.line[left:right], row.line[start:end]
    elif len(row.cells) > 1:
        yield from zip(names.cells, row.cells, strict=False)
