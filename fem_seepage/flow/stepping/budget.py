"""The rates of the water budget at the end of a time step."""

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.compiled import kernel
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.richards.residual import SOURCE, UPTAKE, StorageTerm
from fem_seepage.flow.stepping.corrector import Correction
from fem_seepage.flow.stepping.time_state import EVAPORATION, INFLOW, INTERIOR, RAIN, ROOTS, RUNOFF, SOURCES, THROUGHPUT
from fem_seepage.meshing.mesh import Mesh


class BudgetRates:
    def __init__(self, mesh: Mesh) -> None:
        on = np.array([mesh.on(name) for name in mesh.boundaries]).reshape(-1, len(mesh.facets))
        self._members = np.argwhere(on).copy()
        """Rows of a named boundary and one of its facets."""
        self._shares, self._shares_for = np.zeros(0), (np.zeros(0), b"")

    def __call__(self, found: Correction, storage: StorageTerm, earlier: Floats) -> tuple[Floats, Floats]:
        """All that enters at each end of each facet, and `TimeState.flows` after the `earlier` ones."""
        at, conditions = found.evaluation, found.conditions
        weather = conditions.dofs, conditions.rain, conditions.rainfall, conditions.supply
        shares = self._reaction_shares(conditions, found.held)
        inflow, flows = np.empty(shares.shape), np.zeros(earlier.shape)
        flows[1] = earlier[0]
        _rates(self._members, *weather, shares, at.residual, at.exchange, at.ponds, at.rates, storage, inflow, flows[0])
        return inflow, flows

    def _reaction_shares(self, conditions: BoundaryConditions, held: Mask) -> Floats:
        """Kept for as long as the same nodes are held at the same heads."""
        limit, pattern = self._shares_for
        if limit is not conditions.limit or pattern != held.tobytes():
            self._shares, self._shares_for = conditions.reaction_shares(held)[0], (conditions.limit, held.tobytes())
        return self._shares


@kernel
def _rates(
    members: Ints,
    nodes: Ints,
    weathered: Mask,
    rainfall: Floats,
    supply: Floats,
    shares: Floats,
    residual: Floats,
    exchange: tuple[Floats, Floats, Mask],
    ponds: Floats,
    rates: Floats,
    storage: StorageTerm,
    inflow: Floats,
    flows: Floats,
) -> None:
    offered, _, leaking = exchange
    flows[INTERIOR, ROOTS], flows[INTERIOR, SOURCES] = -rates[UPTAKE], rates[SOURCE]
    flows[INTERIOR, THROUGHPUT] = rates[UPTAKE] + abs(rates[SOURCE])
    for facet in range(len(nodes)):
        for end in range(2):
            inflow[facet, end] = offered[facet, end] + shares[facet, end] * residual[nodes[facet, end]]
        flows[INTERIOR, THROUGHPUT] += abs(inflow[facet, 0] + inflow[facet, 1])
    for member in range(len(members)):
        boundary, facet = members[member, 0], members[member, 1]
        for end in range(2):
            flows[INFLOW, boundary] += inflow[facet, end]
            if weathered[facet]:
                # Evaporation is the rain that is neither offered to the soil nor ponded. Wet soil meets it in full.
                ponding = storage.rate * (ponds[facet, end] - storage.ponds[facet, end])
                kept = supply[facet, end] if leaking[facet, end] else offered[facet, end] + ponding
                flows[RUNOFF, boundary] += offered[facet, end] - inflow[facet, end]
                flows[RAIN, boundary] += rainfall[facet, end]
                flows[EVAPORATION, boundary] += rainfall[facet, end] - kept
