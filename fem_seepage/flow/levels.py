"""The boundaries whose water has a level of its own, which is an unknown, as the solvers see them."""

from typing import NamedTuple

from fem_seepage.arrays import Floats, Ints


class Levels(NamedTuple):
    """The equation of each: what the soil gives the boundary is its `discharge` plus its rating at that level.

    At its floor a level stops, and the boundary takes what there is.
    """

    of_facet: Ints
    """For each facet, the level of its boundary, or -1."""
    boundary: Ints
    """The position of each one's boundary among the named ones, as in `rate_table`."""
    floor: Floats
    discharge: Floats
    """Given, whatever the level."""
    first_point: Ints
    """Each one's rows of `points` go from its own entry to the next. They are none if it has no rating."""
    points: Floats
    """Rows of a level and a discharge, for `curves.on_polyline`. The discharge never falls."""

    def rating(self, index: int) -> Floats:
        return self.points[self.first_point[index] : self.first_point[index + 1]]
