"""The triangles along a straight line."""

from dataclasses import dataclass

import numpy as np

from fem_seepage.arrays import Floats, Ints, cross
from fem_seepage.meshing.mesh import NEXT, Mesh, any_of_three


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
    near = np.flatnonzero(any_of_three((side >= 0)[mesh.triangles]) & any_of_three((side <= 0)[mesh.triangles]))
    side = side[mesh.triangles[near]]
    crossed = side.max(axis=1, initial=0) > 0
    outer = mesh.edges.sides[mesh.edges.of_triangle[near], 1] < 0
    crossed |= ((side == 0) & (side[:, NEXT] == 0) & outer).any(axis=1)
    triangles, here, there = near[crossed], side[crossed], side[crossed][:, NEXT]
    along = (mesh.vertices[triangles] - start) @ step / length**2
    meets = (here == 0) | (here * there < 0)
    at = along + (along[:, NEXT] - along) * here / np.where(here == there, 1, here - there)
    span = np.column_stack([np.where(meets, at, np.inf).min(axis=1), np.where(meets, at, -np.inf).max(axis=1)]).clip(
        0, 1
    )
    order = np.argsort(span[:, 0])
    order = order[span[order, 1] > span[order, 0]]
    return Cut(triangles[order], start + span[order, :, None] * step)
