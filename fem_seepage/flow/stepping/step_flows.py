"""What each time step moved: along each edge, through the boundary, and into storage.

The flows at a step's end times its length miss the change in storage by up to a fifth, since BDF2 also carries on a
share of the step before. Summed by that same recursion they account for it to rounding, at every node.
"""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints, scatter_add
from fem_seepage.flow.richards.discretisation import Discretisation
from fem_seepage.flow.richards.residual import Evaluation, Loads
from fem_seepage.flow.stepping.rows import Rows


class StepFlows(NamedTuple):
    """Volumes of water. At each node, `storage` is the sum of the others."""

    edges: Ints
    """Two rows of nodes. Where soils meet, a pair appears once for each."""
    along_edges: Floats
    """From the first node to the second."""
    facets: Ints
    """The two nodes of each facet of the boundary."""
    through_boundary: Floats
    """Into the soil, at each of those."""
    uptake: Floats
    """By roots, out of each node."""
    sources: Floats
    """Into each node. Under a sharp water table this has the evaporation that found no water, too."""
    redistributed: Floats
    """Into each node, along no edge, to make good a deficit below the residual water content. It sums to zero."""
    storage: Floats


class StepFlowRecorder:
    """Its first step must be one of backward Euler."""

    def __init__(self, model: Discretisation) -> None:
        grid, self._size = model.grid, model.network.size
        self._edges = np.array([grid.upper, grid.lower], dtype=np.intp)[:, : grid.conducting]
        self._last: list[Floats | float] = [0.0] * 5

    def record(
        self, rows: Rows, row: int, at: Evaluation, loads: Loads, base: Floats, span: float, inertia: float
    ) -> StepFlows:
        """Of the step that ended in that row. `base` is the water of its storage term."""
        count, facets, inflow = self._edges.shape[1], loads.boundary.nodes, rows.inflow[row]
        along = (loads.conductance * (at.edges.flow + loads.percolating))[:count]
        gained = scatter_add(self._edges, np.array([-along, along]), self._size) + scatter_add(
            facets, inflow, self._size
        )
        # Any term that a package adds is in the rate of filling, so none has to be named here.
        sources = rows.filling[row, 0] - gained + at.uptake
        shifted = base - rows.water[row - 1, 0] - inertia * rows.water[row - 1, 1]
        own = span * along, span * inflow, span * at.uptake, span * sources, shifted
        volumes = [now + inertia * before for now, before in zip(own, self._last, strict=True)]
        self._last = list(volumes)
        return StepFlows(self._edges, volumes[0], facets, *volumes[1:], storage=rows.water[row, 1].copy())  # type: ignore[misc]
