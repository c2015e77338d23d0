"""One time step, as a script's observer sees it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.errors import CaseError, suggest
from fem_seepage.flow.state import Flow
from fem_seepage.flow.stepping.time_state import INFLOW
from fem_seepage.flow.water_table import top_of_water
from fem_seepage.post.observers.base import Block
from fem_seepage.post.sampling import Points, point_at, vertical_at

if TYPE_CHECKING:
    from fem_seepage.solution import Solution

SolutionOf = Callable[[float, Flow], "Solution"]


class Step:
    """The end of an accepted time step. Every number is in the case's units, and flow is positive into the soil.

    It can be read only inside `Observer.step`. What is read from it may be kept.

    Attributes:
        time: of its end.
        length: of the step. The start of the run is shown as a step of no length.
    """

    def __init__(self, block: Block, index: int, like: Flow, solution_of: SolutionOf) -> None:
        self.time, self.length = float(block.time[index]), float(block.length[index])
        self._open: Block | None = block
        self._index, self._like, self._solution_of = index, like, solution_of
        self._own_flow: Flow | None = None

    def __repr__(self) -> str:
        return f"<Step to time {self.time:g}>"

    @property
    def _block(self) -> Block:
        if self._open is None:
            raise CaseError(f"The step to time {self.time:g} has passed. Keep the numbers that you need, not the step.")
        return self._open

    def _flow(self) -> Flow:
        block = self._block
        self._own_flow = self._own_flow or block.flow(self._index)
        return self._own_flow

    def _pressure_at(self, points: Points) -> Floats:
        if self._like.problem.round_well:
            return np.asarray(points.heads(self._flow()) - points.z)
        return points.interpolate(self._block.pressure[self._index])

    def _column(self, boundary: str) -> int:
        if boundary not in (names := list(self._like.mesh.boundaries)):
            raise CaseError(f"There is no boundary '{boundary}'. {suggest(str(boundary), names)}")
        return names.index(boundary)

    @property
    def points(self) -> Floats:
        """The nodes of the mesh, as rows of (x, z)."""
        return self._like.mesh.points.copy()

    @property
    def pressure_heads(self) -> Floats:
        """At each of `points`. Above a sharp water table they are zero."""
        return np.asarray(np.maximum(self._block.pressure[self._index], 0 if self._like.sharp else -np.inf))

    @property
    def heads(self) -> Floats:
        """At each of `points`."""
        return np.asarray(self.pressure_heads + self._like.mesh.points[:, 1])

    @property
    def storage(self) -> float:
        """The water in the soil."""
        return float(self._block.water[self._index].sum())

    def pressure_head(self, x: float, z: float) -> float:
        """At a point in the soil, as a probe reads it."""
        pressure = float(self._pressure_at(point_at(self._like, float(x), float(z)))[0])
        return max(pressure, 0.0) if self._like.sharp else pressure

    def head(self, x: float, z: float) -> float:
        """At a point in the soil, as a probe reads it."""
        return self.pressure_head(x, z) + z

    def water_table(self, x: float) -> float | None:
        """Its height at `x`. None if there is none."""
        vertical = vertical_at(self._like, float(x))
        table = float(top_of_water(vertical.z, self._pressure_at(vertical), self._like.rounding))
        return None if np.isnan(table) else table

    def flow(self, boundary: str) -> float:
        """The rate into the soil by a named boundary."""
        return float(self._block.boundary_flows[self._index, self._column(boundary)]) + 0.0

    def volume(self, boundary: str) -> float:
        """The total into the soil by a named boundary so far."""
        return float(self._block.volumes[self._index, INFLOW, self._column(boundary)]) + 0.0

    def solution(self) -> "Solution":
        """The whole solution at this time, with no history. It costs more than the step did."""
        return self._solution_of(self.time, self._flow())
