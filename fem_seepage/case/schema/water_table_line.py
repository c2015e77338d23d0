"""A water table that is given by points on it."""

from functools import partial
from typing import Any, Self

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.schema.functions import SpatialFunction


def _level(points: Floats, x: Floats, z: Floats) -> Floats:
    return np.asarray(np.interp(x, *points.T))


class WaterTableLine(SpatialFunction):
    """Straight between its points, and level beyond them. Unlike a script's function, it can be stored."""

    points: list[list[float]]

    def __new__(cls, points: list[list[float]]) -> Self:
        made = super().__new__(cls, partial(_level, np.array(points)), "time.initial", False)
        made.points = points
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return WaterTableLine, (self.points,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WaterTableLine) and self.points == other.points

    def __hash__(self) -> int:
        return len(self.points)


def read_line(given: Any) -> WaterTableLine:
    if len(given) < 2 or any(not isinstance(each, list | tuple | np.ndarray) or len(each) != 2 for each in given):
        raise ValueError("expected a level, or two or more points such as [[0, 8], [40, 2]]")
    points = [[units.to_number(each, units.LENGTH) for each in point] for point in given]
    if (np.diff(np.array(points)[:, 0]) <= 0).any():
        raise ValueError("its points must go from left to right")
    return WaterTableLine(points)
