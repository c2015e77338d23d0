"""Refine a mesh that has stacks of flat elements, so that they stay flat and their nodes stay in line."""

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask, components, flags, greatest, least, norm, scatter_add
from fem_seepage.meshing.delaunay import facing_cotangents, flip
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.meshing.refine import SMALLEST, SizeField, interpolate, side_lengths, split

_FLAT, _VERY_FLAT = 0.3, 0.1
"""A triangle's shortest side over its longest."""
_NEARLY_RIGHT = 0.05
"""The cotangent up to which an angle counts as a right one."""
_UNCHANGED = 1.5
"""The size of a triangle that may stay as it is, over its longest side. With no limit, fine and coarse would abut."""
_ROUNDS = 3
"""Near a sharp corner the halving would never end."""


def lying_flat(mesh: Mesh, stretch: Floats) -> Mask:
    lengths, (width, height) = side_lengths(mesh, stretch), np.ptp(mesh.vertices, axis=1).T
    return np.asarray((lengths.min(axis=1) < _FLAT * lengths.max(axis=1)) & (height < width))


def refine_in_line(
    mesh: Mesh, stretch: Floats, sizes: Floats, size_fields: list[SizeField], max_nodes: int
) -> tuple[Mesh, list[Ints], bool]:
    """As `refine.refine`, but a triangle that lies flat is halved both ways, once, and so keeps its shape."""
    smallest, history = SMALLEST * np.abs(mesh.points).max(), list[Ints]()
    longest, flat = side_lengths(mesh, stretch).max(axis=1), lying_flat(mesh, stretch)
    marked = flags(mesh.edges.of_triangle[flat & (sizes < longest)], len(mesh.edges.keys))
    # Triangles do not outlast flipping, so the sizes are kept at the nodes.
    sizes = np.minimum(np.where(flat, np.inf, sizes), _UNCHANGED * longest)
    at_nodes = np.log(least(mesh.triangles, sizes[:, None], len(mesh.points)))
    while True:
        edges = mesh.edges
        stretched = greatest(edges.of_triangle, side_lengths(mesh, stretch), len(edges.keys))
        marked |= np.log(stretched) > at_nodes[edges.nodes].mean(axis=1)
        start, end = mesh.points[edges.nodes.T]
        lengths = norm(end - start)
        for field in size_fields:
            marked |= lengths > field.size_at((start + end) / 2)
        finer, more = split_in_line(mesh, stretch, marked & (lengths > smallest))
        if not len(more[0]) or len(finer.points) > max_nodes:
            return mesh, history, bool(len(more[0]))
        mesh, history, at_nodes = finer, history + more, interpolate(at_nodes, more)
        marked = np.zeros(len(mesh.edges.keys), dtype=bool)


def split_in_line(mesh: Mesh, stretch: Floats, marked: Mask) -> tuple[Mesh, list[Ints]]:
    """Halve the marked edges. A cut across a flat element goes on through the whole stack that it lies in.

    Also returns, for each round, the two nodes that each new node lies between.
    """
    edge, count, lengths = mesh.edges.of_triangle, len(mesh.edges.keys), side_lengths(mesh, stretch)
    long_sides = np.take_along_axis(edge, np.argsort(lengths, axis=1)[:, 1:], axis=1)
    stack = components(long_sides[lengths.min(axis=1) < _FLAT * lengths.max(axis=1)], count)
    # The diagonal of a rectangle carries no water, and a node on it would only stagger the rows.
    flatness = 2 * mesh.areas[:, None] / lengths**2
    diagonal = scatter_add(edge, facing_cotangents(mesh, stretch) - _NEARLY_RIGHT * flatness, count) < 0
    diagonal[mesh.edges.find(mesh.lines)] = False
    marked = flags(stack[marked], count)[stack] & ~diagonal
    finer, history = conform_outside_stacks(split(mesh, marked)[0], stretch)
    return finer, [mesh.edges.nodes[marked], *history]


def conform_outside_stacks(mesh: Mesh, stretch: Floats) -> tuple[Mesh, list[Ints]]:
    """As `delaunay.conform`, but an edge on top of a stack is left whole, since a node there would have no column."""
    mesh, history = flip(mesh, stretch), []
    for _ in range(_ROUNDS):
        lengths, count = side_lengths(mesh, stretch), len(mesh.edges.keys)
        obtuse = facing_cotangents(mesh, stretch) < -_NEARLY_RIGHT
        on_line = flags(mesh.edges.find(mesh.lines), count)[mesh.edges.of_triangle]
        # In a sharp corner, halving one line would only make the other face a wide angle.
        obtuse &= on_line & (on_line.sum(axis=1, keepdims=True) == 1)
        marked = flags(
            mesh.edges.of_triangle[obtuse & (lengths.min(axis=1, keepdims=True) > _VERY_FLAT * lengths)], count
        )
        if not marked.any():
            break
        history.append(mesh.edges.nodes[marked])
        mesh = flip(split(mesh, marked)[0], stretch)
    return mesh, history
