"""The stream function: the flow that conserves water exactly and lies closest to Darcy's.

What is left between the two, the gap, bounds the error of both (Prager and Synge's hypercircle).

Round a drain the stream function does not close, so it is stored triangle by triangle, each with its own
constant. It is built as one conservative flow that meets the given boundary fluxes, plus the curl of a
continuous function, plus a flow from each hole. Flux times breadth is (-d/dz, d/dx) of it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import bsr_matrix, coo_matrix, csr_matrix, hstack
from scipy.sparse.csgraph import breadth_first_order

from fem_seepage.arrays import Floats, Ints, Mask, components, cross
from fem_seepage.flow.fem.space import Space
from fem_seepage.flow.solvers.linear import LinearSolver, Solver
from fem_seepage.flow.state import Flow
from fem_seepage.meshing.dissection import elimination_order
from fem_seepage.meshing.mesh import NEXT, Mesh

_DRIEST = 1e-2
"""The least relative conductivity that weighs the fit, so that dry soil does not spoil its conditioning."""


@dataclass(frozen=True)
class Stream:
    local: Floats
    """Its value at each unknown of each triangle."""
    gap: Floats
    """In each triangle, the power dissipated by the difference between the two flows."""
    power: float
    """Dissipated by the Darcy flow, in the soil and in the boundaries' resistances."""


