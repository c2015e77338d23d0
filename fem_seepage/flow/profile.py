"""The solution along a straight line, and the water table that a vertical one meets."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from fem_seepage.arrays import Floats, Ints, cross
from fem_seepage.flow.state import Flow
from fem_seepage.meshing.mesh import NEXT, Mesh


@dataclass(frozen=True)
class Cut:
    """The triangles that a line passes through, in order, and where it enters and leaves each."""

    triangles: Ints
    ends: Floats


def cut(mesh: Mesh, start: Floats, end: Floats) -> Cut:
    """A line along an edge is taken once, in the triangle on its left if there is one."""
    step = end - start
    length = float(np.hypot(*step))
    side = cross(step / length, mesh.points - start)
    side[np.abs(side) < 1e-13 * np.abs(mesh.points).max()] = 0
    side = side[mesh.triangles]
    crossed = (side.max(axis=1) > 0) & (side.min(axis=1) <= 0)
    outer = mesh.edges.sides[mesh.edges.of_triangle, 1] < 0
    crossed |= ((side == 0) & (side[:, NEXT] == 0) & outer).any(axis=1)
    triangles = np.flatnonzero(crossed)
    here, there = side[triangles], side[triangles][:, NEXT]
    along = (mesh.vertices[triangles] - start) @ step / length**2
    meets = (here == 0) | (here * there < 0)
    at = along + (along[:, NEXT] - along) * here / np.where(here == there, 1, here - there)
    span = np.column_stack([np.where(meets, at, np.inf).min(axis=1), np.where(meets, at, -np.inf).max(axis=1)]).clip(
        0, 1
    )
    order = np.argsort(span[:, 0])
    order = order[span[order, 1] > span[order, 0]]
    return Cut(triangles[order], start + span[order, :, None] * step)


def water_table(flow: Flow, x: float) -> float | None:
    """The top of the highest soil at `x` whose water is under pressure; None if there is none.

    Where the soil is saturated up to its top, this is the level to which water would rise there.
    """
    mesh = flow.mesh
    (left, bottom), (right, top) = mesh.points.min(axis=0), mesh.points.max(axis=0)
    x = min(max(x, left), right)
    column = cut(mesh, np.array([x, top]), np.array([x, bottom]))
    if not len(column.triangles):
        return None
    steps = 1 if flow.space.order == 1 else 2 * flow.space.order
    z = np.linspace(column.ends[:, 0, 1], column.ends[:, 1, 1], steps + 1).T.ravel()
    triangles = column.triangles.repeat(steps + 1)
    pressure = flow.head_at(triangles, np.column_stack([np.full(len(z), x), z]))[0] - z
    wet = np.flatnonzero(pressure > flow.rounding)
    if not len(wet):
        return None
    first = wet[0]
    if first % (steps + 1) == 0:
        return float(z[first] + pressure[first])
    if pressure[first - 1] >= -flow.rounding:
        return float(z[first - 1])

    def pressure_at(height: float) -> float:
        return float(flow.head_at(triangles[[first]], np.array([[x, height]]))[0][0] - height)

    return float(brentq(pressure_at, z[first], z[first - 1], xtol=flow.rounding, rtol=1e-15))
