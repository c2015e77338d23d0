"""Soil with a retention curve: its state and its edge flows, read from the tables of the primary variable."""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints, scatter_add
from fem_seepage.compiled import subroutine
from fem_seepage.flow.richards.control_volumes import ControlVolumes, Grid
from fem_seepage.flow.richards.edge_flux import edge_flux
from fem_seepage.flow.richards.primary_variable import LEAST_CONDUCTIVITY, Tabulation, Tabulations, stacked
from fem_seepage.flow.richards.soil_state import BATCH, EdgeFlows, SoilState

SATURATION, CONDUCTIVITY, POTENTIAL, DERIVATIVE = 0, 1, 2, 3
"""Columns of the soils' tables. Add the last to another for its derivative."""
TABLE, CURVE, OWN_TABLE, OWN_CURVE = 0, 1, 2, 3
"""Columns of `RichardsSoil.lookup`."""
_EQUAL_PRESSURES = 1e-5
"""Pressures within this share of the capillary length count as equal in the edge flux."""


class RichardsSoil(NamedTuple):
    step: Floats
    """For each table, as `scale` is: the width of a cell in the unknown."""
    scale: Floats
    """The capillary length."""
    pressures: Floats
    """`Tabulation.pressure` of each table."""
    curves: Floats
    """`Tabulation.soils` of all tables in turn."""
    own_cells: Ints
    """For each of those: `Tabulation.cells_in` the table of its soil alone."""
    lookup: Ints
    """For each subvolume: its node's table and its soil's curve in that, and the same for its soil alone."""
    pores: Floats
    """The volume that each subvolume can drain."""
    conductance: Floats
    """Of the saturated edges at each subvolume."""
    gravity_flow: Floats
    """What saturated soil would let fall from each node."""
    tiny: float


def no_richards_soil() -> RichardsSoil:
    line, table = np.zeros(0), np.zeros((0, 0, 0))
    cells, lookup = np.zeros((0, 0), dtype=np.int32), np.zeros((0, 4), dtype=np.intp)
    return RichardsSoil(line, line, table, table, cells, lookup, line, line, line, 0.0)


def richards_soil(volumes: ControlVolumes, tabulations: Tabulations) -> tuple[RichardsSoil, Floats]:
    """Also returns the residual water of each node."""
    case, grid, size = volumes.network.problem.case, volumes.grid, volumes.network.size
    present = np.zeros((size, len(case.soil)), dtype=bool)
    present[volumes.node, volumes.soil] = True
    present = np.vstack([present, np.eye(len(case.soil), dtype=bool)])
    # Rows are far quicker to sort as strings of bytes.
    packed = np.packbits(present, axis=1)
    _, first, table = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    sets, (of_node, alone) = present[first], np.split(table, [size])
    meeting = [tuple(np.flatnonzero(each).tolist()) for each in sets]
    for members in meeting:
        if members not in tabulations:
            tabulations[members] = Tabulation([case.soil[index].curve for index in members], case.tolerance)
    tables = [tabulations[members] for members in meeting]
    curve = (np.cumsum(sets.ravel()) - 1).reshape(sets.shape)
    shared, own = of_node[volumes.node], alone[volumes.soil]

    contents = np.array([(soil.retention.theta_r, soil.retention.theta_s) for soil in case.soil if soil.retention])
    residual, saturated = contents[volumes.soil].T * volumes.volume
    ends = np.array([grid.upper_subvolume, grid.lower_subvolume])
    pressures, curves, own_cells = stacked(tabulations, meeting)
    soil = RichardsSoil(
        step=np.array([each.step for each in tables]),
        scale=np.array([each.scale for each in tables]),
        pressures=pressures,
        curves=curves,
        own_cells=own_cells,
        lookup=np.column_stack([shared, curve[shared, volumes.soil], own, curve[own, volumes.soil]]),
        pores=saturated - residual,
        conductance=scatter_add(ends, np.tile(volumes.conductance, 2), len(residual)),
        gravity_flow=scatter_add(grid.upper, volumes.conductance * grid.drop, size),
        tiny=_EQUAL_PRESSURES * min(each.scale for each in tables),
    )
    return soil, volumes.at_nodes(residual)


@subroutine
def cell_at(unknown: float, step: float, cells: int) -> tuple[int, float]:
    """The cell that holds an unknown, and the unknown less its value at the cell's wet end."""
    cell = int(min(-unknown / step, cells - 1)) if unknown < 0 else 0
    return cell, min(unknown, 0.0) + cell * step


@subroutine
def cell_at_pressure(pressures: Floats, table: int, pressure: float, wet: int, dry: int) -> int:
    """It is known to be from the cell `wet` on, and before `dry`."""
    while dry - wet > 1:
        middle = (wet + dry) >> 1
        if pressures[table, middle, 0] > pressure:
            wet = middle
        else:
            dry = middle
    return wet


@subroutine
def unknown_at_pressure(pressures: Floats, table: int, step: float, pressure: float) -> float:
    if pressure >= pressures[table, 0, 0]:
        return float(pressure - pressures[table, 0, 0])
    cell = cell_at_pressure(pressures, table, pressure, 0, pressures.shape[1])
    return float(max((pressure - pressures[table, cell, 0]) / pressures[table, cell, 1], -step) - cell * step)


@subroutine
def _interpolate(curves: Floats, curve: int, cell: int, offset: float, fall: float) -> tuple[float, float, float]:
    """Saturation, conductivity and potential, `offset` in the unknown and `fall` in pressure from a cell's wet end."""
    saturation = curves[curve, cell, SATURATION] + curves[curve, cell, SATURATION + DERIVATIVE] * offset
    wet_end = curves[curve, cell, CONDUCTIVITY]
    conductivity = max(wet_end + curves[curve, cell, CONDUCTIVITY + DERIVATIVE] * offset, LEAST_CONDUCTIVITY)
    # The exact integral of the tabulated conductivity, so that a mean over a short edge is smooth.
    return saturation, conductivity, curves[curve, cell, POTENTIAL] + (wet_end + conductivity) / 2 * fall


