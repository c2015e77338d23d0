"""Weather files that are not one row for each time, rewritten as tables that are."""

import re
from calendar import monthrange
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from fem_seepage.errors import CaseError

GHCN = "NOAA GHCN-Daily"
DRAINMOD = "DRAINMOD rainfall"
CABO = "CABO"
Rows = list[tuple[int, list[str]]]
"""Cells, each row with the number of the line that it came from. The first but for comments holds the headings."""

_GHCN_MONTH = re.compile(r"([A-Z]{2}\w{9})(\d{4})(\d\d)([A-Z][A-Z\d]{3})((?:[ \d-]{4}\d...){27}.{5,32}) *")
_GHCN_DAY = re.compile(r"([A-Z]{2}\w{9}),(\d{8}),([A-Z][A-Z\d]{3}),(-?\d+),[^,]?,([^,]?),.*")
_CABO_START = re.compile(
    r"(?:\*.*\n|[ \t]*\n)*(?:[ \t]*-?\d+\.?\d*(?!\S)){3}(?:[ \t]+-?0?\.\d*|[ \t]+0){2}[ \t]*\n"
    r"(?:\*.*\n|[ \t]*\n)*[ \t]*-?\d+ +\d{4} +\d{1,3}(?: +-?[\d.]+){6}[ \t]*\n"
)
_STATUS = re.compile(r"\d(\.0*)?")
_DRAINMOD_MONTH = re.compile(r".{6}.(\d{4})([ \d]\d)(.*)")


def as_csv(text: str, path: Path) -> tuple[str, Rows] | None:
    """The name of the format and its rows, or None for an ordinary table."""
    if cabo := _cabo(text):
        return CABO, cabo
    head = [line for line in text[:2000].split("\n") if line.strip()][:2]
    drainmod = path.suffix.lower() == ".rai"
    if not head or not (drainmod or _GHCN_MONTH.fullmatch(head[0]) or _GHCN_DAY.fullmatch(head[-1])):
        return None
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if drainmod:
        return (DRAINMOD, _drainmod(lines, path)) if _DRAINMOD_MONTH.match(head[0]) and "," not in head[0] else None
    return GHCN, _ghcn(lines[lines[0][1].upper().startswith(("ID,", "STATION")) :], path)


def _cabo(text: str) -> Rows | None:
    """After comments come the longitude, latitude, elevation and Ångström's coefficients, then nine numbers a day."""
    if not _CABO_START.match(text[:20_000]):
        return None
    rows: Rows = []
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    headed = False
    for (number, cells), (_, following) in pairwise([*lines, (0, [])]):
        if cells[0].startswith("*"):
            rows.append((number, ["# " + " ".join(cells).lstrip("*")]))
        elif not headed:
            headed = True
            # Positive coefficients say that the fourth column holds hours of sunshine.
            sun = "sunshine" if min(map(float, cells[3:])) > 0 else "irradiation"
            rows.append((number, [f"# latitude: {cells[1]}; elevation: {cells[2]} m"]))
            rows.append((number, ["station", "year", "day", sun, "tmin", "tmax", "vp", "wind", "precipitation"]))
        elif cells[0] == "-999" or (cells[1:3] == following[1:3] and all(map(_STATUS.fullmatch, cells[3:]))):
            rows.append((number, ["# Codes for the source of the next row's values"]))
        else:
            rows.append((number, cells))
    return rows


def _ghcn(lines: list[tuple[int, str]], path: Path) -> Rows:
    """A .dly file has a line for each month and element. A CSV file by station has one for each day and element."""
    days: dict[tuple[str, str], dict[str, tuple[int, str]]] = {}
    for number, line in lines:
        if month := _GHCN_MONTH.fullmatch(line):
            station, year, month_number, element, rest = month.groups()
            if not 1 <= int(month_number) <= 12:
                raise CaseError(f"{path}, row {number}: there is no month {month_number}. Download the file again.")
            # Each day has a value in five columns, then flags for its measurement, quality and source.
            entries = [
                (f"{year}{month_number}{day + 1:02d}", rest[8 * day : 8 * day + 5], rest[8 * day + 6 : 8 * day + 7])
                for day in range(monthrange(int(year), int(month_number))[1])
            ]
        elif single := _GHCN_DAY.fullmatch(line):
            station, element, entries = single[1], single[3], [(single[2], single[4], single[5])]
        else:
            raise CaseError(f"{path}, row {number}: not a line of a GHCN-Daily file. Download the file again.")
        for date, value, quality in entries:
            # A quality flag marks a value that failed one of NOAA's checks.
            days.setdefault((station, date), {})[element] = number, "-9999" if quality.strip() else value
    elements = sorted({element for values in days.values() for element in values})
    rows: Rows = [(0, ["STATION", "DATE", *elements])]
    for (station, date), values in sorted(days.items()):
        number = values.get("PRCP", next(iter(values.values())))[0]
        rows.append((number, [station, date, *(values.get(element, (0, ""))[1] for element in elements)]))
    return rows


def _drainmod(lines: list[tuple[int, str]], path: Path) -> Rows:
    """Each line has a station in six columns, a year and a month, then the wet hours in eight columns each.

    Those are the day, the hour from 1 to 24, and four digits of hundredths of an inch. The rows that are returned are
    dated at the end of their interval, and cover the dry spells too.
    """
    rows: Rows = [(0, ["date", "rain"])]
    hour, reached = timedelta(hours=1), None

    def add(number: int, moment: datetime, amount: int) -> None:
        nonlocal reached
        if amount or reached is None or moment > reached:
            rows.append((number, [moment.isoformat(), str(amount)]))
            reached = moment

    for number, line in lines:
        try:
            parts = _DRAINMOD_MONTH.fullmatch(line.rstrip())
            if not parts:
                raise ValueError
            month = datetime(int(parts[1]), int(parts[2]), 1)
            # Writers differ in whether a blank follows the month. The amounts are flush right, so count from the end.
            spare = len(parts[3]) % 8
            if parts[3][:spare].strip():
                raise ValueError
            add(number, month, 0)
            for start in range(spare, len(parts[3]), 8):
                day, ending, amount = (int(parts[3][start + a : start + b].strip() or 0) for a, b in _DAY_HOUR_AMOUNT)
                if amount:
                    if not (1 <= ending <= 24 and amount > 0):
                        raise ValueError
                    add(number, month.replace(day=day) + (ending - 1) * hour, 0)
                    add(number, month.replace(day=day) + ending * hour, amount)
        except ValueError:
            raise CaseError(
                f"{path}, row {number}: expected a station in columns 1-6, a year in 8-11 and a month in 12-13, then "
                "a day, an hour from 1 to 24 and an amount in 2, 2 and 4 columns for each wet hour. Correct the row."
            ) from None
    add(lines[-1][0], month + timedelta(days=monthrange(month.year, month.month)[1]), 0)
    return rows


_DAY_HOUR_AMOUNT = ((0, 2), (2, 4), (4, 8))
