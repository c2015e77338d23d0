"""The three ways in which soil stores and conducts water, behind one set of kernels.

They are a retention curve; a specific yield, which is its limit as the capillary fringe thins; and confined storage,
in soil that never drains.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.compiled import kernel, subroutine
from fem_seepage.flow.richards.control_volumes import ControlVolumes, Grid
from fem_seepage.flow.richards.hysteresis import CLASSES, Hysteresis, hysteresis_of, scan, scanning_flows
from fem_seepage.flow.richards.primary_variable import Tabulations
from fem_seepage.flow.richards.soil_state import EdgeFlows, SoilState
from fem_seepage.flow.richards.specific_yield import (
    CAPACITY,
    DRY,
    EMPTY,
    FULL,
    SpecificYieldSoil,
    no_specific_yield_soil,
    specific_yield_flows,
    specific_yield_soil,
    specific_yield_state,
)
from fem_seepage.flow.richards.unsaturated import (
    SATURATION,
    TABLE,
    RichardsSoil,
    no_richards_soil,
    richards_flows,
    richards_soil,
    richards_state,
    unknown_at_pressure,
)

CONFINED, SPECIFIC_YIELD, RICHARDS = 0, 1, 2


class SoilModel(NamedTuple):
    """The parts that another kind needs are empty."""

    kind: int
    elastic: Floats
    """The water that each node stores for a unit rise in pressure head, when it is saturated."""
    least_water: Floats
    yielding: Floats
    """About how much each node gives up for a unit fall in pressure head, once it starts to drain."""
    richards: RichardsSoil
    hysteresis: Hysteresis
    specific_yield: SpecificYieldSoil


def soil_model(volumes: ControlVolumes, tabulations: Tabulations) -> tuple[SoilModel, Floats]:
    """Also returns the memory of hysteretic soils at the start."""
    case, size = volumes.network.problem.case, volumes.network.size
    elastic = volumes.at_nodes(volumes.volume * np.array([soil.specific_storage for soil in case.soil])[volumes.soil])
    loops, memory = hysteresis_of(volumes)
    model = SoilModel(
        CONFINED, elastic, np.full(size, -np.inf), np.zeros(size), no_richards_soil(), loops, no_specific_yield_soil()
    )
    if case.model.kind == "free-surface":
        sharp = specific_yield_soil(volumes)
        # At the ground a node is full just at zero pressure, and its storage has no slope there.
        empty, full, capacity = sharp.nodes[:, [EMPTY, FULL, CAPACITY]].T
        model = model._replace(
            kind=SPECIFIC_YIELD, specific_yield=sharp, yielding=(full == 0) * capacity / (full - empty)
        )
    elif case.model.kind == "richards":
        soil, residual = richards_soil(volumes, tabulations)
        model = model._replace(
            kind=RICHARDS, richards=soil, least_water=residual, yielding=volumes.at_nodes(_first_yield(soil))
        )
    return model, memory


def _first_yield(soil: RichardsSoil) -> Floats:
    """Of each subvolume, over the first capillary length beyond air entry."""
    table, curve = soil.lookup[:, :2].T
    cell = np.argmax(soil.pressures[..., 0] <= soil.pressures[:, :1, 0] - soil.scale[:, None], axis=1)[table]
    return np.asarray(soil.pores * (1 - soil.curves[curve, cell, SATURATION]) / soil.scale[table])


def empty_state(grid: Grid, soil: SoilModel) -> SoilState:
    nodes, subvolumes, hysteretic = len(grid.z), grid.first_subvolume[-1], len(soil.hysteresis.ratio)
    (pressure, water), (conductivity, potential, saturation) = np.empty((2, 2, nodes)), np.empty((3, 2, subvolumes))
    scanning, memory = np.empty((4, 2, hysteretic)), np.empty((CLASSES, hysteretic))
    return SoilState(pressure, water, conductivity, potential, saturation, scanning, memory)


def soil_kernel(soil: SoilModel) -> Callable[..., None]:
    """The one that fills a `SoilState` and the first `count` of the `EdgeFlows`. Only that is compiled."""
    if soil.kind == RICHARDS:
        return _hysteretic if len(soil.hysteresis.ratio) else _unsaturated
    return _sharp if soil.kind == SPECIFIC_YIELD else _confined


@subroutine
def _add_elastic(soil: SoilModel, state: SoilState) -> None:
    for node in range(len(soil.elastic)):
        if state.pressure[0, node] >= 0:
            state.water[0, node] += soil.elastic[node] * state.pressure[0, node]
            state.water[1, node] += soil.elastic[node] * state.pressure[1, node]


@subroutine
def _retained(grid: Grid, soil: SoilModel, state: SoilState) -> None:
    for node in range(len(grid.z)):
        water, derivative = soil.least_water[node], 0.0
        for at in range(grid.first_subvolume[node], grid.first_subvolume[node + 1]):
            water += soil.richards.pores[at] * state.saturation[0, at]
            derivative += soil.richards.pores[at] * state.saturation[1, at]
        elastic = soil.elastic[node] if state.pressure[0, node] >= 0 else 0.0
        state.water[0, node] = water + elastic * state.pressure[0, node]
        state.water[1, node] = derivative + elastic * state.pressure[1, node]


@kernel
def _unsaturated(
    grid: Grid, soil: SoilModel, unknown: Floats, _: Floats, __: Floats, count: int, state: SoilState, out: EdgeFlows
) -> None:
    richards_state(grid, soil.richards, unknown, state)
    _retained(grid, soil, state)
    richards_flows(grid, soil.richards.tiny, state, count, out)


@kernel
def _hysteretic(
    grid: Grid,
    soil: SoilModel,
    unknown: Floats,
    memory: Floats,
    _: Floats,
    count: int,
    state: SoilState,
    out: EdgeFlows,
) -> None:
    richards_state(grid, soil.richards, unknown, state)
    scan(grid, soil.richards, soil.hysteresis, memory, state)
    _retained(grid, soil, state)
    scanning_flows(grid, soil.richards.tiny, state, count, out)


@kernel
def _sharp(
    grid: Grid,
    soil: SoilModel,
    unknown: Floats,
    _: Floats,
    percolating: Floats,
    count: int,
    state: SoilState,
    out: EdgeFlows,
) -> None:
    specific_yield_state(grid, soil.specific_yield, unknown, state)
    _add_elastic(soil, state)
    specific_yield_flows(grid, soil.specific_yield, state.pressure, percolating, count, out)


@kernel
def _confined(
    grid: Grid, soil: SoilModel, unknown: Floats, _: Floats, __: Floats, count: int, state: SoilState, out: EdgeFlows
) -> None:
    for node in range(len(unknown)):
        state.pressure[0, node], state.pressure[1, node] = unknown[node], 1.0
        state.water[0, node], state.water[1, node] = soil.elastic[node] * unknown[node], soil.elastic[node]
    for at in range(state.conductivity.shape[1]):
        state.conductivity[0, at], state.conductivity[1, at] = 1.0, 0.0
    for edge in range(count):
        out.flow[edge] = unknown[grid.upper[edge]] - unknown[grid.lower[edge]] + grid.drop[edge]
        out.by_upper[edge], out.by_lower[edge], out.conductivity[edge] = 1.0, -1.0, 1.0


@kernel
def unknown_at(grid: Grid, soil: SoilModel, pressure: Floats, unknown: Floats) -> None:
    """Fill in the unknowns that give these pressure heads."""
    curves = soil.richards
    for node in range(len(pressure)):
        if soil.kind == RICHARDS:
            table = curves.lookup[grid.first_subvolume[node], TABLE]
            unknown[node] = unknown_at_pressure(curves.pressures, table, curves.step[table], pressure[node])
        elif soil.kind == SPECIFIC_YIELD:
            unknown[node] = max(pressure[node], soil.specific_yield.nodes[node, DRY])
        else:
            unknown[node] = pressure[node]
