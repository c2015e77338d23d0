"""A triangle mesh with soils, named boundaries and circular arcs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask, components, cross, flags, norm

NEXT, LAST = [1, 2, 0], [2, 0, 1]
"""Side i of a triangle runs from its vertex i to vertex NEXT[i], opposite vertex LAST[i]."""


def any_of_three(marks: Mask) -> Mask:
    """As `any(axis=1)`, which is ten times slower on rows this short."""
    return np.asarray(marks[:, 0] | marks[:, 1] | marks[:, 2])


def max_of_three(values: Floats) -> Floats:
    return np.asarray(np.maximum(np.maximum(values[:, 0], values[:, 1]), values[:, 2]))


@dataclass(frozen=True)
class Edges:
    keys: Ints
    of_triangle: Ints
    """The edge on each side of each triangle."""
    sides: Ints
    """The two sides, as 3 * triangle + i, on each edge. The second is -1 on the boundary."""

    @staticmethod
    def key(a: Ints, b: Ints) -> Ints:
        return np.asarray((np.minimum(a, b).astype(np.int64) << 32) + np.maximum(a, b))

    @classmethod
    def of(cls, triangles: Ints) -> "Edges":
        keys = cls.key(triangles, triangles[:, NEXT]).ravel()
        order = np.argsort(keys)
        first = np.append(True, np.diff(keys[order]) != 0)
        number = np.empty(len(keys), dtype=np.intp)
        number[order] = np.cumsum(first) - 1
        sides = np.column_stack([order[first], np.full(first.sum(), -1)])
        second = np.flatnonzero(~first)
        one, other, shared = order[second - 1], order[second], number[order[second]]
        sides[shared, 0], sides[shared, 1] = np.minimum(one, other), np.maximum(one, other)
        return cls(keys[order[first]], number.reshape(-1, 3), sides)

    @cached_property
    def nodes(self) -> Ints:
        return np.column_stack([self.keys >> 32, self.keys & 0xFFFFFFFF])

    def find(self, pairs: Ints) -> Ints:
        return np.asarray(np.searchsorted(self.keys, self.key(pairs[:, 0], pairs[:, 1])))


@dataclass(frozen=True)
class Facets:
    """The edges of the boundary, each running with the soil on its left."""

    nodes: Ints
    triangle: Ints
    side: Ints
    """3 * triangle + i."""
    segment: Ints
    length: Floats
    arc_length: Floats
    """Along the circle, for a facet that is a chord of one."""
    normal: Floats
    """Of unit length, pointing out of the soil."""

    def __len__(self) -> int:
        return len(self.nodes)


@dataclass(frozen=True)
class Mesh:
    points: Floats
    triangles: Ints
    """Anticlockwise."""
    soil: Ints
    lines: Ints
    """The edges that lie on the section's own segments: the boundary, and borders between soils."""
    line_segment: Ints
    arcs: Floats
    """For each segment, its circle (x, z, radius); NaN if it is straight."""
    boundaries: dict[str, Ints]
    """The segments of each named boundary."""
    corners: Ints
    """Nodes where the solution may be singular."""

    @cached_property
    def edges(self) -> Edges:
        return Edges.of(self.triangles)

    @cached_property
    def vertices(self) -> Floats:
        return self.points.take(self.triangles, axis=0)

    @cached_property
    def steps(self) -> Floats:
        """The vector along each side of each triangle."""
        return np.asarray(self.vertices.take(NEXT, axis=1) - self.vertices)

    @cached_property
    def areas(self) -> Floats:
        return cross(self.steps[:, 0], self.steps[:, 1]) / 2

    @cached_property
    def centres(self) -> Floats:
        return np.asarray((self.vertices[:, 0] + self.vertices[:, 1] + self.vertices[:, 2]) / 3)

    @cached_property
    def span(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def facets(self) -> Facets:
        sides = self.edges.sides[self.edges.find(self.lines)]
        outer = sides[:, 1] < 0
        triangle, i = np.divmod(sides[outer, 0], 3)
        nodes = np.column_stack([self.triangles[triangle, i], self.triangles[triangle, (i + 1) % 3]])
        step = self.steps[triangle, i]
        length = norm(step)
        normal = np.column_stack([step[:, 1], -step[:, 0]]) / length[:, None]
        segment = self.line_segment[outer]
        diameter = 2 * self.arcs[segment, 2]
        arc_length = np.where(np.isnan(diameter), length, diameter * np.arcsin(np.minimum(length / diameter, 1)))
        return Facets(nodes, triangle, sides[outer, 0], segment, length, arc_length, normal)

    @cached_property
    def parts(self) -> Ints:
        """For each node, the body of soil that it belongs to."""
        return components(self.edges.nodes, len(self.points))

    @cached_property
    def between_soils(self) -> Mask:
        """The nodes at which different soils meet."""
        sides = self.edges.sides[self.edges.find(self.lines)]
        differ = (sides[:, 1] >= 0) & (self.soil[sides[:, 0] // 3] != self.soil[sides[:, 1] // 3])
        return flags(self.lines[differ], len(self.points))

    @cached_property
    def loops(self) -> list[Ints]:
        """The facets in order round each closed piece of the boundary."""
        leaving = np.empty(len(self.points), dtype=np.intp)
        leaving[self.facets.nodes[:, 0]] = np.arange(len(self.facets))
        following = dict(enumerate(leaving[self.facets.nodes[:, 1]].tolist()))
        loops = []
        while following:
            facet, loop = next(iter(following)), []
            while facet in following:
                loop.append(facet)
                facet = following.pop(facet)
            loops.append(np.array(loop))
        return loops

    def on(self, name: str) -> Mask:
        """Which facets belong to a named boundary."""
        return self._membership[name]

    @cached_property
    def _membership(self) -> dict[str, Mask]:
        masks = {name: np.isin(self.facets.segment, segments) for name, segments in self.boundaries.items()}
        for mask in masks.values():
            mask.setflags(write=False)
        return masks

    def gradient(self, values: Floats, triangles: Mask | slice = slice(None)) -> Floats:
        """The gradient of a linear function in triangles, given at their vertices."""
        rise = values - values[:, :1]
        turned = (rise[:, :, None] * self.steps[triangles][:, NEXT]).sum(axis=1) / (2 * self.areas[triangles, None])
        return np.column_stack([-turned[:, 1], turned[:, 0]])

    def weights(self, triangles: Ints, points: Floats) -> Floats:
        """The barycentric coordinates of each point in its triangle."""
        offset = points[..., None, :] - self.vertices[triangles][..., NEXT, :]
        return np.asarray(cross(self.steps[triangles][..., NEXT, :], offset) / (2 * self.areas[triangles, None]))

    def locate(self, point: Floats) -> tuple[int, float]:
        """The triangle that holds a point or is nearest to it, and how far outside it the point lies."""
        offset = point - self.vertices
        along = np.clip((offset * self.steps).sum(axis=2) / (self.steps**2).sum(axis=2), 0, 1)
        distance = norm(offset - along[..., None] * self.steps).min(axis=1)
        distance[(cross(self.steps, offset) >= 0).all(axis=1)] = 0
        return int(distance.argmin()), float(distance.min())


def triangle_samples(rows: int) -> Floats:
    """Barycentric coordinates of points spread evenly over a triangle, in so many rows."""
    within = [[i + 1 / 3, j + 1 / 3, rows - 1 - i - j + 1 / 3] for i in range(rows) for j in range(rows - i)]
    return np.asarray(np.array(within) / rows)
