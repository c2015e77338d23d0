"""Solve the equations of one time step, from a predicted state.

Most steps take a few iterations of the chord method, which is Newton's with its factors kept for as long as they
serve (Kelley 1995, section 5.4). It is compiled whole. A step that defeats it goes to the general solver, as does
one with a pump or a flow law.
"""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.compiled import kernel, subroutine
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.richards.control_volumes import Grid
from fem_seepage.flow.richards.discretisation import Discretisation, Forcing
from fem_seepage.flow.richards.equations import VolumeBalance, VolumeEquations
from fem_seepage.flow.richards.residual import (
    MOVED,
    Evaluation,
    Loads,
    StorageTerm,
    assemble_jacobian,
    empty_evaluation,
    evaluate,
)
from fem_seepage.flow.richards.soil_model import SoilModel
from fem_seepage.flow.richards.step_limiter import WEIGHTS, limit_step
from fem_seepage.flow.solvers.linear import AnalysedPattern, LinearSolver
from fem_seepage.flow.solvers.newton import Iterate, active_set, solve_nonlinear
from fem_seepage.flow.solvers.sparse_lu import Factors, SparseMatrix, factorise, substitute

_CONTRACTION = 0.2
"""Factors serve while each iteration cuts the error to this share."""
_MOST_FACTORISATIONS = 15
_BACKTRACK = 0.3
"""The share that is kept of a step that makes the error worse than in the last two iterations."""
_PATIENCE, _DAMPED = 15, 30


class Correction(NamedTuple):
    """Its arrays serve until the next step is solved."""

    converged: bool
    iterations: int
    """Those that took a new Jacobian."""
    unknown: Floats
    levels: Floats
    held: Mask
    misfit: Floats
    conditions: BoundaryConditions
    evaluation: Evaluation


class _Chord(NamedTuple):
    jacobian: SparseMatrix
    factors: Factors
    entry_of_edge: Ints
    entry_of_node: Ints
    held: Mask
    factorised_with: Mask
    """The nodes that were held when the factors were made."""
    misfit: Floats
    step: Floats
    before: Floats
    weights: Floats


class Corrector:
    def __init__(self, model: Discretisation, linear_solver: LinearSolver) -> None:
        self.model, self.linear_solver = model, linear_solver
        analysed = AnalysedPattern(model.pattern)
        jacobian, size = analysed.fitted(model.pattern.copy()), model.network.size
        assert jacobian
        self._chord = _Chord(
            jacobian,
            analysed.factors,
            model.entry_of_edge,
            model.entry_of_node,
            held=np.empty(size, dtype=bool),
            factorised_with=np.empty(size, dtype=bool),
            misfit=np.empty(size),
            step=np.empty(size),
            before=np.empty(size),
            weights=np.empty((len(model.volumes.node), WEIGHTS)),
        )
        self._evaluation = empty_evaluation(model.grid, model.soil)
        self._limit = self._ceiling = np.zeros(0)

    def solve(
        self, forcing: Forcing, storage: StorageTerm, predicted: Floats, before: Floats, levels: Floats, accuracy: float
    ) -> Correction:
        """Until the residuals sum to `accuracy` of the water moved. `before` is the pressure head at the start."""
        model, conditions, chord, at = self.model, forcing.conditions, self._chord, self._evaluation
        if not (len(levels) or model.laws):
            if conditions.limit is not self._limit:
                self._limit, self._ceiling = conditions.limit, model.unknown_at(conditions.limit - model.grid.z)
            converged, count = _chord_method(
                model.grid,
                model.soil,
                forcing.loads,
                storage,
                self._ceiling,
                conditions.fixed,
                accuracy,
                chord,
                at,
                predicted,
            )
            self.linear_solver.linear_solves += count
            if converged:
                return Correction(True, count, predicted, levels, chord.held, chord.misfit, conditions, at)
        start = Iterate(VolumeEquations(model, forcing, storage, before), conditions, model.unknown_at(before), levels)
        # Where the soil is full nothing is stored, so a shorter step would be no easier than damping.
        outcome = solve_nonlinear(start, self.linear_solver, accuracy, _PATIENCE, _DAMPED, steady=False)
        last = outcome.last
        assert isinstance(last.balance, VolumeBalance)
        found = last.unknown, last.levels, last.held, last.misfit, last.conditions, last.balance.evaluation
        return Correction(outcome.converged, outcome.iterations, *found)


@subroutine
def _same(a: Mask, b: Mask) -> bool:
    for node in range(len(a)):  # noqa: SIM110  numba has no generator expressions
        if a[node] != b[node]:
            return False
    return True


@kernel
def _chord_method(
    grid: Grid,
    soil: SoilModel,
    loads: Loads,
    storage: StorageTerm,
    ceiling: Floats,
    fixed: Mask,
    accuracy: float,
    work: _Chord,
    at: Evaluation,
    unknown: Floats,
) -> tuple[bool, int]:
    """Correct `unknown` in place. Returns whether it converged, and how many factorisations that took."""
    held, before, step = work.held, work.before, work.step
    count, previous, earlier, fresh, backtracked = 0, np.inf, 0.0, False, False
    for node in range(len(unknown)):
        held[node] = fixed[node]
    while True:
        for node in range(len(unknown)):
            unknown[node] = ceiling[node] if held[node] else min(unknown[node], ceiling[node])
        evaluate(grid, soil, loads, storage, unknown, grid.conducting, at)
        reaction, error = active_set(unknown, ceiling, fixed, at.residual, at.noise, held, work.misfit)
        if error <= accuracy * (at.rates[MOVED] + reaction):
            return True, count
        if not error < np.inf:
            return False, count
        if error > max(previous, earlier) and not backtracked:
            backtracked = True
            for node in range(len(unknown)):
                unknown[node] = before[node] + (_BACKTRACK if fresh else 0.0) * (unknown[node] - before[node])
                held[node] = work.factorised_with[node]
            continue

        fresh = count == 0 or error > _CONTRACTION * previous or not _same(held, work.factorised_with)
        if fresh:
            if count == _MOST_FACTORISATIONS:
                return False, count
            count += 1
            assemble_jacobian(
                loads.conductance, at.edges, at.diagonal, work.entry_of_edge, work.entry_of_node, work.jacobian.entries
            )
            factorise(work.jacobian, held, work.factors)
        substitute(work.factors, held, at.residual, step)
        for node in range(len(unknown)):
            before[node], step[node], work.factorised_with[node] = unknown[node], -step[node], held[node]
        limit_step(grid, soil, loads, storage.rate, at, work.weights, before, step, unknown)
        previous, earlier, backtracked = error, previous if count > 1 or not fresh else 0.0, False
