"""What follows each Newton step: stop every node at the next kink of its equation, then relax the nodes in turn.

A Newton step takes falling water one node further, and misjudges the nodes that it wets or dries. A sweep of
nonlinear Gauss-Seidel from the top down mends both, for a fraction of the cost of a step.
"""

from typing import Any, NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask, flags, least
from fem_seepage.compiled import kernel, subroutine
from fem_seepage.flow.free_surface.kernels import Scheme, saturation, side_flow
from fem_seepage.flow.free_surface.setting import Setting

_NODE_ITERATIONS = 10
"""For one node's equation, which is piecewise smooth with a few pieces."""
_SETTLED = 1e-3
"""A node's correction below this share of its band is its last."""
_JUST_DRY = 1e-9
"""The share of its band by which a node steps past saturation, so that it takes the derivative of the dry side."""


class Nodes(NamedTuple):
    """What each node's own equation needs."""

    order: Ints
    """Those that are relaxed."""
    starts: Ints
    corners: Ints
    """Of the triangles round each node, as 3 * triangle + vertex, from `starts` on."""
    penalty_starts: Ints
    penalty_columns: Ints
    penalty: Floats
    source: Floats
    z: Floats
    reach: Floats
    highest: Floats
    least_contrast: Floats
    """The conductivity of the finest soil at the node over that of the coarsest."""
    alt: Mask
    """Whether the node has upwind triangles only."""
    mixed: Mask
    """Whether it has both kinds."""


def nodes_of(setting: Setting, alt: Mask, mixed: Mask, relaxed: Mask, penalty: Any) -> Nodes:
    """Those that exchange water with a boundary, other than at a given rate or head, are left to Newton's method."""
    network, conditions, downward = setting.network, setting.conditions, setting.downward
    exchanging = conditions.exchanging | flags(conditions.dofs[conditions.own_level[:, 0]], network.size)
    return Nodes(
        downward[((relaxed | alt) & ~exchanging & ~conditions.fixed)[downward]],
        *setting.corners,
        *(penalty.indptr, penalty.indices, penalty.data),
        *(setting.percolation.source, network.z, network.reach, conditions.limit - network.z),
        least(network.start, 1 / setting.contrast, network.size),
        alt,
        mixed,
    )


@kernel
def limit_step(nodes: Nodes, bands: Floats, unknown: Floats, step: Floats) -> Floats:
    moved = np.empty(len(unknown))
    for node in range(len(unknown)):
        here, there, band, reach = unknown[node], unknown[node] + step[node], bands[node], nodes.reach[node]
        finest_dries = band * (nodes.least_contrast[node] - 1)
        if here >= 0 > there and (nodes.alt[node] or nodes.mixed[node]):
            there = -_JUST_DRY * band
        elif nodes.alt[node]:
            if there < finest_dries < min(here, 0.0):
                there = finest_dries - _SETTLED * (finest_dries + band)
            elif here < 0:
                there = min(max(there, -band), 0.0)
        elif nodes.mixed[node] and here < -band < there:
            there = -band / 2
        else:  # the water table moves by about a triangle in a step
            there = min(max(there, 2 * min(here, 0.0) - reach), reach if here < 0 else np.inf)
        moved[node] = min(there, nodes.highest[node])
    return moved


@subroutine
def _residual(scheme: Scheme, nodes: Nodes, law: Floats, unknown: Floats, node: int) -> tuple[float, float]:
    """With its derivative by the node's own unknown."""
    residual, derivative = -nodes.source[node], 0.0
    if residual > 0:
        met, by_unknown = saturation(unknown[node], scheme.band[node], 1.0)
        residual, derivative = residual * met, residual * by_unknown
    for at in range(nodes.starts[node], nodes.starts[node + 1]):
        t, vertex = divmod(nodes.corners[at], 3)
        for side in (vertex, (vertex + 2) % 3):
            flow, _, _, by_start, by_end, _ = side_flow(scheme, unknown, law[t, 0], t, side)
            residual += flow if side == vertex else -flow
            derivative += by_start if side == vertex else -by_end
    for at in range(nodes.penalty_starts[node], nodes.penalty_starts[node + 1]):
        other = nodes.penalty_columns[at]
        residual += nodes.penalty[at] * (unknown[other] - unknown[node] + (nodes.z[other] - nodes.z[node]))
        derivative += nodes.penalty[at] if other == node else 0.0
    return residual, derivative


@kernel
def relax(scheme: Scheme, nodes: Nodes, law: Floats, unknown: Floats) -> None:
    """Solve each node's equation for its own unknown, by Newton's method within a bracket."""
    for node in nodes.order:
        low, high, band, reach = -np.inf, np.inf, scheme.band[node], nodes.reach[node]
        for _ in range(_NODE_ITERATIONS):
            here = unknown[node]
            residual, derivative = _residual(scheme, nodes, law, unknown, node)
            if residual == 0:
                break
            low, high = (low, here) if residual > 0 else (here, high)
            step = -residual / derivative if derivative > 0 else -np.sign(residual) * band
            there = here + min(max(step, -reach), reach)
            if here >= 0 > there or here < 0 < there:
                there = -_JUST_DRY * band if here >= 0 else 0.0
            if not low <= there <= high:
                there = (low + high) / 2
            unknown[node] = min(max(there, -band if nodes.alt[node] else -np.inf), nodes.highest[node])
            if unknown[node] == here or abs(step) < _SETTLED * band:
                break
