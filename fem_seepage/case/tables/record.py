"""One column of a table against its times, with its gaps: the common ground of weather and observations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.case import units
from fem_seepage.case.schema.base import Number, Table
from fem_seepage.case.tables import barometer, dates
from fem_seepage.case.tables.account import Account, name_rows
from fem_seepage.case.tables.clock import Clock, read_clock
from fem_seepage.case.tables.datafile import Column, DataFile, Fault, rounded
from fem_seepage.case.tables.headings import normalised
from fem_seepage.case.tables.statements import Unit
from fem_seepage.case.text import resolve
from fem_seepage.errors import CaseError

_TRACE_WORDS = ("t", "tr", "trace")
_TOO_LITTLE = re.compile(r"< ?0[.,](0\d*|1|2)")
_LONGEST_TOTAL = 366
"""In days."""
USUAL_HEADINGS = {
    "rain": re.compile(r"rain|precip|prcp|niederschlag|neerslag|pluie"),
    "evaporation": re.compile(r"evap|^(p?et|et ?(0|o|ref|p))\b"),
    "transpiration": re.compile(r"^(potential )?transp"),
}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Files = str | Annotated[list[str], Field(min_length=1)]
"""One file, or several with the same columns that follow each other in time, such as one for each year."""


def located(file: Any) -> Any:
    """With absolute paths."""
    return [located(each) for each in file] if isinstance(file, list | tuple) else str(resolve(str(file)).absolute())


class TableColumn(Table):
    """The keys that pick a column of a file, and say how to read it."""

    file: Files
    column: str | int | None = None
    unit: str | None = None
    time_column: str | int | list[str | int] | None = None
    time_unit: str | None = None
    sheet: str | None = None
    where: dict[str, str | int] | None = None
    dates: Literal["day-first", "month-first", "ordinal", "serial"] | None = None
    stamp: Literal["start", "end"] | None = None
    trace: float | str | None = None
    missing: Annotated[list[Number], BeforeValidator(_listed, json_schema_input_type=float | list[float])] | None = None
    barometer: float | str | None = None
    """The air's pressure, or the column that holds it, to subtract from an absolute pressure."""


@dataclass
class Calendar:
    """Ties dated records to the run's clock: time 0 is `start`, or else the first date read."""

    end: float | None = None
    start: datetime | None = None
    stated: bool = field(init=False)
    first_date: datetime | None = None
    """Of the record that set `start`."""
    awaited: bool = False
    """Whether a yearly series needed `start` before any record had set it."""

    def __post_init__(self) -> None:
        self.stated = self.start is not None

    def times(self, moments: Sequence[datetime]) -> Floats:
        """In the case's unit."""
        assert self.start
        days = np.array([(moment - self.start).total_seconds() for moment in moments]) / 86400
        return rounded(days * units.size("d", units.TIME))

    def adopt(self, start: datetime, first_date: datetime, path: Path) -> None:
        """Take a record's own start as time 0, unless the case gives one."""
        if not self.start:
            self.start, self.first_date = start, first_date
        if not self.stated and start != self.start and first_date != self.first_date:
            raise CaseError(
                f"{path} starts on {dates.as_text(start)}, and an earlier series on {dates.as_text(self.start)}. "
                "Say which is time 0 with time.start."
            )


@dataclass
class Record:
    """Readings at their own times, in the order of the file, or reversed if that has the newest first."""

    table: DataFile
    column: Column
    clock: Clock
    account: Account
    positions: Ints
    """Of the readings among the rows of the table."""
    times: Floats
    """On the run's clock."""
    written: Floats
    """The numbers in the file. NaN where there is none."""
    values: Floats
    """In the case's units."""
    faults: dict[int, Fault]
    """By position in the table."""
    depths: bool
    """Whether each value is the depth in an interval, though a rate was asked for."""
    stamp: Literal["start", "end"]
    irregular: bool
    """Whether a long interval is a spell of steady weather, and so no gap."""

    @property
    def rows(self) -> Ints:
        """The number in the file of each reading's row."""
        return np.asarray(np.array([row.number for row in self.table.rows])[self.positions])

    def place(self, index: int) -> str:
        """A reading, as a message names it."""
        position = self.positions[index]
        return f"row {self.table.rows[position].number} ({self.clock.text(position)})"

    def refusal(self, index: int, reason: str) -> CaseError:
        return self.table.refusal(self.column, self.positions[index], reason)

    def keep(self, which: Any) -> None:
        """Drop the other readings."""
        self.positions, self.times = self.positions[which], self.times[which]
        self.written, self.values = self.written[which], self.values[which]


