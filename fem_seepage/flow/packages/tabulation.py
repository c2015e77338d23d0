"""Functions of head, such as a script's, as the tables that the kernels read.

Each is a polyline whose intervals are split until it follows the function, so it may have kinks and jumps anywhere.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.case.schema.script import Script
from fem_seepage.errors import CaseError
from fem_seepage.flow.curves import Curves
from fem_seepage.flow.problem import Problem

_SHARE, _RATING_SHARE, _FINEST = 2e-2, 1e-3, 1e-7
"""The relative error of a table, as a share of the tolerance, and its least. The level of a rating may stand far higher
above its outlet than the range of head in the soil, by which its error is judged."""
_NARROWEST = 1e-4
"""An error that a shift in head by this share of the tolerance, times the section's height, would mend is allowed."""
_REACH_METRES, _REACH_HEIGHTS = 1e4, 1e3
"""A table goes as far to each side as the larger of these. The first is the suction of air-dry soil."""
_NEAREST, _PER_DECADE = 1e-3, 4
"""The first knots are spaced geometrically, from this share of the section's height."""
_RANGE = 1e9
"""A rate this many times smaller than the soils can carry needs no relative accuracy. One as much larger is cut off."""
_SPLIT = (3 - 5**0.5) / 2
"""Of an interval. At its middle, a symmetric ramp would seem to be straight."""
_MOST_INTERVALS, _MOST_IN_ROW = 200_000, 2000
"""Left to split at once: the first, or the second for each row. Only noise or a fast ripple needs more."""
_ROUNDING = 1e-9
"""The share of its value by which a monotone function may turn back."""


class Table(NamedTuple):
    """Sorted by row, and then by knot."""

    rows: Ints
    knots: Floats
    values: Floats


class Tabulator:
    """Of `count` rows. `size` turns a conductivity into the function's unit, and `lowest` is its least argument."""

    def __init__(
        self, problem: Problem, called: str, count: int, centre: float, lowest: float, share: float, size: float
    ) -> None:
        case, height = problem.case, float(np.ptp(problem.section.vertices[:, 1]))
        self._called, self._count, self._centre, self._height = called, count, centre, height
        self._accuracy, self._narrowest = max(share * case.tolerance, _FINEST), _NARROWEST * case.tolerance * height
        self._least = size * float(problem.mean_conductivity.min()) / _RANGE
        self._most = size * float(problem.mean_conductivity.max()) * _RANGE
        near, far = _NEAREST * height, max(_REACH_METRES * case.units.metre, _REACH_HEIGHTS * height)
        outward = np.geomspace(near, far, int(_PER_DECADE * np.log10(far / near)))
        self._first = np.unique(np.maximum(centre + np.concatenate([-outward, [0], outward]), lowest))
        self._last: Table | None = None
        self._fresh_size = 0

    def __call__(self, function: Callable[[Ints, Floats, Mask], Floats]) -> Table:
        """`function` takes rows, its argument, and where that is far from the section.

        The last table's knots serve as a start, until they have doubled in number.
        """

        def values_at(rows: Ints, knots: Floats) -> Floats:
            return np.clip(function(rows, knots, np.abs(knots - self._centre) > self._height), -self._most, self._most)

        if last := self._last if self._last and len(self._last.rows) < 2 * self._fresh_size else None:
            rows, knots = last.rows, last.knots
        else:
            rows, knots = np.arange(self._count).repeat(len(self._first)), np.tile(self._first, self._count)
        self._last = self._refined(Table(rows, knots, values_at(rows, knots)), values_at)
        self._fresh_size = self._fresh_size if last else len(self._last.rows)
        return self._last

    def _refined(self, table: Table, values_at: Callable[[Ints, Floats], Floats]) -> Table:
        parts, start = [table], np.flatnonzero(np.diff(table.rows) == 0)
        rows, a, b = table.rows[start], table.knots[start], table.knots[start + 1]
        at_a, at_b = table.values[start], table.values[start + 1]
        while True:
            knots = a + _SPLIT * (b - a)
            values, rise = values_at(rows, knots), at_b - at_a
            allowed = self._accuracy * (np.abs(values) + self._least) + np.abs(rise) * self._narrowest / (b - a)
            bent = np.flatnonzero((np.abs(values - at_a - _SPLIT * rise) > allowed) & (b - a > self._narrowest))
            if not len(bent):
                break
            if len(bent) > max(_MOST_INTERVALS, _MOST_IN_ROW * self._count):
                raise CaseError(
                    f"{self._called} is too rough in the head to be tabulated. Smooth it, or loosen model.tolerance."
                )
            parts.append(new := Table(rows[bent], knots[bent], values[bent]))
            rows, a, b = np.tile(new.rows, 2), np.append(a[bent], new.knots), np.append(new.knots, b[bent])
            at_a, at_b = np.append(at_a[bent], new.values), np.append(new.values, at_b[bent])
        if len(parts) == 1:
            return table
        rows, knots, values = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.lexsort((knots, rows))
        return Table(rows[order], knots[order], values[order])

    def turning_back(self, table: Table, sense: int) -> float | None:
        """The knot nearest to the section from which a row falls, or with a `sense` of -1 rises."""
        slack = _ROUNDING * np.abs(table.values[1:]) + self._accuracy * self._least
        wrong = table.knots[:-1][(sense * np.diff(table.values) < -slack) & (np.diff(table.rows) == 0)]
        return float(wrong[np.abs(wrong - self._centre).argmin()]) if len(wrong) else None


