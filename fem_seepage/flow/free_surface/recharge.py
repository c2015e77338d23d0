"""Carry rain down through the dry soil above a sharp water table, and evaporation up.

The route depends on the soils alone, so it is worked out once, as if all were dry. Wherever the soil turns
out to be wet, Darcy's flow replaces it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix, diags, identity
from scipy.sparse.linalg import spsolve_triangular

from fem_seepage.arrays import Floats, Mask, flags, least, scatter_add
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.fem.network import Network

_OVERFLOW_ROUNDS = 30
"""Of finding the nodes that get more than they can pass. Each round reaches one layer of soil further down."""


@dataclass(frozen=True)
class Percolation:
    drive: Floats
    """The difference in head along each side that would carry the same flow in saturated soil."""
    source: Floats
    """What is left at each node, where the route ends or overflows."""
    escape: Floats
    """What falls straight into an outlet, at each entry of the conditions."""
    floor: Mask
    """Nodes on a level base with nothing to draw on them. Water cannot fall from them, so they stay wet."""
    given: tuple[Floats, Floats, Mask]
    """All that it depends on."""


def percolate(
    network: Network, conditions: BoundaryConditions, sources: Floats | float = 0.0, earlier: Percolation | None = None
) -> Percolation:
    """`sources` is what distributed sources add at each node. In dry soil it is carried as rain or evaporation is.

    An `earlier` one on the same network is returned if it still holds, as it does while only a water level moves.
    """
    mesh, facets = network.mesh, network.mesh.facets
    vertical = network.tensor[:, 1, 1, None]
    falling = -network.tensor[facets.triangle, :, 1] / vertical[facets.triangle]
    underside = np.maximum((falling * facets.normal).sum(axis=1), 0)[:, None] * conditions.weight
    supply = conditions.total(conditions.supply) + sources
    outlet = conditions.direct & ~conditions.two_way & (conditions.target <= conditions.z)
    outlet &= ~conditions.own_level
    given = supply, underside * outlet, conditions.exchanging
    if earlier and all(map(np.array_equal, given, earlier.given)):
        return earlier
    drive, escape = np.zeros(network.drop.shape), np.zeros(underside.shape)
    upper = np.where(network.drop > 0, network.start, network.end)
    # What a pipe does not take goes round it.
    straight = np.isnan(mesh.arcs[facets.segment, :1])
    if (supply > 0).any():
        rate = _route(network, np.maximum(supply, 0), conditions.total(underside * (straight | outlet)), capped=True)
        drive += rate[upper] * network.drop / vertical
        escape = rate[conditions.dofs] * underside * outlet
    if (supply < 0).any():
        rate = _route(network, np.maximum(-supply, 0), conditions.total(underside * straight), capped=False)
        drive -= rate[upper] * network.drop / vertical
    carried = network.conductance * drive
    source = supply - network.outflow(carried) - conditions.total(escape)
    source[np.abs(source) < 1e-12 * network.at_nodes(np.abs(carried))] = 0
    raised = flags(upper[network.drop != 0], network.size)
    drawn = (source < 0) | conditions.exchanging
    floor = ~drawn & ~raised
    return Percolation(drive, source, escape, floor, given)


def _route(network: Network, supply: Floats, exits: Floats, capped: bool) -> Floats:
    """The downward flux at each node, each passing on what reaches it to the nodes below."""
    size, sloping = network.size, network.drop != 0
    upper = np.where(network.drop > 0, network.start, network.end)[sloping]
    lower = np.where(network.drop > 0, network.end, network.start)[sloping]
    vertical = np.broadcast_to(network.tensor[:, 1, 1, None], sloping.shape)[sloping]
    width = (network.conductance * np.abs(network.drop))[sloping] / vertical
    onward = scatter_add(upper, width, size) + exits
    passes: Mask = onward > 1e-9 * scatter_add(upper, np.abs(width), size)
    share = np.where(passes, 1 / np.where(passes, onward, 1), 0)
    # Dry soil passes no more than its conductivity. The rest is left to perch or pond.
    fastest = np.broadcast_to(network.problem.free_fall[network.mesh.soil, None], sloping.shape)[sloping]
    capacity = least(upper, vertical * fastest, size) if capped else np.full(size, np.inf)

    order = np.argsort(-network.z, kind="stable")
    rank = np.argsort(order)
    feed = coo_matrix((width * share[lower], (rank[lower], rank[upper])), shape=(size, size)).tocsr()
    own, capacity = (supply * share)[order], capacity[order]
    full = np.zeros(size, dtype=bool)
    for _ in range(_OVERFLOW_ROUNDS):
        matrix = identity(size) - diags((~full).astype(float)) @ feed
        rate = spsolve_triangular(matrix.tocsr(), np.where(full, capacity, own), unit_diagonal=True)
        full, before = own + feed @ rate > capacity * (1 + 1e-13), full
        if (full == before).all():
            break
    return np.asarray(np.minimum(rate, capacity)[rank])
