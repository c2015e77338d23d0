"""Pipe drains in saturated soil under ponded water."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import k0

from fem_seepage.arrays import Floats


def _bessel_sum(x: Floats) -> Floats:
    """The sum over n >= 1 of K0(n x), to about 1e-12. For small x, its Poisson transform converges faster."""
    n = np.arange(1.0, 401.0)
    wide = np.asarray(x)[..., None]
    direct = k0(n * wide).sum(axis=-1)
    terms = (1 / np.hypot(wide, 2 * np.pi * n) - 1 / (2 * np.pi * n)).sum(axis=-1)
    tail = -(x**2) / (4 * (2 * np.pi) ** 3 * 400.5**2)
    dual = np.pi / (2 * x) + (np.euler_gamma + np.log(x / (4 * np.pi))) / 2 + np.pi * (terms + tail)
    return np.where(x > 0.1, direct, dual)


def perforated_pipe_radius(radius: ArrayLike, hole_radius: ArrayLike, hole_spacing: ArrayLike, rows: int) -> Floats:
    """The radius of a wholly open pipe that takes in as much as a perforated one (Kirkham and Schwab).

    The holes are round, small beside their spacing and the pipe, and lie in evenly spaced rows.
    """
    r, p, a = (np.asarray(value, dtype=float) for value in (radius, hole_radius, hole_spacing))
    total = np.log(r / (rows * p)) + 2 * _bessel_sum(2 * np.pi * p / a)
    for row in range(1, rows):
        total = total + 2 * _bessel_sum(4 * np.pi * r * np.sin(np.pi * row / rows) / a)
    return np.asarray(r * np.exp(-total / rows))
