"""Find the circular arcs that a supplied mesh's edges stand for, so that refinement can follow them."""

import numpy as np

from fem_seepage.arrays import Floats, Ints, components, cross, norm

_SHARPEST = np.radians(24)
"""A polygon that turns by more than this at its vertices is taken as drawn. So an octagon stays an octagon."""


def find_arcs(vertices: Floats, segments: Ints) -> Floats:
    """For each segment, the circle (x, z, radius) on which it and at least three more in a row lie; or NaN."""
    arcs = np.full((len(segments), 3), np.nan)
    order = np.argsort(segments.ravel(), kind="stable")
    degree = np.bincount(segments.ravel())
    ends = order[degree[segments.ravel()[order]] == 2].reshape(-1, 2)
    here = vertices[segments.ravel()[ends[:, 0]]]
    before, after = (vertices[segments.ravel()[ends[:, side] ^ 1]] - here for side in (0, 1))
    turn = np.abs(np.arctan2(cross(before, after), -(before * after).sum(axis=1)))
    gentle = (turn > 1e-3) & (turn < _SHARPEST)
    ends, here, before, after = ends[gentle] // 2, here[gentle], before[gentle], after[gentle]
    reach = (before * norm(after)[:, None] ** 2 - after * norm(before)[:, None] ** 2) / (2 * cross(before, after))[
        :, None
    ]
    circles = np.column_stack([here + reach[:, ::-1] * [-1, 1], norm(reach)])

    order = np.argsort(ends.ravel(), kind="stable")
    shared = np.flatnonzero(np.diff(ends.ravel()[order]) == 0)
    pairs = np.column_stack([order[shared], order[shared + 1]]) // 2
    alike = np.abs(circles[pairs[:, 0]] - circles[pairs[:, 1]]).max(axis=1, initial=0) < 1e-4 * circles[pairs[:, 0], 2]
    run = components(pairs[alike], len(circles)) if len(circles) else np.zeros(0, dtype=int)
    for index in np.flatnonzero(np.bincount(run) >= 3):
        arcs[ends[run == index]] = np.median(circles[run == index], axis=0)
    return arcs
