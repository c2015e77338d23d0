"""The largest outward gradient on a boundary, and the corners at which it has no bound."""

import numpy as np

from fem_seepage.arrays import Floats, norm
from fem_seepage.flow.state import Flow


def exit_gradient(flow: Flow, name: str) -> tuple[float | None, Floats | None]:
    """The gradient, or else None and the point at which it is infinite."""
    mesh, facets, space = flow.mesh, flow.mesh.facets, flow.space
    full = (flow.pressure >= -flow.rounding) | (flow.problem.case.model.kind == "saturated")
    leaving = np.flatnonzero(
        mesh.on(name) & (flow.facet_inflow < -1e-9 * flow.discharge) & full[facets.nodes].all(axis=1)
    )
    if not len(leaving):
        return 0.0, None
    triangles, normal = facets.triangle[leaving], facets.normal[leaving]
    conormal = np.einsum("fij,fj->fi", flow.problem.tensors(mesh, triangles), normal)
    # The mean over a facet comes from its flow, which is far more accurate than a gradient of low order.
    tangent = np.column_stack([-normal[:, 1], normal[:, 0]])
    along = np.diff(flow.head[facets.nodes[leaving]], axis=1)[:, 0] / facets.length[leaving]
    outflow = -flow.facet_inflow[leaving] / flow.conditions.weight[leaving].sum(axis=1)
    largest = (outflow + along * (conormal * tangent).sum(axis=1)) / (conormal * normal).sum(axis=1)
    if flow.problem.case.non_darcy:
        largest = -(flow.head_at(triangles, mesh.points[facets.nodes[leaving]].mean(axis=1))[1] * normal).sum(axis=1)
    if space.order > 1:
        dofs = space.facet_dofs[leaving]
        gradient = flow.head_at(triangles.repeat(dofs.shape[1]), space.points[dofs.ravel()])[1]
        pointwise = -(gradient.reshape(*dofs.shape, 2) * normal[:, None]).sum(axis=2).min(axis=1)
        largest = np.where(np.isnan(mesh.arcs[facets.segment[leaving], 0]), pointwise, largest)
    # A corner that passes next to nothing, such as the far end of a river bed, is of no concern.
    passing = leaving[flow.open[leaving] & (largest > 1e-3 * largest.max())]
    for node in np.intersect1d(facets.nodes[passing], mesh.corners):
        if _unbounded(flow, int(node)):
            return None, mesh.points[node]
    return max(float(largest.max()), 0.0), None


def _unbounded(flow: Flow, node: int) -> bool:
    """Whether the head near a corner goes as a power of distance below 1, or as r log r.

    Shoot a piecewise linear head round the corner from one side. If its phase passes that which the other
    side asks for, a lower power fits both. If it just meets it, the two sides' data must agree as well.
    """
    mesh, facets = flow.mesh, flow.mesh.facets
    first, last = (int(np.flatnonzero(facets.nodes[:, end] == node)[0]) for end in (0, 1))
    fan, rays, side = [], [_direction(flow, first, 0)], int(facets.side[first])
    while side >= 0:
        triangle, i = divmod(side, 3)
        fan.append(triangle)
        rays.append(-mesh.steps[triangle, (i + 2) % 3] / norm(mesh.steps[triangle, (i + 2) % 3]))
        side = int(mesh.edges.sides[mesh.edges.of_triangle[triangle, (i + 2) % 3]].sum() - (3 * triangle + (i + 2) % 3))
    rays[-1] = _direction(flow, last, 1)
    if not flow.wet[mesh.triangles[fan]].all():
        return False

    # Rows: the slope of the head along a ray, and K grad H across it. Columns: no data, and the real data.
    datum = _datum(flow, first, rays[0], 0)
    state = np.array([[0, datum], [1, 0]] if flow.open[first] else [[1, 0], [0, datum]], dtype=float)
    phase = 0.0 if flow.open[first] else np.pi / 2
    for triangle, before, after in zip(fan, rays, rays[1:], strict=False):
        soil = mesh.soil[triangle]
        tensor, mean = flow.problem.conductivity[soil], flow.problem.mean_conductivity[soil]
        entering, leaving = (np.array([ray, tensor @ [-ray[1], ray[0]]]) for ray in (before, after))
        phase += (np.arctan2(state[0, 0], state[1, 0] / mean) - phase + np.pi) % (2 * np.pi) - np.pi
        state = leaving @ np.linalg.solve(entering, state)
        phase += (np.arctan2(state[0, 0], state[1, 0] / mean) - phase + 1e-9) % (2 * np.pi) - 1e-9
    excess = phase - (np.pi if flow.open[last] else np.pi / 2)
    if abs(excess) > 1e-5:
        return bool(excess > 0)
    row, scale = (0, 1.0) if flow.open[last] else (1, mean)
    return bool(abs(state[row, 1] - _datum(flow, last, rays[-1], 1)) > 1e-4 * scale)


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
