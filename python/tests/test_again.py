"""Solving again, in batches, and with derivatives."""

import os
import pickle
import signal
import threading

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import krylos
from krylos import optimize

FORMS = [scipy.sparse.csr_array, scipy.sparse.csc_matrix, scipy.sparse.coo_array, np.array]


def data(rng, n=8, m=4):
    root, a = rng.normal(size=(n, n)), rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.7)
    lower = np.r_[0.1, np.full(m - 1, -0.2)]
    rest = dict(lower=lower, upper=np.r_[0.1, np.full(m - 1, 0.2)], bounds=(-0.3, 0.3))
    return dict(q=3 * rng.normal(size=n), P=root @ root.T + np.eye(n), A=a, **rest)


def solver_of(given, form=np.array, **options):
    matrices = {name: form(given[name]) for name in "PA"}
    return optimize.Solver(optimize.Problem(**given | matrices, **options), tol=1e-10)


def drifted(given, rng):
    scale = 1 + 0.1 * rng.random(len(given["q"]))
    return given | dict(P=given["P"] * np.outer(scale, scale), A=given["A"] * scale)


@pytest.mark.parametrize("first", FORMS)
@pytest.mark.parametrize("second", FORMS)
def test_new_matrices_may_come_in_any_form(rng, first, second):
    given = data(rng)
    solver, new = solver_of(given, first), drifted(given, rng)
    solver.solve()
    solver.update(P=second(new["P"]), A=second(new["A"]))
    assert np.allclose(solver.solve().x, solver_of(new).solve().x, atol=1e-9)


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize("triangle", [np.array, np.triu])
def test_plain_values_are_in_the_order_of_the_given_matrix(rng, form, triangle):
    given = data(rng)
    matrices, new = dict(P=form(triangle(given["P"])), A=form(given["A"])), drifted(given, rng)
    problem = optimize.Problem(**given | matrices, upper_triangle=triangle is np.triu)
    solver = optimize.Solver(pickle.loads(pickle.dumps(problem)))
    solver.update(P=form(triangle(new["P"])).data, A=form(new["A"]).data.tolist())
    assert np.allclose(solver.solve().x, solver_of(new).solve().x, atol=1e-7)


def test_a_stored_zero_of_an_upper_triangle_keeps_its_place():
    upper = scipy.sparse.csc_array(([2.0, 0.0, 2.0], [0, 0, 1], [0, 1, 3]))
    solver = optimize.Solver(optimize.Problem([-3, -3], P=upper, upper_triangle=True))
    solver.update(P=[2, 1, 2])
    assert np.allclose(solver.solve().x, [1, 1])


def test_bad_values_are_refused_and_change_nothing(rng):
    given = data(rng)
    solver, a = solver_of(given, scipy.sparse.csr_array), scipy.sparse.csr_array(given["A"])
    wanted, broken, outside = solver.solve().x, a.copy(), a.copy()
    broken.indptr[1], outside.indices[0] = 99, -1
    for new, cause in [
        (a.data[1:], "the array of A's values has length"),
        (np.nan * a.data, r"A: the entry at \(1, \d\) is NaN"),
        (np.ones(a.shape), "where the old one stores none"),
        (broken, "indptr"),
        (outside, "A"),
    ]:
        with pytest.raises(ValueError, match=cause):
            solver.update(q=0, A=new)
        assert np.allclose(solver.solve().x, wanted)
    with pytest.raises(ValueError, match="only if the problem was given it as a CSR or CSC"):
        solver_of(given).update(A=a.data)


