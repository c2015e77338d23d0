"""Soil that gives up its drainable porosity at once as a sharp water table passes.

A node stores its share of the part of each of its triangles that is below its head. Away from slopes, that
adds up to just the volume under a level water table, on any mesh. In the same way, an edge conducts by the share of its
height that is below the head, and its flow is the difference in the integral of that share (Girinskii's potential).
This is smooth and monotone, and of second order where the water table is gentle. The unknown is the pressure head.
"""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask, flags, greatest, least, scatter_add
from fem_seepage.compiled import subroutine
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.fem.network import Network
from fem_seepage.flow.richards.control_volumes import ControlVolumes, Grid
from fem_seepage.flow.richards.soil_state import EdgeFlows, SoilState, stop_at
from fem_seepage.meshing.mesh import LAST, Mesh

_FIRST_SHARE = 0.02
"""An edge conducts this share as soon as the head reaches its foot, so that a dry node still has an equation."""
_LONG_STEP = 0.25
"""A Newton step is limited if it moves a node's head by more than this share of the height of its triangles."""
_SHORT_STEP, _SETTLED, _LOCAL_ITERATIONS = 1e-3, 0.02, 20
"""Beyond the first share of that height, a step is checked against the node's own balance, until the cut is less than
the second share of it. Each iteration at least halves the distance to the answer."""
_FILLING_SHARE = 0.1
"""Enough to keep the Jacobian regular. The whole slope would cost more iterations."""
_GROUND = 0.3
"""The upward part of the normal, from which a boundary counts as ground."""
EMPTY, FULL, DRY, CAPACITY = 0, 1, 2, 3
"""Columns of `SpecificYieldSoil.nodes`: the pressure heads at which a node's storage is empty and full, and at which
its last edge stops conducting; and the volume that it can drain."""


class SpecificYieldSoil(NamedTuple):
    nodes: Floats
    first_triangle: Ints
    """The rows of `triangles` that belong to a node follow one another."""
    triangles: Floats
    """Round each node: the heights of the three vertices above it, lowest first, and the node's drainable volume."""
    edges: Floats
    """The heights of each edge's upper and lower node above the foot of the soil that it stands for, and that
    soil's height."""


def no_specific_yield_soil() -> SpecificYieldSoil:
    return SpecificYieldSoil(np.zeros((0, 4)), np.zeros(0, dtype=np.intp), np.zeros((0, 4)), np.zeros((0, 3)))


def specific_yield_soil(volumes: ControlVolumes) -> SpecificYieldSoil:
    network, grid = volumes.network, volumes.grid
    mesh, z, count = network.mesh, network.z, len(grid.upper)
    # An edge stands for the soil from its ends to halfway across the triangles beside it.
    across = (z[network.start] + z[network.end]) / 4 + z[network.start[:, LAST]] / 2
    foot = np.minimum(least(volumes.edge_of_side, across, count), z[grid.lower])
    height = np.maximum(greatest(volumes.edge_of_side, across, count), z[grid.upper]) - foot
    ends = np.array([grid.upper, grid.lower], dtype=np.intp)
    above = z[ends] - foot

    porosity = np.array([soil.drainable_porosity or 0 for soil in network.problem.case.soil])[mesh.soil]
    node, pores = mesh.triangles.ravel(), (volumes.vertex_volume * porosity[:, None]).ravel()
    heights = np.sort(z[mesh.triangles], axis=1).repeat(3, axis=0) - z[node, None]
    empty, full = least(node, heights[:, 0], network.size), greatest(node, heights[:, 2], network.size)
    # Soil under a seeping slope is full, though its triangles reach above its head further up the slope.
    top = np.where(empty < 0, np.minimum(full, _cover(mesh)), full)
    heights, full = top[node, None] - (full[node, None] - heights) * ((top - empty) / (full - empty))[node, None], top
    # Nor is the soil over the roof of a drain empty because its pressure is zero there.
    lowered = np.where(_on_roof(network), np.maximum(full, 0), 0)
    heights, empty, full = heights - lowered[node, None], empty - lowered, full - lowered
    dry = least(ends, np.where(volumes.conductance > 0, -above, np.inf), network.size)
    order = np.argsort(node, kind="stable")
    return SpecificYieldSoil(
        np.column_stack([empty, full, np.where(np.isfinite(dry), dry, empty), scatter_add(node, pores, network.size)]),
        np.searchsorted(node[order], np.arange(network.size + 1)),
        np.column_stack([heights, pores])[order],
        np.column_stack([above[0], above[1], height]).copy(),
    )


