"""Heads at fixed points and down fixed verticals.

A transient run reads the same places at every output, so whatever depends on the mesh alone is found once.
"""

from collections.abc import Callable, Hashable
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from fem_seepage.arrays import Floats, Ints
from fem_seepage.errors import CaseError, place
from fem_seepage.flow import profile
from fem_seepage.flow import water_table as finder
from fem_seepage.flow.state import Flow
from fem_seepage.meshing.mesh import Mesh

P = ParamSpec("P")
R = TypeVar("R")
_MOST_KEPT = 512
"""Results kept for one mesh, so that a script that probes a whole grid does not fill the memory."""
_ON_THE_BOUNDARY = 1e-6
"""A point may lie outside the soil by this share of the section's size, as typed coordinates do."""
_AT_NODE = 1e-12
"""A barycentric coordinate this close to 1 differs from it by rounding."""


def once_per_mesh(function: Callable[Concatenate[Flow, P], R]) -> Callable[Concatenate[Flow, P], R]:
    """Cache a function of a flow's mesh and problem. It must neither read the heads nor keep the flow."""
    caches: WeakKeyDictionary[Any, dict[Hashable, R]] = WeakKeyDictionary()

    @wraps(function)
    def cached(flow: Flow, /, *arguments: P.args, **named: P.kwargs) -> R:
        if (cache := caches.get(space := flow.conditions.space)) is None:
            cache = caches[space] = {}
        key = (*arguments, *named.items()) if named else arguments
        if key not in cache:
            if len(cache) >= _MOST_KEPT:
                cache.clear()
            cache[key] = function(flow, *arguments, **named)
        return cache[key]

    return cached


class Points:
    """Rows of (x, z), each with the triangle that holds it and its barycentric coordinates there."""

    def __init__(self, mesh: Mesh, triangles: Ints, points: Floats) -> None:
        self.triangles, self.points, self.z = triangles, points, points[:, 1]
        self.nodes, self.barycentric = mesh.triangles[triangles], mesh.weights(triangles, points)

    def interpolate(self, nodal: Floats) -> Floats:
        """Linearly, from differences, so that a uniform field comes back without rounding."""
        if self._at_nodes is not None:
            return np.asarray(nodal[self._at_nodes])
        values = nodal[self.nodes]
        return np.asarray(values[:, 0] + np.einsum("pi,pi->p", values - values[:, :1], self.barycentric))

    def interpolate_rows(self, nodal: Floats) -> Floats:
        """The same for each row, such as that of a time."""
        if self._at_nodes is not None:
            return nodal.take(self._at_nodes, axis=1)
        (first, second, third), (_, to_second, to_third) = nodal.T[self.nodes.T], self.barycentric.T[..., None]
        return np.asarray(first + (second - first) * to_second + (third - first) * to_third).T

    @cached_property
    def _at_nodes(self) -> Ints | None:
        """If each point is a node, as on a side of the section."""
        if (np.abs(self.barycentric.max(axis=1) - 1) > _AT_NODE).any():
            return None
        return np.asarray(self.nodes[np.arange(len(self.z)), self.barycentric.argmax(axis=1)])

    def heads(self, flow: Flow) -> Floats:
        if flow.space.order == 1 and not flow.problem.round_well:
            return self.interpolate(flow.head)
        return flow.head_at(self.triangles, self.points)[0]


@once_per_mesh
def point_at(flow: Flow, x: float, z: float) -> Points:
    point = np.array([x, z], dtype=float)
    triangle, outside = flow.mesh.locate(point)
    if not outside <= _ON_THE_BOUNDARY * flow.mesh.span:
        raise CaseError(f"The point {place(point)} lies outside the soil.")
    return Points(flow.mesh, np.array([triangle]), point[None])


@once_per_mesh
def line_between(flow: Flow, start: tuple[float, float], end: tuple[float, float]) -> Points:
    """Where a straight line enters and leaves each triangle, in order."""
    pieces = profile.cut(flow.mesh, np.array(start, dtype=float), np.array(end, dtype=float))
    return Points(flow.mesh, pieces.triangles.repeat(2), pieces.ends.reshape(-1, 2))


@once_per_mesh
def vertical_at(flow: Flow, x: float) -> Points:
    """From the top down."""
    pieces = finder.vertical(flow.mesh, x)
    return Points(flow.mesh, pieces.triangles.repeat(2), pieces.ends.reshape(-1, 2))


def water_table(flow: Flow, x: float) -> float | None:
    """On linear elements, from the vertical that is kept for the mesh."""
    if flow.space.order > 1:
        return finder.water_table(flow, x)
    vertical = vertical_at(flow, x)
    table = float(finder.top_of_water(vertical.z, vertical.heads(flow) - vertical.z, flow.rounding))
    return None if np.isnan(table) else table
