"""How far a solution is from the truth, measured as the tolerance is, and where to refine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fem_seepage.arrays import Floats, Mask, least, norm
from fem_seepage.flow.adapt.tips import tips
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.state import Flow
from fem_seepage.flow.stream_function import Stream
from fem_seepage.flow.water_table import water_table
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.meshing.refine import SizeField

Goals = Callable[[Flow], tuple[Floats, Floats]]
"""Further quantities to hold to the tolerance: their dimensionless values, NaN to leave one out, and their places."""
OVERSHOOT = 2.5
"""Refinement aims this many times below the tolerance, so that one more round is seldom needed."""
DISTINCT = 1.6
"""The least ratio of nodes between two meshes that are compared. Two that hardly differ agree whatever their error."""
_OTHER_WATER_TABLE = 0.1
"""A water table that moves by more than this share of the range of head is another one: at the edge of perched water
the reading jumps between the two, however fine the mesh."""


@dataclass(frozen=True)
class Assessment:
    flow: Flow
    error: float | None
    """None if there is nothing yet to compare with."""
    indicator: Floats
    """Each triangle's share of the error."""
    reduction: float
    """By how much the sum of the indicator should fall."""
    bounds: tuple[float, float] | None = None
    stream: Stream | None = None
    size_fields: Sequence[SizeField] = ()
    """Round points that need a finer mesh than the indicator shows."""
    shrink: Floats | None = None
    """The share of its size that each triangle may keep, where errors that the indicator misses call for less."""


class ErrorNorm:
    """Compares two solutions on what the tolerance covers.

    Head has a cusp at a sharp corner, where it converges far more slowly than anything an engineer reads.
    So heads are compared everywhere but within half an element of the first mesh's corners, and at probes.
    """

    def __init__(self, problem: Problem, first: Mesh, goals: Goals | None = None) -> None:
        self._goals = goals
        shortest = least(first.triangles, norm(first.steps).min(axis=1)[:, None], len(first.points))
        graded = tips(problem)
        points = np.concatenate([first.points[first.corners], graded.points])
        self.cusps = SizeField(points, -0.5 * np.append(shortest[first.corners], graded.sizes), growth=1.0)
        self.probes = np.array(list(problem.case.probes.values())).reshape(-1, 2)
        midway = [first.points[:, 0].max()] if problem.section.traits.drain else []
        self.stations = [*self.probes[:, 0], *midway]

    def counts(self, points: Floats) -> Mask:
        return self.cusps.size_at(points) > 0

    def _levels(self, flow: Flow) -> Floats:
        triangles = np.array([flow.mesh.locate(point)[0] for point in self.probes], dtype=int)
        heads = flow.head_at(triangles, self.probes)[0]
        if flow.sharp:
            heads = np.maximum(heads, self.probes[:, 1])
        tables = np.array([water_table(flow, x) for x in self.stations], dtype=float)
        return np.concatenate([heads, tables, flow.levels])

    def level_change(self, flow: Flow, other: Flow) -> float:
        """At the probes, in the water table there and midway between drains, and in boundaries' own levels."""
        changes = np.abs(self._levels(flow) - self._levels(other)) / flow.head_range
        tables = changes[len(self.probes) : len(self.probes) + len(self.stations)]
        tables[tables > _OTHER_WATER_TABLE] = 0
        return float(np.nanmax(changes, initial=0))

    def goal_change(self, flow: Flow, other: Flow) -> tuple[float, SizeField]:
        """The largest change in the goals, and sizes that halve the mesh around each that passes the tolerance."""
        changes, places = np.zeros(0), np.zeros((0, 2))
        if self._goals:
            values, places = self._goals(flow)
            changes = np.nan_to_num(np.abs(values - self._goals(other)[0]), posinf=0)
        places = np.reshape(places, (-1, 2))[changes > flow.problem.case.tolerance]
        sizes = [norm(flow.mesh.steps[flow.mesh.locate(point)[0]]).max() / 2 for point in places]
        return float(changes.max(initial=0)), SizeField(places, np.array(sizes), growth=0.5)


def flow_change(flow: Flow, other: Flow) -> float:
    """The largest change in the discharge or in any boundary's flow, as a share of the discharge."""
    changes = [abs(rate - other.boundary_flows[name]) for name, rate in flow.boundary_flows.items()]
    scale = max(flow.discharge, other.discharge)
    return max([abs(flow.discharge - other.discharge), *changes]) / scale if scale else 0.0


def sliver_power(flow: Flow) -> Floats:
    """For each triangle, the dissipation that is misplaced because its side is a chord of a circle."""
    mesh = flow.mesh
    curved = np.isfinite(mesh.arcs[mesh.line_segment, 0])
    power = np.zeros(len(mesh.triangles))
    circle, ends = mesh.arcs[mesh.line_segment[curved]], mesh.points[mesh.lines[curved]]
    chord, middle = norm(ends[:, 1] - ends[:, 0]), ends.mean(axis=1)
    area = chord**3 / (12 * circle[:, 2]) + chord * np.abs(norm(ends - circle[:, None, :2]).mean(axis=1) - circle[:, 2])
    for side in mesh.edges.sides[mesh.edges.find(mesh.lines[curved])].T:
        there = side >= 0
        triangles, points = side[there] // 3, middle[there]
        density = np.abs((flow.flux_at(triangles, points) * flow.head_at(triangles, points)[1]).sum(axis=1))
        np.add.at(power, triangles, density * area[there] * flow.problem.breadth(points[:, 0]))
    return power
