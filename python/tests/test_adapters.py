"""CVXPY and qpsolvers, against Clarabel."""

import copy
import pickle
import warnings

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
import scipy.sparse
from numpy.testing import assert_allclose

import krylos
import krylos.qpsolvers
from krylos.cvxpy import Krylos, register


def max_cut(rng):
    X, weights = cp.Variable((8, 8), symmetric=True), rng.random((8, 8))
    return cp.Problem(cp.Minimize(cp.trace((weights + weights.T) @ X)), [X >> 0, cp.diag(X) == 1])


def completion(rng):
    X, known = cp.Variable((4, 5)), rng.random((4, 5)) < 0.6
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[known] == rng.random((4, 5))[known]])


def lasso(rng):
    x = cp.Variable(20)
    error = rng.standard_normal((10, 20)) @ x - 1
    return cp.Problem(cp.Minimize(cp.sum_squares(error) + cp.norm1(x) + 3))


def logistic(rng):
    x = cp.Variable(4)
    return cp.Problem(cp.Minimize(cp.sum(cp.logistic(rng.standard_normal((30, 4)) @ x))))


def portfolio(rng):
    x, factors = cp.Variable(10, nonneg=True), rng.standard_normal((10, 10))
    gain = rng.random(10) @ x - cp.quad_form(x, factors @ factors.T)
    return cp.Problem(cp.Maximize(gain), [cp.sum(x) == 1, cp.norm(x) <= 0.4])


@pytest.mark.parametrize("solver", list(krylos.catalogue()["solvers"]))
@pytest.mark.parametrize("model", [max_cut, completion, lasso, logistic, portfolio])
def test_values_and_duals_are_clarabels(model, solver):
    own, peer = (model(np.random.default_rng(2)) for _ in range(2))
    if solver == "low-rank" and model not in (max_cut, completion):
        with pytest.raises(ValueError, match="low-rank needs a linear objective"):
            own.solve(solver=Krylos(solver=solver))
        return
    own.solve(solver=Krylos(solver=solver))
    peer.solve(solver=cp.CLARABEL)
    assert own.status == cp.OPTIMAL
    assert [own.value, own.solution.opt_val] == pytest.approx([peer.value] * 2, rel=1e-5)
    for mine, theirs in zip(own.constraints, peer.constraints, strict=True):
        assert_allclose(mine.dual_value, theirs.dual_value, atol=2e-3)


def test_a_warm_start_keeps_the_solver(rng):
    x, target, total = cp.Variable(30), cp.Parameter(20), cp.Parameter(value=1.0)
    error = rng.standard_normal((20, 30)) @ x - target
    problem = cp.Problem(cp.Minimize(cp.sum_squares(error)), [x >= 0, cp.sum(x) == total])
    target.value = rng.standard_normal(20)
    problem.solve(solver=Krylos(solver="admm"))
    total.value = 1.001
    problem.solve(solver=Krylos(solver="admm"))
    warm, value = problem.solver_stats.extra_stats, problem.value
    assert sum(x.value) == pytest.approx(1.001)
    problem.solve(solver=Krylos(solver="admm"), warm_start=False)
    assert warm.factorizations < problem.solver_stats.extra_stats.factorizations
    assert warm.iterations < problem.solver_stats.num_iters
    assert value == pytest.approx(problem.value, rel=1e-5)


def test_a_parameter_may_change_the_pattern():
    x, weights = cp.Variable(2), cp.Parameter(2, value=[1.0, 0.0])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [weights @ x == 2])
    assert problem.solve(solver=Krylos()) == pytest.approx(4)
    weights.value = [1.0, 1.0]
    assert problem.solve(solver=Krylos()) == pytest.approx(2)


def test_bounds_that_a_parameter_crosses_are_infeasible():
    least = cp.Parameter(value=0.5)
    problem = cp.Problem(cp.Minimize(cp.Variable(bounds=[least, 1])))
    assert problem.solve(solver=Krylos()) == pytest.approx(0.5)
    least.value = 2
    assert problem.solve(solver=Krylos()) == np.inf


def test_options_reach_the_solver(rng):
    problem = max_cut(rng)
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Krylos(max_iterations=100), max_iterations=2)
    assert problem.status == cp.USER_LIMIT
    with pytest.raises(ValueError, match="eps"):
        problem.solve(solver=Krylos(), eps=1e-3)


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("parts", ["", "G h", "A b", "lb", "ub", "G h A b lb ub"])
def test_qpsolvers_gets_a_solution_with_its_duals(kind, parts, rng):
    krylos.qpsolvers.register()
    factor = rng.standard_normal((6, 6))
    data = {"G": kind(rng.standard_normal((4, 6))), "A": kind(np.ones((1, 6)))}
    data |= {"h": np.full(4, 0.1), "b": np.full(1, 0.1), "lb": -np.ones(6), "ub": np.ones(6)}
    given = {name: data[name] for name in parts.split()}
    problem = qpsolvers.Problem(kind(factor @ factor.T + np.eye(6)), 9 * factor[0], **given)
    solution = qpsolvers.solve_problem(problem, "krylos", initvals=np.zeros(6), tol=1e-9)
    assert solution.found and solution.is_optimal(1e-6)
    assert qpsolvers.available_solvers.count("krylos") == 1


