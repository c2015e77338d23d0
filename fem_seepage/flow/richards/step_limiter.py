"""Cut a Newton step short at each node where its linear model stops holding.

In soil with a retention curve, each node's step is taken in the sum of what it stores and passes on, which the
equations see as nearly linear. That sum rises with the unknown, but by storage in dry soil, by conductivity near
saturation and by pressure beyond it. A plain step from one of these ranges would land far off in another. This is a
smooth form of primary variable switching (Forsyth, Wu and Pruess 1995).
"""

from collections.abc import Callable

from fem_seepage.arrays import Floats
from fem_seepage.compiled import kernel, subroutine
from fem_seepage.flow.boundary_exchange import EVAPORATION_RAMP, BoundaryArrays
from fem_seepage.flow.richards.control_volumes import Grid
from fem_seepage.flow.richards.residual import Evaluation, Loads
from fem_seepage.flow.richards.soil_model import RICHARDS, SPECIFIC_YIELD, SoilModel
from fem_seepage.flow.richards.soil_state import stop_at
from fem_seepage.flow.richards.specific_yield import limit_specific_yield_step
from fem_seepage.flow.richards.unsaturated import CURVE, DERIVATIVE, TABLE, RichardsSoil, cell_at, unknown_at_pressure

_SHORT_STEP = 0.03
"""A step of less than this share of the capillary length is taken as it is."""
_FURTHEST, _FURTHEST_FALLING = 2.0, 0.5
"""How many capillary lengths the unknown may fall in a step. Water in free fall depends on the conductivity, which
must not collapse at once."""
_STEEPEST = 4
"""The slope of the sum, over that of the node's balance. At the foot of a linear front, Kirchhoff's mean does not yet
feel the node's own conductivity, and a step that counted on it would flood the node below."""
_NEWTON_TRIES = 4
"""In the search of a table, before bisection takes over."""
_PAST_KINK = 0.01
"""How far a step may go past an end of the evaporation ramp, as a share of the ramp."""
_STORAGE, _GRAVITY, _PRESSURE, _DRAINAGE, _LEAKAGE = 0, 1, 2, 3, 4
WEIGHTS = 5
"""Columns of the work array, which starts as zeros. The first three weigh the columns of the soils' tables."""


@subroutine
def _weigh_boundary(grid: Grid, boundary: BoundaryArrays, weights: Floats) -> None:
    for facet in boundary.open:
        for end in range(2):
            at = grid.facet_subvolume[facet, end]
            weights[at, _DRAINAGE] = weights[at, _LEAKAGE] = 0.0
    for facet in boundary.open:
        for end in range(2):
            weights[grid.facet_subvolume[facet, end], _DRAINAGE] += boundary.drainage[facet, end]
            weights[grid.facet_subvolume[facet, end], _LEAKAGE] += boundary.conductance[facet, end]


@subroutine
def _weigh(
    grid: Grid, soil: RichardsSoil, conductance: Floats, rate: float, pressure: Floats, at: int, weights: Floats
) -> float:
    """How much the balance of a subvolume depends on its saturation, its conductivity and its potential.

    Returns what would fall from it if it were saturated.
    """
    falling = 0.0
    for edge in range(grid.first_edge[at], grid.first_edge[at + 1]):
        fall = pressure[0, grid.upper[edge]] - pressure[0, grid.lower[edge]] + grid.drop[edge]
        falling += conductance[edge] * min(max(fall, 0.0), grid.drop[edge])
    weights[at, _STORAGE], weights[at, _PRESSURE] = rate * soil.pores[at], soil.conductance[at]
    weights[at, _GRAVITY] = falling + weights[at, _DRAINAGE]
    return falling


@subroutine
def _weighted(soil: RichardsSoil, weights: Floats, first: int, after: int, cell: int) -> tuple[float, float]:
    """The sum over a node's subvolumes at the wet end of a cell, and its derivative by the unknown."""
    total = derivative = 0.0
    for at in range(first, after):
        curve = soil.lookup[at, CURVE]
        for part in range(3):
            total += soil.curves[curve, cell, part] * weights[at, part]
            derivative += soil.curves[curve, cell, DERIVATIVE + part] * weights[at, part]
    return total, derivative


@subroutine
def _invert(
    soil: RichardsSoil,
    weights: Floats,
    first: int,
    after: int,
    by_pressure: float,
    wanted: float,
    cell: int,
    driest: int,
) -> float:
    """The unknown at which the sum is `wanted`: by Newton's method from a cell, kept to its bracket by bisection."""
    table = soil.lookup[first, TABLE]
    wet, dry, width, tries = 0, driest, soil.step[table], 0
    while True:
        total, derivative = _weighted(soil, weights, first, after, cell)
        total += by_pressure * soil.pressures[table, cell, 0]
        beyond = (total - wanted) / ((derivative + by_pressure * soil.pressures[table, cell, 1]) * width + 1e-300)
        if beyond > 1 and cell < dry:
            wet = cell + 1
        elif beyond < 0 and cell > wet:
            dry = cell - 1
        else:
            return float(-width * (cell + min(max(beyond, 0.0), 1.0)))
        tries += 1
        cell = int(cell + beyond) if tries <= _NEWTON_TRIES and wet <= cell + beyond < dry + 1 else (wet + dry) >> 1


