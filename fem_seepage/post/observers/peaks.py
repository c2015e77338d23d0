"""The largest outflow by each boundary in a transient run, apart from the surge with which the run may start."""

from typing import Annotated, Any, TypedDict

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.flow.stepping.time_state import (
    INFLOW,
)
from fem_seepage.post.declarations import Kind, Quantity
from fem_seepage.post.observers.base import Block, BlockObserver, Group, Moment, Start
from fem_seepage.post.observers.budget import field_area

_RISE, _RISE_WITH_CAUSE = 0.1, 0.01
"""The first recession has ended when the outflow rises by this share of its least. Until some series has changed,
less than the first may be the swing of a water table that passes from node to node."""
_TRICKLE = 0.1
"""The least counts as no less than this share of the mean so far, so that rounding is no rise."""


class BoundaryPeaks(TypedDict, total=False):
    peak_outflow: Annotated[float | None, Quantity("peak outflow", Kind.FLOW)]
    peak_time: Annotated[float | None, Quantity("time of peak", Kind.TIME)]
    starting_outflow: Annotated[float | None, Quantity("outflow at the start", Kind.FLOW)]


class DrainagePeaks(TypedDict, total=False):
    peak_rate: Annotated[float | None, Quantity("peak drain flow", Kind.VELOCITY)]
    peak_time: Annotated[float | None, Quantity("time of peak", Kind.TIME)]
    starting_rate: Annotated[float | None, Quantity("drain flow at the start", Kind.VELOCITY)]


class Peaks(BlockObserver):
    """A run that starts out of balance with a boundary has its largest flow there in the first step, and the shorter
    that step, the larger. So the recession from the start is kept apart, and the peak is the largest that follows it.
    """

    name = "peaks"

    def begin(self, start: Start) -> None:
        problem, names = start.model.problem, start.flow.mesh.boundaries
        case, count = problem.case, len(names)
        self._open = {name: index for index, name in enumerate(names) if not problem.boundaries[name].closed}
        self._drain, self._area = problem.section.traits.drain, field_area(start.flow)
        changes = (each.changes[each.changes > 0] for each in case.series.values())
        self._first_change = min((each.min() for each in changes if len(each)), default=np.inf)
        self._from_start = True
        self._peak, self._time, self._starting = np.zeros((3, count))
        self._receding = np.full(count, not (case.time and case.time.initial.steady))
        self._least = np.full(count, np.inf)

    def saved(self) -> Group:
        recession = {"receding": self._receding, "least": self._least, "starting": self._starting}
        return {"peak": self._peak, "time": self._time, **recession} if self._from_start else {}

    def restore(self, saved: Group) -> None:
        self._from_start = bool(saved)
        if saved:
            self._peak, self._time = saved["peak"], saved["time"]
            self._receding, self._least, self._starting = saved["receding"], saved["least"], saved["starting"]

    def see(self, block: Block) -> None:
        flows = block.boundary_flows
        largest = (-flows.min(axis=0)).tolist()
        for index in self._open.values():
            if largest[index] <= (0 if self._receding[index] else self._peak[index]):
                if not block.is_start:
                    self._least[index] = 0
                continue
            outflow = np.maximum(-flows[:, index], 0)
            first = self._follow_recession(block, index, outflow) if self._receding[index] and not block.is_start else 0
            if (
                largest[index] > self._peak[index]
                and outflow[at := first + outflow[first:].argmax()] > self._peak[index]
            ):
                self._peak[index], self._time[index] = outflow[at], block.time[at]

    def _follow_recession(self, block: Block, index: int, outflow: Floats) -> int:
        """Returns the first of the steps that count toward the peak."""
        least = np.minimum(np.minimum.accumulate(outflow), self._least[index])
        rise = np.where(block.time > self._first_change, _RISE_WITH_CAUSE, _RISE)
        risen = outflow - least > rise * np.maximum(least, -_TRICKLE * block.volumes[:, INFLOW, index] / block.time)
        end = int(risen.argmax()) if risen.any() else len(block)
        self._least[index], self._starting[index] = least[-1], outflow[:end].max(initial=self._starting[index])
        if end == len(block):
            return 0
        self._receding[index], self._peak[index], self._time[index] = False, 0, 0
        return end

    def add_to_entry(self, entry: dict[str, Any], moment: Moment) -> None:
        for name, index in self._open.items():
            entry["boundaries"][name] |= self._of(index)
        if self._drain:
            drain = entry["boundaries"][self._drain]
            peak, starting = drain.get("peak_outflow", 0.0), drain.get("starting_outflow")
            entry["drainage"] |= DrainagePeaks(
                peak_rate=peak and peak / self._area,
                peak_time=drain.get("peak_time"),
                starting_rate=starting and starting / self._area,
            )

    def _of(self, index: int) -> BoundaryPeaks:
        """Until the first recession ends, its start is the peak."""
        if not self._from_start:
            return {"peak_outflow": None, "peak_time": None, "starting_outflow": None}
        peak, starting = float(self._peak[index]), float(self._starting[index])
        return {
            "peak_outflow": peak,
            "peak_time": float(self._time[index]) if peak else None,
            "starting_outflow": starting if starting >= peak > 0 else None,
        }
