"""Rows of flat elements on the beds of a steady Richards case: gentle floors that cannot pass the rain.

Water perches there in a layer that is thin and long, and changes far faster upward than along the bed. The
free-surface model needs no rows, since its cut triangles hold a layer that is thinner than they are.
"""

import numpy as np

from fem_seepage.arrays import Ints, norm
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.fem.space import Space
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing.anisotropic import conform_outside_stacks
from fem_seepage.meshing.delaunay import conform, flip
from fem_seepage.meshing.mesh import NEXT, Mesh
from fem_seepage.meshing.rows import add_rows
from fem_seepage.soils.curves import capillary_length

_GENTLE = 0.9
"""The upward part of a bed's normal, at least."""
_FIRST_ROW, _ROW_GROWTH = 0.5, 0.4
"""The first row in capillary lengths, and the growth of the others with height: about the coarsest that show the
fringe on a liner."""
_THINNEST_ROW = 1 / 1000
"""As a share of the section's height."""


def with_rows_on_beds(problem: Problem, mesh: Mesh) -> Mesh:
    """The mesh is also made Delaunay, whether or not it has beds."""
    mesh = flip(mesh, problem.stretch)
    sides = beds(BoundaryConditions(problem, Space(mesh, 1)))
    if not len(sides):
        return conform(mesh, problem.stretch)[0]
    soils, height = problem.case.soil, float(np.ptp(mesh.points[:, 1]))
    fringe = min(capillary_length(soils[index].curve) for index in np.unique(mesh.soil[sides // 3]))
    heights = [max(_FIRST_ROW * fringe, _THINNEST_ROW * height)]
    while heights[-1] < height:
        heights.append(heights[0] + (1 + _ROW_GROWTH) * heights[-1])
    return conform_outside_stacks(add_rows(mesh, problem.stretch, sides, np.array(heights)), problem.stretch)[0]


def beds(conditions: BoundaryConditions) -> Ints:
    """As sides of the triangles above them, numbered 3 * triangle + i."""
    problem, mesh = conditions.problem, conditions.space.mesh
    if problem.case.model.kind != "richards" or problem.case.time:
        return np.zeros(0, dtype=np.intp)
    rain = float((conditions.supply / np.maximum(conditions.weight, 1e-300)).max())
    passed = problem.conductivity[mesh.soil, 1, 1].repeat(3)
    beyond, (one, other) = np.zeros(len(passed)), mesh.edges.sides[mesh.edges.sides[:, 1] >= 0].T
    beyond[one], beyond[other] = passed[other], passed[one]
    beyond[mesh.facets.side[conditions.owner != ""]] = np.inf
    steps, top = mesh.steps.reshape(-1, 2), np.maximum(mesh.vertices[..., 1], mesh.vertices[:, NEXT, 1]).ravel()
    # Below the lowest outlet a bed lies in the groundwater.
    drained = top > conditions.target.min() if np.isfinite(conditions.target).any() else True
    return np.flatnonzero((beyond < rain) & (rain < passed) & (steps[:, 0] > _GENTLE * norm(steps)) & drained)