def _cover(mesh: Mesh) -> Floats:
    """The height of the ground above each node of a triangle that touches it. Infinite at the other nodes."""
    ground = mesh.facets.normal[:, 1] > _GROUND
    normal, ends = mesh.facets.normal[ground], mesh.facets.nodes[ground]
    nodes = mesh.triangles[mesh.facets.triangle[ground]]
    below = ((mesh.points[ends[:, :1]] - mesh.points[nodes]) * normal[:, None]).sum(axis=2) / normal[:, 1:]
    return np.where(flags(ends, len(mesh.points)), 0, least(nodes, below, len(mesh.points)))


def _on_roof(network: Network) -> Mask:
    """The nodes at which a round hole in the soil can seep, other than from its floor."""
    mesh = network.mesh
    facets, outlet = mesh.facets, BoundaryConditions(network.problem, network.space).direct.all(axis=1)
    curved = np.isfinite(mesh.arcs[facets.segment, 0])
    return flags(facets.nodes[outlet & curved & (facets.normal[:, 1] <= _GROUND)], network.size)


@subroutine
def _share_below(level: float, low: float, middle: float, high: float) -> tuple[float, float]:
    """Of the area of a triangle whose vertices have these heights, and its derivative by the level."""
    if level >= high or level <= low:
        return (1.0 if level >= high else 0.0), 0.0
    if level < middle:
        tip, base = level - low, (middle - low) * (high - low)
        return tip * tip / base, 2 * tip / base
    tip, base = high - level, (high - middle) * (high - low)
    return 1 - tip * tip / base, 2 * tip / base


@subroutine
def _stored(soil: SpecificYieldSoil, node: int, pressure: float) -> tuple[float, float]:
    """The drainable water that a node holds, and its derivative."""
    if pressure >= soil.nodes[node, FULL]:
        return soil.nodes[node, CAPACITY], 0.0
    rows, water, derivative = soil.triangles, 0.0, 0.0
    if pressure < soil.nodes[node, EMPTY]:
        return water, derivative
    for row in range(soil.first_triangle[node], soil.first_triangle[node + 1]):
        share, by_level = _share_below(pressure, rows[row, 0], rows[row, 1], rows[row, 2])
        water += rows[row, 3] * share
        derivative += rows[row, 3] * by_level
    return water, derivative


@subroutine
def specific_yield_state(grid: Grid, soil: SpecificYieldSoil, unknown: Floats, state: SoilState) -> None:
    for node in range(len(unknown)):
        water, derivative = _stored(soil, node, unknown[node])
        state.pressure[0, node], state.pressure[1, node] = unknown[node], 1.0
        state.water[0, node], state.water[1, node] = water, derivative
        for at in range(grid.first_subvolume[node], grid.first_subvolume[node + 1]):
            state.conductivity[0, at] = water / soil.nodes[node, CAPACITY]
            state.conductivity[1, at] = derivative / soil.nodes[node, CAPACITY] if derivative else 0.0


@subroutine
def filling_slope(soil: SpecificYieldSoil, node: int, pressure: float, gain: float) -> float:
    """A share of the mean slope of an empty node's storage as it gains so much water. Zero for other nodes.

    The slope is zero at first, so a pocket of empty nodes that rain reaches would make the Jacobian singular.
    """
    empty, full = soil.nodes[node, EMPTY], soil.nodes[node, FULL]
    if gain <= 0 or pressure > (empty + full) / 2:
        return 0.0
    rise = max(empty - pressure, 0.0) + (full - empty) * np.sqrt(gain / soil.nodes[node, CAPACITY])
    return float(_FILLING_SHARE * gain / (rise + 1e-300))


