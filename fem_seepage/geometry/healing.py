"""Close the small gaps that drawings have, without closing their thin features.

Only a loose end is ever moved far: one that meets nothing. The sides of a slot meet their neighbours, so they stay.
"""

import numpy as np
import shapely

from fem_seepage.arrays import Floats, Ints, Mask, norm


def nearest_on(points: Floats, strokes: Floats, reach: float, skip: Ints | None = None) -> tuple[Floats, Floats]:
    """For each point, the nearest end of a stroke within reach, or else the nearest place along one, and how far.

    An end is passed over if a stroke runs much closer. `skip` is a stroke that each point ignores.
    """
    found, gap = points.copy(), np.full(len(points), np.inf)
    point, stroke = shapely.STRtree(shapely.linestrings(strokes)).query(
        shapely.points(points), "dwithin", distance=reach
    )
    if skip is not None:
        point, stroke = point[stroke != skip[point]], stroke[stroke != skip[point]]
    start, step = strokes[stroke, 0], strokes[stroke, 1] - strokes[stroke, 0]
    along = np.clip(((points[point] - start) * step).sum(axis=1) / norm(step) ** 2, 0, 1)
    places = np.stack([start, start + step, start + along[:, None] * step])
    distance = norm(places - points[point])
    cost = np.where(distance <= reach, distance * np.array([1, 1, 3])[:, None], np.inf)
    order = np.argsort(-cost.min(axis=0), kind="stable")
    best = cost.argmin(axis=0)[order]
    found[point[order]], gap[point[order]] = places[best, order], distance[best, order]
    return found, gap


def heal(strokes: Floats, movable: Mask, snap: float, reach: float) -> Floats:
    """Move each loose end of the movable strokes on to what it nearly meets."""
    strokes = strokes.copy()
    own = np.arange(len(strokes)).repeat(2)
    ends = strokes.reshape(-1, 2)
    gap = nearest_on(ends, strokes, reach, own)[1]
    # One at a time, or two ends that nearly meet would change places.
    for end in np.flatnonzero((gap > 0) & (gap <= reach) & movable[own]):
        near = np.flatnonzero(
            ((strokes.min(axis=1) <= ends[end] + reach) & (strokes.max(axis=1) >= ends[end] - reach)).all(axis=1)
        )
        others = strokes[near[near != own[end]]]
        target, distance = nearest_on(ends[[end]], others, reach)
        touching = shapely.distance(shapely.Point(ends[end]), shapely.multilinestrings(others)) <= 1e-3 * snap
        if not touching and distance[0] < 0.5 * norm(ends[end] - ends[end ^ 1]):
            ends[end] = target[0]
    return strokes
