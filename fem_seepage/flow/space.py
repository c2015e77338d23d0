"""Lagrange elements on a mesh: scikit-fem's basis, and values at any point of a triangle."""

from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy.sparse import coo_matrix

from fem_seepage.arrays import Floats, Ints, gather
from fem_seepage.meshing.mesh import Mesh

_ELEMENTS = {1: skfem.ElementTriP1, 2: skfem.ElementTriP2, 3: skfem.ElementTriP3, 4: skfem.ElementTriP4}


def _conduction(u: Any, v: Any, w: Any) -> Any:
    """grad v . K grad u, for a symmetric K."""
    (ux, uz), (vx, vz) = u.grad, v.grad
    return w.xx * (ux * vx) + w.xz * (ux * vz + uz * vx) + w.zz * (uz * vz)


class Space:
    def __init__(self, mesh: Mesh, order: int, extra_quadrature: int = 0) -> None:
        self.mesh, self.order = mesh, order
        self._element = _ELEMENTS[order]()
        self._quadrature = max(2 * order - 1 + extra_quadrature, 1)
        # Above second order, neighbours agree on the unknowns along an edge only if vertices are sorted.
        self.triangles = mesh.triangles if order == 1 else np.sort(mesh.triangles, axis=1)
        x, y = self._element.doflocs.T
        self.lattice: Floats = np.column_stack([1 - x - y, x, y])
        """Where a triangle's unknowns sit, as weights of its vertices."""

    @cached_property
    def basis(self) -> Any:
        points, triangles = (np.ascontiguousarray(each.T) for each in (self.mesh.points, self.triangles))
        grid = skfem.MeshTri(points, triangles, sort_t=False)
        return skfem.CellBasis(grid, self._element, intorder=self._quadrature, disable_doflocs=True)

    @cached_property
    def dofs(self) -> Ints:
        """The unknowns of each triangle. Those at the mesh's nodes come first, and have their numbers."""
        return self.triangles if self.order == 1 else np.asarray(self.basis.element_dofs.T, dtype=np.intp)

    @cached_property
    def size(self) -> int:
        return int(self.dofs.max()) + 1

    @cached_property
    def points(self) -> Floats:
        if self.order == 1:
            return self.mesh.points
        vertices = self.mesh.points[self.triangles]
        points = np.empty((self.size, 2))
        points[self.dofs] = vertices[:, :1] + self.lattice @ (vertices - vertices[:, :1])
        points[: len(self.mesh.points)] = self.mesh.points
        start, end = self.mesh.points[self.mesh.facets.nodes].transpose(1, 0, 2)
        along = np.linspace(0, 1, self.order + 1)[1:-1, None]
        points[self.facet_dofs[:, 1:-1]] = start[:, None] + along * (end - start)[:, None]
        return points

    @cached_property
    def facet_local(self) -> Ints:
        """Which of its triangle's unknowns lie on each facet, in order along it."""
        facets = self.mesh.facets
        start, end = ((self.triangles[facets.triangle] == node[:, None]).argmax(axis=1) for node in facets.nodes.T)
        along = np.where(self.lattice.T[3 - start - end] < 1e-9, self.lattice.T[end], np.inf)
        return np.argsort(along, axis=1)[:, : self.order + 1]

    @cached_property
    def facet_dofs(self) -> Ints:
        return np.asarray(self.dofs[self.mesh.facets.triangle[:, None], self.facet_local])

    @cached_property
    def line_rule(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Gauss points and weights along a facet from 0 to 1, and its shape functions and their slopes there."""
        points, weights = np.polynomial.legendre.leggauss(self.order + 2)
        points, powers = (points + 1) / 2, np.arange(self.order + 1)
        inverse = np.linalg.inv(np.linspace(0, 1, self.order + 1)[:, None] ** powers)
        slopes = powers * points[:, None] ** (powers - 1.0)
        return points, weights / 2, points[:, None] ** powers @ inverse, slopes @ inverse

    @cached_property
    def quadrature_x(self) -> Floats:
        return np.asarray(self.basis.global_coordinates()[0])

    def conductances(self, tensor: Floats, scale: Floats) -> Floats:
        """Each triangle's matrix, for a tensor in each triangle times a scale at each quadrature point."""
        parts = {"xx": tensor[:, 0, 0], "xz": tensor[:, 0, 1], "zz": tensor[:, 1, 1]}
        fields = {name: part[:, None] * scale for name, part in parts.items()}
        return np.asarray(skfem.BilinearForm(_conduction).elemental(self.basis, **fields).tolocal())

    @cached_property
    def _slopes(self) -> Floats:
        return np.array([shape[0].grad for shape in self.basis.basis])

    def quadrature_gradient(self, local: Floats) -> Floats:
        """The gradient at each quadrature point, from the values at each triangle's unknowns."""
        return np.asarray(np.einsum("ti,idtq->tqd", local - local[:, :1], self._slopes))

    def against_gradients(self, vectors: Floats) -> Floats:
        """For each triangle, the integral of a vector field dotted with each shape function's gradient."""
        return np.asarray(np.einsum("tqd,idtq->ti", vectors * self.basis.dx[..., None], self._slopes))

    def integrate(self, values: Floats) -> Floats:
        """Over each triangle, from values at the quadrature points."""
        return np.asarray((values * self.basis.dx).sum(axis=1))

    def matrix(self, local: Floats) -> Any:
        width = self.dofs.shape[1]
        rows, columns = self.dofs.repeat(width, axis=1).ravel(), np.tile(self.dofs, width).ravel()
        return coo_matrix((local.ravel(), (rows, columns)), shape=(self.size, self.size)).tocsr()

    def outflow(self, local: Floats, head: Floats) -> Floats:
        """The matrix times the head, from differences, so that a large conductivity adds no rounding."""
        values = head[self.dofs]
        return gather(self.dofs, np.einsum("tij,tj->ti", local, values - values[:, :1]), self.size)

    def sample(self, local: Floats, triangles: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The value and the gradient at points, each inside the triangle given for it."""
        vertices = self.mesh.points[self.triangles[triangles]]
        inverse = np.linalg.inv(vertices[:, 1:] - vertices[:, :1])
        reference = np.einsum("pd,pdr->rp", points - vertices[:, 0], inverse)
        value, slope = np.zeros(len(points)), np.zeros((2, len(points)))
        base = local[triangles, 0]
        for i in range(1, local.shape[1]):
            shape, shape_slope = self._element.lbasis(reference, i)
            value += (local[triangles, i] - base) * shape
            slope += (local[triangles, i] - base) * shape_slope
        return base + value, np.einsum("pdr,rp->pd", inverse, slope)
