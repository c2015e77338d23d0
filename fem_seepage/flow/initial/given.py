"""What a starting state gives at points in the triangles of a mesh."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing.mesh import Mesh

_INSIDE = 1e-5
"""Of the way to the centre of its triangle. There a point is clear of a wall, a step in the ground, or a jump."""


@dataclass(frozen=True)
class Samples:
    """Each array has a row for each triangle, and a column for each point in it."""

    pressure: Floats | None
    content: Floats | None
    """The water content, in the `richards` model. Beside a pressure, it is that of the main drying curve."""
    keeps_water: Mask | None = None
    """The triangles whose water is to be kept, at the cost of their nodes' pressures. By default, all."""
    deficit: Floats | None = None
    """How far a hysteretic soil's water content is below its main drying curve, if that is known."""


class Given(Protocol):
    def at(self, mesh: Mesh, shares: Floats) -> Samples:
        """`shares` are barycentric coordinates."""

    def changes(self) -> tuple[Floats, Floats, Floats]:
        """Bands under the ground: the depths of their tops and bottoms, and the change in saturation across each."""


def points_in(mesh: Mesh, shares: Floats) -> tuple[Floats, Floats]:
    """The points, and the same ones moved just inside their triangles."""
    points = shares @ mesh.vertices
    return points, points + _INSIDE * (mesh.centres[:, None] - points)


def drying_content(problem: Problem, soils: Ints, pressure: Floats) -> Floats:
    """Each row of `pressure` is in that row of `soils`."""
    content = np.empty(pressure.shape)
    for index in np.unique(soils):
        content[soils == index] = problem.case.soil[index].water_content(pressure[soils == index])
    return content


def ground_above(problem: Problem, x: Floats, side: Floats) -> Floats:
    """The top of the section. `side` is close to each `x`, and says which side of a step it is on."""
    section = problem.section
    if problem.case.geometry.kind == "ditch":
        # A profile is measured in the field, and not from the bed.
        return np.full(x.shape, section.vertices[:, 1].max())
    ends = section.vertices[section.segments]
    ends = ends[ends[:, 0, 0] != ends[:, 1, 0]]
    slopes = (ends[:, 1, 1] - ends[:, 0, 1]) / (ends[:, 1, 0] - ends[:, 0, 0])
    # Segments do not cross, so between two vertices' x the same one is on top.
    breaks = np.unique(ends[..., 0])
    middles, highest, top = (
        (breaks[1:] + breaks[:-1]) / 2,
        np.full(len(breaks) - 1, -np.inf),
        np.zeros_like(breaks[1:], int),
    )
    for index, (first, last) in enumerate(np.sort(np.searchsorted(breaks, ends[..., 0]), axis=1).tolist()):
        z = ends[index, 0, 1] + slopes[index] * (middles[first:last] - ends[index, 0, 0])
        top[first:last][z > highest[first:last]] = index
        highest[first:last] = np.maximum(z, highest[first:last])
    own = top[np.searchsorted(breaks[1:-1], side)]
    return np.asarray(ends[own, 0, 1] + slopes[own] * (x - ends[own, 0, 0]))
