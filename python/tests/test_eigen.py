"""Eigenvalues, singular values and matrix functions, against NumPy's dense ones."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import ArpackNoConvergence, aslinearoperator

import krylos
from krylos import linalg


def random(order, seed, is_complex=False):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((order, order))
    return matrix + 1j * rng.standard_normal((order, order)) if is_complex else matrix


def laplacian(size, dimensions):
    line = matrix = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size))
    for _ in range(dimensions - 1):
        matrix = scipy.sparse.kronsum(matrix, line)
    return matrix.tocsr()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
def test_a_pencil_has_the_dense_solvers_pairs(wrap, is_complex):
    a, root = random(40, 0, is_complex), random(40, 1, is_complex)
    a, b = a + a.conj().T, root @ root.conj().T + 40 * np.eye(40)
    expected = scipy.linalg.eigvalsh(a, b)
    for wanted, order in [
        ({}, expected),
        ({"which": "largest"}, -expected),
        ({"near": 0.01}, abs(expected - 0.01)),
    ]:
        result = krylos.eigen(wrap(a), wrap(b), count=3, **wanted)
        assert result.converged and result.values.dtype == float
        assert_allclose(result.values, expected[np.argsort(order)[:3]])
        assert_allclose(result.vectors.conj().T @ b @ result.vectors, np.eye(3), atol=1e-12)
    assert_allclose(pickle.loads(pickle.dumps(result)).vectors, result.vectors)


def test_eigsh_finds_every_copy():
    A = laplacian(7, 3)
    expected = np.linalg.eigvalsh(A.toarray())
    for given in (A, aslinearoperator(A)):
        assert_allclose(linalg.eigsh(given, 17, which="SA")[0], expected[:17])


def test_scipys_modes_on_more_than_one_basis_holds():
    A = laplacian(150, 1)
    values = np.linalg.eigvalsh(A.toarray())
    above = linalg.eigsh(A, 3, sigma=1.01, which="LA")[0]
    assert_allclose(above, values[values > 1.01][:3])
    general = random(70, 2)
    values = np.linalg.eigvals(general)
    found = linalg.eigs(general, 4, sigma=1 + 2j, return_eigenvectors=False)
    weights = abs(1 / (values - 1 - 2j) + 1 / (values - 1 + 2j))
    assert_allclose(np.sort_complex(found), np.sort_complex(values[np.argsort(-weights)[:4]]))


def test_stopping_short_keeps_what_converged():
    A = scipy.sparse.diags(np.r_[50.0, np.linspace(0, 1, 999)])
    with pytest.warns(krylos.KrylosWarning, match="with 1 of 3 values"):
        result = krylos.eigen(A, count=3, which="largest", max_iterations=20)
    assert result.status == "iteration-limit" and result.vectors.shape == (1000, 1)
    with pytest.raises(ArpackNoConvergence) as caught:
        linalg.eigsh(A, 3, maxiter=1)
    assert_allclose(caught.value.eigenvalues, [50])
    assert krylos.eigen(A, count=3, callback=lambda _: True).status == "stopped"


def test_a_function_in_single_precision_converges_to_what_it_can():
    A = laplacian(30, 1).astype(np.float32)
    result = krylos.eigen(lambda x: A @ x.astype(np.float32), order=30, count=2, which="largest")
    assert result.converged
    assert_allclose(result.values, np.linalg.eigvalsh(A.toarray())[:-3:-1], rtol=1e-5)


def test_an_exception_in_a_function_comes_back():
    def broken(x):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        krylos.eigen(broken, order=20)


@pytest.mark.parametrize("which", ["largest", "smallest"])
def test_singular_triplets_of_a_wide_matrix(which):
    A = random(50, 3, True)[:30] * np.logspace(0, -4, 30)[:, None]
    expected = np.linalg.svd(A, compute_uv=False)[:: 1 if which == "largest" else -1]
    result = krylos.svd(A, count=3, which=which, rtol=0)
    assert_allclose(result.values, expected[:3], rtol=1e-9)
    assert_allclose(result.u.conj().T @ A, result.values[:, None] * result.vh, atol=1e-12)


def test_the_exponential_and_shifted_systems():
    A, v = random(30, 4), np.arange(30.0)
    result = krylos.exponential(A, v, [2.0, -1.0], rtol=1e-11)
    for t, y in zip([2.0, -1.0], result.y, strict=True):
        assert_allclose(y, scipy.linalg.expm(t * A) @ v, rtol=1e-8)
    for shift, solved in zip([9, 2j], krylos.solve_shifted(A, [9, 2j], v), strict=True):
        assert_allclose((A + shift * np.eye(30)) @ solved.x, v, atol=1e-5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: krylos.eigen(np.eye(3)), "has only 3 eigenvalues"),
        (lambda: krylos.eigen(np.eye(9), which="LM"), "here it is a word"),
        (lambda: krylos.eigen(np.eye(9), start=np.ones(4)), "needs 9 rows"),
        (lambda: krylos.eigen(np.eye(9), tol=1e-3), "rtol"),
        (lambda: linalg.eigsh(random(9, 0), 2), "A is not Hermitian"),
        (lambda: linalg.eigsh(np.eye(9), 2, M=-np.eye(9)), "B has a negative eigenvalue"),
        (lambda: krylos.stationary_vector(np.eye(2)), "more than one stationary vector"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
