"""Retention curves, tabulated along one unknown in which pressure, water and conductivity are all smooth.

Pressure makes a poor unknown: in a clay the conductivity halves within a micron of suction, and in dry sand nothing
changes over metres. The unknown here is pressure where the soil is saturated, and otherwise minus the sum of the
logarithm of suction, the saturation lost and the conductivity lost, in all the soils at the node.
"""

from collections.abc import Sequence

import numpy as np

from fem_seepage.arrays import Floats, Ints
from fem_seepage.soils.curves import Curve, capillary_length

_CELLS, _MOST_CELLS = 4000, 16_000
"""Of each table: at a tolerance of 1 % or more, and at most. Linear interpolation is then good to about five digits,
and six. Smaller tables stay in the processor's cache."""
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
    """The curves of the soils that meet at a node, evenly spaced in the unknown from 0 down, a `step` apart."""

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
        cells = int(np.clip(_CELLS * (1e-2 / tolerance) ** 0.5, _CELLS, _MOST_CELLS))
        self.step = float(along[-1]) / cells
        logarithms = np.interp(self.step * np.arange(1, cells + 1), along, np.log(beyond))
        suction = self.air_entry + np.append(0, np.exp(logarithms))
        self.pressure = self._with_derivatives([-suction])
        """For each cell: the pressure head at its wet end, and its derivative by the unknown."""
        self.stacks: dict[object, tuple[Floats, Floats, Ints]] = {}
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

    def cells_in(self, other: "Tabulation") -> Ints:
        """The cell of another table that holds the wet end of each of these; and then its last."""
        found = np.searchsorted(-other.pressure[:, 0], -self.pressure[:, 0]) - 1
        return np.append(np.maximum(found, 0), len(other.pressure) - 1).astype(np.int32)

    def _with_derivatives(self, columns: list[Floats]) -> Floats:
        values = np.column_stack(columns)
        return np.hstack([values[:-1], -np.diff(values, axis=0) / self.step])


Tabulations = dict[tuple[int, ...], Tabulation]
"""By the soils that meet. It is filled as each set is met, and serves every mesh of a problem."""


def stacked(tabulations: Tabulations, sets: Sequence[tuple[int, ...]]) -> tuple[Floats, Floats, Ints]:
    """For those sets of soils: the pressures, the curves, and where each cell lies in its soil's own table.

    Every mesh of a problem asks for the same ones.
    """
    tables, key = [tabulations[each] for each in sets], tuple(sets)
    if key not in tables[0].stacks:
        own = [tabulations[members].cells_in(tabulations[soil,]) for members in sets for soil in members]
        soils = [rows for each in tables for rows in each.soils]
        tables[0].stacks[key] = np.array([each.pressure for each in tables]), np.array(soils), np.array(own)
    return tables[0].stacks[key]


def _straightened(curve: Curve, suction: Floats, width: float) -> Floats:
    lost = 1 - curve.conductivity(np.array([curve.air_entry + width]))
    line = np.minimum(1 - lost * (suction - curve.air_entry) / width, 1)
    return np.where(suction < curve.air_entry + width, line, curve.conductivity(suction))
