"""The largest gradient where water leaves by a boundary, and the corners at which it has no bound."""

from dataclasses import dataclass

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask, flags, norm
from fem_seepage.flow.state import Flow
from fem_seepage.post.rays import inward
from fem_seepage.post.readings.corners import unbounded
from fem_seepage.post.safety.columns import behind_exit
from fem_seepage.post.safety.saturated_part import SaturatedPart
from fem_seepage.post.sampling import once_per_mesh

_NEGLIGIBLE = 1e-3
"""A corner with less than this share of the largest gradient, such as the far end of a river bed, is of no concern."""


@dataclass(frozen=True)
class ExitGradient:
    outward: float | None
    """The largest part at right angles to the boundary. None if it is unbounded."""
    magnitude: float | None
    unbounded_at: tuple[int, ...] = ()
    """Nodes."""


@dataclass(frozen=True)
class _Boundary:
    """What the gradient on the facets of one boundary needs of the mesh."""

    facets: Ints
    nodes: Ints
    normal_conductivity: Floats
    """n . K n"""
    skew_conductivity: Floats
    """t . K n, for the tangent t."""
    corners: Ints
    """Those of the nodes that are corners, and -1 for the others."""


@once_per_mesh
def _boundary(flow: Flow, name: str) -> _Boundary:
    mesh, facets = flow.mesh, np.flatnonzero(flow.mesh.on(name))
    normal, nodes = mesh.facets.normal[facets], mesh.facets.nodes[facets]
    conormal = np.einsum("fij,fj->fi", flow.problem.tensors(mesh, mesh.facets.triangle[facets]), normal)
    tangent = np.column_stack([-normal[:, 1], normal[:, 0]])
    corners = np.where(flags(mesh.corners, len(mesh.points))[nodes], nodes, -1)
    return _Boundary(facets, nodes, (conormal * normal).sum(axis=1), (conormal * tangent).sum(axis=1), corners)


def _leaving(flow: Flow, boundary: _Boundary) -> Mask:
    """The facets by which water leaves saturated soil."""
    wet = flow.facet_inflow[boundary.facets] < -1e-9 * flow.discharge
    if flow.problem.case.model.kind != "saturated" and wet.any():
        wet &= flow.pressure[boundary.nodes].min(axis=1) >= -flow.rounding
    return np.asarray(wet)


def exit_gradient(flow: Flow, name: str) -> ExitGradient:
    """Over the saturated part of a boundary by which water leaves."""
    mesh, facets, space, boundary = flow.mesh, flow.mesh.facets, flow.space, _boundary(flow, name)
    wet = _leaving(flow, boundary)
    if not wet.any():
        return ExitGradient(0.0, 0.0)
    leaving, (start, end) = boundary.facets[wet], boundary.nodes[wet].T
    triangles, normal = facets.triangle[leaving], facets.normal[leaving]
    # The mean over a facet comes from its flow, which is far more accurate than a gradient of low order.
    along = (flow.head[end] - flow.head[start]) / facets.length[leaving]
    outflow = -flow.facet_inflow[leaving] / flow.conditions.weight[leaving].sum(axis=1)
    outward = (outflow + along * boundary.skew_conductivity[wet]) / boundary.normal_conductivity[wet]
    if flow.problem.case.non_darcy:
        outward = -(flow.head_at(triangles, mesh.points[facets.nodes[leaving]].mean(axis=1))[1] * normal).sum(axis=1)
    magnitude = np.hypot(outward, along)
    if space.order > 1:
        dofs, straight = space.facet_dofs[leaving], np.isnan(mesh.arcs[facets.segment[leaving], 0])
        gradient = flow.head_at(triangles.repeat(dofs.shape[1]), space.points[dofs.ravel()])[1].reshape(*dofs.shape, 2)
        outward = np.where(straight, -(gradient * normal[:, None]).sum(axis=2).min(axis=1), outward)
        magnitude = np.where(straight, norm(gradient).max(axis=1), magnitude)
    corners = boundary.corners[wet][flow.open[leaving] & (outward > _NEGLIGIBLE * outward.max())]
    if singular := tuple(node for node in sorted(set(corners.ravel().tolist())) if node >= 0 and unbounded(flow, node)):
        return ExitGradient(None, None, singular)
    return ExitGradient(max(float(outward.max()), 0.0), float(magnitude.max()))


def mean_exit_gradient(flow: Flow, name: str, corners: tuple[int, ...]) -> tuple[float, float, Floats]:
    """The largest gradient averaged over a depth, that depth, and its place: a finite measure where corners have none.

    The depth is that of the top layer of soil at one of the corners. In a single soil it is a metre, or a tenth of the
    section's height if that is less. Where the saturated soil is thinner, as over a drain, the mean is over that.
    """
    mesh, problem, order = flow.mesh, flow.problem, flow.space.order
    facets, height = np.flatnonzero(mesh.on(name)), float(np.ptp(mesh.points[:, 1]))
    depths = set()
    for corner in corners:
        beside = facets[(mesh.facets.nodes[facets] == corner).any(axis=1)]
        layer = float(inward(mesh, len(problem.case.soil), beside, 1, height / 2).first_layer.min())
        depths.add(
            float(f"{layer if 1e-3 * height < layer < np.inf else min(problem.case.units.metre, height / 10):.6g}")
        )
    found, leaving = [], facets[_leaving(flow, _boundary(flow, name))]
    for depth in sorted(depths):
        columns = behind_exit(problem, mesh, order, leaving, depth)
        gradient = (columns.inner.heads(flow) - columns.outer.heads(flow)) / columns.length
        if problem.case.model.kind != "saturated":
            gradient = SaturatedPart(mesh, columns).gradients(lambda points: points.heads(flow))
        found.append((max(float(gradient.max()), 0.0), depth, columns.places[gradient.argmax()]))
    return max(found, key=lambda each: each[0])
