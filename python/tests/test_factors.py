"""Semidefinite programs from sparse matrices, and their factors."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import laplacian

import krylos.cvxpy
from krylos import optimize

semidefinite = optimize.Problem.semidefinite


def ring(n):
    """A quarter of a cycle's Laplacian, and the value of its relaxed cut."""
    step = scipy.sparse.csr_array((np.ones(n), (np.arange(n), (np.arange(n) + 1) % n)))
    value = n if n % 2 == 0 else n * (1 + np.cos(np.pi / n)) / 2
    return (2 * scipy.sparse.identity(n) - step - step.T) / 4, value


def bipartite(n):
    """The same for a random graph between even and odd nodes, whose best cut has every edge."""
    ends = 2 * np.random.default_rng(0).integers(n // 2, size=(2, 8 * n)) + [[0], [1]]
    edges = scipy.sparse.csr_array((np.ones(8 * n), ends), shape=(n, n))
    return scipy.sparse.csr_array(laplacian(edges + edges.T)) / 4, 8 * n


@pytest.mark.parametrize("solver", ["low-rank", "interior-point"])
def test_each_way_to_give_the_constraints_is_the_same_program(solver):
    C, value = ring(7)
    units = [np.diag(row) for row in np.eye(7)]
    flat = scipy.sparse.csr_array([unit.ravel() for unit in units])
    for given in [dict(diagonal=1), dict(A=units, b=1), dict(A=flat, b=np.ones(7))]:
        solution = optimize.solve(semidefinite(C, maximize=True, **given), solver=solver)
        (V,) = solution.factors
        assert solution.optimal and solution.primal_objective == pytest.approx(value, 1e-6)
        assert np.vdot(V, C @ V) == pytest.approx(value, 1e-6)
        assert np.linalg.eigvalsh(-C.toarray() - np.diag(solution.x))[0] > -1e-6


def test_blocks_and_inequalities():
    swap = np.array([[0.0, 1], [1, 0]])
    A = [[np.eye(2), None], [swap, np.array([1.0])]]
    problem = semidefinite([swap, np.array([3.0])], A, [4, -1], relations=["<=", ">="])
    solution = optimize.solve(pickle.loads(pickle.dumps(problem)), solver="low-rank")
    V, vector, slacks = pickle.loads(pickle.dumps(solution)).factors
    assert solution.optimal and solution.primal_objective == pytest.approx(-1, 1e-6)
    assert np.vdot(swap, V @ V.T) + vector[0] - slacks[1] == pytest.approx(-1, 1e-6)
    assert np.vdot(V, V) + slacks[0] == pytest.approx(4)


def test_dense_rows_are_made_on_demand_and_only_if_they_fit():
    C, value = bipartite(1500)
    solution = optimize.solve(semidefinite(C, diagonal=1, maximize=True), tol=1e-5)
    (V,) = solution.factors
    assert (solution.solver, solution.slack_check) == ("low-rank", "factorization")
    assert solution.primal_objective == pytest.approx(value, 2e-5) and "y" not in vars(solution)
    assert pickle.loads(pickle.dumps(solution)).y[1] == pytest.approx(-(2**0.5) * V[0] @ V[1])
    assert solution.arrays["x"].shape == (1500**2,)

    huge = semidefinite(scipy.sparse.identity(300_000), diagonal=1)
    solution = optimize.solve(huge, solver={"type": "low-rank", "rank": 1})
    assert solution.optimal and solution.factors[0].shape == (300_000, 1)
    with pytest.raises(MemoryError):
        _ = solution.y


def test_a_warm_start_takes_factors():
    problem = semidefinite(ring(31)[0], diagonal=1, maximize=True)
    first = optimize.solve(problem, solver="low-rank", tol=1e-9)
    solver = optimize.Solver(problem, solver="low-rank", tol=1e-6)
    solver.warm_start(factors=first.factors)
    assert solver.solve().iterations == 1 < first.iterations
    with pytest.raises(ValueError, match="factor 1 has 3 rows, but its cone has order 31"):
        solver.warm_start(factors=[np.ones((3, 2))])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (dict(C=np.triu(np.ones((2, 2)))), r"C is not symmetric: its entries \(1, 0\)"),
        (dict(C=np.ones((2, 3))), "square matrix"),
        (dict(C=np.eye(2), A=[np.eye(3)], b=1), r"A\[0\] has shape \(3, 3\)"),
        (dict(C=np.eye(2), A=np.eye(2), b=1), "as a list of one"),
        (dict(C=np.eye(2), A=[np.eye(2)]), "together"),
        (dict(C=np.eye(2), A=[np.eye(2)], b=1, relations="<"), "a relation is"),
        (dict(C=np.eye(2) * np.nan, diagonal=1), "objective, block 0"),
    ],
)
def test_bad_data_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        semidefinite(**arguments)


def test_auto_takes_a_cut_from_cvxpy_on_a_factor():
    C, value = bipartite(201)
    X = cp.Variable((201, 201), PSD=True)
    model = cp.Problem(cp.Maximize(cp.trace(C @ X)), [cp.diag(X) == 1])
    assert model.solve(solver=krylos.cvxpy.Krylos()) == pytest.approx(value, 1e-6)
    assert model.solver_stats.extra_stats.solver == "low-rank"
    assert sum(model.constraints[0].dual_value) == pytest.approx(value, 1e-6)
