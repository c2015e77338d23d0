"""Solve the equations of one time step, from a predicted state.

Most steps take a few iterations of the chord method, which is Newton's with its factors kept for as long as they
serve (Kelley 1995, section 5.4). It is compiled whole. A step that defeats it goes to the general solver, as does
one with a flow law.
"""

from typing import Any, NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Mask
from fem_seepage.compiled import Bound, by_reference, call, subroutine
from fem_seepage.flow.richards.discretisation import Discretisation, Forcing
from fem_seepage.flow.richards.equations import VolumeBalance, VolumeEquations
from fem_seepage.flow.richards.residual import (
    MOVED,
    Evaluation,
    Loads,
    StorageTerm,
    assemble_jacobian,
    balance_nodes,
    empty_evaluation,
)
from fem_seepage.flow.richards.soil_model import soil_kernel
from fem_seepage.flow.richards.step_limiter import WEIGHTS, limiter
from fem_seepage.flow.solvers.linear import AnalysedPattern, LinearSolver
from fem_seepage.flow.solvers.newton import Iterate, Outcome, active_set, solve_nonlinear
from fem_seepage.flow.solvers.sparse_lu import factorise, substitute

_CONTRACTION = 0.2
"""Factors serve while each iteration cuts the error to this share."""
_MOST_FACTORISATIONS = 15
_BACKTRACK = 0.3
"""The share that is kept of a step that makes the error worse than in the last two iterations."""
_PATIENCE, _DAMPED = 15, 30


class Chord(NamedTuple):
    """The arrays of the method, and the kernels that act on them."""

    storage: StorageTerm
    rate: Floats
    """That of the storage term, as one entry."""
    unknown: Floats
    at: Evaluation
    held: Mask
    factorised_with: Mask
    """The nodes that were held when the factors were made."""
    step: Floats
    before: Floats
    fixed: Mask
    ceiling: Floats
    evaluate_soil: Bound
    evaluate_nodes: Bound
    find_held: Bound
    assemble: Bound
    factorise: Bound
    substitute: Bound
    limit_step: Bound


class Corrector:
    def __init__(self, model: Discretisation, linear_solver: LinearSolver) -> None:
        self.model, self._linear_solver, size = model, linear_solver, model.network.size
        self.storage = by_reference(StorageTerm(0.0, *(each.copy() for each in model.no_storage[1:])))
        self.at = empty_evaluation(model.grid, model.soil)
        self.rate, self._weights = np.zeros(1), np.empty((len(model.volumes.node), WEIGHTS))
        self.unknown, self._step, self._before, self._ceiling, misfit = np.zeros((5, size))
        self.held, self._factorised_with, self._fixed = np.zeros((3, size), dtype=bool)
        self._limit = np.zeros(0)

        analysed, at = AnalysedPattern(model.pattern), self.at
        jacobian, factors = analysed.fitted(model.pattern.copy()), by_reference(analysed.factors)
        assert jacobian
        places = model.entry_of_edge, model.entry_of_node, jacobian.entries
        self._linear = (
            Bound(active_set, self.unknown, self._ceiling, self._fixed, at.residual, at.noise, self.held, misfit),
            Bound(assemble_jacobian, model.volumes.conductance, at.edges, at.diagonal, *places),
            Bound(factorise, jacobian, self.held, factors),
            Bound(substitute, factors, self.held, at.residual, self._step),
        )

    def chord(self, forcing: Forcing, loads: Loads) -> Chord:
        """`loads` are the loop's own copy of the forcing's."""
        model, conditions, at, storage, rate, unknown = (
            self.model,
            forcing.conditions,
            self.at,
            self.storage,
            self.rate,
            self.unknown,
        )
        grid, soil = model.grid, model.soil
        if conditions.limit is not self._limit:
            self._limit, self._fixed[:] = conditions.limit, conditions.fixed
            self._ceiling[:] = model.unknown_at(conditions.limit - grid.z)
        flows = storage.memory, loads.percolating, grid.conducting, at.state, at.edges
        return Chord(
            *(storage, rate, unknown, at, self.held, self._factorised_with, self._step, self._before),
            *(self._fixed, self._ceiling),
            Bound(soil_kernel(soil), grid, soil, unknown, *flows),
            Bound(balance_nodes, grid, soil, loads, storage, rate, unknown, at),
            *self._linear,
            Bound(limiter(soil), grid, soil, loads, rate, at, self._weights, self._before, self._step, unknown),
        )

    def solve_generally(self, forcing: Forcing, before: Floats, levels: Floats, accuracy: float) -> Outcome:
        """From the pressure head `before` the step. What it finds is put where the chord method would leave it."""
        model, storage = self.model, self.storage._replace(rate=float(self.rate[0]))
        start = Iterate(
            VolumeEquations(model, forcing, storage, before), forcing.conditions, model.unknown_at(before), levels
        )
        # Where the soil is full nothing is stored, so a shorter step would be no easier than damping.
        outcome = solve_nonlinear(start, self._linear_solver, accuracy, _PATIENCE, _DAMPED, steady=False)
        last = outcome.last
        assert isinstance(last.balance, VolumeBalance)
        self.unknown[:], self.held[:] = last.unknown, last.held
        _copy(last.balance.evaluation, self.at)
        return outcome


def _copy(source: Any, target: Any) -> None:
    if isinstance(source, np.ndarray):
        target[...] = source
    else:
        for each, other in zip(source, target, strict=True):
            _copy(each, other)


@subroutine
def same(a: Mask, b: Mask) -> bool:
    differ = False
    for node in range(len(a)):
        differ |= a[node] != b[node]
    return not differ


@subroutine
def chord_method(work: Chord, accuracy: float) -> tuple[bool, int]:
    """Correct the unknowns in place, until the residuals sum to `accuracy` of the water moved.

    Returns whether they converged, and how many factorisations that took.
    """
    unknown, held, before, step, ceiling = work.unknown, work.held, work.before, work.step, work.ceiling
    count, previous, earlier, fresh, backtracked = 0, np.inf, 0.0, False, False
    for node in range(len(unknown)):
        held[node] = work.fixed[node]
    while True:
        for node in range(len(unknown)):
            unknown[node] = ceiling[node] if held[node] else min(unknown[node], ceiling[node])
        call(work.evaluate_soil)
        call(work.evaluate_nodes)
        reaction, error = call(work.find_held)
        if error <= accuracy * (work.at.rates[MOVED] + reaction):
            return True, count
        if not error < np.inf:
            return False, count
        if error > max(previous, earlier) and not backtracked:
            backtracked = True
            for node in range(len(unknown)):
                unknown[node] = before[node] + (_BACKTRACK if fresh else 0.0) * (unknown[node] - before[node])
                held[node] = work.factorised_with[node]
            continue

        fresh = count == 0 or error > _CONTRACTION * previous or not same(held, work.factorised_with)
        if fresh:
            if count == _MOST_FACTORISATIONS:
                return False, count
            count += 1
            call(work.assemble)
            call(work.factorise)
        call(work.substitute)
        for node in range(len(unknown)):
            before[node], step[node], work.factorised_with[node] = unknown[node], -step[node], held[node]
        call(work.limit_step)
        previous, earlier, backtracked = error, previous if count > 1 or not fresh else 0.0, False