def test_each_bound_is_updated_alone(rng):
    given = data(rng)
    solver = solver_of(given)
    for change in [dict(bounds=(-0.2, 0.4)), dict(lower=-0.3), dict(upper=0.15)]:
        solver.update(**change)
        given |= change
        assert np.allclose(solver.solve().x, solver_of(given).solve().x, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_the_derivatives_agree_with_differences(rng, form):
    given, shift = data(rng), rng.normal(size=4)
    rates = {name: drifted(given, rng)[name] - given[name] for name in "PA"}
    rates |= dict(q=rng.normal(size=8), lower=shift, upper=shift)
    room = rng.normal(size=(2, 8))

    def solution_at(length):
        moved = {name: given[name] + length * rate for name, rate in rates.items()}
        found = solver_of(moved | dict(bounds=tuple([[-0.3], [0.3]] + length * room))).solve()
        return np.r_[found.x, found.y]

    solver, weights = solver_of(given, form), rng.normal(size=20)
    solver.solve()
    wanted = (solution_at(1e-6) - solution_at(-1e-6)) / 2e-6
    dx, dy = solver.jvp(**rates, bounds=tuple(room))
    assert np.allclose(np.r_[dx, dy], wanted, atol=1e-5)
    found = solver.vjp(weights[:8], weights[8:])
    total = sum((getattr(found, name) * rate).sum() for name, rate in rates.items())
    assert found.differentiable and isinstance(found.A, np.ndarray) == (form is np.array)
    assert np.isclose(total + (found.bounds * room).sum(), weights @ wanted, atol=1e-5)


def test_the_gradient_of_an_upper_triangle_is_in_its_values(rng):
    given = data(rng)
    upper = scipy.sparse.csc_array(np.triu(given["P"]))
    solver = optimize.Solver(optimize.Problem(**given | dict(P=upper), upper_triangle=True))
    solver.solve()
    rates, weights = rng.normal(size=upper.nnz), rng.normal(size=8)
    assert np.isclose(solver.vjp(weights).P.data @ rates, weights @ solver.jvp(P=rates).x)


@pytest.mark.parametrize(
    ("problem", "smoothness"),
    [
        (optimize.Problem([0], P=[[1]], bounds=(0, 1)), "kink"),
        (optimize.Problem([0, 0], P=np.eye(2), A=np.ones((2, 2)), lower=1), "not-unique"),
    ],
)
def test_a_solution_that_is_not_differentiable_says_so(problem, smoothness):
    solver = optimize.Solver(problem)
    with pytest.raises(ValueError, match="call `solve` first"):
        solver.vjp(1)
    solver.solve()
    with pytest.warns(krylos.KrylosWarning, match="not differentiable"):
        gradient = solver.vjp(1)
    assert (gradient.smoothness, gradient.differentiable) == (smoothness, False)


def test_a_batch_gives_each_problem_its_solution(rng):
    first = data(rng)
    problems = [optimize.Problem(**drifted(first, rng)) for _ in range(30)]
    problems += [optimize.read("examples/programs/workshop.lp"), optimize.Problem(**data(rng))]
    problems.insert(9, optimize.Problem(**first | dict(bounds=(5, 6))))
    for solution, problem in zip(optimize.solve_batch(problems), problems, strict=True):
        alone = optimize.solve(problem)
        assert (solution.status, solution.column_names) == (alone.status, alone.column_names)
        assert not alone.optimal or np.allclose(solution.x, alone.x, atol=1e-6)


def test_a_problem_that_fails_loses_no_other(rng):
    good, free = optimize.Problem(**data(rng)), optimize.Problem([1], P=aslinearoperator(np.eye(1)))
    with pytest.warns(krylos.KrylosWarning, match="index 1: It failed: .* needs the entries"):
        solutions = optimize.solve_batch([good, free, good], solver="interior-point")
    assert [solution.status for solution in solutions] == ["optimal", "failed", "optimal"]
    assert np.isnan(solutions[1].x).all()
    with pytest.raises(TypeError, match="index 1 must be a Problem"):
        optimize.solve_batch([good, None])
    with pytest.raises(ValueError, match="tol must lie"):
        optimize.solve_batch([good], tol=2)


def test_a_small_problem_that_takes_long_can_be_interrupted():
    bends = np.diff(np.eye(300), 3, axis=0)
    problem = optimize.Problem(np.sin(np.arange(300)), P=np.eye(300), A=bends, lower=0)
    solver = optimize.Solver(problem, solver="first-order", tol=1e-14, max_iterations=10**12)
    threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
