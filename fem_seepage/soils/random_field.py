"""A smooth Gaussian random field that can be read at any point, so that it is the same on every mesh."""

import numpy as np

from fem_seepage.arrays import Floats

_WAVES = 256


def gaussian_field(points: Floats, lengths: tuple[float, float], seed: int) -> Floats:
    """Mean 0, variance 1, correlation exp(-(dx/lx)**2 - (dz/lz)**2): a sum of random waves (Kraichnan 1970)."""
    random = np.random.default_rng(seed)
    waves = np.sqrt(2) * random.standard_normal((_WAVES, 2)) / lengths
    phases = random.uniform(0, 2 * np.pi, _WAVES)
    blocks = np.array_split(points, 1 + len(points) // 5000)
    sums = np.concatenate([np.cos(block @ waves.T + phases).sum(axis=1) for block in blocks])
    return np.asarray(np.sqrt(2 / _WAVES) * sums)
