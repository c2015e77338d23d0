"""Watch every step of a transient run for what its outputs would miss: peaks, lowest factors and monthly totals."""

from collections.abc import Mapping
from typing import Any

from fem_seepage.arrays import Floats
from fem_seepage.flow.state import Flow
from fem_seepage.flow.water_table import top_of_water
from fem_seepage.post.budget import Totals, WaterBudget, field_area
from fem_seepage.post.dates import Calendar
from fem_seepage.post.peaks import Peaks
from fem_seepage.post.safety.watch import SafetyWatch
from fem_seepage.post.sampling import vertical_at

__all__ = ["NOT_WATCHED", "Monitor", "Totals"]

NOT_WATCHED = {"watched": False}
"""The state of a run whose earlier steps no monitor saw. Its extremes cannot be known, and it has no water budget."""


class Monitor:
    """Tell it each accepted step, from time 0 on.

    Args:
        flow: any state of the run, for its mesh and its problem.
        state: what `state` held at a checkpoint.
    """

    def __init__(self, flow: Flow, state: Mapping[str, Any] | None = None) -> None:
        self._names, state = list(flow.mesh.boundaries), state or {}
        self._calendar, self.safety = Calendar(flow.problem.case), SafetyWatch(flow, state)
        self._watched = state.get("watched", True)
        self._drain = flow.problem.section.traits.drain
        midway, self._ground = flow.mesh.points.max(axis=0).tolist()
        self._midway, self._area, self._rounding = vertical_at(flow, midway), field_area(flow), flow.rounding
        self._peaks = Peaks(flow.problem.case, len(self._names), state)
        self._shallowest: list[float] | None = state.get("shallowest")
        """The least depth of the water table midway, and its time."""
        self._budget = WaterBudget(flow, list(state.get("marks", [])), state.get("last", [])) if self._area else None

    @property
    def state(self) -> dict[str, Any]:
        """For a checkpoint, as JSON."""
        budget = {"marks": self._budget.marks, "last": self._budget.last} if self._budget else {}
        own = {"watched": self._watched, "shallowest": self._shallowest}
        return own | self._peaks.state | self.safety.state | budget

    def step(self, time: float, head: Floats, flows: Floats, totals: Totals) -> None:
        """`head` is at the nodes. `flows` are the rates into the soil by each named boundary, in the mesh's order."""
        self._peaks.step(time, flows, totals.boundaries)
        if self._drain and self._watched:
            z = self._midway.z
            table = float(top_of_water(z, self._midway.interpolate(head) - z, self._rounding))
            if table == table and (not self._shallowest or self._ground - table < self._shallowest[0]):
                self._shallowest = [self._ground - table, time]
        self.safety.step(time, head)
        if self._budget and time > 0 and not self._budget.marks:
            self._budget = None
        if self._budget:
            self._budget.step(time, totals)

    def annotate(self, entry: dict[str, Any]) -> dict[str, Any]:
        """An entry of the history, with its date and the extremes so far. It must have `time`, and each `volume`."""
        for index, name in enumerate(self._names):
            if (boundary := entry["boundaries"][name])["type"] != "closed":
                peaks = self._peaks.of(index)
                boundary |= peaks if self._watched else dict.fromkeys(peaks)
        if self._drain:
            drainage, drain = entry["drainage"], entry["boundaries"][self._drain]
            drainage["total"] = 0 - drain["volume"] / self._area
            peak, starting = drain.get("peak_outflow", 0.0), drain.get("starting_outflow")
            drainage["peak_rate"], drainage["peak_time"] = peak and peak / self._area, drain.get("peak_time")
            drainage["starting_rate"] = starting and starting / self._area
            drainage["least_depth"], drainage["least_depth_time"] = self._shallowest or (None, None)
        self.safety.annotate(entry)
        date = {"date": self._calendar.iso(entry["time"])} if self._calendar.start else {}
        return {"time": entry["time"], **date, **entry}

    def summary(self) -> dict[str, Any]:
        """Fields for the top level of the summary."""
        return {"water_budget": self._budget.table()} if self._budget and self._budget.marks else {}
