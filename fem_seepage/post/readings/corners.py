"""Whether the gradient of head is unbounded at a corner of the boundary.

Near a corner the head goes as r ** p, and the gradient is unbounded if some p below 1 fits the conditions on both
sides. That is an eigenvalue problem in the angle. It is settled by shooting the solution for p = 1, which is linear in
each soil, from one side to the other, and comparing its Pruefer phase with the one that the far side asks for.
"""

from dataclasses import dataclass

import numpy as np

from fem_seepage.arrays import Floats, Ints, norm
from fem_seepage.flow.state import Flow
from fem_seepage.post.sampling import once_per_mesh

_SAME_PHASE = 1e-5
"""In radians: a right angle that was typed to six digits is still a right angle."""
_SAME_GRADIENT = 1e-4


@dataclass(frozen=True)
class _Wedge:
    """The triangles round a corner, from the facet that starts there to the one that ends there."""

    first: int
    last: int
    nodes: Ints
    first_ray: Floats
    last_ray: Floats
    transfer: Floats
    """Carries (dH/dr, K grad H across the ray) from the first ray to the last."""
    phases: Floats
    """At the last ray: if the first side is given a flux, and if it is given a head."""
    conductivity: float
    """Of the last triangle."""


def unbounded(flow: Flow, node: int) -> bool:
    """Whether the head near a corner goes as a power of distance below 1, or as r log r."""
    wedge = _wedge(flow, node)
    if not flow.wet[wedge.nodes].all():
        return False
    head_first, head_last = bool(flow.open[wedge.first]), bool(flow.open[wedge.last])
    excess = wedge.phases[int(head_first)] - (np.pi if head_last else np.pi / 2)
    if abs(excess) > _SAME_PHASE:
        return bool(excess > 0)
    # Here p = 1 is itself an eigenvalue, so a logarithm appears unless the data of the two sides agree.
    carried = wedge.transfer[:, int(not head_first)] * _datum(flow, wedge.first, wedge.first_ray, 0)
    mismatch = carried[int(not head_last)] - _datum(flow, wedge.last, wedge.last_ray, 1)
    return bool(abs(mismatch) > _SAME_GRADIENT * (1 if head_last else wedge.conductivity))


@once_per_mesh
def _wedge(flow: Flow, node: int) -> _Wedge:
    mesh, facets = flow.mesh, flow.mesh.facets
    first, last = (int(np.flatnonzero(facets.nodes[:, end] == node)[0]) for end in (0, 1))
    fan, rays, side = [], [_direction(flow, first, 0)], int(facets.side[first])
    while side >= 0:
        triangle, i = divmod(side, 3)
        fan.append(triangle)
        rays.append(-mesh.steps[triangle, (i + 2) % 3] / norm(mesh.steps[triangle, (i + 2) % 3]))
        side = int(mesh.edges.sides[mesh.edges.of_triangle[triangle, (i + 2) % 3]].sum() - (3 * triangle + (i + 2) % 3))
    rays[-1] = _direction(flow, last, 1)

    transfer, phases = np.eye(2), np.array([np.pi / 2, 0.0])
    for triangle, before, after in zip(fan, rays, rays[1:], strict=False):
        soil = mesh.soil[triangle]
        tensor, mean = flow.problem.conductivity[soil], flow.problem.mean_conductivity[soil]
        entering, leaving = (np.array([ray, tensor @ [-ray[1], ray[0]]]) for ray in (before, after))
        # A change of soil keeps the phase in its quadrant, and within a soil it only grows.
        phases += (np.arctan2(transfer[0], transfer[1] / mean) - phases + np.pi) % (2 * np.pi) - np.pi
        transfer = leaving @ np.linalg.solve(entering, transfer)
        phases += (np.arctan2(transfer[0], transfer[1] / mean) - phases + 1e-9) % (2 * np.pi) - 1e-9
    return _Wedge(first, last, mesh.triangles[fan], rays[0], rays[-1], transfer, phases, float(mean))


def _direction(flow: Flow, facet: int, end: int) -> Floats:
    """Away from one end of a facet: along its circle, if it is a chord."""
    mesh = flow.mesh
    here, there = mesh.points[mesh.facets.nodes[facet, [end, 1 - end]]]
    ray, circle = there - here, mesh.arcs[mesh.facets.segment[facet]]
    if np.isfinite(circle[0]):
        radial = (here - circle[:2]) / circle[2]
        ray = ray - (ray @ radial) * radial
    return np.asarray(ray / norm(ray))


def _datum(flow: Flow, facet: int, ray: Floats, end: int) -> float:
    """What a facet prescribes: the slope of the head along it, or K grad H anticlockwise across it."""
    conditions = flow.conditions
    if flow.open[facet]:
        level = conditions.target[facet, 0] == conditions.target[facet, -1]
        return 0.0 if level else float(ray[1])
    area = conditions.weight[facet].sum()
    return float(flow.facet_inflow[facet] / area * (1 if end else -1)) if area else 0.0
