"""A record as a series that drives a run. Only the part of it that the run uses must be free of faults."""

import re
from calendar import monthrange
from datetime import timedelta
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fem_seepage.arrays import Floats, Mask
from fem_seepage.case import units
from fem_seepage.case.schema.base import Number
from fem_seepage.case.tables import plausibility
from fem_seepage.case.tables.account import name_rows
from fem_seepage.case.tables.datafile import rounded
from fem_seepage.case.tables.headings import normalised
from fem_seepage.case.tables.record import USUAL_HEADINGS, Calendar, Record, TableColumn
from fem_seepage.case.timeseries import Series
from fem_seepage.errors import CaseError

_GAP = 1.5
"""In a regular record, a step this many times the usual one has a row missing."""
_DEW = "2 mm/d"
"""Evaporation is negative by no more than this when dew forms."""
_CUMULATIVE = re.compile(r"\b(a?c?cum|accumul|running|kumul)")


class SeriesFile(TableColumn):
    """A series in a column of a file."""

    gaps: Literal["hold", "zero", "interpolate"] | None = None
    cumulative: bool | None = None
    yearly: bool = False
    pan_coefficient: Annotated[Number, Field(gt=0, le=2)] | None = None


def as_series(
    record: Record,
    source: SeriesFile,
    dimension: units.Dimension | None,
    stepped: bool,
    calendar: Calendar,
    least: float | None = None,
    kind: str | None = None,
) -> Series:
    """The record that was read from `source`, as a rate (`stepped`) or as a level.

    Args:
        least: the lowest value allowed.
        kind: "rain", "evaporation" or "transpiration", if it is one of these.

    Raises:
        CaseError: naming the file, the row and the fix.
    """
    end = calendar.end or np.inf
    _put_in_order(record, end)
    if dimension == units.VELOCITY and not kind and USUAL_HEADINGS["rain"].search(normalised(record.column.name)):
        kind = "rain"
    series = _rates(record, source, calendar, least, kind) if stepped else _levels(record, source, end, least)
    facts = record.account.facts
    facts |= {"rows": len(record.times), "first": record.clock.text(record.positions[0])}
    facts["last"] = record.clock.text(record.positions[-1])
    if stepped and dimension == units.VELOCITY and calendar.end:
        facts["total_mm"] = float(f"{series.integral(0, calendar.end) / units.size('mm', units.LENGTH):.10g}")
    return series


def _around_run(times: Floats, end: float) -> Mask:
    """The times in the run, and the nearest on each side."""
    before, after = times[times <= 0], times[times >= end]
    return np.asarray((times >= (before.max() if before.size else 0)) & (times <= (after.min() if after.size else end)))


def _put_in_order(record: Record, end: float) -> None:
    """Refuse times that do not increase, unless they are outside the run."""
    if (np.diff(record.times) > 0).all():
        return
    near = np.flatnonzero(_around_run(record.times, end))
    used = np.arange(near[0], near[-1] + 1)
    if (late := used[:-1][np.diff(record.times[used]) <= 0]).size:
        raise CaseError(
            f"{record.table.path}: times must increase, but {record.place(late[0] + 1)} is not after "
            f"{record.place(late[0])}. {order_advice(record, late[0])}."
        )
    record.account.leave_out(np.delete(record.rows, used), "outside the run")
    record.keep(used)


def order_advice(record: Record, index: int) -> str:
    """Times start again in a file of several stations. The column that changes there names them."""
    before, after = record.positions[index : index + 2]
    restarts = int((np.diff(record.times) <= 0).sum())
    for column in record.table.columns:
        if column in (record.column, *record.clock.columns) or column.texts[before] == column.texts[after]:
            continue
        names = list(dict.fromkeys(column.texts))
        pairs = set(zip(record.times.tolist(), (column.texts[each] for each in record.positions), strict=True))
        if len(names) <= min(restarts + 1, len(record.times) / 2) and len(pairs) == len(record.times):
            choice = f'where = {{ "{column.label}" = "{names[0]}" }}'
            return f"The file holds several records ({', '.join(names[:8])}). Pick one, as in {choice}"
    return "Correct or remove one of them, or name the columns of the date and the time with time_column"


