"""How a drained field does in each year of a run, and how often: excess water, workable days, dry days, drain flow."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.schema.boundaries import Rain
from fem_seepage.case.schema.case import Case
from fem_seepage.case.schema.season import Season
from fem_seepage.case.timeseries import Series
from fem_seepage.errors import CaseError, suggest
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.state import Flow
from fem_seepage.flow.stepping.time_state import EVAPORATION, INFLOW, INTERIOR, RAIN, ROOTS, TimeState
from fem_seepage.flow.water_table import top_of_water
from fem_seepage.post.budget import field_area
from fem_seepage.post.sampling import vertical_at

FIGURES = ("sew30", "work_days", "dry_days", "drain_flow")
RECURRENCES = {
    "1_in_2": 1 / 2,
    "2_in_3": 2 / 3,
    "3_in_4": 3 / 4,
    "4_in_5": 4 / 5,
    "9_in_10": 9 / 10,
    "19_in_20": 19 / 20,
}
"""The share of years that are no worse."""
_DRY = 0.9
"""A day is dry if the soil gives up less than this share of the demand for lack of water."""
_WHOLE_YEAR = ["01-01", "12-31"]


class Days(NamedTuple):
    """A value for each whole calendar day of a run, in the case's units."""

    sew30: Floats
    rain: Floats
    drained: Floats
    least_depth: Floats
    """Of the water table midway."""
    dry: Floats | None
    """1 on a dry day. None where that cannot be told."""


def season_of(case: Case) -> Season:
    with units.working_in(case.units.length, case.units.time):
        return case.season or Season()


def midnights(case: Case) -> tuple[date, Floats]:
    """The first whole day of a dated run, and the times at which its whole days begin and end."""
    assert case.time and case.start_date
    first = (case.start_date - timedelta(microseconds=1)).date() + timedelta(days=1)
    lead = (datetime.combine(first, datetime.min.time()) - case.start_date) / timedelta(days=1)
    return first, (lead + np.arange(np.floor(case.time.end / case.units.day - lead + 1e-6) + 1)) * case.units.day


