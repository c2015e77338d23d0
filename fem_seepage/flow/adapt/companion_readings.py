"""Read a run and its companion at one output, and keep their differences."""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints
from fem_seepage.compiled import kernel, subroutine
from fem_seepage.flow.profile import cut
from fem_seepage.flow.stepping.time_state import INFLOW, INTERIOR, ROOTS
from fem_seepage.meshing.mesh import Mesh

VALUE, DIFFERENCE, COUNTED, DRIFT = 0, 1, 2, 3
"""What is kept of each reading: its value; that less the companion's; the size of the part of this which counts
toward the estimate; and how far it would move, at its present rate, in the time since the forcing last jumped."""


class Samples(NamedTuple):
    """Points of the fine mesh: runs down each vertical, and then the probes."""

    nodes: Ints
    weights: Floats
    z: Floats
    first: Ints
    """Of each vertical, and of the probes."""


def sample_points(mesh: Mesh, verticals: Floats, probes: list[tuple[float, float]]) -> Samples:
    bottom, top = mesh.points[:, 1].min(), mesh.points[:, 1].max()
    cuts = [cut(mesh, np.array([x, top]), np.array([x, bottom])) for x in verticals]
    homes = np.array([mesh.locate(np.array(point))[0] for point in probes], dtype=np.intp)
    triangles = np.concatenate([*(each.triangles.repeat(2) for each in cuts), homes])
    points = np.concatenate([*(each.ends.reshape(-1, 2) for each in cuts), np.reshape(probes, (-1, 2))])
    first = np.cumsum([0, *(2 * len(each.triangles) for each in cuts)])
    nodes = np.ascontiguousarray(mesh.triangles[triangles], dtype=np.intp)
    return Samples(nodes, np.ascontiguousarray(mesh.weights(triangles, points)), points[:, 1].copy(), first)


def sample_of(samples: Samples, reading: int, value: float) -> int:
    """The sample just under a water table that has this `value`, or that of a probe."""
    verticals = len(samples.first) - 1
    if reading >= verticals:
        return int(samples.first[-1]) + reading - verticals
    first, after = samples.first[reading : reading + 2]
    return int(min(first + np.count_nonzero(samples.z[first:after] > value), after - 1))


@kernel
def note_extremes(pressure: Floats, z: Floats, water: Floats, confined: bool, extremes: Floats) -> None:
    low, high, stored = np.inf, -np.inf, 0.0
    for node in range(len(z)):
        low, high, stored = min(low, z[node]), max(high, z[node]), stored + abs(water[0, node])
    for node in range(len(z)):
        head = max(pressure[node], low - high) + z[node]
        extremes[0, 1], extremes[1, 1] = max(extremes[0, 1], head), max(extremes[1, 1], -head)
        if confined or pressure[node] >= 0:
            head = pressure[node] + z[node]
            extremes[0, 0], extremes[1, 0] = max(extremes[0, 0], head), max(extremes[1, 0], -head)
    extremes[0, 2], extremes[1, 2] = max(extremes[0, 2], stored), max(extremes[1, 2], -stored)


@kernel
def compare_budgets(
    volumes: Floats,
    coarse_volumes: Floats,
    flows: Floats,
    coarse_flows: Floats,
    rates: tuple[float, float],
    out: Floats,
) -> None:
    """`rates` are the time since the last jump over the last step, in each run."""
    count = len(out) // 2
    for index in range(count):
        row, column = (INFLOW, index) if index < count - 1 else (INTERIOR, ROOTS)
        out[index, VALUE], out[count + index, VALUE] = volumes[0, row, column], flows[0, row, column]
        difference = volumes[0, row, column] - coarse_volumes[0, row, column]
        out[index, DIFFERENCE], out[index, COUNTED] = difference, abs(difference)
        difference = flows[0, row, column] - coarse_flows[0, row, column]
        out[count + index, DIFFERENCE], out[count + index, COUNTED] = difference, abs(difference)
        out[count + index, DRIFT] = max(
            rates[0] * abs(flows[0, row, column] - flows[1, row, column]),
            rates[1] * abs(coarse_flows[0, row, column] - coarse_flows[1, row, column]),
        )


@subroutine
def _water_table(pressure: Floats, z: Floats, first: int, after: int) -> tuple[float, int]:
    """The top of the highest saturated soil on a vertical, and its first sample. The bottom, if there is none."""
    for at in range(first, after):
        if pressure[at] > 0:
            if (at - first) % 2 == 0:
                return z[at] + pressure[at], at
            return z[at] + (z[at - 1] - z[at]) * pressure[at] / (pressure[at] - pressure[at - 1]), at
    return z[after - 1], after - 1


@kernel
def compare_levels(
    samples: Samples,
    between: Ints,
    fine: Floats,
    coarse: Floats,
    unknown: Floats,
    rate: float,
    confined: bool,
    out: Floats,
) -> None:
    own, other, change = np.zeros(len(samples.z)), np.zeros(len(samples.z)), np.zeros(len(samples.z))
    for at in range(len(own)):
        for corner in range(3):
            node, weight = samples.nodes[at, corner], samples.weights[at, corner]
            new = node - len(coarse)
            own[at] += weight * fine[node]
            other[at] += weight * (coarse[node] if new < 0 else (coarse[between[new, 0]] + coarse[between[new, 1]]) / 2)
            change[at] += weight * unknown[1, node]
    verticals = len(samples.first) - 1
    for index in range(verticals):
        first, after = samples.first[index], samples.first[index + 1]
        if first < after:
            table, at = _water_table(own, samples.z, first, after)
            other_table, other_at = _water_table(other, samples.z, first, after)
            out[index, VALUE], out[index, DIFFERENCE] = table, table - other_table
            # Soil that is all but saturated has no clear water table, so the head under it counts if that is closer.
            at = max(at, other_at)
            out[index, COUNTED] = min(abs(table - other_table), abs(own[at] - other[at]))
            out[index, DRIFT] = rate * abs(change[at])
    for index in range(verticals, len(out)):
        at = samples.first[verticals] + index - verticals
        out[index, DIFFERENCE], out[index, DRIFT] = own[at] - other[at], rate * abs(change[at])
        out[index, COUNTED] = abs(own[at] - other[at]) if confined or min(own[at], other[at]) > 0 else 0.0