def _check_cells(record: Record, used: Mask, gaps: str | None, fixes: str) -> None:
    """Among the readings that the run uses, refuse an unreadable one, and a missing one unless `gaps` is set."""
    empty = np.flatnonzero(used & np.isnan(record.written))
    for index in empty.tolist():
        fault = record.faults[record.positions[index]]
        if not (fault.missing and gaps):
            raise record.refusal(index, fault.reason + (f", or add gaps = {fixes}" if fault.missing else ""))
    if empty.size:
        record.account.warn(f'no value in {name_rows(record.rows[empty])}, filled by gaps = "{gaps}".')
    record.account.leave_out(record.rows[~used], "outside the run")


def _levels(record: Record, source: SeriesFile, end: float, least: float | None) -> Series:
    times, values, path = record.times, record.values.copy(), record.table.path
    if times[0] > end or (times[-1] < 0 and len(times) > 1):
        side = "starts after the run ends" if times[0] > end else "ends before the run starts"
        fix = "Change time.start" if record.clock.moments else "Count its times from the start"
        raise CaseError(f"{path} {side}, at {record.place(0 if times[0] > end else -1)}. {fix}.")
    known = np.isfinite(values)
    in_run = (times >= 0) & (times <= end)
    used = in_run | _around_run(np.where(known, times, np.nan), end)
    _check_cells(record, used, None if source.gaps == "zero" else source.gaps, '"interpolate" or "hold"')
    if not known.any():
        raise record.refusal(0, "the column has no values. Choose another")
    if source.gaps == "hold":
        values = values[np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))]
    if least is not None:
        if (low := np.flatnonzero((values < least) & _around_run(times, end))).size:
            raise record.refusal(low[0], f"{record.written[low[0]]:g} is too low. It must be at least {least:g}")
        values[values < least] = np.nan
    kept = np.flatnonzero(np.isfinite(values))
    if record.clock.moments and len(kept) > 1:
        step = np.median(np.diff(times))
        if times[kept[0]] > _GAP * step:
            record.account.warn(f"it starts after the run does, at {record.place(kept[0])}. That value holds before.")
        if times[kept[-1]] + _GAP * step < end < np.inf:
            record.account.warn(f"it ends before the run does, at {record.place(kept[-1])}. That value holds after.")
    return Series(times[kept], values[kept], False)


def _intervals(record: Record, end: float) -> tuple[Floats, Floats, bool]:
    """When each reading starts and stops to hold, and whether the record has a regular step."""
    times, dated, steps = record.times, bool(record.clock.moments), np.diff(record.times)
    if len(times) == 1:
        if record.stamp == "end" and not dated and times[0] > 0:
            return np.zeros(1), times, False
        if record.depths or record.stamp == "end":
            raise CaseError(f"{record.table.path} has one row, which is too few to tell its interval. Add the next.")
        return times, np.full(1, np.inf), False
    usual = float(np.median(steps))
    # Months differ by 11 %. A short list of undated rates is a schedule, in which any step may be meant.
    share = np.mean(np.abs(steps / usual - 1) < 0.11)
    regular = not record.irregular and bool(share >= 0.5 if dated else share >= 0.8 and len(steps) >= 5)
    gaps = regular & (steps > _GAP * usual)
    if record.stamp == "end":
        lead = usual if regular else steps[0]
        from_zero = not dated and times[0] > 0 and (not regular or times[0] <= _GAP * usual)
        start = 0 if from_zero else times[0] - lead
        return np.append(start, np.where(gaps, times[1:] - usual, times[:-1])), times, regular
    last = usual if gaps[-1] else steps[-1]
    day = units.size("d", units.TIME)
    if record.clock.moments and regular and 28 * day <= usual <= 31 * day:
        final = record.clock.moments[record.positions[-1]]
        if (final - timedelta(days=last / day)).day == final.day:
            last = monthrange(final.year, final.month)[1] * day
    stops = np.append(np.where(gaps & (times[:-1] + usual < end), times[:-1] + usual, times[1:]), times[-1] + last)
    return times, stops, regular


