"""What all the free-surface equations on one mesh share, wherever they put the water table."""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from fem_seepage.arrays import Floats, Ints, Mask, flags, greatest, norm
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.curves import inflows
from fem_seepage.flow.fem.network import Network
from fem_seepage.flow.flow_laws import FlowLaws
from fem_seepage.flow.free_surface import kernels
from fem_seepage.flow.free_surface.recharge import percolate
from fem_seepage.flow.packages.source import SourcePackage
from fem_seepage.meshing.mesh import LAST

_FLOOR = 1e-7
"""Dry soil keeps this share of the least conductivity, which extends the pressure through it."""
_GENTLE = 0.25
"""The squared sine of 30 degrees. On a steeper bed a thin layer of water runs too fast for central differences."""


class Setting:
    def __init__(self, conditions: BoundaryConditions) -> None:
        problem, self.conditions = conditions.problem, conditions
        self.network = network = Network(problem, conditions.space)
        self.sources, triangles = SourcePackage(network), network.start
        rates, given, self.curves = self.sources.terms()
        self._at_zero = inflows(self.curves, np.zeros(network.size))[0]
        self.source_flows = self.sources.asked(rates, self.sources.by_source(self.curves, self._at_zero))
        """What each asks for at zero pressure."""
        self.percolation = percolate(network, conditions, given if len(given) else 0.0)
        self.demand: Floats = np.maximum(-self.percolation.source, 0)
        """The evaporation and sinks that draw on each node."""
        self.evaporation = float(np.maximum(-conditions.supply, 0).sum())
        self.laws = FlowLaws(network) if problem.case.non_darcy else None

        conductivity = problem.mean_conductivity[network.mesh.soil, None]
        self.floor: Floats = _FLOOR * conductivity.min() / conductivity[:, 0]
        self.regularisation: Floats = _FLOOR * self.floor.min() * network.stiffness
        self.contrast: Floats = greatest(triangles, conductivity, network.size)[triangles] / conductivity

        sides = network.mesh.edges.sides[network.mesh.edges.of_triangle].sum(axis=2)
        self._opposite = sides - np.arange(sides.size).reshape(-1, 3)
        self._alike = (self._opposite >= 0) & (network.mesh.soil[self._opposite // 3] == network.mesh.soil[:, None])
        self.height: Floats = np.abs(network.drop).max(axis=1)

        # A bed is a side on which water can lie: the base, or the top of a finer soil.
        finer_beyond = (self._opposite < 0) | (conductivity[self._opposite // 3, 0] < conductivity)
        bed, steepness = (network.mesh.steps[..., 0] > 0) & finer_beyond, (network.drop / norm(network.mesh.steps)) ** 2
        self.gentle_bed: Mask = bed & (steepness < _GENTLE)
        self.on_gentle_bed = flags(triangles[self.gentle_bed | self.gentle_bed[:, LAST]], network.size)
        self.border = flags(triangles[self.contrast > 1], network.size)
        """The nodes between soils of different conductivity."""
        self.falling = self._falling() * ~self.gentle_bed
        """Water that runs along a gentle bed is left to the wet share, which knows its depth."""

        count = triangles.size
        incidence = csr_matrix((np.ones(count), triangles.ravel(), np.arange(count + 1))).tocsc()
        self.corners = incidence.indptr.astype(np.intp), incidence.indices.astype(np.intp)
        self.downward = np.argsort(-network.z, kind="stable")

    def across(self, values: Floats) -> Floats:
        """For each side, the value on the other side of its edge if that is in the same soil, and else zero."""
        return np.asarray(self._alike * values.ravel()[self._opposite])

    def _falling(self) -> Floats:
        """The most that gravity can move along each side, beyond the rain."""
        network, down = self.network, np.sign(self.network.drop)
        # The two sides of an edge share its conductance, since one alone may be negative.
        conductance = (network.conductance + self.across(network.conductance)) / (1 + self._alike)
        free_fall = network.problem.free_fall[network.mesh.soil, None] * np.abs(network.drop)
        return np.asarray(down * np.maximum(conductance, 0) * np.maximum(free_fall - down * self.percolation.drive, 0))

    def law(self, head: Floats) -> Floats:
        """From each triangle's three heads: the factor of its flow law, and that factor's three derivatives."""
        if self.laws:
            return np.column_stack(self.laws.factor(head))
        return np.tile([1.0, 0, 0, 0], (len(head), 1))

    def under_pressure(self, unknown: Floats) -> tuple[Floats, Floats]:
        """For each term of the sources' curves, what it adds beyond its rate at zero pressure, and the derivative."""
        inflow, slope = inflows(self.curves, np.maximum(unknown, 0))
        return inflow - self._at_zero, slope * (unknown[self.curves.nodes] >= 0)

    def unmet_share(self, unmet: Floats) -> float:
        """Of what evaporation and sinks ask for. They go short in proportion."""
        asked = self.evaporation + sum(max(-q, 0) for q in self.source_flows.values())
        return float(unmet.sum() / asked) if asked else 0.0

    def pattern(self, penalty: Any) -> tuple[Any, Ints, Ints]:
        """The penalty with room for the rest of the Jacobian; where element matrices go in it; and its diagonal."""
        size, penalty = self.network.size, penalty.tocoo()
        a, b = self.network.mesh.edges.nodes.T
        rows = np.concatenate([penalty.row, a, b, np.arange(size)])
        columns = np.concatenate([penalty.col, b, a, np.arange(size)])
        entries = np.append(penalty.data, np.zeros(len(rows) - penalty.nnz))
        matrix = csr_matrix((entries, (rows.astype(np.int32), columns.astype(np.int32))), shape=(size, size))
        slots, diagonal = np.empty((len(self.network.start), 3, 3), dtype=np.uint32), np.empty(size, dtype=np.intp)
        kernels.find_slots(self.network.start, matrix.indptr, matrix.indices, slots)
        diagonal[self.network.start] = slots[:, [0, 1, 2], [0, 1, 2]]
        return matrix, slots, diagonal
