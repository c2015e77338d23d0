"""Values that hold from one time to the next."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats


class Steps(NamedTuple):
    """In HYDRUS-1D's own time. Each value holds between two `edges`."""

    edges: Floats
    values: Floats

    @classmethod
    def ending(cls, start: float, ends: Floats, values: Floats) -> "Steps":
        """Of records that each hold up to their time."""
        return cls(np.append(start, ends[ends > start]), values[ends > start])

    def on(self, edges: Floats) -> "Steps":
        """The same values between finer edges. The last goes on holding."""
        within = np.searchsorted(self.edges, (edges[1:] + edges[:-1]) / 2) - 1
        return Steps(edges, self.values[within.clip(0, len(self.values) - 1)])

    def with_edges(self, more: Floats) -> "Steps":
        """Split at further times, unless one differs from an edge only by rounding."""
        edges, slack = self.edges, 1e-9 * (self.edges[-1] - self.edges[0])
        more = np.unique(more[(more > edges[0]) & (more < edges[-1])])
        after = np.searchsorted(edges, more)
        return self.on(np.union1d(edges, more[np.minimum(edges[after] - more, more - edges[after - 1]) > slack]))

    def times(self, factor: Callable[[Floats], Floats]) -> "Steps":
        """`factor` takes the edges, and gives a factor for each step."""
        return Steps(self.edges, self.values * factor(self.edges))