@subroutine
def _girinskii(depth: float, height: float, lowest: bool) -> tuple[float, float, float, float]:
    """For water this deep on an edge: the potential, the share of its height that is wet, and their derivatives.

    A time step may take a little more water from a node than it has. The potential of the node's `lowest` edge goes
    on falling below its foot, so that water flows back in.
    """
    if depth < 0:
        slope = _FIRST_SHARE if lowest else 0.0
        return slope * depth, 0.0, slope, 0.0
    if depth >= height:
        return depth - height * (1 - _FIRST_SHARE) / 2, 1.0, 1.0, 0.0
    wet = depth / height
    return (
        depth * (_FIRST_SHARE + (1 - _FIRST_SHARE) * wet / 2),
        wet,
        _FIRST_SHARE + (1 - _FIRST_SHARE) * wet,
        1 / height,
    )


@subroutine
def specific_yield_flows(
    grid: Grid, soil: SpecificYieldSoil, pressure: Floats, percolating: Floats, count: int, out: EdgeFlows
) -> None:
    """`percolating` is the fall in head along each edge that would carry the rain in saturated soil."""
    for edge in range(count):
        a, b = grid.upper[edge], grid.lower[edge]
        above_a, above_b, height = soil.edges[edge, 0], soil.edges[edge, 1], soil.edges[edge, 2]
        depth_a, depth_b = pressure[0, a] + above_a, pressure[0, b] + above_b
        upper, wet_a, by_a, wet_by_a = _girinskii(depth_a, height, -above_a == soil.nodes[a, DRY])
        lower, wet_b, by_b, wet_by_b = _girinskii(depth_b, height, -above_b == soil.nodes[b, DRY])
        # Darcy's flow takes over from the rain as the lower end gets wet, and from evaporation as the upper does.
        evaporation, rain = min(percolating[edge], 0.0), max(percolating[edge], 0.0)
        out.flow[edge] = upper - lower - evaporation * wet_a - rain * wet_b
        out.by_upper[edge], out.by_lower[edge] = by_a - evaporation * wet_by_a, -by_b - rain * wet_by_b
        fall = depth_a - depth_b
        out.conductivity[edge] = (upper - lower) / fall if abs(fall) > 1e-6 * height else (wet_a + wet_b) / 2


@subroutine
def limit_specific_yield_step(
    soil: SpecificYieldSoil, water: Floats, diagonal: Floats, rate: float, unknown: Floats, step: Floats, moved: Floats
) -> None:
    """Storage is steepest halfway up a node's triangles, and Newton's method is safe on its way out from there.

    An empty or a full node seems to store nothing, so its step is also cut to what its own balance can pay for.
    """
    for node in range(len(unknown)):
        empty, full, here = soil.nodes[node, EMPTY], soil.nodes[node, FULL], unknown[node]
        there = here + step[node]
        if abs(step[node]) > _LONG_STEP * (full - empty):
            there = stop_at((full + empty) / 2, here, there, 1e-9 * (full - empty))
        if rate and abs(step[node]) > _SHORT_STEP * (full - empty) and min(here, there) < full:
            stored, conducting = _stored(soil, node, here)[0], diagonal[node] - rate * water[1, node]
            for _ in range(_LOCAL_ITERATIONS):
                found, by_level = _stored(soil, node, there)
                excess = rate * (found - stored) + conducting * (there - here) - diagonal[node] * step[node]
                back = excess / (rate * by_level + conducting + 1e-300) / (there - here + 1e-300)
                if not _SETTLED < back < 1:
                    break
                there -= back * (there - here)
        moved[node] = there
