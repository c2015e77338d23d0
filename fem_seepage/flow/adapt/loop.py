"""Solve a steady case, refining the mesh until the answer meets the tolerance."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.errors import ConvergenceError, above, place
from fem_seepage.flow.adapt.assessment import Assessment, ErrorNorm, Goals
from fem_seepage.flow.adapt.dual_estimate import assess_saturated
from fem_seepage.flow.adapt.first_mesh import first_mesh
from fem_seepage.flow.adapt.nested_estimate import assess_linear, comparable_head
from fem_seepage.flow.adapt.size_field import refined
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.fem.space import Space
from fem_seepage.flow.free_surface.solve import solve_free_surface
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.richards.discretisation import Discretisation
from fem_seepage.flow.richards.primary_variable import Tabulations
from fem_seepage.flow.richards.steady import solve_control_volumes
from fem_seepage.flow.solvers.linear import LinearSolver
from fem_seepage.flow.state import Guess
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.meshing.refine import interpolate

Progress = Callable[[str], None]
_ROUNDS = 25
"""Each round at least halves the error where refinement works at all, so more would not help."""
_WORTH_SOLVING = 1.1
"""A mesh that the limit on nodes cut short must have grown by this factor."""


@dataclass(frozen=True)
class SteadyResult:
    assessment: Assessment
    linear_solver: LinearSolver
    shortfall: str | None = None
    """Why the run did not succeed, if it did not."""


def solve_steady(
    problem: Problem, progress: Progress, goals: Goals | None = None, fixed: tuple[Mesh, Guess | None] | None = None
) -> SteadyResult:
    """Solve, estimate, refine. A run that fails gives the last mesh that it solved, if there is one.

    A `fixed` mesh, with a guess on it, is kept to, so that runs of slightly different cases differ smoothly.
    """
    case, linear_solver = problem.case, LinearSolver()
    mesh, guess = fixed or (first_mesh(problem), None)
    error_norm = ErrorNorm(problem, mesh, goals)
    most_nodes = problem.node_limit
    tabulations: Tabulations = {}
    coarser: list[tuple[Assessment, Floats]] = []

    def solve_on(mesh: Mesh) -> Assessment:
        if not case.linear_elements:
            return assess_saturated(problem, mesh, case.order, guess, error_norm, linear_solver)
        if case.model.kind == "free-surface":
            flow = solve_free_surface(BoundaryConditions(problem, Space(mesh, 1)), linear_solver, guess)
        else:
            flow = solve_control_volumes(Discretisation(problem, mesh, tabulations), linear_solver, guess)
        coarser.append((assess_linear(flow, coarser, error_norm), comparable_head(flow)))
        return coarser[-1][0]

    try:
        last = solve_on(mesh)
    except ConvergenceError as error:
        raise ConvergenceError(f"{error} No mesh was solved. {_advice(problem, None)}") from None
    for rounds in count(1):
        progress(f"{len(mesh.points):,} nodes" + ("" if last.error is None else f", error about {last.error:.1e}"))
        if fixed or not case.mesh.adapt or (last.error is not None and last.error <= case.tolerance):
            return SteadyResult(last, linear_solver, next(iter(last.flow.shortfalls()), None))
        if rounds == _ROUNDS:
            reason = f"it still stood after {_ROUNDS} rounds of refinement."
            break
        finer, history, full = refined(last, most_nodes)
        if len(finer.points) > most_nodes or (full and len(finer.points) < _WORTH_SOLVING * len(mesh.points)):
            reason = f"a finer mesh would pass {most_nodes:,} nodes. Raise mesh.max_nodes, or loosen model.tolerance."
            return SteadyResult(last, linear_solver, _shortfall(last, reason))
        if len(finer.points) == len(mesh.points):
            reason = "the mesh is as fine as rounding allows."
            break
        radius = finer.points[:, 0] if problem.round_well else None
        guess = last.flow.as_guess(history, radius)
        coarser = [(each, interpolate(head, history, radius)) for each, head in coarser]
        try:
            last, mesh = solve_on(finer), finer
        except ConvergenceError as error:
            reason = f"the next mesh, of {len(finer.points):,} nodes, was not solved. {error}"
            break
    return SteadyResult(last, linear_solver, _shortfall(last, f"{reason} {_advice(problem, last.error)}"))


def _shortfall(last: Assessment, reason: str) -> str:
    tolerance = last.flow.problem.case.tolerance
    error = "could not be estimated" if last.error is None else f"is about {above(last.error, tolerance)}"
    worst = place(last.flow.mesh.centres[np.argmax(last.indicator)])
    return f"The tolerance of {tolerance:g} was not met. The error {error}, most of all around {worst}, and {reason}"


def _advice(problem: Problem, reached: float | None) -> str:
    """What a user can try after a failure."""
    kind, ideas = problem.case.model.kind, ["check the soils and boundaries at that place"]
    if reached is not None and reached < 0.25:
        ideas.append(f"loosen model.tolerance to {2 * reached:.1g}")
    if kind == "richards":
        ideas.append('use model.kind = "free-surface" if suction does not matter')
    elif kind == "free-surface":
        ideas.append('use model.kind = "richards" if water trickles through dry soil there')
    if reached is None:
        ideas.append("start from a finer mesh with mesh.halvings = 1")
    return f"Things to try: {'; '.join(ideas)}."