def inflow_by_head(problem: Problem, key: str, inflow: Callable[[Floats], Floats], bends: list[float]) -> Floats:
    """Rows of a head and its `inflow` per unit area. The heads in `bends` are among them."""
    tabulate = Tabulator(problem, key, 1, bends[0], -np.inf, _SHARE, 1)
    heads = np.union1d(tabulate(lambda _, knots, __: inflow(knots)).knots, bends)
    return np.column_stack([heads, inflow(heads)])


class Rating:
    """The `discharge` of a boundary that passes through `points`."""

    def __init__(self, problem: Problem, script: Script, key: str, points: Floats) -> None:
        self._script, self._key, self._called = script, key, f"{key}: {type(script.given).__name__}.discharge"
        floor, vertices = float(points[:, 1].min()), problem.section.vertices
        lowest = -np.inf if problem.case.model.kind == "saturated" else floor
        area = float(np.ptp(vertices[:, 1]) * problem.breadth(vertices[:, 0]).max())
        self._tabulate = Tabulator(problem, self._called, 1, floor, lowest, _RATING_SHARE, area)

    def at(self, time: float) -> Floats:
        """Rows of a level and its discharge."""
        table = self._tabulate(
            lambda _, levels, far: self._script.call(self._key, "discharge", time, {"level": levels}, far)
        )
        if (level := self._tabulate.turning_back(table, 1)) is not None:
            raise CaseError(
                f"{self._called} falls as the level rises past {level:g}, so more than one level could pass the same "
                "flow. It must not fall. A discharge is positive out of the soil."
            )
        return np.column_stack([table.knots, np.maximum.accumulate(table.values)])


class LocalRate:
    """The `rate` of a boundary or a source at some of the mesh's `points`, for which each of `nodes` has a weight."""

    def __init__(
        self, problem: Problem, script: Script, key: str, points: Floats, nodes: Ints, weights: Floats, boundary: bool
    ) -> None:
        self._script, self._key, self._called = script, key, f"{key}: {type(script.given).__name__}.rate"
        self._nodes, self._weights, self._boundary = nodes.ravel(), weights.ravel(), boundary
        taken, (x, z) = script.arguments["rate"], points[self._nodes].T
        self._by_head = "head" in taken and "pressure_head" not in taken
        self._offsets = z * self._by_head
        # Nodes that the method cannot tell apart share a row.
        needs_z = "z" in taken or ("head" in taken and not self._by_head)
        self._places, row = np.unique(np.column_stack([x * ("x" in taken), z * needs_z]), axis=0, return_inverse=True)
        self._row = row.ravel()
        lowest = float(self._offsets.min()) if problem.case.model.kind == "free-surface" else -np.inf
        size = 1 if boundary else 1 / float(np.ptp(problem.section.vertices[:, 1]))
        centre = float(self._offsets.mean())
        self._tabulate = Tabulator(problem, self._called, len(self._places), centre, lowest, _SHARE, size)
        self._curves: Curves | None = None

    def _values(self, time: float, rows: Ints, knots: Floats, far: Mask | bool) -> Floats:
        x, z = self._places[rows, 0], self._places[rows, 1]
        at = {"x": x, "z": z, "head": knots if self._by_head else knots + z, "pressure_head": knots}
        return self._script.call(self._key, "rate", time, at, far)

    def at(self, time: float) -> Curves:
        """With a term for each node, whose `PLACE` is its position among them."""
        taken, count = self._script.arguments["rate"], len(self._places)
        if self._curves and "time" not in taken:
            return self._curves
        if "head" in taken or "pressure_head" in taken:
            table = self._tabulate(lambda rows, knots, far: self._values(time, rows, knots, far))
        else:
            rows, knots = np.arange(count).repeat(2), np.tile([0.0, 1.0], count)
            table = Table(rows, knots, self._values(time, rows, knots, False))
        if self._boundary and (head := self._tabulate.turning_back(table, -1)) is not None:
            raise CaseError(
                f"{self._called} rises as the {'head' if self._by_head else 'pressure head'} rises past {head:g}, so "
                "the inflow would feed itself. It must not rise. A rate is positive into the soil."
            )
        starts, row = np.searchsorted(table.rows, np.arange(count + 1)), self._row
        terms = self._nodes, np.arange(len(row)), starts[row], starts[row + 1], self._weights, self._offsets
        self._curves = Curves(np.column_stack(terms), np.column_stack([table.knots, table.values]))
        return self._curves
