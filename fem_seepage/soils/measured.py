"""A retention curve through measured points."""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator

from fem_seepage.arrays import Floats

_LEAST_SATURATION_POWER = 0.05
"""Beyond the data, saturation keeps falling, so that dry soil still has a water capacity."""
_LEAST_CONDUCTIVITY_POWER = 2
"""Beyond the data, conductivity falls fast enough for its integral over suction to converge."""
_SPAN = 1e9
"""The curve is level beyond this multiple of its first suction, or beyond the data if they reach further."""


class Measured:
    """Monotone cubic (PCHIP) interpolation of log Se and log Kr against log suction, with a power law beyond the data.

    Without measured conductivities, Mualem's (1976) model gives them from the curve. The first point is
    taken to be saturated.

    Args:
        suction: increasing [L].
        saturation: theta - theta_r at each suction [-].
        conductivity: at each suction, in any unit.
    """

    def __init__(
        self, suction: Sequence[float], saturation: Sequence[float], conductivity: Sequence[float] | None
    ) -> None:
        points, wet = np.array(suction), np.array(saturation)
        full = (wet == wet[0]) & (True if conductivity is None else np.array(conductivity) == conductivity[0])
        first = int(np.flatnonzero(full)[-1])
        self.air_entry = float(points[first])
        self._points, self._scale = points[first:], float(points[first + 1])
        self._driest = max(_SPAN * self._scale, 10 * float(points[-1]))
        self._saturation = self._interpolant(wet[first:], least_power=_LEAST_SATURATION_POWER)
        if conductivity is not None:
            self._conductivity = self._interpolant(
                np.array(conductivity[first:]), least_power=_LEAST_CONDUCTIVITY_POWER
            )
            return
        grid = self.air_entry + self._scale * np.append(0, np.geomspace(1e-4, self._driest / self._scale, 4000))
        saturations = self.saturation(grid)
        # The integral of 1/suction would diverge at saturation, so no pore is taken as wider than this.
        width = 1 / np.maximum(grid, 0.1 * self._scale)
        integral = cumulative_trapezoid(width[::-1], saturations[::-1], initial=0)[::-1] + 1e-100
        self._conductivity = PchipInterpolator(
            self._log_suction(grid), np.log(np.sqrt(saturations) * (integral / integral[0]) ** 2 + 1e-300)
        )

    def _log_suction(self, suction: Floats) -> Floats:
        return np.asarray(np.log1p(np.clip(suction, self.air_entry, self._driest) / self._scale))

    def _interpolant(self, values: Floats, least_power: float) -> PchipInterpolator:
        x, y = self._log_suction(self._points), np.log(np.maximum(values / values[0], 1e-12))
        power = max((y[-2] - y[-1]) / (x[-1] - x[-2]), least_power)
        beyond = np.array([0.5, 1, 2, 25])
        return PchipInterpolator(np.append(x, x[-1] + beyond), np.append(y, y[-1] - power * beyond))

    def saturation(self, suction: Floats) -> Floats:
        return np.asarray(np.exp(self._saturation(self._log_suction(suction))))

    def conductivity(self, suction: Floats) -> Floats:
        return np.asarray(np.exp(self._conductivity(self._log_suction(suction))))
