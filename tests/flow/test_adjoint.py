"""The adjoint that guides the refinement of a transient run, against exact sensitivities."""

import numpy as np
from building import box, case, head, period, rain
from pytest import approx
from scipy.sparse import csr_matrix
from scipy.special import erfc

from fem_seepage.flow.adapt.adjoint import Goal, adjoint, sample_row
from fem_seepage.flow.adapt.first_mesh import first_mesh
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.richards.discretisation import Discretisation
from fem_seepage.flow.solvers.linear import LinearSolver
from fem_seepage.flow.stepping.integrator import TimeIntegrator
from fem_seepage.flow.stepping.schedule import Schedule
from fem_seepage.meshing import section_of


def first_sensitivity(posed, boundary):
    """The nodes, and the adjoint on the first interval for a boundary's volume at the end."""
    problem = Problem(posed, section_of(posed))
    model = Discretisation(problem, first_mesh(problem))
    start = sample_row(TimeIntegrator(model, LinearSolver(), Schedule(posed)).start()[0])
    rows = [np.append(time, start[1:]) for time in np.linspace(0, posed.time.end, 101)]
    chosen = np.array([[name == boundary for name in [*model.space.mesh.boundaries, "roots"]]], dtype=float)
    goal = Goal(np.array([posed.time.end]), chosen, 0 * chosen, csr_matrix((1, model.network.size)))
    *_, (now, before, weighted) = adjoint(model, rows, goal)
    return model.space.points, weighted / (now.time - before.time)


def test_the_share_of_a_withdrawal_that_a_river_makes_up_is_that_of_glover_and_balmer():
    soil = {"k": 2, "specific_storage": 0.01}
    posed = case("saturated", box(100, 5), {"left": head(9)}, soil, 1e-3, time=period(1, {"head": 9}, [1]))
    points, share = first_sensitivity(posed, "left")
    assert share == approx(erfc(points[:, 0] / np.sqrt(4 * 200)), abs=0.01)


def test_all_that_is_taken_from_a_draining_column_is_missed_at_its_foot_in_the_end():
    """Gravity makes the equations unsymmetric, so this fails unless they are transposed."""
    boundary, time = (
        {"top": rain(0.01), "bottom": {"type": "free-drainage"}},
        period(300, {"pressure_head": -0.3}, [300]),
    )
    _, share = first_sensitivity(case("richards", box(1, 2), boundary, {"class": "loam"}, time=time), "bottom")
    assert share == approx(1, abs=1e-3)
