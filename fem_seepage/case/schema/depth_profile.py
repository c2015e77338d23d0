"""The keys that take a value that varies with depth below the ground."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case import units
from fem_seepage.case.tables.account import Account

MOST_DEPTHS = 100_000
PAIRS = "[[depth, value], ...]"


class DepthProfile(tuple[tuple[float, float], ...]):
    """Pairs of depth and value. It is straight between them and constant beyond them; a repeated depth is a jump."""

    account: Account | None = None
    """Of the table that it was read from."""

    @property
    def depths(self) -> Floats:
        return np.array([depth for depth, _ in self])

    @property
    def values(self) -> Floats:
        return np.array([value for _, value in self])

    def at(self, depth: Floats, side: Floats) -> Floats:
        """`side` is a depth close to each, which says from which side a jump is approached."""
        depths, values = self.depths, self.values
        after = np.searchsorted(depths, side, side="right")
        upper, lower = np.maximum(after - 1, 0), np.minimum(after, len(self) - 1)
        share = (depth - depths[upper]) / np.where(upper == lower, np.inf, depths[lower] - depths[upper])
        return np.asarray(values[upper] + share.clip(0, 1) * (values[lower] - values[upper]))


def is_profile(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def read_profile(given: Any, read_value: Callable[[Any], float]) -> DepthProfile:
    if isinstance(given, DepthProfile):
        return given
    rows = given.tolist() if isinstance(given, np.ndarray) else given
    if not (is_profile(rows) and 0 < len(rows) <= MOST_DEPTHS and all(is_profile(r) and len(r) == 2 for r in rows)):
        raise ValueError(f"expected a number, or {PAIRS} with 1 to {MOST_DEPTHS:,} pairs")
    profile = DepthProfile((units.to_number(depth, units.LENGTH), read_value(value)) for depth, value in rows)
    depths = profile.depths
    if depths.min() < 0:
        raise ValueError(f"has the depth {depths.min():g}. Depths are measured down from the ground, and are positive")
    for above, below in pairwise(depths):
        if below < above:
            raise ValueError(f"depths must go down from the ground, but {below:g} follows {above:g}")
    if (thrice := depths[2:][depths[2:] == depths[:-2]]).size:
        raise ValueError(f"has the depth {thrice[0]:g} three times. Give it twice for a jump")
    return profile