@lru_cache(maxsize=2)
def _cached_table(path: Path, version: object, sheet: str | None, where: tuple[tuple[str, str], ...]) -> DataFile:
    return DataFile(path, sheet, where)


def open_table(source: TableColumn) -> DataFile:
    first, *others = (_open(resolve(name), source) for name in _listed(source.file))
    return first.followed_by(others) if others else first


def _open(path: Path, source: TableColumn) -> DataFile:
    """Rain and evaporation usually come from one file, so a large one is read once."""
    where = tuple((name, str(value)) for name, value in (source.where or {}).items())
    try:
        status = path.stat()
    except (OSError, ValueError):
        status = None
    if not status or status.st_size < 100_000:
        return DataFile(path, source.sheet, where)
    return _cached_table(path, (status.st_ino, status.st_mtime_ns, status.st_size), source.sheet, where)


def read_record(
    source: TableColumn, dimension: units.Dimension | None, calendar: Calendar, kind: str | None = None
) -> Record:
    """Read a column and its times. Cells without a number become NaN, and are left for the caller to judge.

    Args:
        dimension: of the values. For a velocity, the column may hold depths instead.
        calendar: gives time 0, or else takes it from this record.
        kind: "rain", "evaporation" or "transpiration", to find the column if the source names none.

    Raises:
        CaseError: if the file, the column, its unit or any of its times cannot be read.
    """
    table = open_table(source)
    column = _usual_column(table, kind) if source.column is None else table.find(source.column)
    table, column = _without_empty_rows(table, column, source)
    clock, account = _clock(table, column, source)
    if (aside := _side_notes(column, clock)).any():
        table, column = _without(table, column, aside, "a note between the readings")
        clock, account = _clock(table, column, source)
    if table.format.note:
        account.notes.append(table.format.note)
    if table.format.rain_doubt and kind == "rain":
        account.warn(table.format.rain_doubt)
    written, faults = table.cells_as_numbers(column, source.missing or ())
    if dimension == units.VELOCITY:
        _zero_traces(table, column, source, written, faults, account)
    step = _regular_step(_in_order_of_rows(clock)) if dimension == units.VELOCITY else None
    values, unit = read_values(table, column, source, dimension, written, faults, account, step)
    account.facts["dated"] = bool(clock.moments)
    stamp = source.stamp or table.format.stamp
    positions = np.arange(len(written))
    if clock.moments:
        if len(positions) > 1 and all(map(datetime.__gt__, clock.moments, clock.moments[1:])):
            positions = positions[::-1]
        first = [clock.moments[position] for position in positions[:2]]
        calendar.adopt(_own_start(first, stamp), first[0], table.path)
    times = calendar.times(clock.moments) if clock.moments else clock.elapsed
    assert times is not None
    record = Record(
        table,
        column,
        clock,
        account,
        positions,
        times[positions],
        written[positions],
        values[positions],
        faults,
        "depth" in unit.kinds,
        stamp,
        table.format.irregular,
    )
    if dimension == units.VELOCITY and clock.moments:
        _spread_totals(record, unit.factor)
    return record


def read_values(
    table: DataFile,
    column: Column,
    source: TableColumn,
    dimension: units.Dimension | None,
    written: Floats,
    faults: dict[int, Fault],
    account: Account,
    step: float | None = None,
) -> tuple[Floats, Unit]:
    """The `written` numbers in the case's units. A pressure becomes a head. For `step`, see `DataFile.unit`."""
    dimension = units.PRESSURE_HEAD if dimension == units.LENGTH else dimension
    unit = table.unit(column, dimension, source.unit, account, step, "unit")
    account.facts |= {"unit": unit.text or (dimension and units.own_unit(dimension)), "unit_stated": bool(unit.text)}
    if "depth" in unit.kinds and len(set(unit.kinds)) > 1:
        raise CaseError(f"{table.path}, column '{column.label}' mixes depths and rates: {unit.text}. Use one kind.")
    values = written * unit.factor
    if dimension == units.PRESSURE_HEAD:
        values = barometer.compensated(table, column, unit, values, source.barometer, faults, account)
        written[np.isnan(values)] = np.nan
    elif source.barometer is not None:
        raise CaseError("barometer is subtracted from a pressure or a level, and this is neither. Remove it.")
    return rounded(values), unit


