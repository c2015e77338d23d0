"""The error of a saturated solution: bounded in discharge by the stream function, and estimated in head by
solving again with elements of another order."""

import numpy as np

from fem_seepage.flow.adapt.assessment import OVERSHOOT, Assessment, ErrorNorm, flow_change, sliver_power
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.fem.space import Space
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.saturated.solve import solve_saturated
from fem_seepage.flow.solvers.linear import LinearSolver
from fem_seepage.flow.state import Flow, Guess
from fem_seepage.flow.stream_function import Stream, stream_function
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.meshing.refine import SizeField

_MOST_CHECKED = 150_000
"""Nodes of linear elements that are checked against quadratic ones, which have four times the unknowns."""
_EXTRA_QUADRATURE = 5
"""Degrees added where the stream function's energy divides by a radius or by a conductivity that varies."""
_QUADRATURE_ROOM = 1.1
"""Round an axis the gap is not a polynomial. The bounds allow a tenth for its quadrature, which is not proved."""
_SLIVER_ROOM = 2
"""The dissipation beside a chord is sampled at one point, so it is doubled."""
_LINEAR_ROOM = 2
"""A linear solution is checked against a better one, which has an error of its own."""


def assess_saturated(
    problem: Problem, mesh: Mesh, order: int, guess: Guess | None, error_norm: ErrorNorm, linear_solver: LinearSolver
) -> Assessment:
    tolerance = problem.case.tolerance
    about_axis = problem.section.traits.axisymmetric
    held, other = guess.held if guess else None, None
    if order > 1 or len(mesh.points) < _MOST_CHECKED:
        other = solve_saturated(BoundaryConditions(problem, Space(mesh, order - 1 or 2)), linear_solver, held)
        held = other.as_guess([]).held
    varying = any(soil.k_is_function for soil in problem.soils)
    space = Space(mesh, order, extra_quadrature=_EXTRA_QUADRATURE * (about_axis or varying))
    flow = solve_saturated(BoundaryConditions(problem, space), linear_solver, held)
    if flow.at_rest:
        return Assessment(flow, 0.0, np.zeros(len(mesh.triangles)), 1.0)
    stream = stream_function(flow, linear_solver)

    slivers = _SLIVER_ROOM * sliver_power(flow)
    bounds = _bounds(flow, stream, float(slivers.sum()))
    energy = (stream.gap + slivers) / stream.power
    energy_error = (bounds[1] - bounds[0]) / flow.discharge if bounds else float(energy.sum())

    if other:
        difference = (flow.local_head - other.space.interpolate(other.head, space)) / flow.head_range
        in_goals, around_goals = error_norm.goal_change(flow, other)
        change = max(error_norm.level_change(flow, other), flow_change(flow, other), in_goals)
    else:
        # The fall in head across a triangle that would dissipate its gap.
        conducting = problem.mean_conductivity[mesh.soil] * problem.breadth(mesh.centres[:, 0])
        difference = np.outer(np.sqrt(stream.gap / conducting) / flow.head_range, [-0.5, 0, 0.5])
        change = float(energy.sum())
    change = max(change, np.abs(difference[error_norm.counts(space.points)[space.dofs]]).max(initial=0))
    change *= _LINEAR_ROOM if order == 1 else 1

    indicator, reduction = energy / (energy.sum() + 1e-300), OVERSHOOT * energy_error / tolerance
    if change > tolerance:
        roughness = np.ptp(difference, axis=1) ** 2
        # Next to a cusp only its effect elsewhere counts, which is of second order.
        roughness = np.where(error_norm.counts(mesh.centres), roughness, roughness**2)
        needed = OVERSHOOT * change / tolerance
        indicator = indicator * max(reduction, needed) + roughness / (roughness.sum() + 1e-300) * needed**2
        reduction = float(indicator.sum()) / 2
    at_exits = np.full(len(flow.exit_nodes), tolerance * flow.head_range / OVERSHOOT)
    size_fields = [SizeField(mesh.points[flow.exit_nodes], at_exits, 1.0)]
    size_fields += [around_goals] if other else []
    error = max(energy_error, change, flow.facet_length_at(flow.exit_nodes) / flow.head_range)
    return Assessment(flow, error, indicator, reduction, bounds, stream, size_fields)


def _bounds(flow: Flow, stream: Stream, slivers: float) -> tuple[float, float] | None:
    """By Dirichlet's principle, any head that meets the two fixed ones dissipates at least Q times their difference.

    By Prager and Synge's identity, it exceeds that by at most the gap.
    """
    heads = flow.driving_heads
    on_axis = flow.problem.section.traits.axisymmetric and flow.mesh.points[:, 0].min() <= 0
    # A conductivity that is a function is known at the quadrature points only, so nothing can be proved of it.
    if heads is None or on_axis or not flow.discharge or any(soil.k_is_function for soil in flow.problem.soils):
        return None
    fall = float(heads[1] - heads[0])
    # For the chords of circles, and for rounding in the sum and in the heads.
    margin = slivers + stream.power * (1e-12 + 0.1 * flow.rounding / fall)
    gap = float(stream.gap.sum()) * (_QUADRATURE_ROOM if flow.problem.section.traits.axisymmetric else 1)
    low, high = (stream.power - gap - margin) / fall, (stream.power + margin) / fall
    return max(0.0, low), high
