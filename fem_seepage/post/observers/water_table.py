"""The water table midway between drains, at every step: its least depth, and SEW30."""

from typing import Annotated, Any, TypedDict

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.flow.water_table import top_of_water
from fem_seepage.post.declarations import Kind, Quantity
from fem_seepage.post.observers.base import Block, BlockObserver, Group, Moment, Start
from fem_seepage.post.sampling import vertical_at

_DEPTH_CM = 30.0
_FAR_BELOW_CM = 1e3
"""Stands for the depth of a water table that is not there."""


class WaterTableSoFar(TypedDict, total=False):
    sew30: Annotated[float, Quantity("SEW30", "cm d", short="sew30")]
    least_depth: Annotated[float | None, Quantity("least water table depth", Kind.LENGTH)]
    least_depth_time: Annotated[float | None, Quantity("time of least depth", Kind.TIME)]


class Midway(BlockObserver):
    """Finds the water table once for the observers after it. Its arrays are for the last block."""

    name = "midway"

    def begin(self, start: Start) -> None:
        x, self.ground = start.flow.mesh.points.max(axis=0).tolist()
        self.vertical, self._rounding = vertical_at(start.flow, x), start.flow.rounding
        self._read(start.now.pressure[None])

    def see(self, block: Block) -> None:
        self._read(block.pressure)

    def _read(self, nodal: Floats) -> None:
        self.pressure = self.vertical.interpolate_rows(nodal)
        self.depth = self.ground - top_of_water(self.vertical.z, self.pressure, self._rounding)
        """NaN where there is no water table."""


class ExcessWater(BlockObserver):
    """SEW30, the sum of excess water: the centimetre-days by which a water table stands within 30 cm of the ground."""

    name = "sew30"

    def __init__(self, midway: Midway) -> None:
        self._midway = midway

    def begin(self, start: Start) -> None:
        units = start.model.problem.case.units
        self._centimetre, self._day = units.metre / 100, units.day
        self._last = float(self._midway.depth[-1])
        self.so_far = np.zeros(1)
        """At each step of the last block."""

    def saved(self) -> Group:
        return {"total": self.so_far[-1]}

    def restore(self, saved: Group) -> None:
        self.so_far = np.array([saved["total"]])

    def see(self, block: Block) -> None:
        """The depth is taken as linear within a step."""
        depth = np.concatenate([[self._last], self._midway.depth])
        self._last, total = float(depth[-1]), self.so_far[-1]
        if not (depth < _DEPTH_CM * self._centimetre).any():
            self.so_far = np.full(len(block), total)
            return
        excess = _DEPTH_CM - np.maximum(np.fmin(depth / self._centimetre, _FAR_BELOW_CM), 0)
        low, high = np.minimum(excess[:-1], excess[1:]), np.maximum(excess[:-1], excess[1:])
        mean = np.where(
            low >= 0, (low + high) / 2, np.maximum(high, 0) ** 2 / (2 * (high - np.minimum(low, 0)) + 1e-300)
        )
        gains = mean * block.length / self._day
        gains[0] += total
        self.so_far = gains.cumsum()

    def add_to_entry(self, entry: dict[str, Any], moment: Moment) -> None:
        entry["drainage"] |= WaterTableSoFar(sew30=float(self.so_far[-1]))


class LeastDepth(BlockObserver):
    name = "least_depth"

    def __init__(self, midway: Midway) -> None:
        self._midway = midway

    def begin(self, start: Start) -> None:
        self._from_start, self._depth, self._time = True, np.inf, 0.0

    def saved(self) -> Group:
        return {"depth": self._depth, "time": self._time} if self._from_start else {}

    def restore(self, saved: Group) -> None:
        self._from_start, self._depth, self._time = bool(saved), saved.get("depth", np.inf), saved.get("time", 0.0)

    def see(self, block: Block) -> None:
        depth = np.fmin(self._midway.depth, np.inf)
        if depth[at := depth.argmin()] < self._depth:
            self._depth, self._time = float(depth[at]), float(block.time[at])

    def add_to_entry(self, entry: dict[str, Any], moment: Moment) -> None:
        depth, time = (self._depth, self._time) if self._from_start and self._depth < np.inf else (None, None)
        entry["drainage"] |= WaterTableSoFar(least_depth=depth, least_depth_time=time)