@subroutine
def _limit_richards_step(
    grid: Grid,
    soil: RichardsSoil,
    loads: Loads,
    rate: float,
    at: Evaluation,
    weights: Floats,
    unknown: Floats,
    step: Floats,
    moved: Floats,
) -> None:
    pressures, cells = soil.pressures, soil.pressures.shape[1]
    _weigh_boundary(grid, loads.boundary, weights)
    for node in range(len(unknown)):
        first, after = grid.first_subvolume[node], grid.first_subvolume[node + 1]
        table, before, plain = soil.lookup[first, TABLE], unknown[node], unknown[node] + step[node]
        scale, width = soil.scale[table], soil.step[table]
        if min(before, plain) >= 0 or (abs(step[node]) <= _SHORT_STEP * scale and max(before, plain) < 0):
            moved[node] = max(plain, -cells * width)
            continue
        falling, saturated_slope, most = 0.0, 0.0, at.conductance[node]
        for part in range(first, after):
            falling += _weigh(grid, soil, loads.conductance, rate, at.state.pressure, part, weights)
            saturated_slope += weights[part, _PRESSURE]
            most += weights[part, _LEAKAGE]

        # Whatever else is in the node's diagonal acts through its pressure, or at saturation as storage.
        cell, offset = cell_at(before, width, cells)
        wanted, slope = _weighted(soil, weights, first, after, cell)
        if before >= 0:
            by_pressure = 0.0
            wanted += max(at.diagonal[node], saturated_slope) * plain
        else:
            by_pressure = min(max(at.diagonal[node] - slope, 0.0) / (pressures[table, cell, 1] + 1e-100), most)
            wanted += by_pressure * pressures[table, cell, 0]
            slope += by_pressure * pressures[table, cell, 1]
            wetting = step[node] > 0 and at.diagonal[node] > 0
            wanted += slope * offset + (min(slope, _STEEPEST * at.diagonal[node]) if wetting else slope) * step[node]

        surplus = wanted - _weighted(soil, weights, first, after, 0)[0] - by_pressure * pressures[table, 0, 0]
        if surplus >= 0:
            moved[node] = min(surplus / (saturated_slope + by_pressure + 1e-300), scale)
        else:
            free_fall = min(2 * falling / (soil.gravity_flow[node] + 1e-300), 1.0)
            furthest = (_FURTHEST + (_FURTHEST_FALLING - _FURTHEST) * free_fall) * scale
            driest = min(cell + int(furthest / width), cells - 1)
            start = min(cell_at(plain, width, cells)[0], driest)
            moved[node] = _invert(soil, weights, first, after, by_pressure, wanted, start, driest)


@subroutine
def _stop_on_evaporation_ramp(
    grid: Grid, soil: RichardsSoil, boundary: BoundaryArrays, pressure: Floats, unknown: Floats, moved: Floats
) -> None:
    for facet in boundary.open:
        for end in range(2):
            node, least = boundary.nodes[facet, end], boundary.driest[facet]
            if boundary.drying[facet, end] <= 0 or (moved[node] >= unknown[node] and pressure[0, node] > least / 2):
                continue
            table = soil.lookup[grid.first_subvolume[node], TABLE]
            none = unknown_at_pressure(soil.pressures, table, soil.step[table], least)
            full = unknown_at_pressure(soil.pressures, table, soil.step[table], least * (1 - EVAPORATION_RAMP))
            margin = _PAST_KINK * (full - none)
            short = stop_at(full, unknown[node], moved[node], margin)
            moved[node] = stop_at(none + 1e-6 * (full - none), unknown[node], short, margin)


def limiter(soil: SoilModel) -> Callable[..., None]:
    """The kernel that puts the unknowns after a step in `moved`.

    `rate` has the storage term's as its one entry, and `work` has a row for each subvolume.
    """
    return {RICHARDS: _limit_unsaturated, SPECIFIC_YIELD: _limit_sharp}.get(soil.kind, _whole_step)


@kernel
def _limit_unsaturated(
    grid: Grid,
    soil: SoilModel,
    loads: Loads,
    rate: Floats,
    at: Evaluation,
    work: Floats,
    unknown: Floats,
    step: Floats,
    moved: Floats,
) -> None:
    _limit_richards_step(grid, soil.richards, loads, rate[0], at, work, unknown, step, moved)
    _stop_on_evaporation_ramp(grid, soil.richards, loads.boundary, at.state.pressure, unknown, moved)


@kernel
def _limit_sharp(
    grid: Grid,
    soil: SoilModel,
    loads: Loads,
    rate: Floats,
    at: Evaluation,
    work: Floats,
    unknown: Floats,
    step: Floats,
    moved: Floats,
) -> None:
    limit_specific_yield_step(soil.specific_yield, at.state.water, at.diagonal, rate[0], unknown, step, moved)


@kernel
def _whole_step(
    grid: Grid,
    soil: SoilModel,
    loads: Loads,
    rate: Floats,
    at: Evaluation,
    work: Floats,
    unknown: Floats,
    step: Floats,
    moved: Floats,
) -> None:
    for node in range(len(unknown)):
        moved[node] = unknown[node] + step[node]
