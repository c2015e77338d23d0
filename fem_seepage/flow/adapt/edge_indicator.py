"""The share that each edge of a transient run's coarse mesh has in the error of the readings that miss their aim.

The fine mesh has a node midway along each edge. The edge's share is what the water balance loses without that node,
weighted by the adjoint, as in the dual weighted residual method. It measures the error along that edge alone, so rows
of flat elements are refined in depth, and not along their length.
"""

import numpy as np

from fem_seepage.arrays import Floats, Ints, cross, norm, scatter_add
from fem_seepage.flow.adapt.adjoint import Goal, adjoint
from fem_seepage.flow.richards.discretisation import Discretisation
from fem_seepage.flow.richards.residual import Evaluation
from fem_seepage.flow.richards.soil_model import CONFINED, RICHARDS, SPECIFIC_YIELD
from fem_seepage.flow.richards.soil_state import SoilState

_SHORTEST = 1e-6
"""No edge is split below this share of the section's height."""
_WHOLE_TRIANGLES = 3
"""The error of curvature, over the part that the edges show one by one. Measured on saturated flow to tunnels."""


class EdgeIndicator:
    """`between` are the edges' nodes, in the order of the fine mesh's new ones.

    An edge between two soils counts once for each. Arrays of three rows hold its upper end, its middle and its lower.
    """

    def __init__(self, coarse: Discretisation, fine: Discretisation, between: Ints) -> None:
        self._coarse, self._fine, self._sharp = coarse, fine, fine.soil.kind == SPECIFIC_YIELD
        mesh, grid, volumes = coarse.space.mesh, coarse.grid, coarse.volumes
        middle = np.full(len(mesh.edges.keys), -1)
        middle[mesh.edges.find(between)] = len(mesh.points) + np.arange(len(between))
        upper, lower = _ends(coarse)
        in_mesh = mesh.edges.find(np.column_stack([upper, lower]))
        useful = (middle[in_mesh] >= 0) & (volumes.conductance[: len(upper)] > 0)
        useful &= norm(mesh.points[upper] - mesh.points[lower]) > _SHORTEST * np.ptp(grid.z)

        self._edges, self._in_mesh = np.flatnonzero(useful), in_mesh[useful]
        self._conductance = volumes.conductance[self._edges]
        self._nodes = np.array([upper[useful], middle[self._in_mesh], lower[useful]])
        self._soil, soils = volumes.soil[grid.upper_subvolume[self._edges]], len(fine.problem.case.soil)
        keys = fine.volumes.node * soils + fine.volumes.soil
        self._subvolumes = np.searchsorted(keys, self._nodes * soils + self._soil)
        self._volume = fine.volumes.volume[self._subvolumes]
        self._halves, self._sense = _edges_between(fine, self._subvolumes[:2], self._subvolumes[1:])
        a, m, b = fine.space.points[self._nodes]
        self._segment = np.abs(cross(m - a, b - a)) / 2 * fine.problem.breadth(m[:, 0])
        """The volume between a chord of a circle and the two that replace it."""

    def errors(self, samples: list[Floats], goal: Goal) -> Floats:
        """Of each edge of the mesh. Errors of opposite signs cancel over time, but not between causes."""
        fine, sums, at = self._fine, np.zeros((4, len(self._edges))), None
        for now, before, weighted in adjoint(fine, samples, goal):
            at, weights = at or fine.darcy_flows(now.unknown), weighted[self._nodes]
            sums[:2] += self._in_flows(at, weights)
            sums[2] += self._in_chords(at, weighted)
            if now is not before:
                content, at = self._content(at.state), fine.darcy_flows(before.unknown)
                filling = (content - self._content(at.state)) / (now.time - before.time)
                # Under a level sharp water table any mesh stores the right volume, and can only misplace it.
                sums[3] += self._volume[1] * _surplus(filling * (weights - weights[1] if self._sharp else weights))
        return scatter_add(
            self._in_mesh, np.nan_to_num(np.abs(sums).sum(axis=0)), len(self._coarse.space.mesh.edges.keys)
        )

    def _in_flows(self, at: Evaluation, weights: Floats) -> tuple[Floats, Floats]:
        """From the change in flow between the two halves of an edge, and from their difference with the whole."""
        coarse, pressure = self._coarse, at.state.pressure[0]
        first, second = self._sense * at.edges.flow[self._halves]
        saturated, known = (pressure[self._nodes] >= 0).sum(axis=0), self._sense.all(axis=0)
        if self._sharp:
            # Above a sharp water table the pressure means nothing, so it cannot be carried to the coarse mesh.
            lost, known = 0.0, known & (saturated > 0)
        else:
            whole = coarse.darcy_flows(coarse.unknown_at(pressure[: coarse.network.size])).edges.flow[self._edges]
            lost = whole - first - second
        driest = at.state.conductivity[0, self._subvolumes].min(axis=0)
        change = np.where(known, first - second, -2 * driest * _surplus(pressure[self._nodes]))
        return (
            _WHOLE_TRIANGLES * 2 * self._conductance * change * _surplus(weights),
            self._conductance * lost * (weights[0] - weights[2]) * (known & (saturated < 3)),
        )

    def _in_chords(self, at: Evaluation, weighted: Floats) -> Floats | float:
        """From the soil that a chord adds or cuts off."""
        fine = self._fine
        if np.isnan(fine.space.mesh.arcs).all():
            return 0.0
        ends, count = _ends(fine), fine.grid.conducting
        power = fine.volumes.conductance[:count] * at.edges.flow[:count] * (weighted[ends[0]] - weighted[ends[1]])
        at_nodes = scatter_add(ends, np.tile(power / 2, 2), len(weighted))
        return np.asarray(self._segment * at_nodes[self._nodes[1]] / self._volume[1])

    def _content(self, state: SoilState) -> Floats:
        """The water in a unit volume of each edge's own soil, beyond what never drains."""
        fine, at, pressure = self._fine, self._subvolumes, state.pressure[0, self._nodes]
        soils = fine.problem.case.soil
        elastic = np.array([each.specific_storage for each in soils])[self._soil]
        if fine.soil.kind == CONFINED:
            return np.asarray(elastic * pressure)
        if fine.soil.kind == RICHARDS:
            drainable = fine.soil.richards.pores[at] / self._volume * state.saturation[0, at]
        else:
            porosity = np.array([each.drainable_porosity or 0 for each in soils])[self._soil]
            drainable = porosity * state.conductivity[0, at]
        return np.asarray(drainable + elastic * np.maximum(pressure, 0))


def _surplus(values: Floats) -> Floats:
    """How far the middle of three lies from the mean of the others."""
    return np.asarray(values[1] - (values[0] + values[2]) / 2)


def _ends(model: Discretisation) -> Ints:
    """The upper and lower nodes of the edges that conduct."""
    return np.array([model.grid.upper, model.grid.lower], dtype=np.intp)[:, : model.grid.conducting]


def _edges_between(model: Discretisation, start: Ints, end: Ints) -> tuple[Ints, Floats]:
    """The conducting edges that join subvolumes; and 1 for each that runs from `start`, -1 to it, 0 if it is absent."""
    grid, size = model.grid, len(model.volumes.node)
    upper, lower = np.array([grid.upper_subvolume, grid.lower_subvolume], dtype=np.int64)[:, : grid.conducting]
    keys = np.minimum(upper, lower) * size + np.maximum(upper, lower)
    wanted, order = np.minimum(start, end) * size + np.maximum(start, end), np.argsort(keys)
    edges = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return edges, (keys[edges] == wanted) * np.where(upper[edges] == start, 1.0, -1.0)