@subroutine
def at_pressure(
    pressures: Floats, curves: Floats, table: int, curve: int, step: float, pressure: float, wet: int, dry: int
) -> tuple[float, float, float, float, float]:
    """Saturation, conductivity and potential, and the derivatives of the first two by pressure head."""
    if pressure >= pressures[table, 0, 0]:
        saturation, conductivity, potential = _interpolate(curves, curve, 0, 0.0, 0.0)
        return saturation, conductivity, potential + pressure - pressures[table, 0, 0], 0.0, 0.0
    cell = cell_at_pressure(pressures, table, pressure, wet, dry)
    slope = pressures[table, cell, 1]
    fall = max(pressure - pressures[table, cell, 0], -step * slope)
    saturation, conductivity, potential = _interpolate(curves, curve, cell, fall / slope, fall)
    by_saturation = curves[curve, cell, SATURATION + DERIVATIVE] / slope
    return saturation, conductivity, potential, by_saturation, curves[curve, cell, CONDUCTIVITY + DERIVATIVE] / slope


@subroutine
def richards_state(grid: Grid, soil: RichardsSoil, unknown: Floats, state: SoilState) -> None:
    """All but the water."""
    pressures, curves, lookup = soil.pressures, soil.curves, soil.lookup
    for node in range(len(unknown)):
        first, after = grid.first_subvolume[node], grid.first_subvolume[node + 1]
        table, u = lookup[first, TABLE], unknown[node]
        cell, offset = cell_at(u, soil.step[table], pressures.shape[1])
        dp = pressures[table, cell, 1] if u < 0 else 1.0
        p = pressures[table, cell, 0] + dp * offset + max(u, 0.0)
        state.pressure[0, node], state.pressure[1, node] = p, dp
        for at in range(first, after):
            curve = lookup[at, OWN_CURVE]
            if after - first == 1:
                s, k, potential = _interpolate(curves, curve, cell, offset, dp * offset)
                potential += max(u, 0.0)
                ds = curves[curve, cell, SATURATION + DERIVATIVE] if u < 0 else 0.0
                dk = curves[curve, cell, CONDUCTIVITY + DERIVATIVE] if u < 0 else 0.0
            else:
                # Where soils meet, each is read from its own table, so that both ends of an edge see the same curve.
                own, cells = lookup[at, OWN_TABLE], soil.own_cells[lookup[at, CURVE]]
                wet, dry = cells[cell], cells[cell + 1] + 1
                s, k, potential, ds, dk = at_pressure(pressures, curves, own, curve, soil.step[own], p, wet, dry)
                ds, dk = ds * dp, dk * dp
            state.saturation[0, at], state.saturation[1, at] = s, ds
            state.conductivity[0, at], state.conductivity[1, at] = k, dk
            state.potential[0, at], state.potential[1, at] = potential, k * dp


@subroutine
def richards_flows(grid: Grid, tiny: float, state: SoilState, count: int, out: EdgeFlows) -> None:
    """As `flux_between`, in three passes, so that the second can do the arithmetic of several edges at once.

    The first settles the edges that are saturated at both ends.
    """
    pressure, k, potential, work = state.pressure, state.conductivity, state.potential, out.batch
    following = np.uint64(0)
    while following < count:
        size = 0
        while following < count and size < BATCH:
            edge, following = following, following + np.uint64(1)
            upper, lower = pressure[0, grid.upper[edge]], pressure[0, grid.lower[edge]]
            if min(upper, lower) > 0:
                out.flow[edge], out.conductivity[edge] = upper - lower + grid.drop[edge], 1.0
                out.by_upper[edge], out.by_lower[edge] = 1.0, -1.0
                continue
            i, j = grid.upper_subvolume[edge], grid.lower_subvolume[edge]
            work[size], work[size + BATCH] = k[0, i], k[0, j]
            work[size + 2 * BATCH], work[size + 3 * BATCH] = potential[0, i] - potential[0, j], upper - lower
            work[size + 4 * BATCH], out.in_batch[size] = grid.drop[edge], edge
            size += 1
        for at in range((size + 7) & -8):  # whole vectors
            found = edge_flux(
                work[at], work[at + BATCH], work[at + 2 * BATCH], work[at + 3 * BATCH], work[at + 4 * BATCH], tiny
            )
            work[at + 5 * BATCH], work[at + 6 * BATCH], work[at + 7 * BATCH] = found[0], found[1], found[2]
            work[at + 8 * BATCH], work[at + 9 * BATCH], work[at + 10 * BATCH] = found[3], found[4], found[5]
        for at in range(size):
            edge = out.in_batch[at]
            i, j = grid.upper_subvolume[edge], grid.lower_subvolume[edge]
            by_potential, by_pressure = work[at + 9 * BATCH], work[at + 10 * BATCH]
            by_upper = work[at + 7 * BATCH] * k[1, i] + by_potential * potential[1, i]
            by_lower = work[at + 8 * BATCH] * k[1, j] - by_potential * potential[1, j]
            out.by_upper[edge] = by_upper + by_pressure * pressure[1, grid.upper[edge]]
            out.by_lower[edge] = by_lower - by_pressure * pressure[1, grid.lower[edge]]
            out.flow[edge], out.conductivity[edge] = work[at + 5 * BATCH], work[at + 6 * BATCH]
