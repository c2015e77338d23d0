"""Keep a mesh Delaunay in each soil's own stretch, so that no edge has a negative conductance."""

from dataclasses import replace

import numpy as np

from fem_seepage.arrays import Floats, Ints, flags, least
from fem_seepage.meshing.mesh import LAST, NEXT, Mesh
from fem_seepage.meshing.refine import side_lengths, split, stretched_steps

_FLIP_ROUNDS, _SPLIT_ROUNDS = 200, 5
_LEAST_COTANGENT = 0.2
"""Of the angle that faces an edge of the section, over the triangle's flatness."""


def facing_cotangents(mesh: Mesh, stretch: Floats) -> Floats:
    """Of the angle that faces each side."""
    x, z = stretched_steps(mesh, stretch)
    along = x.take(NEXT, axis=1) * x.take(LAST, axis=1) + z.take(NEXT, axis=1) * z.take(LAST, axis=1)
    return np.asarray(along / (-2 * mesh.areas[:, None]))


def flip(mesh: Mesh, stretch: Floats) -> Mesh:
    """Lawson's algorithm: swap the diagonals of pairs of triangles until every edge is locally Delaunay.

    Sides are numbered 3 * triangle + i. Each round looks only at those that the last one touched.
    """
    edges, count = mesh.edges, len(mesh.triangles)
    sides, others = edges.sides[~flags(edges.find(mesh.lines), len(edges.keys)) & (edges.sides[:, 1] >= 0)].T
    # One more entry stands for whatever lies beyond a side that cannot flip.
    opposite, renumbered = np.full(3 * count + 1, 3 * count), np.arange(3 * count + 1)
    opposite[sides], opposite[others] = others, sides
    triangles, cotangents, flipped = mesh.triangles.copy(), facing_cotangents(mesh, stretch).ravel(), False
    for _ in range(_FLIP_ROUNDS):
        total = cotangents[sides] + cotangents[opposite[sides]]
        sides = sides[total < -1e-6][np.argsort(total[total < -1e-6], kind="stable")]
        if not len(sides):
            break
        pair, i = np.divmod(np.column_stack([sides, opposite[sides]]), 3)
        rank = np.arange(len(sides))[:, None]
        alone = (least(pair, rank, count)[pair] == rank).all(axis=1)
        (one, other), (i, j), flipped = pair[alone].T, i[alone].T, True
        a, b, c = (triangles[one, (i + turn) % 3] for turn in range(3))
        d = triangles[other, (j + 2) % 3]
        triangles[one], triangles[other] = np.column_stack([a, d, c]), np.column_stack([d, b, c])

        # The four outer sides: bc, ca, ad and db.
        old = np.concatenate([3 * t + (first + turn) % 3 for t, first in ((one, i), (other, j)) for turn in (1, 2)])
        new = renumbered[old] = np.concatenate([3 * other + 1, 3 * one + 2, 3 * one, 3 * other])
        beyond, sides = renumbered[opposite[old]], np.concatenate([new, renumbered[sides[~alone]]])
        opposite[new], opposite[beyond], renumbered[old] = beyond, new, old
        opposite[3 * one + 1], opposite[3 * other + 2] = 3 * other + 2, 3 * one + 1
        changed = np.concatenate([one, other])
        part = replace(mesh, triangles=triangles[changed], soil=mesh.soil[changed])
        cotangents.reshape(-1, 3)[changed] = facing_cotangents(part, stretch)
        sides = np.unique(np.minimum(sides, opposite[sides])[opposite[sides] < 3 * count])
    return replace(mesh, triangles=triangles) if flipped else mesh


def conform(mesh: Mesh, stretch: Floats) -> tuple[Mesh, list[Ints]]:
    """Flip, and halve the section's own edges, which cannot flip, where they face a wide angle.

    Also returns the nodes that each new node lies between. Near a sharp corner the halving would never
    end, so it stops after a few rounds.
    """
    history: list[Ints] = []
    mesh = flip(mesh, stretch)
    for _ in range(_SPLIT_ROUNDS):
        count = len(mesh.edges.keys)
        # An edge that faces a right angle does not conduct, which would dam a film of water along it.
        flatness = 2 * mesh.areas[:, None] / side_lengths(mesh, stretch) ** 2
        obtuse = flags(mesh.edges.of_triangle[facing_cotangents(mesh, stretch) < _LEAST_COTANGENT * flatness], count)
        marked = obtuse & flags(mesh.edges.find(mesh.lines), count)
        if not marked.any():
            break
        history.append(mesh.edges.nodes[marked])
        mesh = flip(split(mesh, marked)[0], stretch)
    return mesh, history
