"""Hysteresis and entrapped air, by Mualem's (1974) model of pore bodies and necks.

The pores are sorted into classes by their necks. A class fills along the main wetting curve, and keeps what it has
until the suction can empty its necks. So scanning loops close, and each class's saturation is all the memory that
there is. Water content is a function of that memory and the pressure, so no cycle can make water.
"""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.compiled import subroutine
from fem_seepage.flow.richards.control_volumes import ControlVolumes, Grid
from fem_seepage.flow.richards.edge_flux import flux_between
from fem_seepage.flow.richards.soil_state import EdgeFlows, SoilState
from fem_seepage.flow.richards.unsaturated import OWN_CURVE, OWN_TABLE, RichardsSoil, at_pressure

CLASSES = 8
DRYING, WETTING, WETTING_POTENTIAL, POSITION = 0, 1, 2, 3
"""In `SoilState.scanning`: the conductivity on each main curve, the potential on the wetting one, and the position
between them, from 0 on the wetting curve to 1."""
_CURVES_MEET = 1e-7
"""Added to the gap between the main curves, so that the position has a value where they meet."""


class Hysteresis(NamedTuple):
    """For each subvolume. The arrays are empty if no soil is hysteretic."""

    ratio: Floats
    """Of the suctions on the main drying and wetting curves."""
    satiated: Floats
    """The effective saturation that rewetting regains."""
    conductivity: Floats
    """The relative conductivity that it regains."""


def hysteresis_of(volumes: ControlVolumes) -> tuple[Hysteresis, Floats]:
    """Also returns the memory at the start."""
    case = volumes.network.problem.case
    if case.model.kind != "richards" or not any(soil.hysteresis for soil in case.soil):
        return Hysteresis(np.zeros(0), np.zeros(0), np.zeros(0)), np.zeros((CLASSES, 0))
    rows = [
        (
            loop.ratio,
            1 - loop.entrapped_air / (curve.theta_s - curve.theta_r),
            loop.k_ratio or 0,
            loop.start == "drying",
        )
        if (loop := soil.hysteresis) and (curve := soil.retention)
        else (1, 1, 1, True)
        for soil in case.soil
    ]
    ratio, satiated, given, drying = np.array(rows, dtype=float)[volumes.soil].T.copy()
    return Hysteresis(ratio, satiated, np.where(given > 0, given, satiated * satiated * satiated)), np.tile(
        drying, (CLASSES, 1)
    )


@subroutine
def _fill_classes(
    at: int, wetting: float, by_wetting: float, gap: float, by_gap: float, before: Floats, after: Floats
) -> tuple[float, float]:
    """The mean saturation of the classes and its derivative, from the main wetting curve and the gap above it."""
    room, total, derivative = max(1 - wetting, 1e-12), 0.0, 0.0
    for neck in range(CLASSES):
        blocked = min(max(CLASSES * gap / room - neck, 0.0), 1.0)
        most = wetting + room * blocked
        after[neck, at] = min(max(before[neck, at], wetting), most)
        total += after[neck, at]
        if before[neck, at] >= most:
            derivative += by_wetting * (1 - blocked)
            derivative += CLASSES * (by_gap + gap * by_wetting / room) if 0 < blocked < 1 else 0.0
        elif before[neck, at] <= wetting:
            derivative += by_wetting
    return total / CLASSES, max(derivative / CLASSES, 0.0)


@subroutine
def scan(grid: Grid, soil: RichardsSoil, loops: Hysteresis, memory: Floats, state: SoilState) -> None:
    """Move a state from the main drying curve to the scanning curve that the memory gives."""
    scanning = state.scanning
    for node in range(len(grid.z)):
        p, dp = state.pressure[0, node], state.pressure[1, node]
        for at in range(grid.first_subvolume[node], grid.first_subvolume[node + 1]):
            # The main wetting curve is the drying one at a greater suction, short of the entrapped air.
            ratio, full, table = loops.ratio[at], loops.satiated[at], soil.lookup[at, OWN_TABLE]
            curve, cells = soil.lookup[at, OWN_CURVE], soil.pressures.shape[1]
            s, k, potential, ds, dk = at_pressure(
                soil.pressures, soil.curves, table, curve, soil.step[table], ratio * min(p, 0.0), 0, cells
            )
            regained = loops.conductivity[at]
            s, ds, k, dk = full * s, full * ds * ratio * dp, regained * k, regained * dk * ratio * dp
            gap, by_gap = state.saturation[0, at] - s, state.saturation[1, at] - ds
            held, by_held = _fill_classes(at, s, ds, gap, by_gap, memory, state.memory)
            position = (held - s + _CURVES_MEET) / (gap + _CURVES_MEET)
            by_position = (by_held - ds - position * by_gap) / (gap + _CURVES_MEET)
            drying, by_drying = state.conductivity[0, at], state.conductivity[1, at]

            scanning[DRYING, 0, at], scanning[DRYING, 1, at] = drying, by_drying
            scanning[WETTING, 0, at], scanning[WETTING, 1, at] = k, dk
            scanning[WETTING_POTENTIAL, 0, at] = regained * (potential / ratio + max(p, 0.0))
            scanning[WETTING_POTENTIAL, 1, at] = k * dp
            scanning[POSITION, 0, at], scanning[POSITION, 1, at] = position, by_position
            state.saturation[0, at], state.saturation[1, at] = held, by_held
            state.conductivity[0, at] = k + position * (drying - k)
            state.conductivity[1, at] = dk + position * (by_drying - dk) + by_position * (drying - k)


@subroutine
def scanning_flows(grid: Grid, tiny: float, state: SoilState, count: int, out: EdgeFlows) -> None:
    """Between the flows on the two main curves, by the position of the upstream node."""
    pressure, scanning = state.pressure, state.scanning
    drying, wetting, wetting_potential = scanning[DRYING], scanning[WETTING], scanning[WETTING_POTENTIAL]
    for edge in range(count):
        a, b, i, j = grid.upper[edge], grid.lower[edge], grid.upper_subvolume[edge], grid.lower_subvolume[edge]
        dry = flux_between(a, b, i, j, pressure, drying, state.potential, grid.drop[edge], tiny)
        wet = flux_between(a, b, i, j, pressure, wetting, wetting_potential, grid.drop[edge], tiny)
        downward = dry[0] + wet[0] >= 0
        position = scanning[POSITION, 0, i if downward else j]
        shift = scanning[POSITION, 1, i if downward else j] * (dry[0] - wet[0])
        out.flow[edge] = wet[0] + position * (dry[0] - wet[0])
        out.by_upper[edge] = wet[1] + position * (dry[1] - wet[1]) + (shift if downward else 0.0)
        out.by_lower[edge] = wet[2] + position * (dry[2] - wet[2]) + (0.0 if downward else shift)
        out.conductivity[edge] = wet[3] + position * (dry[3] - wet[3])
