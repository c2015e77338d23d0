import numpy as np
import pytest
from pytest import approx
from scipy.sparse import block_diag, csr_matrix, diags, identity, kron, random
from scipy.sparse.linalg import spsolve

from fem_seepage.flow.solvers.linear import AnalysedPattern, LinearSolver
from fem_seepage.flow.solvers.sparse_lu import analyse, backward_error, factorise, fitted, substitute


def chain(size):
    return diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=(size, size))


def grid(across, down):
    return kron(chain(across), chain(down), format="csr")


def star(size):
    links = np.eye(size)
    links[0] = links[:, 0] = 1
    return links


PATTERNS = {
    "one": identity(1),
    "diagonal": identity(7),
    **{f"dense {size}": np.ones((size, size)) for size in (2, 3, 4, 5, 13)},
    "star": star(12),
    "chain": chain(30),
    "ladder": grid(2, 53),
    "disconnected": block_diag([chain(9), identity(2), grid(5, 6), chain(3)]),
    "grid": grid(31, 29),
    "random": random(150, 150, 0.02, random_state=np.random.default_rng(0)) + identity(150),
}


def unsymmetric(pattern, generator, decades=1):
    """Like a Jacobian of flow: each column sums to a little storage, and its size is that of a conductivity."""
    links = csr_matrix(pattern, dtype=float, copy=True)
    size = links.shape[0]
    links.data = generator.uniform(0.1, 1, links.nnz)
    matrix = diags(1.01 * (np.ones(size) @ links)) - links
    return csr_matrix(matrix @ diags(10 ** generator.uniform(-decades, 0, size)))


def solved(matrix, held, load, analysed=None):
    """Without `LinearSolver`, in which SuperLU would make good any fault."""
    analysed, found = analysed or AnalysedPattern(matrix), np.full(len(load), np.nan)
    factorise(analysed.fitted(matrix), held, analysed.factors)
    substitute(analysed.factors, held, load, found)
    return found


def by_scipy(matrix, held, load):
    found = np.zeros(len(load))
    if not held.all():
        found[~held] = spsolve(matrix[~held][:, ~held].tocsc(), load[~held])
    return found


@pytest.mark.parametrize("name", PATTERNS)
def test_the_factors_solve_as_scipy_does_whichever_unknowns_are_held(name):
    generator = np.random.default_rng(1)
    analysed = AnalysedPattern(unsymmetric(PATTERNS[name], generator))
    for share in (0.3, 1, 0, 0.8):
        matrix = unsymmetric(PATTERNS[name], generator)
        held, loads = generator.random(matrix.shape[0]) < share, generator.random((3, matrix.shape[0]))
        loads[:, held] = np.nan
        found = solved(matrix, held, loads[0], analysed)
        for load in loads:
            assert not found[held].any()
            substitute(analysed.factors, held, load, found)
            assert found == approx(by_scipy(matrix, held, load), rel=1e-10, abs=0)


def test_any_order_of_elimination_serves():
    generator = np.random.default_rng(2)
    matrix, held, load, found = unsymmetric(grid(9, 8), generator), np.arange(72) % 7 == 0, np.ones(72), np.empty(72)
    for _ in range(10):
        factors = analyse(matrix, generator.permutation(72))
        factorise(fitted(matrix, factors), held, factors)
        substitute(factors, held, load, found)
        assert found == approx(by_scipy(matrix, held, load), rel=1e-10)


def test_the_order_leaves_far_less_fill_than_a_band():
    matrix = grid(60, 60)
    assert len(AnalysedPattern(matrix).factors.row_of) < 0.6 * len(analyse(matrix, np.arange(3600)).row_of)


def test_conductivities_over_thirty_decades_cost_no_digits():
    generator = np.random.default_rng(4)
    matrix, held = unsymmetric(grid(20, 20), generator, decades=30), np.arange(400) < 20
    exact = np.where(held, 0, generator.uniform(1, 2, 400) / matrix.diagonal())
    load = matrix @ exact
    found = solved(matrix, held, load)
    assert found == approx(exact, rel=1e-11, abs=0)
    assert backward_error(AnalysedPattern(matrix).fitted(matrix), held, load, found) < 1e-14


@pytest.mark.parametrize("bad", [0.0, np.nan, np.inf])
def test_a_breakdown_shows_and_leaves_nothing_behind(bad):
    matrix, held, load = unsymmetric(grid(7, 6), np.random.default_rng(5)), np.arange(42) < 3, np.ones(42)
    analysed, broken = AnalysedPattern(matrix), matrix.copy()
    broken.data[matrix.indptr[20] : matrix.indptr[21]] = bad
    found = solved(broken, held, load, analysed)
    assert not found[held].any()
    assert backward_error(analysed.fitted(broken), held, load, found) == np.inf
    assert solved(matrix, held, load, analysed) == approx(by_scipy(matrix, held, load), rel=1e-10)


def test_an_entry_for_which_the_factors_have_no_room_is_refused():
    apart = block_diag([chain(10), chain(10)], format="csr")
    assert AnalysedPattern(apart).fitted(chain(20).tocsr()) is None


def test_the_kernels_run_uncompiled_too():
    """As they do for a debugger, with the vectors of `simd` as arrays."""
    matrix, held, load = unsymmetric(grid(7, 6), np.random.default_rng(6)), np.arange(42) % 5 == 0, np.ones(42)
    analysed, found = AnalysedPattern(matrix), np.empty(42)
    factorise.__wrapped__(analysed.fitted(matrix), held, analysed.factors)
    substitute.__wrapped__(analysed.factors, held, load, found)
    assert found == approx(by_scipy(matrix, held, load), rel=1e-10)


def test_matrices_of_changing_pattern_are_solved_as_dense_ones_are():
    generator, solver = np.random.default_rng(3), LinearSolver()
    for size in (60, 60, 60, 35):
        matrix = (random(size, size, 0.05, random_state=generator) + diags(np.full(size, 5.0))).tocsr()
        held, load = generator.random(size) < 0.2, generator.normal(size=size)
        found = solver.refactor(matrix, held)(load)
        assert found[~held] == approx(np.linalg.solve(matrix.toarray()[~held][:, ~held], load[~held]), rel=1e-10)
        assert not found[held].any()


def test_a_matrix_that_needs_pivoting_gets_it():
    for pivot in (0, 1e-18):
        matrix = csr_matrix([[pivot, 1.0], [2.0, pivot]])
        assert LinearSolver().refactor(matrix, np.zeros(2, dtype=bool))(np.array([3.0, 4.0])) == approx([2, 3])
