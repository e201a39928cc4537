"""Programs and fixed points, against closed forms."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import krylos
from krylos import optimize

SOLVERS = [name for name in krylos.catalogue()["solvers"] if name != "low-rank"]
MPS = """NAME TINY
ROWS
 N COST
 L CAP
COLUMNS
 M1 'MARKER' 'INTORG'
 X COST -1 CAP 2
 M2 'MARKER' 'INTEND'
RHS
 RHS CAP 3
BOUNDS
 UP BND X 10
ENDATA
"""


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("cone", "fixed", "last"),
    [
        (("second-order", 3), [5, 3], 4),
        (("rotated", 3), [2, 4], 4),
        (("power", 3, 0.25), [16, 1], 2),
        (("semidefinite", 3), [1, 2 * np.sqrt(2)], -4),
        (("exponential", 3), [1, 1], -np.e),
    ],
)
def test_each_cone_bounds_its_last_element(solver, cone, fixed, last):
    problem = optimize.Problem(
        [0, 0, -np.sign(last)],
        A=np.vstack([np.eye(3)[:2], np.eye(3)]),
        lower=[*fixed, 0, 0, 0],
        upper=[*fixed, np.inf, np.inf, np.inf],
        cones=[cone],
        constant=10,
    )
    solution = optimize.solve(problem, solver=solver)
    assert solution.optimal
    assert_allclose(solution.x, [*fixed, abs(last)], rtol=1e-5)
    assert solution.primal_objective == pytest.approx(10 - last)


def test_operators_serve_as_matrices():
    rows = aslinearoperator(np.array([[1.0, 0], [0, 0], [1, 0], [0, 1]]))
    problem = optimize.Problem(
        [-3, -3],
        P=lambda x: x,
        A=rows,
        lower=[-np.inf, -1, 0, 0],
        upper=[0.6, np.inf, np.inf, np.inf],
        cones=[("second-order", 3)],
    )
    assert_allclose(optimize.solve(problem).x, [0.6, 0.8], atol=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_update_moves_the_solution(solver):
    problem = optimize.Problem([-4, -1], P=np.eye(2), A=[[1, 1]], upper=9, bounds=(0, 2))
    solver = optimize.Solver(problem, solver=solver)
    solution = solver.solve()
    assert_allclose(solution.y, [0, 2, 0], atol=1e-5)
    for update, x in [
        ({"q": [-3, -1.5]}, [2, 1.5]),
        ({"bounds": (0, None)}, [3, 1.5]),
        ({"upper": 2.5}, [2, 0.5]),
        ({"A": [[0, 5]]}, [3, 0.5]),
        ({"P": 6 * np.eye(2)}, [0.5, 0.25]),
        ({"lower": 2.5}, [0.5, 0.5]),
    ]:
        solver.update(**update)
        assert_allclose(solver.solve().x, x, atol=1e-5)
    with pytest.raises(ValueError, match="NaN"):
        solver.update(upper=np.nan)
    solver.update(q=[-6, 0])
    assert_allclose(solver.solve().x, [1, 0.5], atol=1e-5)


def test_a_warm_start_saves_iterations(rng):
    problem = optimize.Problem(
        rng.standard_normal(30), A=rng.random((20, 30)), upper=1, bounds=(-1, 1)
    )
    cold, solver = optimize.solve(problem, solver="admm"), optimize.Solver(problem, solver="admm")
    solver.warm_start(cold.x, cold.y)
    warm = solver.solve()
    assert warm.optimal and warm.iterations < cold.iterations / 4


def test_infeasible_and_unbounded_programs_have_certificates():
    solution = optimize.solve(optimize.Problem([1], A=[[1]], lower=2, bounds=(0, 1)))
    assert solution.status == "primal-infeasible" and solution.certificate_error < 1e-6
    assert_allclose(solution.y, [-1, 1], atol=1e-5)
    solution = optimize.solve(optimize.Problem([2], bounds=(None, 1)))
    assert solution.status == "dual-infeasible"
    assert_allclose(solution.x, [-0.5])


def test_a_file_is_read(tmp_path):
    path = tmp_path / "tiny.mps"
    with pytest.raises(FileNotFoundError):
        optimize.solve(path)
    path.write_text(MPS)
    with pytest.raises(ValueError, match="relax=True"):
        optimize.solve(str(path))
    solution = optimize.solve(optimize.read(path, relax=True))
    assert_allclose([*solution.arrays["x"], *solution.arrays["y"]], [1.5, 0.5], atol=1e-6)


def test_a_callback_can_stop_and_a_log_is_printed(capsys, rng):
    problem = optimize.Problem(
        rng.standard_normal(30), A=rng.standard_normal((20, 30)), upper=1, bounds=(-1, 1)
    )
    assert optimize.solve(problem, callback=lambda _: True, verbose=True).status == "stopped"
    assert "30 variables" in capsys.readouterr().out


@pytest.mark.parametrize("accelerator", ["anderson", {"type": "newton-krylov"}])
@pytest.mark.parametrize("factor", [1, 1j])
def test_an_accelerator_beats_the_plain_iteration(accelerator, factor):
    rates, x0 = np.array([[0.99, 0.5], [0.9, 0.1]]), np.full((2, 2), factor)

    def step(x):
        return rates * x + factor

    plain = optimize.fixed_point(step, x0, accelerator="none")
    fast = optimize.fixed_point(step, x0, accelerator=accelerator)
    assert fast.converged and fast.evaluations + fast.products < plain.evaluations / 10
    assert_allclose(fast.x, factor / (1 - rates), rtol=1e-5)
    assert (x0 == factor).all()


def test_a_map_need_not_be_defined_at_zero():
    result = optimize.fixed_point(lambda x: (x + 2 / float(x)) / 2, 1.0)
    assert result.converged and result.x == pytest.approx(np.sqrt(2))


@pytest.mark.parametrize("accelerator", ["anderson", "newton-krylov", "none:relaxation=1"])
@pytest.mark.parametrize(
    ("function", "x0", "expected"),
    [
        (lambda x: (1 - x) / 2, 1.0, 1 / 3),
        (lambda x: (x + 2 / x) / 2, 1e-9, np.sqrt(2)),
        (lambda x: x / 2, 1.0, 0.0),
        (lambda x: x - 1, 1.0, None),
    ],
)
def test_the_first_guess_does_not_loosen_the_tolerance(accelerator, function, x0, expected):
    result = optimize.fixed_point(function, x0, accelerator=accelerator, max_iterations=500)
    assert result.converged == (expected is not None)
    assert expected is None or abs(result.x) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("upper", [None, np.inf])
def test_a_zero_cone_moves_with_its_lower_bound(upper):
    solver = optimize.Solver(optimize.Problem([-1, -1], A=np.eye(2), cones=[("zero", 2)], lower=1))
    for vertex in (0.0, 2.0):
        solver.update(lower=vertex, upper=upper)
        assert_allclose(solver.solve().x, vertex, atol=1e-6)


def test_single_precision_may_round_the_triangles_of_p_apart():
    P = np.array([[2, 1], [np.nextafter(np.float32(1), np.float32(2)), 2]], np.float32)
    assert_allclose(optimize.solve(optimize.Problem([-3, -3], P=P)).x, 1, atol=1e-5)


def test_a_problem_s_own_bounds_are_an_update_that_changes_nothing():
    problem = optimize.Problem([-1, -2], A=[[1, 1]], upper=3, bounds=(0, [5, 2]))
    solver = optimize.Solver(problem)
    solver.update(lower=problem.lower, upper=problem.upper, bounds=problem.bounds)
    assert np.allclose(solver.solve().x, [1, 2], atol=1e-5)


def test_names_come_from_a_file_or_from_keywords(tmp_path):
    path = tmp_path / "shop"
    path.write_text("max\n 2 größe + y\nst\n cap: größe + y <= 3\n y >= 1\nend\n", encoding="utf-8")
    solution = optimize.solve(path)
    assert (solution.column_names, solution.row_names) == (["größe", "y"], ["cap", "R2"])
    assert_allclose(solution.x, [2, 1], atol=1e-5)

    names = {"column_names": ["wheat", "rye"], "row_names": ["land"]}
    problem = optimize.Problem([1, 1], A=[[1, 1]], lower=1, bounds=(0, None), **names)
    assert optimize.solve(problem).row_names == problem.row_names == ["land"]
    assert optimize.solve(optimize.Problem([1], bounds=(0, 1))).column_names is None
    with pytest.raises(ValueError, match="variable `rye`"):
        optimize.Problem([1, 1], P=np.diag([1, -1]), A=[[1, 1]], **names)
    with pytest.raises(ValueError, match="1 row names, but 2 rows"):
        optimize.Problem([1, 1], A=np.eye(2), **names)


def test_an_upper_triangle_is_completed_on_request():
    upper = np.array([[2.0, 1], [0, 2]])
    with pytest.raises(ValueError, match="upper_triangle"):
        optimize.Problem([-3, -3], P=upper)
    solver = optimize.Solver(optimize.Problem([-3, -3], P=upper, upper_triangle=True))
    assert_allclose(solver.solve().x, [1, 1], atol=1e-5)
    solver.update(P=2 * upper)
    assert_allclose(solver.solve().x, [0.5, 0.5], atol=1e-5)


@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        ([(0, 1), (2, 3)], [1, 3]),
        ([(0, 1), (None, 3), (2, 4)], [1, 3, 4]),
        (np.array([[0, 1], [2, 3], [2, 4]]), [1, 3, 4]),
        ([(0, 5)], [5, 5]),
        ([[None, 1], [2, 3]], [1, 3]),
        (scipy.optimize.Bounds([0, 2], [1, 3]), [1, 3]),
        (scipy.optimize.Bounds(0, 2), [2, 2]),
        (([0, 1], [2, 3]), [2, 3]),
        ((None, [2, 3]), [2, 3]),
    ],
)
def test_bounds_are_taken_as_scipy_takes_them(bounds, x):
    solution = optimize.solve(optimize.Problem(-np.ones(len(x)), bounds=bounds))
    assert solution.x.tolist() == x


@pytest.mark.parametrize("bounds", [((0, 1), (2, 3)), [[0, 1], [2, 3]], np.array([[0, 1], [2, 3]])])
def test_bounds_that_could_be_read_either_way_are_refused(bounds):
    with pytest.raises(ValueError, match="pairs or"):
        optimize.Problem([-1, -1], bounds=bounds)


def test_a_covariance_in_single_precision_is_convex():
    root = np.random.default_rng(0).normal(size=(30, 3)).astype(np.float32)
    single, double = root @ root.T, (root @ root.T).astype(float)
    assert optimize.solve(optimize.Problem(np.ones(30), P=single, bounds=(0, 1))).optimal
    with pytest.raises(ValueError, match="assume_convex"):
        optimize.Problem(np.ones(30), P=(double + double.T) / 2)
    optimize.Problem(np.ones(30), P=(double + double.T) / 2, assume_convex=True)
