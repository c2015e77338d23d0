"""The balance of each boundary that has a water level of its own, once the soil's unknowns are eliminated."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fem_seepage.arrays import Floats, Ints
from fem_seepage.flow.curves import on_polyline

_SWEEPS = 30
"""Over the ratings. One is enough for a single level, and a few for levels that draw on each other."""
_FLATTEST = 1e-12
"""The least slope of a level's equation, as a share of its rating's mean slope. Closed soil has none of its own."""


@dataclass(frozen=True)
class LevelLink:
    """A level's equation: the flows at its `held` unknowns sum to its discharge; `submerged` follow the level."""

    held: Ints
    submerged: Ints
    discharge: float
    intake: Floats | None = None
    """At each unknown that is not held, the derivative by the level of what the boundary's water gives it."""
    rating: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """Rows of a rise in the level, and what then leaves besides `discharge`."""


def rating_at(rating: Floats, level: float) -> tuple[float, float]:
    """The discharge and its slope. Both are zero if the rating has no rows."""
    return on_polyline(rating, 0, len(rating), level) if len(rating) else (0.0, 0.0)


def solve_levels(matrix: Floats, excess: Floats, links: Sequence[LevelLink], risen: Floats | None = None) -> Floats:
    """The rises for which `matrix @ rise + excess`, plus each rating, is zero.

    The soil is linearised, but the ratings are not: below its crest a weir has no slope to guide Newton's method. Each
    is crossed with the soil's straight line, and then all are solved together on their tangents there.
    """
    rated = [index for index, link in enumerate(links) if len(link.rating)]
    if not rated:
        return -np.linalg.solve(matrix, excess)
    ratings = [link.rating - [0 if risen is None else risen[index], 0] for index, link in enumerate(links)]
    rise, slopes, intercepts = np.zeros((3, len(links)))
    matrix = matrix.copy()
    for index in rated:
        span, gain = np.ptp(ratings[index], axis=0)
        matrix[index, index] = max(matrix[index, index], 0) or _FLATTEST * gain / span
    for _ in range(_SWEEPS):
        before = slopes.copy(), intercepts.copy()
        for index in rated:
            (knots, discharges), own = ratings[index].T, matrix[index, index]
            others = excess[index] + matrix[index] @ rise - own * rise[index]
            rise[index] = np.interp(-others, discharges + own * knots, knots)
            discharge, slopes[index] = rating_at(ratings[index], rise[index])
            intercepts[index] = discharge - slopes[index] * rise[index]
        rise = -np.linalg.solve(matrix + np.diag(slopes), excess + intercepts)
        if len(links) == 1 or np.allclose(before, (slopes, intercepts), rtol=1e-9, atol=0):
            break
    for index in rated:
        # If a rating can never pass the flow, the soil fills until some other outlet runs.
        rise[index] = min(rise[index], ratings[index][-1, 0])
    return rise
