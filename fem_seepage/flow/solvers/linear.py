"""Sparse linear solves, with some unknowns held and some tied to the water level of a pump."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import splu

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.flow.fem.space import Space
from fem_seepage.flow.solvers import sparse_lu
from fem_seepage.flow.solvers.elimination import minimum_degree_order

Solver = Callable[[Floats], Floats]

_PIVOT_THRESHOLD = 1e-3
"""SuperLU keeps a diagonal pivot of at least this share of its column, and with it the symmetric ordering."""
_PANELS_FROM = 20_000
"""Unknowns from which SuperLU gains by working on panels of columns."""
_BACKWARD_ERROR = 1e-7
"""The most that a solve without pivoting may leave. Newton's method needs no more digits of its step."""


def _superlu(matrix: Any, ordering: str) -> Any:
    panel = 1 if matrix.shape[0] < _PANELS_FROM else 16
    try:
        return splu(matrix, ordering, _PIVOT_THRESHOLD, relax=4, panel_size=panel, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None


def _pivoted(matrix: Any, held: Mask, order: Ints | None) -> Solver:
    free = np.flatnonzero(~held) if order is None else order[~held[order]]
    factors = _superlu(matrix[free].tocsc()[:, free], "MMD_AT_PLUS_A" if order is None else "NATURAL")

    def solve(load: Floats) -> Floats:
        found = np.zeros(len(load))
        found[free] = factors.solve(load[free])
        return found

    return solve


class AnalysedPattern:
    """An order of elimination and room for the factors, which serve each matrix whose entries fit in them."""

    def __init__(self, matrix: Any, earlier: "AnalysedPattern | None" = None) -> None:
        ones = csr_matrix((np.ones(len(matrix.indices)), matrix.indices, matrix.indptr), shape=matrix.shape)
        self._pattern: Any = (ones + ones.T + (earlier._pattern if earlier else 0)).sign()
        self.factors = sparse_lu.analyse(self._pattern, minimum_degree_order(self._pattern))
        self._last: sparse_lu.SparseMatrix | None = None

    def fitted(self, matrix: Any) -> sparse_lu.SparseMatrix | None:
        last = self._last
        if last and np.array_equal(last.starts, matrix.indptr) and np.array_equal(last.columns, matrix.indices):
            return last._replace(entries=matrix.data)
        self._last = sparse_lu.fitted(matrix, self.factors)
        return self._last


@dataclass
class LinearSolver:
    """Makes and counts the factorisations of a run.

    Each gives a function that solves at the unknowns that are not `held`, and gives zero at the others.
    """

    linear_solves: int = 0
    _analysed: AnalysedPattern | None = None

    def factor(self, matrix: Any, held: Mask, order: Ints | None = None) -> Solver:
        """By SuperLU, for a pattern that is met once. `order` is an order of elimination."""
        if held.all():
            return np.zeros_like
        self.linear_solves += 1
        return _pivoted(matrix, held, order)

    def refactor(self, matrix: Any, held: Mask) -> Solver:
        """For one of many matrices of about the same pattern. The function serves until the next call."""
        self.linear_solves += 1
        known = self._analysed if self._analysed and len(self._analysed.factors.place) == len(held) else None
        if not (known and (fitted := known.fitted(matrix))):
            known = self._analysed = AnalysedPattern(matrix, known)
            fitted = known.fitted(matrix)
        assert fitted
        factors, fallback = known.factors, cache(lambda: _pivoted(matrix, held, None))
        sparse_lu.factorise(fitted, held, factors)

        def solve(load: Floats) -> Floats:
            found = np.empty(len(load))
            sparse_lu.substitute(factors, held, load, found)
            return found if sparse_lu.backward_error(fitted, held, load, found) < _BACKWARD_ERROR else fallback()(load)

        return solve


@dataclass(frozen=True)
class PumpLink:
    """A pump's equation: the flows at its `held` unknowns sum to its discharge; `submerged` follow its level."""

    held: Ints
    submerged: Ints
    discharge: float
    intake: Floats | None = None
    """At each unknown that is not held, the derivative by the level of what the pump's water gives it."""


class BorderedSystem:
    """Solves J step = -residual at the unknowns that are not held, with a row and a column added for each pump.

    `repeated` says that more matrices of this pattern will follow, as in Newton's method.
    """

    def __init__(
        self,
        linear_solver: LinearSolver,
        space: Space,
        jacobian: Any,
        held: Mask,
        pumps: Sequence[PumpLink] = (),
        repeated: bool = False,
    ) -> None:
        self.jacobian, self.pumps = jacobian, pumps
        if repeated:
            self._solve = linear_solver.refactor(jacobian, held)
        else:
            self._solve = linear_solver.factor(jacobian, held, space.elimination_order)
        self.responses = np.zeros((len(held), len(pumps)))
        for index, pump in enumerate(pumps):
            rise = np.zeros(len(held))
            rise[pump.submerged] = 1
            self.responses[:, index] = rise - self._solve(jacobian @ rise - (0 if pump.intake is None else pump.intake))

    def __call__(self, residual: Floats) -> tuple[Floats, Floats]:
        """The step in the unknowns, and in each pump's level."""
        step = self._solve(-residual)
        if not self.pumps:
            return step, np.zeros(0)
        inflow, response = residual + self.jacobian @ step, self.jacobian @ self.responses
        excess = [inflow[pump.held].sum() + pump.discharge for pump in self.pumps]
        intake = np.diag([0.0 if pump.intake is None else pump.intake.sum() for pump in self.pumps])
        rise = -np.linalg.solve(intake + [response[pump.held].sum(axis=0) for pump in self.pumps], excess)
        return step + self.responses @ rise, rise
