"""Van Genuchten's parameters from sand, silt and clay, by Rosetta 3 (Zhang and Schaap 2017) in the USDA's package."""

from functools import lru_cache
from typing import NamedTuple

PARAMETERS = ("theta_r", "theta_s", "alpha", "n", "k")
_VERSION = 3
_TO_METRES = (1, 1, 100, 1, 0.01)
"""Rosetta works in centimetres and days."""


class Estimate(NamedTuple):
    """In metres and days. The range is one standard deviation of Rosetta's bootstrap to each side."""

    value: float
    low: float
    high: float


@lru_cache(maxsize=256)
def estimates(inputs: tuple[float, ...]) -> dict[str, Estimate]:
    """By parameter. Alpha, n and k are fitted as logarithms, so theirs are geometric means.

    Args:
        inputs: sand, silt and clay in per cent; then as many as are known of the bulk density in g/cm3 and the water
            contents at 33 and 1500 kPa.

    Raises:
        ImportError: without the package rosetta-soil.
    """
    from rosetta import rosetta

    (means,), (spreads,), (code,) = rosetta(_VERSION, [list(inputs)], estimate_type="log")
    if code != len(inputs) - 1:
        raise ValueError("is outside the range that Rosetta accepts")
    found = {}
    for name, mean, spread, scale in zip(PARAMETERS, means, spreads, _TO_METRES, strict=False):
        values = (each if name.startswith("theta") else 10**each for each in (mean, mean - spread, mean + spread))
        # Rounded, so that every machine's arithmetic gives the same case.
        found[name] = Estimate(*(float(f"{scale * each:.6g}") for each in values))
    return found
