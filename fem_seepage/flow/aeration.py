"""Soil is too wet for roots, as Duke (1973) defines it, above a limit of effective saturation."""

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.schema.case import Case
from fem_seepage.soils.curves import suction_at


def too_wet_above(case: Case) -> Floats:
    """The pressure head at that limit in each soil. Without a capillary fringe, that is the water table."""
    if case.model.kind != "richards":
        return np.zeros(len(case.soil))
    return -np.array([suction_at(soil.curve, case.aeration.effective_saturation) for soil in case.soil])


def aerated_thickness(z: Floats, margin: Floats, rounding: float) -> Floats:
    """Of a vertical, where the `margin` to the limit is positive. Its points are as `top_of_water` has them."""
    top, bottom = margin[..., ::2], margin[..., 1::2]
    share = (np.maximum(top, 0) + np.maximum(bottom, 0)) / np.maximum(np.abs(top) + np.abs(bottom), rounding)
    return np.asarray(share @ (z[::2] - z[1::2]))