def _rates(record: Record, source: SeriesFile, calendar: Calendar, least: float | None, kind: str | None) -> Series:
    end, account = calendar.end or np.inf, record.account
    if source.gaps == "interpolate":
        raise CaseError(f'{record.table.path}: a rate is not interpolated. Use gaps = "zero" or "hold".')
    _difference(record, source)
    starts, stops, regular = _intervals(record, end)
    slack = 1e-9 * np.median(stops - starts) if len(starts) > 1 else 0
    used = (stops > slack) & (starts < end - slack)
    # In a schedule of rates, the last holds for ever.
    endless = not (regular or record.depths or record.stamp == "end")
    used[-1] |= endless and starts[-1] < end
    _check_coverage(record, source, starts, stops, end, regular, endless)
    _check_cells(record, used, source.gaps, '"zero" or "hold"')
    account.facts["stamp"] = record.stamp
    if record.stamp == "end" and not calendar.stated and not used[0] and record.values[0] > 0:
        account.warn(f"{record.place(0)} is for the time before the run. To take it in, set an earlier time.start.")
    rates = rounded(record.values / (stops - starts)) if record.depths else record.values.copy()
    _check_signs(record, rates, used, least, kind)
    series = _join(starts, stops, rates, source.gaps, end, record.depths, endless)
    if kind and calendar.end:
        plausibility.check_daily_depths(record, kind, series, starts, calendar.end)
    return series


def _difference(record: Record, source: SeriesFile) -> None:
    """Turn a running total into the depth in each interval."""
    known = record.values[np.isfinite(record.values)]
    rising = len(known) > 2 and (np.diff(known) >= 0).all() and known[-1] > known[0]
    if source.cumulative is None and record.depths and rising and _CUMULATIVE.search(normalised(record.column.heading)):
        raise record.refusal(0, "this looks like a running total. Add cumulative = true, or false if it is not")
    if not source.cumulative:
        return
    if not record.depths:
        raise record.refusal(0, 'a running total needs a unit of depth. Add one, such as unit = "mm"')
    # Across a missing reading the total is still known, so the interval is merely longer.
    missing = np.array([each in record.faults and record.faults[each].missing for each in record.positions])
    record.account.leave_out(record.rows[missing], "no value, so the next total is spread over them")
    record.keep(~missing)
    if len(record.times) < 2:
        raise CaseError(f"{record.table.path} has too few values for a running total. It needs two.")
    for index in np.flatnonzero(np.isnan(record.values)).tolist():
        raise record.refusal(index, record.faults[record.positions[index]].reason)
    if (falls := np.flatnonzero(np.diff(record.values) < 0)).size:
        raise record.refusal(falls[0] + 1, "the running total falls. Give the depth in each interval instead")
    record.values = rounded(np.diff(record.values, prepend=record.values[0]))
    record.stamp, record.irregular = "end", True


