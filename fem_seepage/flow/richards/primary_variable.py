"""Retention curves, tabulated along one unknown in which pressure, water and conductivity are all smooth.

Pressure makes a poor unknown: in a clay the conductivity halves within a micron of suction, and in dry sand nothing
changes over metres. The unknown here is pressure where the soil is saturated, and otherwise minus the sum of the
logarithm of suction, the saturation lost and the conductivity lost, in all the soils at the node.
"""

from collections.abc import Sequence

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.soils.curves import Curve, capillary_length

CELLS = 16_000
"""Of each table. Linear interpolation is then good to about six digits."""
LEAST_CONDUCTIVITY = 1e-30
"""Relative. It keeps logarithms and quotients finite."""
_STRAIGHTENED, _MOST_STRAIGHTENED = 3, 0.03
"""Conductivity is a straight line over this many tolerances of the capillary length, and at most over that share.
Mualem's has no bound to its slope at saturation if n < 2, and Newton's method would not converge there."""
_DIVERGES = 1e3
"""A potential beyond this many capillary lengths belongs to a soil that never stops conducting."""
_SUCTIONS = np.concatenate([np.geomspace(1e-200, 1e-6, 2000, endpoint=False), np.geomspace(1e-6, 1e8, 6000)])
"""Beyond air entry, in capillary lengths."""


class Tabulation:
    """The curves of the soils that meet at a node, evenly spaced in the unknown from 0 to minus `step * CELLS`."""

    def __init__(self, curves: Sequence[Curve], tolerance: float) -> None:
        lengths = [capillary_length(curve) for curve in curves]
        self.scale = min(lengths)
        entries = sorted({curve.air_entry for curve in curves})
        self.air_entry = entries[0]
        beyond = np.unique([self.scale * _SUCTIONS + (entry - self.air_entry) for entry in entries])
        widths = [min(_MOST_STRAIGHTENED, _STRAIGHTENED * tolerance) * length for length in lengths]

        lost = sum(
            2 - curve.saturation(self.air_entry + beyond) - _straightened(curve, self.air_entry + beyond, width)
            for curve, width in zip(curves, widths, strict=True)
        )
        along = np.maximum.accumulate(self.scale * (np.log1p(beyond / self.scale) + lost))
        self.step = float(along[-1]) / CELLS
        logarithms = np.interp(self.step * np.arange(1, CELLS + 1), along, np.log(beyond))
        suction = self.air_entry + np.append(0, np.exp(logarithms))
        self.pressure = self._with_derivatives([-suction])
        """For each cell: the pressure head at its wet end, and its derivative by the unknown."""
        self.stacks: dict[tuple[int, ...], tuple[Floats, Floats]] = {}
        """What `stacked` has made of this table and those after it."""
        self.soils: list[Floats] = []
        """For each soil and cell: saturation, conductivity and potential, and then their derivatives."""
        for curve, width in zip(curves, widths, strict=True):
            conductivity = np.maximum(_straightened(curve, suction, width), LEAST_CONDUCTIVITY)
            pieces = (conductivity[:-1] + conductivity[1:]) / 2 * np.diff(suction)
            # Summed from the dry end where that converges, to keep the small differences there.
            if pieces.sum() < _DIVERGES * (self.scale + entries[-1]):
                potential = np.append(np.cumsum(pieces[::-1])[::-1], 0)
            else:
                potential = -np.append(0, np.cumsum(pieces))
            self.soils.append(self._with_derivatives([curve.saturation(suction), conductivity, potential]))

    def _with_derivatives(self, columns: list[Floats]) -> Floats:
        values = np.column_stack(columns)
        return np.hstack([values[:-1], -np.diff(values, axis=0) / self.step])


Tabulations = dict[tuple[int, ...], Tabulation]
"""By the soils that meet. It is filled as each set is met, and serves every mesh of a problem."""


def stacked(tables: Sequence[Tabulation]) -> tuple[Floats, Floats]:
    """Their pressures in one array, and their soils in another. Every mesh of a problem asks for the same ones."""
    first, key = tables[0], tuple(map(id, tables))
    if key not in first.stacks:
        soils = [rows for each in tables for rows in each.soils]
        first.stacks[key] = np.array([each.pressure for each in tables]), np.array(soils)
    return first.stacks[key]


def _straightened(curve: Curve, suction: Floats, width: float) -> Floats:
    lost = 1 - curve.conductivity(np.array([curve.air_entry + width]))
    line = np.minimum(1 - lost * (suction - curve.air_entry) / width, 1)
    return np.where(suction < curve.air_entry + width, line, curve.conductivity(suction))
