"""What every model returns: the heads on one mesh, their water budget, and the seepage faces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.flow.state.budget import Budget
from fem_seepage.meshing.refine import interpolate

_WET_SHARE, _WET_SHARE_IN_TIME = 0.5, 0.25
"""The relative conductivity from which a triangle behind a face counts as wet. A transient run takes it as a mean
over edges, which is lower at the same water table."""
_FREE_DRAINAGE = 1.5
"""A face's outflow over that by gravity alone. It is 1 under a deep canal, and 2 at Kozeny's toe drain."""


@dataclass(frozen=True)
class Guess:
    """The solution on a coarser mesh, interpolated to the nodes of this one."""

    head: Floats
    held: Floats
    levels: Floats


class Flow(Budget):
    """A solution. To its heads and its budget, this class adds where its seepage faces are."""

    @cached_property
    def open(self) -> Mask:
        """Facets whose head is held from end to end, as by a Dirichlet condition."""
        return np.asarray(self.conditions.holding(self.held).all(axis=1))

    @cached_property
    def seeping(self) -> Mask:
        """Facets of a seepage face: saturated, open to the air, and letting water out."""
        conditions = self.conditions
        through_skin = (conditions.resistance > 0) & (self.pressure[conditions.dofs] >= 0).all(axis=1)
        in_air = (conditions.target <= conditions.z + self.rounding).all(axis=1)
        face = (self.open | through_skin) & in_air & (self.facet_inflow < 0)
        if self.sharp and self.relative_conductivity is not None:
            facets = self.mesh.facets
            # Saturated soil lets out at least what gravity pulls through its underside; a trickle lets out less.
            face &= -self.facet_inflow > _WET_SHARE * self._gravity_outflow
            least = _WET_SHARE_IN_TIME if self.problem.case.time else _WET_SHARE
            # Where a face meets waterlogged ground, the pressure behind it is too slight to count in the wet share.
            pressed = self.pressure[self.mesh.triangles[facets.triangle]].max(axis=1) > self.rounding
            face &= (self.relative_conductivity[facets.triangle] > least) | pressed
        return np.asarray(face)

    @cached_property
    def face_ends(self) -> Ints:
        """Nodes where a seepage face ends, other than at a corner of the section."""
        # On level ground that is waterlogged, where the seeping stops is not an exit point.
        face = self.seeping & ~(self.conditions.rain & (self.mesh.facets.normal[:, 0] == 0))
        count = np.bincount(self.mesh.facets.nodes[face].ravel())
        return np.setdiff1d(np.flatnonzero(count == 1), self.mesh.corners)

    @cached_property
    def exit_nodes(self) -> Ints:
        """The exit points that refinement can place: not those at corners, nor those of faces that drain freely."""
        exits = {name: self._exit_node(name) for name in self.mesh.boundaries}
        nodes = [node for name, node in exits.items() if node is not None and not self._drains_freely(name)]
        ends = np.intersect1d(np.array(nodes, dtype=np.intp), self.face_ends)
        # Without a water table, a fixed head holds on both sides of the point at which its outflow fades.
        return ends if self.sharp else ends[~self.conditions.fixed[ends]]

    def _drains_freely(self, name: str) -> bool:
        """Whether a face lets out little more than gravity pulls. The soil behind it is then at next to no pressure,
        and the slightest change moves the place at which it stops being saturated."""
        face = self.seeping & self.mesh.on(name)
        return bool(-self.facet_inflow[face].sum() < _FREE_DRAINAGE * self._gravity_outflow[face].sum())

    @cached_property
    def _gravity_outflow(self) -> Floats:
        """Through each facet, from saturated soil at a uniform pressure."""
        facets = self.mesh.facets
        flux = -self.problem.tensors(self.mesh, facets.triangle)[:, 1]
        return np.asarray((flux * facets.normal).sum(axis=1) * self.conditions.weight.sum(axis=1))

    def facet_length_at(self, nodes: Ints) -> float:
        """The longest facet at any of the nodes."""
        facets = self.mesh.facets
        return float(facets.length[np.isin(facets.nodes, nodes).any(axis=1)].max(initial=0))

    def exit_point(self, name: str) -> Floats | None:
        """The top of a boundary's seepage face. On a level face, the end at which the soil becomes dry."""
        node = self._exit_node(name)
        return None if node is None else np.asarray(self.mesh.points[node])

    def _exit_node(self, name: str) -> int | None:
        seeping = self.seeping & self.mesh.on(name)
        if not seeping.any():
            return None
        nodes = np.unique(self.mesh.facets.nodes[seeping])
        x, z = self.mesh.points[nodes].T
        if len(highest := nodes[z == z.max()]) == 1:
            return int(highest[0])
        # Of two ends at one level, the one further from the bulk of the outflow, so that a mirror image agrees.
        centre = np.average(
            self.mesh.points[self.mesh.facets.nodes[seeping], 0].mean(1), 0, -self.facet_inflow[seeping]
        )
        return int(nodes[np.lexsort((np.abs(x - centre), np.isin(nodes, self.face_ends), z))[-1]])

    def as_guess(self, history: list[Ints], radius: Floats | None = None) -> Guess:
        """For the mesh that `refine` made with this history."""
        nodes = len(self.mesh.points)
        start = self.head if self.extended_head is None else self.extended_head
        head, held = (interpolate(each[:nodes].astype(float), history, radius) for each in (start, self.held))
        return Guess(head, held, self.levels)