class TriangleTree:
    """A route from each triangle to the root of its body of soil, from neighbour to neighbour."""

    def __init__(self, mesh: Mesh, roots: Ints) -> None:
        count = len(mesh.triangles)
        pairs = mesh.edges.sides[mesh.edges.sides[:, 1] >= 0]
        links = np.concatenate([pairs // 3, np.column_stack([roots, np.full(len(roots), count)])])
        graph = csr_matrix((np.ones(len(links)), tuple(links.T)), shape=(count + 1, count + 1))
        order, parent = breadth_first_order(graph, count, directed=False)
        self.order, self.parent = order[1:], parent[:count]
        both = np.concatenate([pairs, pairs[:, ::-1]])
        self.child_side, self.parent_side = both[self.parent[both[:, 0] // 3] == both[:, 1] // 3].T

    def accumulate(self, values: Floats) -> Floats:
        """For each triangle, the sum over those whose route passes through it."""
        totals, parent = [*values.tolist(), 0.0], self.parent.tolist()
        for triangle in self.order[::-1].tolist():
            totals[parent[triangle]] += totals[triangle]
        return np.array(totals[:-1])

    def spread(self, values: Floats) -> Floats:
        """For each triangle, the sum along its route."""
        totals, parent = [*values.tolist(), 0.0], self.parent.tolist()
        for triangle in self.order.tolist():
            totals[triangle] += totals[parent[triangle]]
        return np.array(totals[:-1])


class RepeatedSolver(LinearSolver):
    """Keeps its last factors, since in saturated soil the matrix is the same from one time to the next."""

    _last: tuple[tuple[Any, ...], Solver] | None = None

    def factor(self, matrix: Any, held: Mask, order: Ints | None = None) -> Solver:
        given = (matrix.data.copy(), matrix.indices.copy(), matrix.indptr.copy(), held)
        if not (self._last and all(map(np.array_equal, self._last[0], given))):
            self._last = given, super().factor(matrix, held, order)
        return self._last[1]


def stream_function(flow: Flow, linear_solver: LinearSolver) -> Stream:
    space, mesh, problem = flow.space, flow.mesh, flow.problem
    breadth = problem.breadth(space.quadrature_points[..., 0])
    if flow.mean_flux is None:
        tensor = problem.conductivity_at(mesh.soil, space.quadrature_points)
        flux = -_times(tensor, space.quadrature_gradient(flow.local_head))
        skin = flow.conditions.two_way.all(axis=1) & (flow.conditions.resistance > 0)
        free = flow.open | skin
    else:
        tensor = problem.tensors(mesh)[:, None]
        flux = np.broadcast_to(flow.mean_flux[:, None], (*breadth.shape, 2))
        skin = np.zeros(len(mesh.facets), dtype=bool)
        # With storage, roots or sources, only the part of the flow that passes through has a stream function.
        free = skin if flow.conservative else flow.conditions.owner != ""
    # The resistivity, turned a quarter turn.
    weight = tensor / (breadth * cross(tensor[..., 0], tensor[..., 1]))[..., None, None]
    if flow.relative_conductivity is not None:
        weight /= np.maximum(flow.relative_conductivity, _DRIEST)[:, None, None, None]

    def dissipation(gradient: Floats) -> Floats:
        return space.integrate(np.einsum("tqi,tqi->tq", _times(weight, gradient), gradient))

    spreading = _SourceFlux(flow)
    darcy = _turned(breadth[..., None] * flux)
    wanted = darcy - spreading.turned()
    matrices = np.ascontiguousarray(space.conduction(weight).tolocal())
    loads = space.gradient_load(_times(weight, wanted))
    skin_loss = _Skin(flow, skin, spreading)
    skin_loss.add_to(matrices, loads)
    local, shapes = _admissible(flow, free, spreading)
    if shapes.shape[1]:
        count = len(matrices)
        blocks = bsr_matrix((matrices, np.arange(count), np.arange(count + 1))).tocsr()
        order, (entries, unknowns) = None, shapes.nonzero()
        if space.dissection is not None:
            order = elimination_order(space.dissection[entries // local.shape[1]], unknowns, shapes.shape[1])
        matrix = shapes.T.tocsr() @ (blocks @ shapes)
        del blocks
        solve = linear_solver.factor(matrix, np.zeros(shapes.shape[1], dtype=bool), order)
        # The second pass takes out the rounding that a large contrast leaves in the first.
        for _ in range(2):
            misfit = loads - np.einsum("tij,tj->ti", matrices, local - local[:, :1])
            local = local + (shapes @ solve(shapes.T @ misfit.ravel())).reshape(local.shape)
    gap = dissipation(space.quadrature_gradient(local) - wanted)
    np.add.at(gap, skin_loss.triangle, skin_loss.dissipation(local))
    return Stream(local, gap, float(dissipation(darcy).sum()) + skin_loss.power)


def _times(tensors: Floats, vectors: Floats) -> Floats:
    x, z = vectors[..., 0], vectors[..., 1]
    return np.stack([tensors[..., i, 0] * x + tensors[..., i, 1] * z for i in (0, 1)], axis=-1)


def _turned(flux: Floats) -> Floats:
    """The gradient of the stream function of a flux."""
    return np.stack([flux[..., 1], -flux[..., 0]], axis=-1)


class _SourceFlux:
    """In each triangle, a flux away from the centre whose divergence is the source. The rest has a stream function.

    Times breadth, it is f (x - c) (b(c) / 6 + b(x) / 3), for a source f, a centre c and a breadth b. In a plane
    section that is a Raviart-Thomas function.
    """

    def __init__(self, flow: Flow) -> None:
        self._space, self._breadth, mesh = flow.space, flow.problem.breadth, flow.mesh
        self._rate = flow.problem.sources.density(mesh) * (flow.mean_flux is None)

    def _factor(self, triangles: Ints | slice, x: Floats) -> Floats:
        centre = self._breadth(self._space.mesh.centres[triangles, :1])
        return np.asarray(self._rate[triangles, None] * (centre / 6 + self._breadth(x) / 3))

    def turned(self) -> Floats | float:
        if not self._rate.any():
            return 0.0
        points, centres = self._space.quadrature_points, self._space.mesh.centres
        return _turned(self._factor(slice(None), points[..., 0])[..., None] * (points - centres[:, None]))

    def outflow(self, triangles: Ints | slice, x: Floats) -> Floats:
        """At points on a side of each triangle, per unit share of that side's length."""
        return np.asarray(self._factor(triangles, x) * 2 / 3 * self._space.mesh.areas[triangles, None])

    def levelling(self) -> Floats:
        """A stream function, zero at the vertices, with which the outflow is uniform along each side."""
        space = self._space
        outflow = self.outflow(slice(None), space.mesh.points[space.triangles, 0])
        a, b, c = space.mesh.points[space.triangles].transpose(1, 0, 2)
        rise = (outflow[:, NEXT] - outflow) * np.sign(cross(b - a, c - a))[:, None]
        return np.asarray(-rise / 2 @ (space.lattice * space.lattice[:, NEXT]).T)


class _Skin:
    """The dissipation in boundaries that have a resistance."""

    def __init__(self, flow: Flow, on: Mask, spreading: _SourceFlux) -> None:
        space, conditions = flow.space, flow.conditions
        _, gauss, shapes, self.slopes = space.line_rule
        self.triangle, self.local = flow.mesh.facets.triangle[on], space.facet_local[on]
        dofs, resistance = conditions.dofs[on], conditions.resistance[on, None]
        x = space.points[dofs, 0] @ shapes.T
        area = flow.problem.breadth(x) * flow.mesh.facets.arc_length[on, None]
        leakage = (conditions.target[on] - flow.head[dofs]) @ shapes.T * area / resistance
        self.wanted = leakage + spreading.outflow(self.triangle, x)
        self.weight = gauss * resistance / area
        self.power = float((self.weight * leakage**2).sum())

    def add_to(self, matrices: Floats, loads: Floats) -> None:
        rows, columns = self.local[:, :, None], self.local[:, None, :]
        stiffness = np.einsum("fq,qi,qj->fij", self.weight, self.slopes, self.slopes)
        np.add.at(matrices, (self.triangle[:, None, None], rows, columns), stiffness)
        np.add.at(loads, (self.triangle[:, None], self.local), (self.weight * self.wanted) @ self.slopes)

    def dissipation(self, local: Floats) -> Floats:
        values = local[self.triangle[:, None], self.local]
        return np.asarray((self.weight * ((values - values[:, :1]) @ self.slopes.T - self.wanted) ** 2).sum(axis=1))


def _admissible(flow: Flow, free: Mask, spreading: _SourceFlux) -> tuple[Floats, Any]:
    """One flow that meets the fluxes on the facets that are not free, and all that can be added to it."""
    space, mesh, facets = flow.space, flow.mesh, flow.mesh.facets
    part = mesh.parts[facets.nodes[:, 0]]
    ranked = np.lexsort((-np.abs(flow.facet_inflow), ~free, part))
    roots = ranked[np.unique(part[ranked], return_index=True)[1]]
    tree = TriangleTree(mesh, facets.triangle[roots])

    given = np.where(free, 0, flow.facet_inflow)
    from_sources = spreading.outflow(slice(None), mesh.vertices[..., 0] + mesh.steps[..., 0] / 2)
    local = _carry(space, tree, roots, given, from_sources) + spreading.levelling()
    if flow.problem.section.traits.axisymmetric and space.order > 1:
        # A uniform flux through a ring makes the stream function quadratic along it.
        along = np.linspace(0, 1, space.order + 1)
        inner, outer = mesh.points[facets.nodes, 0].T
        bulge = given * (outer - inner) / np.maximum(outer + inner, 1e-300)
        np.add.at(local, (facets.triangle[:, None], space.facet_local), bulge[:, None] * along * (along - 1))

    tied = space.facet_dofs[~free]
    group = components(np.column_stack([tied[:, :-1].ravel(), tied[:, 1:].ravel()]), space.size)
    shapes = coo_matrix((np.ones(space.dofs.size), (np.arange(space.dofs.size), group[space.dofs].ravel())))
    columns = [shapes.tocsc()[:, np.setdiff1d(np.arange(group.max() + 1), group[facets.nodes[roots, 0]])]]
    for loop in mesh.loops:
        if free[loop].any() and not np.isin(loop, roots).any():
            unit = np.arange(len(facets)) == loop[free[loop]][0]
            columns.append(csr_matrix(_carry(space, tree, roots, unit.astype(float), 0 * from_sources).reshape(-1, 1)))
    return local, hstack(columns).tocsr()


def _carry(space: Space, tree: TriangleTree, roots: Ints, inflow: Floats, from_sources: Floats) -> Floats:
    """The stream function that takes the inflow of each facet along the tree and out by the root facets.

    `from_sources` is what `_SourceFlux` sends out by each side of each triangle, which is taken along too.
    """
    mesh, facets = space.mesh, space.mesh.facets
    entering = np.zeros(mesh.triangles.size)
    entering[facets.side] = inflow
    passing = tree.accumulate((entering.reshape(-1, 3) + from_sources).sum(axis=1))
    entering[tree.child_side] = -passing[tree.child_side // 3]
    entering[tree.parent_side] = passing[tree.child_side // 3]
    entering[facets.side[roots]] -= passing[facets.triangle[roots]]
    entering += from_sources.ravel()
    at_vertices = np.column_stack([np.zeros(len(passing)), entering[::3], -entering[2::3]])
    if space.order > 1:
        at_vertices = np.take_along_axis(at_vertices, np.argsort(mesh.triangles, axis=1), axis=1)
    return np.asarray(at_vertices @ space.lattice.T)