def _check_coverage(
    record: Record, source: SeriesFile, starts: Floats, stops: Floats, end: float, regular: bool, endless: bool
) -> None:
    """Refuse a run that the record does not cover, unless `gaps` says how to fill it."""
    path, dated, step = record.table.path, bool(record.clock.moments), float(np.median(stops - starts))
    if starts[0] >= end or (stops[-1] <= 0 and not endless):
        side, index = ("starts after the run ends", 0) if starts[0] >= end else ("ends before the run starts", -1)
        fix = (
            "Change time.start"
            if dated
            else 'Count its times from the start, and add stamp = "end" if they end their intervals'
        )
        raise CaseError(f"{path} {side}, at {record.place(index)}. {fix}.")
    holes = []
    if starts[0] > 1e-9 * min(step, end):
        if not dated and record.stamp == "start" and not (source.stamp and source.gaps == "zero"):
            raise CaseError(
                f"{path} starts at {record.place(0)}, after time 0. If each value is for the interval that ends at its "
                'time, as when days are numbered from 1, add stamp = "end". If nothing falls before that row, add '
                'stamp = "start" and gaps = "zero".'
            )
        if source.gaps != "zero":
            raise CaseError(
                f'{path} starts after the run does, at {record.place(0)}. Start the run later, or add gaps = "zero".'
            )
        holes.append(f"starts after the run does, at {record.place(0)}")
    gaps = np.flatnonzero((starts[1:] > stops[:-1]) & (starts[1:] > 0) & (stops[:-1] < end))
    if gaps.size:
        more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
        holes.append(f"has a gap, after {record.place(gaps[0])}{more}")
    short = not endless and stops[-1] < end * (1 - 1e-9) < np.inf
    # A run may outlast a regular record by half a step, as when its end is rounded.
    # So may it by a whole one where a format dates minutes at their end, since a day's download then stops that short.
    minutes = record.table.format.stamp == "end" and record.depths and step < units.size("h", units.TIME)
    spare = 1.001 if minutes else _GAP - 1
    if short and (stops[-1] + spare * step < end if regular else record.stamp == "end"):
        holes.append(f"ends before the run does, after {record.place(-1)}")
    elif short and record.depths and source.gaps != "hold":
        record.account.warn(f"it ends before the run does, after {record.place(-1)}. The rest is taken as 0.")
    if holes and not source.gaps:
        shorten = ", end the run sooner" if holes[0].startswith("ends") else ""
        raise CaseError(f'{path} {holes[0]}. Fill it in{shorten}, or add gaps = "zero" or "hold".')
    for hole in holes:
        record.account.warn(f'it {hole}, filled by gaps = "{source.gaps}".')


def _check_signs(record: Record, rates: Floats, used: Mask, least: float | None, kind: str | None) -> None:
    """Clip dew to 0, and refuse or doubt other negative values."""
    negative = np.flatnonzero(used & (rates < 0))
    rows = name_rows(record.rows[negative])
    if least is not None:
        dew = units.to_number(_DEW, units.VELOCITY) if kind else 0
        if (low := negative[rates[negative] < -dew]).size or (negative.size > 2 and not (rates > 0).any()):
            index = low[0] if low.size else negative[0]
            raise record.refusal(
                index,
                f"{record.written[index]:g} is negative. Make losses positive, or list it under missing",
            )
        if negative.size:
            record.account.warn(f"slightly negative in {rows}, as when dew forms. It is taken as 0 there.")
        rates[rates < 0] = 0
    elif negative.size and kind == "rain" and not re.search(r"net|excess|recharge", normalised(record.column.heading)):
        if set(record.written[negative]) == {-1} and units.split_factor(record.account.facts["unit"])[0] != 1:
            raise record.refusal(negative[0], "-1 looks like a code for a trace of rain. Add trace = -1")
        record.account.warn(
            f"negative in {rows}, which draws water up. If that is a code, name it with trace or missing."
        )


def _join(
    starts: Floats, stops: Floats, rates: Floats, gaps: str | None, end: float, depths: bool, endless: bool
) -> Series:
    """One series from the intervals. A time that is not listed holds the rate before it."""
    times, values = starts, np.where(np.isnan(rates) & (gaps == "zero"), 0, rates)
    dry = np.append(stops[:-1] < starts[1:], not endless and stops[-1] < end * (1 - 1e-9) < np.inf)
    # A depth must not fall twice, so it stops at the end of the record.
    dry &= np.append(np.full(len(starts) - 1, gaps == "zero"), gaps == "zero" or (depths and gaps != "hold"))
    after = np.flatnonzero(dry)
    times, values = np.insert(times, after + 1, stops[after]), np.insert(values, after + 1, 0)
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if not len(times) or times[0] > 0:
        times, values = np.append(0, times), np.append(0, values)
    return Series(times, values, True)
