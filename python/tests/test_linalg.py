"""`krylos.linalg` beside SciPy, in what SciPy's own tests leave out."""

import inspect

import numpy as np
import pytest
import scipy.sparse.linalg as theirs
from matrices import grid
from numpy.testing import assert_allclose

import krylos
import krylos.linalg as ours

OTHERS = ("lsqr", "lsmr", "eigs", "eigsh", "expm_multiply", "lobpcg", "svds")
SQUARE = [name for name in ours.__all__ if name not in OTHERS]
A, B = grid(12), np.cos(np.arange(144.0) ** 2)


@pytest.mark.parametrize("name", ours.__all__)
def test_the_signature_is_scipys(name):
    def outline(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(each.name, each.kind, each.default) for each in parameters]

    assert outline(ours) == outline(theirs)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ["bicg", "bicgstab", "cg", "cgs", "minres", "qmr"]),
        ("minres", {"shift": 0.5, "x0": None}),
        ("cg", {"M": np.diag(np.linspace(1, 2, 144))}),
        ("gmres", {"restart": 3, "callback_type": "x"}),
        ("gmres", {"restart": 3, "callback_type": "pr_norm", "M": np.diag(np.linspace(1, 9, 144))}),
        ("gmres", {"restart": 3, "callback_type": "legacy"}),
        ("lgmres", {"inner_m": 3, "outer_k": 2}),
        ("gcrotmk", {"m": 3, "k": 2}),
    ],
)
def test_the_callback_and_the_limit_are_scipys(name, options):
    def trace(module):
        seen = []
        _, info = getattr(module, name)(
            A, B, maxiter=5, callback=lambda x: seen.append(np.copy(x)), **{"x0": B / 9} | options
        )
        assert info == 5
        return np.array(seen)

    assert_allclose(trace(ours), trace(theirs), rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("name", SQUARE)
@pytest.mark.parametrize("types", ["ff", "fd", "df", "Ff", "fD", "ii", "fi"])
def test_the_dtype_follows_from_the_matrix_and_the_vector(name, types):
    matrix, b = grid(3).astype(types[0]), np.ones((9, 1), types[1])
    x, info = getattr(ours, name)(matrix, b)
    assert info == 0 and x.shape == (9,) and x.dtype == theirs.cg(matrix, b)[0].dtype


def test_a_single_precision_preconditioner_gets_single_precision():
    matrix, b = A.astype("f"), B.astype("f")
    M = theirs.LinearOperator(A.shape, theirs.splu(matrix.tocsc()).solve, dtype="f")
    assert ours.cg(matrix, b, M=M, rtol=1e-4)[1] == 0


def relative_residual(matrix, x, b):
    return np.linalg.norm(b - matrix.astype(float) @ x) / np.linalg.norm(b)


def test_minres_succeeds_only_on_the_residual():
    matrix, b = np.diag([1, -2, 1e-9]), np.ones(3)
    x, info = ours.minres(matrix, b, rtol=1e-8)
    assert info == 0 and relative_residual(matrix, x, b) <= 1e-8


def test_minres_shifts_the_residual_of_the_first_guess():
    x, info = ours.minres(np.diag([3.0, 5]), [2, 4], [7, 7], shift=1)
    assert info == 0
    assert_allclose(x, 1)


@pytest.mark.parametrize("name", SQUARE)
def test_a_tolerance_below_rounding_is_no_success(name):
    x, info = getattr(ours, name)(theirs.aslinearoperator(A), B, rtol=1e-20)
    assert info != 0 and relative_residual(A, x, B) < 1e-13


def test_a_tolerance_below_single_precision_is_no_success():
    with pytest.warns(krylos.KrylosWarning, match="Rounded to float32"):
        x, info = ours.cg(A.astype("f"), B.astype("f"), rtol=1e-10)
    assert info > 0 and relative_residual(A, x, B) < 1e-6


@pytest.mark.parametrize(
    ("name", "options"),
    [("lgmres", {"outer_v": []}), ("gcrotmk", {"CU": []}), ("gcrotmk", {"truncate": "smallest"})],
)
def test_an_option_without_effect_says_so(name, options):
    with pytest.warns(krylos.KrylosWarning, match=next(iter(options))):
        assert getattr(ours, name)(A, B, **options)[1] == 0


@pytest.mark.parametrize("name", ["lsqr", "lsmr"])
@pytest.mark.parametrize("shape", [(300, 60), (60, 300)])
@pytest.mark.parametrize("damp", [0, 0.7])
@pytest.mark.parametrize("is_complex", [False, True])
def test_least_squares_stops_where_scipy_does(name, shape, damp, is_complex, rng):
    matrix = rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)
    b, x0 = rng.standard_normal(shape[0]), 1e-4 * matrix[0]
    own, peer = (getattr(module, name)(matrix, b, damp, x0=x0) for module in (ours, theirs))
    assert own[1:3] == peer[1:3]
    assert_allclose(own[0], peer[0], atol=1e-8)
    assert own[5] == pytest.approx(peer[5], rel=0.05)
    assert own[3] == pytest.approx(peer[3], rel=1e-3)


def test_lsqr_estimates_the_condition_and_the_variances(rng):
    matrix, b = rng.standard_normal((40, 6)), rng.standard_normal(40)
    result = ours.lsqr(matrix, b, calc_var=True)
    assert result[6] == pytest.approx(
        np.linalg.norm(matrix) * np.linalg.norm(np.linalg.pinv(matrix))
    )
    assert_allclose(result[9], np.diag(np.linalg.inv(matrix.T @ matrix)), rtol=1e-6)


def test_lsmr_bounds_the_condition_from_below(rng):
    matrix = np.diag(np.logspace(0, -3, 20))
    assert 100 < ours.lsmr(matrix, rng.random(20), 0, 1e-10, 1e-10, maxiter=500)[6] <= 1000


@pytest.mark.parametrize("name", ["lsqr", "lsmr"])
def test_each_reason_for_least_squares_to_stop(name, rng):
    solve, matrix = getattr(ours, name), rng.standard_normal((40, 6))
    inside, outside = matrix @ np.ones(6), rng.standard_normal(40)
    assert solve(matrix, 0 * inside)[1] == 0
    assert solve(matrix, inside)[1] == 1
    assert solve(matrix, outside)[1] == 2
    assert solve(np.diag(np.logspace(0, -4, 40)), outside, 0, 0, 0, 100, 1000)[1] == 3
    assert solve(matrix, inside, 0, 0, 0, 0, 100)[1] == 4
    assert solve(matrix, outside, 0, 0, 0, 0, 100)[1] == 5
    assert solve(matrix, outside, 0, 0, 0, 0, 2)[1:3] == (7, 2)