def periods(case: Case) -> dict[str, dict[int, slice]]:
    """For each figure, the whole days of each year that the run covers. A season goes by the year of its start.

    It is empty unless the case is a dated run of a drained field, with a `[season]` or a year long.
    """
    if not (case.time and case.start_date and case.geometry.kind in ("tile", "ditch")):
        return {}
    if not case.season and case.time.end < 365 * case.units.day * (1 - 1e-9):
        return {}
    (first, edges), season = midnights(case), season_of(case)
    spans = {"sew30": season.growing, "work_days": season.field_work, "dry_days": season.growing}
    found: dict[str, dict[int, slice]] = {figure: {} for figure in FIGURES}
    for figure, years in found.items():
        opens, closes = spans.get(figure, _WHOLE_YEAR)
        for year in range(first.year, min(first.year + len(edges) // 365 + 2, 9999)):
            start = (date.fromisoformat(f"{year:04d}-{opens}") - first).days
            stop = (date.fromisoformat(f"{year + (closes < opens):04d}-{closes}") - first).days + 1
            if start >= 0 and stop < len(edges):
                years[year] = slice(start, stop)
    return found


def years_needed(share: float) -> int:
    """The fewest that reach a share without extrapolation, since the worst of n years stands at n / (n + 1)."""
    return max(round(share / (1 - share)), 2)


def require_years(case: Case, field: str) -> None:
    """Refuse a field such as `recurrence.4_in_5.sew30` that the case cannot give, before any run is made."""
    covered = periods(case)
    if not any(covered.values()):
        raise CaseError(f"{field}: needs a dated run of a tile or ditch field, through a year or a whole [season].")
    name, _, figure = field.partition(".")[2].partition(".")
    if figure not in FIGURES:
        raise CaseError(f"{field}: write it like recurrence.4_in_5.sew30. {suggest(figure, FIGURES)}")
    names = [str(year) for year in covered[figure]] if field.startswith("years") else ["mean", *RECURRENCES]
    if name not in names:
        raise CaseError(f"{field}: there is no '{name}'. Choose from: {', '.join(names)}.")
    if (count := len(covered[figure])) < (needed := years_needed(RECURRENCES[name]) if name in RECURRENCES else 1):
        raise CaseError(f"{field}: needs at least {needed} whole years, and the run covers {count}. Lengthen it.")


def yearly_summary(case: Case, days: Days) -> dict[str, Any]:
    """The `years` and `recurrence` of a summary. Quantiles are at Weibull's plotting positions, rank / (n + 1)."""
    season = season_of(case)
    workable = (days.least_depth >= season.workable_depth) & (days.rain < season.workable_rain * (1 - 1e-6))
    daily = {"sew30": days.sew30, "work_days": workable, "dry_days": days.dry}
    daily["drain_flow"] = days.drained * 1000 / case.units.metre
    years: dict[str, dict[str, float]] = {}
    recurrence: dict[str, dict[str, float]] = {name: {} for name in ("mean", *RECURRENCES)}
    for figure, spans in periods(case).items():
        if (values := daily[figure]) is None:
            continue
        sums = {year: float(values[span].sum()) for year, span in spans.items() if span.stop <= len(values)}
        for year, total in sums.items():
            years.setdefault(str(year), {})[figure] = total
        if sums:
            recurrence["mean"][figure] = float(np.mean(list(sums.values())))
        for name, share in RECURRENCES.items():
            if len(sums) >= years_needed(share):
                # Workable days are the one figure of which more is better.
                level = 1 - share if figure == "work_days" else share
                recurrence[name][figure] = float(np.quantile(list(sums.values()), level, method="weibull"))
    found = {"years": dict(sorted(years.items())), "recurrence": {key: row for key, row in recurrence.items() if row}}
    return found if years else {}


def daily_amounts(rate: float, edges: Floats) -> Floats:
    """The integral of a rate, which may be a series, between each time and the next."""
    if not isinstance(rate, Series):
        return np.asarray(rate * np.diff(edges))
    times = np.union1d(edges, rate.times[(rate.times > edges[0]) & (rate.times < edges[-1])])
    amounts = np.diff(times) * [rate.at(middle) for middle in ((times[1:] + times[:-1]) / 2).tolist()]
    return np.asarray(np.diff(np.interp(edges, times, np.append(0, np.cumsum(amounts)))))


def surface_rain(problem: Problem) -> Rain | None:
    surface = problem.boundaries.get("surface")
    return surface if isinstance(surface, Rain) else None


class DailyMonitor:
    """Keeps what the yearly figures need of each day. Tell it each accepted step, from time 0 on.

    Args:
        flow: any state of the run, for its mesh and its problem.
        state: what `state` held at a checkpoint.
    """

    def __init__(self, flow: Flow, state: Mapping[str, Any] | None = None) -> None:
        self._problem, self._case, state = flow.problem, flow.problem.case, state or {}
        self._active = any(periods(self._case).values())
        self._marks: list[list[float]] = list(state.get("marks", []))
        """At each midnight: SEW30, rain, drain flow and water given to the air so far; then the least depth of the
        water table, and the lowest pressure head among the roots, in the day that it ends."""
        self._last: list[float] = state.get("last", [])
        """The time of the last step, and those six values then."""
        self._lowest: list[float] = state.get("lowest", [])
        """The last two, at their lowest since midnight."""
        if self._active:
            midway, self._ground = flow.mesh.points.max(axis=0).tolist()
            self._midway, self._area, self._rounding = vertical_at(flow, midway), field_area(flow), flow.rounding
            self._edges, self._z, names = midnights(self._case)[1], flow.mesh.points[:, 1], list(flow.mesh.boundaries)
            self._surface, self._drain = names.index("surface"), names.index(str(flow.problem.section.traits.drain))
            self._surface_area = midway * 2 - float(2 * flow.mesh.points[self._z == self._ground, 0].min())

    @property
    def state(self) -> dict[str, Any]:
        """For a checkpoint, as JSON."""
        return {"marks": self._marks, "last": self._last, "lowest": self._lowest}

    def step(self, now: TimeState) -> None:
        # A run that was begun without this record cannot have one.
        self._active &= bool(self._last) or now.time == 0
        if not self._active:
            return
        z, volumes, roots = self._midway.z, now.volumes[0], self._case.roots
        pressure = self._midway.interpolate(now.pressure + self._z) - z
        table = float(np.nan_to_num(top_of_water(z, pressure, self._rounding)))
        reach = 0 if not roots else roots.depth.at(now.time) if isinstance(roots.depth, Series) else roots.depth
        to_air = -volumes[INTERIOR, ROOTS] if roots else volumes[EVAPORATION, self._surface]
        row = [
            now.time,
            now.sew30,
            float(volumes[RAIN, self._surface]) / self._surface_area,
            float(-volumes[INFLOW, self._drain]) / self._area,
            float(to_air) / self._surface_area,
            self._ground - (table or 0),
            float(pressure[z >= min(self._ground - reach, z[0])].min()),
        ]
        before, lowest = np.array(self._last or row), self._lowest or row[5:]
        while len(self._marks) < len(self._edges) and (edge := self._edges[len(self._marks)]) <= now.time * (1 + 1e-9):
            share = (edge - before[0]) / (now.time - before[0]) if now.time > before[0] else 1.0
            at_midnight = (before + share * (row - before)).tolist()
            self._marks.append([*at_midnight[1:5], *map(min, lowest, at_midnight[5:])])
            lowest = at_midnight[5:]
        self._last, self._lowest = row, list(map(min, lowest, row[5:]))

    def summary(self) -> dict[str, Any]:
        """Fields for the top level of the summary."""
        if not self._active or len(self._marks) < 2:
            return {}
        marks, roots, rain = np.array(self._marks), self._case.roots, surface_rain(self._problem)
        (sew30, fallen, drained, to_air), (depth, pressure) = np.diff(marks[:, :4], axis=0).T, marks[1:, 4:].T
        dry = None
        if rain and self._case.model.kind == "richards":
            demand = daily_amounts(roots.transpiration if roots else rain.evaporation, self._edges[: len(marks)])
            # Roots also take less when they are too wet, which is no drought.
            dry = (to_air < _DRY * demand) & (demand > 0) & (pressure < roots.driest if roots else True)
        return yearly_summary(self._case, Days(sew30, fallen, drained, depth, dry))
