"""How a soil's water and conductivity fall with suction, which is minus the pressure head."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fem_seepage.arrays import Floats


class Curve(Protocol):
    @property
    def air_entry(self) -> float:
        """The suction up to which the soil stays saturated."""

    def saturation(self, suction: Floats) -> Floats:
        """Effective saturation, from 1 down to 0."""

    def conductivity(self, suction: Floats) -> Floats:
        """As a share of the saturated conductivity."""


def _log(suction: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(suction, 1e-300)))


def _rational(suction: Floats, half: float, power: float) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, power * (_log(suction) - np.log(half)))))


@dataclass(frozen=True)
class VanGenuchten:
    """Van Genuchten (1980) with Mualem's conductivity, and the air entry of Vogel and others (2001)."""

    alpha: float
    n: float
    connectivity: float = 0.5
    air_entry: float = 0

    def _plain(self, suction: Floats) -> tuple[Floats, Floats]:
        """Saturation and Mualem's integral, in logarithms so that neither end of the curve cancels."""
        m, power = 1 - 1 / self.n, self.n * (_log(np.maximum(suction, self.air_entry)) + np.log(self.alpha))
        return np.exp(-m * np.logaddexp(0, power)), -np.expm1(-m * np.logaddexp(0, -power))

    def saturation(self, suction: Floats) -> Floats:
        return np.asarray(self._plain(suction)[0] / self._plain(np.zeros(1))[0][0])

    def conductivity(self, suction: Floats) -> Floats:
        integral = self._plain(suction)[1] / self._plain(np.zeros(1))[1][0]
        return np.asarray(np.exp(self.connectivity * _log(self.saturation(suction)) + 2 * _log(integral)))


@dataclass(frozen=True)
class BrooksCorey:
    """Brooks and Corey (1964). The air entry is the bubbling head."""

    air_entry: float
    pore_size_index: float

    def saturation(self, suction: Floats) -> Floats:
        return np.asarray((self.air_entry / np.maximum(suction, self.air_entry)) ** self.pore_size_index)

    def conductivity(self, suction: Floats) -> Floats:
        return np.asarray(self.saturation(suction) ** (3 + 2 / self.pore_size_index))


@dataclass(frozen=True)
class Gardner:
    """Gardner's (1958) exponential, for saturation as well as conductivity."""

    alpha: float
    air_entry: float = 0

    def saturation(self, suction: Floats) -> Floats:
        return np.asarray(np.exp(-self.alpha * np.maximum(suction, 0)))

    def conductivity(self, suction: Floats) -> Floats:
        return self.saturation(suction)


@dataclass(frozen=True)
class Haverkamp:
    """Haverkamp and others (1977): saturation a/(a + s**beta) and conductivity b/(b + s**gamma)."""

    a: float
    beta: float
    b: float
    gamma: float
    air_entry: float = 0

    def saturation(self, suction: Floats) -> Floats:
        return _rational(suction, self.a ** (1 / self.beta), self.beta)

    def conductivity(self, suction: Floats) -> Floats:
        return _rational(suction, self.b ** (1 / self.gamma), self.gamma)


@dataclass(frozen=True)
class RationalConductivity:
    """Another curve's saturation, with Gardner's (1958) conductivity 1/(1 + (s/half_suction)**n)."""

    retention: Curve
    half_suction: float
    n: float
    air_entry: float = 0

    def saturation(self, suction: Floats) -> Floats:
        return self.retention.saturation(suction)

    def conductivity(self, suction: Floats) -> Floats:
        return _rational(suction, self.half_suction, self.n)


@dataclass(frozen=True)
class LinearFront:
    """Another curve's saturation, with a conductivity that falls in a straight line to `least` at `suction`."""

    retention: Curve
    least: float
    suction: float
    air_entry: float = 0

    def saturation(self, suction: Floats) -> Floats:
        return self.retention.saturation(suction)

    def conductivity(self, suction: Floats) -> Floats:
        return np.asarray(np.interp(suction, [0, self.suction], [1, self.least]))


_SUCTIONS = np.geomspace(1e-12, 1e12, 12001)


def suction_at(curve: Curve, saturation: float) -> float:
    """The suction at which the effective saturation falls to a value."""
    found = curve.saturation(_SUCTIONS)
    falling = np.append(np.diff(found) < 0, True)
    return float(np.interp(-saturation, -found[falling], _SUCTIONS[falling]))


def capillary_length(curve: Curve) -> float:
    """The integral of relative conductivity over suction: the depth over which suction rivals gravity."""
    conductivity = curve.conductivity(_SUCTIONS)
    return float(np.trapezoid(conductivity - conductivity[-1], _SUCTIONS)) or suction_at(curve, 0.5)