def _clock(table: DataFile, column: Column, source: TableColumn) -> tuple[Clock, Account]:
    """The times, and the account of the columns so far."""
    doubts, named = Account(table.path, column.label), _listed(source.time_column) if source.time_column else []
    clock = read_clock(table, column, named, source.dates, _time_unit(table, source), doubts)
    air = table.first_of([source.barometer]) if isinstance(source.barometer, str) else None
    account = table.account(column, [column, *clock.columns, *filter(None, [air])])
    account.warnings += doubts.warnings
    account.notes += doubts.notes
    return clock, account


def _in_order_of_rows(clock: Clock) -> Floats:
    """The times in the case's unit, from any origin."""
    return Calendar(start=clock.moments[0]).times(clock.moments) if clock.moments else np.asarray(clock.elapsed)


def _regular_step(times: Floats) -> float:
    """The interval between most of the times, or 0 if there is none."""
    steps = np.abs(np.diff(times))
    usual = float(np.median(steps)) if steps.size else 0
    return usual if usual and np.mean(np.isclose(steps, usual, rtol=1e-3)) > 0.5 else 0


def _side_notes(column: Column, clock: Clock) -> Mask:
    """The rows that log an event, such as a download, and so are no gaps: they fall between regular readings."""
    empty = np.array([not text for text in column.texts])
    if not empty.any() or empty.all():
        return np.zeros(len(empty), bool)
    # HOBO's loggers mark each event so.
    logged = np.array([blank and "Logged" in row.cells for blank, row in zip(empty, column.rows, strict=True)])
    times = _in_order_of_rows(clock)
    readings = np.sort(times[~empty])
    step = _regular_step(readings) if len(readings) > 3 else 0
    after = np.searchsorted(readings, times).clip(1, len(readings) - 1)
    spanned = readings[after] - readings[after - 1] < 1.001 * step
    near = np.minimum(np.abs(times - readings[after]), np.abs(times - readings[after - 1])) < 0.999 * step
    # Where many rows are empty, the readings' step is not the record's.
    finer = 0 < _regular_step(times) < 0.999 * step
    return np.asarray(logged | (empty & spanned & near & (not finer)))


def _own_start(first: list[datetime], stamp: str) -> datetime:
    """A record's first date. If it is dated at its intervals' ends and the first begins at midnight, that midnight."""
    earlier = first[0] - (first[-1] - first[0])
    midnight = first[0].replace(hour=0, minute=0, second=0, microsecond=0)
    return earlier if stamp == "end" and earlier == midnight and first[0] - earlier < timedelta(days=1) else first[0]


def _usual_column(table: DataFile, kind: str | None) -> Column:
    if kind and (column := table.first_of(getattr(table.format, kind))):
        return column
    found = [each for each in table.columns if kind and USUAL_HEADINGS[kind].search(normalised(each.name))]
    if len(found) == 1:
        return found[0]
    if len(table.columns) == 2 and not any(
        each.search(normalised(table.columns[1].name)) for each in USUAL_HEADINGS.values()
    ):
        return table.columns[1]
    names = ", ".join(column.label for column in found or table.columns)
    raise CaseError(f'{table.path}: say which column to read with column = "...". Choose from: {names}.')


def _without_empty_rows(table: DataFile, column: Column, source: TableColumn) -> tuple[DataFile, Column]:
    """Rows with neither a date nor a value are padding, such as those that hold SILO's last notes."""
    dated = next((each for each in table.columns if dates.is_date(each.first)), None)
    if not dated or source.time_column or all(dated.texts):
        return table, column
    padding = np.array([not (a or b) for a, b in zip(dated.texts, column.texts, strict=True)])
    return _without(table, column, padding, "no date and no value")


