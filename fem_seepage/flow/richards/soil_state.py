"""What a soil model gives for a set of unknowns, one at each node."""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints
from fem_seepage.compiled import subroutine

BATCH = 128
"""Edges whose flows are found together: a few of the widest vectors that a processor has."""


class SoilState(NamedTuple):
    """Each array but `memory` is a row of values, and a row of their derivatives by the node's unknown."""

    pressure: Floats
    """The pressure head at each node."""
    water: Floats
    """The volume stored at each node."""
    conductivity: Floats
    """Relative, in each subvolume."""
    potential: Floats
    """Kirchhoff's: the integral of relative conductivity over pressure head, in each subvolume."""
    saturation: Floats
    """Effective, in each subvolume."""
    scanning: Floats
    """In a hysteretic soil, a pair of rows for each of the quantities that `hysteresis` names."""
    memory: Floats
    """What a hysteretic soil would remember if this state were kept."""


class EdgeFlows(NamedTuple):
    """For each edge, over its saturated conductance."""

    flow: Floats
    """Downward, beyond any rain that percolates above a sharp water table."""
    by_upper: Floats
    """The derivative of the flow by the unknown at the upper node."""
    by_lower: Floats
    conductivity: Floats
    """Relative: the flow over the fall in head."""
    batch: Floats
    """Room to work on `BATCH` edges."""
    in_batch: Ints
    """Which they are."""


def empty_edge_flows(count: int) -> EdgeFlows:
    return EdgeFlows._make([*np.empty((4, count)), np.zeros(11 * BATCH), np.zeros(BATCH, dtype=np.uint64)])


@subroutine
def stop_at(kink: float, before: float, after: float, margin: float) -> float:
    """Cut a Newton step short just past a kink, beyond which the derivatives that it was made from do not hold."""
    if before < kink < after:
        return kink
    return max(after, kink - margin) if after < kink <= before else after
