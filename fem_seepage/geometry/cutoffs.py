"""Tell a gap in a file's soil that stands for a pile or a cutoff from one that is a slip of the hand."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from fem_seepage.arrays import Floats, Mask
from fem_seepage.case.schema.case import Case
from fem_seepage.case.schema.condition import Condition

_MOST_RAKE = 10
"""In degrees from the vertical. The side of a clay core leans more."""


def upright(steps: Floats) -> Mask:
    """Which of these vectors are as steep as a pile."""
    return np.asarray(np.abs(steps[..., 0]) <= np.tan(np.radians(_MOST_RAKE)) * np.abs(steps[..., 1]))


def cutoffs(case: Case, lines: Mapping[str, Floats], width: float) -> Floats:
    """The x of each place where two different waters stand within `width` of each other.

    Joined there, the soil would pass a flow with next to no bound, so a gap below must be meant.

    Args:
        lines: the corners of the boundaries, by name.
    """
    wet = {name: _submerged(case.boundary[name], lines[name].reshape(-1, 2)) for name in case.boundary if name in lines}
    places = [np.zeros(0)]
    for one, other in combinations((name for name in wet if len(wet[name])), 2):
        if case.boundary[one] != case.boundary[other]:
            distance, nearest = KDTree(wet[other]).query(wet[one])
            near = distance <= width
            places.append((wet[one][near, 0] + wet[other][nearest[near], 0]) / 2)
    return np.concatenate(places)


def in_cutoff(points: Floats, places: Floats, width: float | Floats) -> Mask:
    """Which points lie plumb with one of those places."""
    return np.asarray((np.abs(points[..., :1] - places) <= width).any(axis=-1))


def across_cutoff(start: Floats, end: Floats, places: Floats, width: float) -> bool:
    """Whether a short step leads from one side of such a gap toward the other."""
    sideways, up = np.abs(end - start)
    return bool(sideways > up and in_cutoff(start, places, width))


def _submerged(boundary: Condition, points: Floats) -> Floats:
    first = boundary.at(0)
    if first.open_water and not first.has_waterline:
        return points
    level = first.given_level if first.open_water else None
    return points[:0] if level is None else np.asarray(points[points[:, 1] <= level])
