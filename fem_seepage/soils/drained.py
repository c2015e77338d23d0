"""The water that a layered profile gives up as its water table falls and it drains to equilibrium."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from fem_seepage.arrays import Floats
from fem_seepage.soils.curves import Curve


class Layer(NamedTuple):
    thickness: float
    capacity: float
    """theta_s - theta_r."""
    curve: Curve


def drained_volume(layers: Sequence[Layer], depths: ArrayLike) -> tuple[Floats, Floats]:
    """For each depth of the water table: the depth of water drained, and its slope, the drainable porosity."""
    depths = np.asarray(depths, dtype=float)
    suction = np.append(0, np.geomspace(1e-6, 1, 8000)) * max(depths.max(), 1e-30)
    volume, porosity, top = np.zeros(depths.shape), np.zeros(depths.shape), 0.0
    for thickness, capacity, curve in layers:
        emptied = cumulative_trapezoid(capacity * (1 - curve.saturation(suction)), suction, initial=0)
        upper, lower = np.maximum(depths - top, 0), np.maximum(depths - top - thickness, 0)
        volume += np.interp(upper, suction, emptied) - np.interp(lower, suction, emptied)
        porosity += capacity * (curve.saturation(lower) - curve.saturation(upper))
        top += thickness
    return volume, porosity