def test_qpsolvers_gets_nothing_for_an_infeasible_program():
    krylos.qpsolvers.register()
    G, h = np.array([[1.0], [-1.0]]), -np.ones(2)
    with pytest.warns(krylos.KrylosWarning, match="primal-infeasible"):
        x = qpsolvers.solve_qp(np.eye(1), np.ones(1), G, h, solver="krylos", method="admm")
    assert x is None


def test_a_solved_model_can_be_copied():
    x = cp.Variable()
    model = cp.Problem(cp.Minimize(x), [x >= 1])
    model.solve(solver=Krylos())
    # CVXPY cannot solve a deep copy of a solved model, with any solver.
    assert copy.deepcopy(model).value == pytest.approx(1, abs=1e-6)
    assert pickle.loads(pickle.dumps(model)).solve(solver=Krylos()) == pytest.approx(1, abs=1e-6)


def test_cvxpy_can_choose_the_newton_solver():
    laplacian = np.diag(np.full(7, 2.0)) - np.roll(np.eye(7), 1, 0) - np.roll(np.eye(7), -1, 0)
    Y = cp.Variable((7, 7), PSD=True)
    problem = cp.Problem(cp.Maximize(cp.trace(laplacian @ Y) / 4), [cp.diag(Y) == 1])
    solves = []
    for newton in ["schur", "admm"]:
        problem.solve(solver=Krylos(solver=f"interior-point:newton={newton}"))
        assert_allclose(problem.value, 3.5 * (1 + np.cos(np.pi / 7)), rtol=1e-6)
        solves.append(problem.solver_stats.extra_stats.linear_solves)
    assert solves[1] > solves[0]


@pytest.mark.parametrize("size", [1e-4, 500, 1e6])
def test_powers_of_large_and_small_numbers_are_solved(size):
    x = cp.Variable()
    for power in (2, 3, 1.5):
        model = cp.Problem(cp.Minimize(cp.power(x, power)), [x >= size])
        with warnings.catch_warnings(action="ignore", category=krylos.KrylosWarning):
            model.solve(solver=Krylos())
        assert model.status == "optimal" and x.value == size


def test_a_ray_is_unbounded_only_beside_a_feasible_point():
    x = cp.Variable(2, nonneg=True)
    for gap, status in [(1, "infeasible"), (-1, "unbounded")]:
        model = cp.Problem(cp.Maximize(cp.sum(x)), [x[0] - x[1] >= gap, x[1] - x[0] >= gap])
        model.solve(solver=Krylos())
        assert model.status == status


def test_a_portfolio_on_daily_returns_has_exact_zeros_at_any_scale():
    random = np.random.default_rng(0)
    factors = random.normal(0.01, 0.004, (40, 1))
    covariance = factors @ factors.T + np.diag(random.uniform(0.008, 0.025, 40) ** 2)
    w, found = cp.Variable(40), []
    for scale in (1e-6, 1, 1e6):
        risk = scale * cp.quad_form(w, covariance)
        cp.Problem(cp.Minimize(risk), [cp.sum(w) == 1, w >= 0]).solve(solver=Krylos())
        found.append(w.value)
    held = found[0] != 0
    best = np.linalg.solve(covariance[np.ix_(held, held)], np.ones(held.sum()))
    assert 0 < held.sum() < 30
    for weights in found:
        assert np.allclose(weights[held], best / best.sum(), rtol=1e-9) and not weights[~held].any()


def test_a_hinge_loss_on_separable_data_is_zero():
    features, labels = np.array([[1.0, 2], [2, -1], [-1, -3], [-2, 1]]), np.array([1.0, 1, -1, -1])
    loss = cp.sum(cp.pos(1 - cp.multiply(labels, features @ cp.Variable(2))))
    assert abs(cp.Problem(cp.Minimize(loss)).solve(solver=Krylos())) < 1e-9


def test_a_kelly_portfolio_does_not_depend_on_its_budget():
    growth = 1.0005 + 0.01 * np.random.default_rng(0).normal(size=(60, 12))
    x, weights = cp.Variable(12), []
    for budget in (1, 1e9):
        objective = cp.Maximize(cp.sum(cp.log(growth @ x)) / 60)
        cp.Problem(objective, [x >= 0, cp.sum(x) == budget]).solve(solver=Krylos())
        weights.append(x.value / budget)
    assert_allclose(*weights, atol=1e-6)


def test_cvxpy_takes_the_name_once_it_is_registered():
    register()
    register()
    assert cp.installed_solvers().count("KRYLOS") == 1
    x = cp.Variable(2)
    model = cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x) <= 1])
    model.solve(solver="KRYLOS", threads=1, krylos_options={"solver": "admm"})
    assert model.solver_stats.extra_stats.solver == "admm" and np.isclose(model.value, -(2**0.5))
    # OSQP cannot take the cone, and one iteration is too few.
    with pytest.warns(UserWarning, match="inaccurate"):
        path = ["OSQP", ("KRYLOS", {"max_iterations": 1}), "KRYLOS"]
        model.solve(solver_path=path, warm_start=False)
    assert (model.status, model.solver_stats.solver_name) == ("optimal", "KRYLOS")
    model.solve()
    assert model.solver_stats.solver_name != "KRYLOS"