def _without(table: DataFile, column: Column, rows: Mask, reason: str) -> tuple[DataFile, Column]:
    smaller = table.subset((~rows).tolist(), reason)
    return smaller, smaller.columns[table.columns.index(column)]


def _time_unit(table: DataFile, source: TableColumn) -> str | None:
    """HYDRUS has one unit of time, so that of a rate is that of the times too."""
    if source.time_unit or not (table.first_of(["tatm"]) and source.unit and "/" in source.unit):
        return source.time_unit
    return source.unit.rpartition("/")[2]


def _zero_traces(
    table: DataFile, column: Column, source: TableColumn, written: Floats, faults: dict[int, Fault], account: Account
) -> None:
    stated = re.search(r"(-\d+) (?:for|voor) <", table.legend(column.heading))
    code = source.trace if source.trace is not None else stated[1] if stated else table.format.trace
    words = {*_TRACE_WORDS, str(code).lower()} if code is not None else _TRACE_WORDS
    traces = np.array([text.lower() in words or bool(_TOO_LITTLE.fullmatch(text)) for text in column.texts])
    if code is not None and re.fullmatch(r"[-+]?\d*\.?\d+(e-?\d+)?", str(code)):
        traces |= written == units.to_number(code)
    written[traces] = 0
    for index in np.flatnonzero(traces).tolist():
        faults.pop(index, None)
    if traces.any():
        account.notes.append(
            f"A trace is read as 0, in {name_rows(table.rows[i].number for i in np.flatnonzero(traces))}"
        )


def _spread_totals(record: Record, size: Floats) -> None:
    """A gauge that was not read every day gives one total for several. Share it among those that have no value."""
    table, names = record.table, record.table.format.totals.get(normalised(record.column.name))
    if not names or not (of_totals := table.first_of(names[:1])):
        return
    totals, of_days = table.cells_as_numbers(of_totals)[0], table.first_of(names[1:])
    counts = table.cells_as_numbers(of_days)[0] if of_days else np.full(len(totals), np.nan)
    apart, day = of_totals is not record.column, units.size("d", units.TIME)
    dated = np.round((record.times - record.times[0]) / day).astype(int).tolist()
    index_of = {number: index for index, number in enumerate(dated)}
    positions, written, added, spread = record.positions, record.written, [], []

    def is_missing(number: int) -> bool:
        fault = record.faults.get(positions[index_of[number]]) if number in index_of else Fault("", True)
        return bool(fault and fault.missing)

    for last in np.flatnonzero((np.isfinite(totals) & (apart | (counts > 1)))[positions]).tolist():
        position, end = positions[last], dated[last]
        if not 1 <= (count := counts[position]) <= _LONGEST_TOTAL:
            count = next(
                back
                for back in range(1, _LONGEST_TOTAL + 1)
                if back == _LONGEST_TOTAL or end - back < 0 or not is_missing(end - back)
            )
            record.account.warn(
                f"the total in {record.place(last)} gives no number of days, and is spread over {count}."
            )
        days = range(end + 1 - int(count), end + 1)
        empty = [number for number in days if is_missing(number) or (number == end and not apart)]
        known = [index_of[number] for number in days if number not in empty]
        rest = totals[position] - np.nansum(written[known])
        if not rest >= 0 or (known and not apart) or not (empty or rest):
            continue
        for number in empty or days:
            share = rest / len(empty or days)
            if number not in index_of:
                added.append((position, record.times[last] + (number - end) * day, share))
                continue
            index = index_of[number]
            written[index] = share + (0 if empty else written[index])
            record.faults.pop(positions[index], None)
            spread.append(table.rows[positions[index]].number)
    if added:
        more_positions, times, shares = zip(*added, strict=True)
        record.positions, record.written = np.append(positions, more_positions), np.append(written, shares)
        record.times = rounded(np.append(record.times, times))
    if spread:
        record.values = rounded(record.written * size[record.positions])
        record.keep(np.argsort(record.times, kind="stable") if added else slice(None))
        record.account.notes.append(f"Totals of several days are spread evenly over {name_rows(spread)}")
