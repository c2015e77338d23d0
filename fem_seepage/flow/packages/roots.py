"""Where roots take up water (Feddes and others 1978), and what they hand to the solver."""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, scatter_add
from fem_seepage.case.schema.roots import Roots
from fem_seepage.case.timeseries import Series
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.fem.network import Network
from fem_seepage.flow.packages.planting import planted_ground
from fem_seepage.meshing.mesh import triangle_samples

_SAMPLES = triangle_samples(6)
"""Barycentric coordinates at which each triangle is sampled, so that the root zone need not end on a row of nodes."""
_DEPTHS = 48
"""For growing roots, the shares are interpolated between this many intervals of depth, to keep them continuous."""
WILTING, DRIEST, WETTEST, ANAEROBIC, HALF, EXPONENT = range(6)
"""In `RootTerms.limits`. The exponent is 0 unless the curve is S-shaped."""


class RootTerms(NamedTuple):
    """At one time. The solver books what they take as the roots' line of the budget."""

    area: Floats
    """The area of ground whose transpiration each node supplies."""
    transpiration: float
    limits: Floats
    """The parameters of the stress function."""


NO_ROOTS = RootTerms(np.zeros(0), 0.0, np.zeros(EXPONENT + 1))


class RootZone:
    """The soil below the ground that the crop covers."""

    def __init__(self, roots: Roots, network: Network, conditions: BoundaryConditions) -> None:
        mesh = network.mesh
        planted, self.warnings = planted_ground(roots, conditions)
        ends = mesh.points[mesh.facets.nodes[planted]]
        ends = ends[np.argsort(ends[:, 1, 0])][:, ::-1]
        x, z = np.moveaxis(_SAMPLES @ mesh.vertices, -1, 0)
        under = (x >= ends[0, 0, 0]) & (x <= ends[np.maximum(np.searchsorted(ends[:, 0, 0], x) - 1, 0), 1, 0])
        below_ground = np.where(under, np.interp(x, *ends.reshape(-1, 2).T) - z, -1)
        near = (below_ground < 1.001 * roots.greatest_depth).any(axis=1)
        self._roots, self._below_ground = roots, below_ground[near]
        self._nodes, self._volume = mesh.triangles[near], network.volume[near, None]
        self._at_ground = scatter_add(mesh.facets.nodes[planted], conditions.plan_area[planted], network.size)
        self._known: dict[float, Floats] = {}
        grows = isinstance(roots.depth, Series) and not roots.depth.stepped
        self._spacing = roots.greatest_depth / _DEPTHS if grows else 0

    def terms(self, roots: Roots) -> RootTerms:
        """`roots` has the values of one time."""
        shape = (roots.s_shaped.half, roots.s_shaped.exponent) if roots.s_shaped else (0, 0)
        driest = roots.driest_at(float(roots.transpiration))
        limits = np.array([roots.wilting, driest, roots.wettest, roots.anaerobic, *shape], dtype=float)
        return RootTerms(self.shares(roots.depth), float(roots.transpiration), limits)

    def shares(self, depth: float) -> Floats:
        """The area of ground whose transpiration each node supplies, for roots of this depth. Do not change it."""
        if not self._spacing:
            return self._sampled(depth)
        index, beyond = divmod(depth / self._spacing, 1)
        shallower, deeper = self._sampled(index * self._spacing), self._sampled((index + 1) * self._spacing)
        return np.asarray(shallower + beyond * (deeper - shallower))

    @property
    def area(self) -> float:
        """Of all the ground that the crop covers."""
        return float(self._at_ground.sum())

    def by_depth(self) -> tuple[Floats, float]:
        """The shares between which those of growing roots are interpolated, and the spacing of their depths."""
        return np.array([self._sampled(index * self._spacing) for index in range(_DEPTHS + 1)]), self._spacing or 1.0

    def _sampled(self, depth: float) -> Floats:
        if depth not in self._known:
            density = self._roots.density(self._below_ground / depth) if depth else 0 * self._below_ground
            amounts = scatter_add(self._nodes, density @ _SAMPLES * self._volume, len(self._at_ground))
            # Roots that reach no sample, as at sowing, draw on the nodes of the ground itself.
            found = amounts / amounts.sum() * self._at_ground.sum() if amounts.any() else self._at_ground
            self._known[depth] = found
        return self._known[depth]
