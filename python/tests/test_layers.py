"""The layers for PyTorch and JAX. Without those packages this file is not collected."""

import copy
import doctest
import warnings

import cvxpy as cp
import jax
import numpy as np
import pytest
import torch
from cvxpylayers.jax import CvxpyLayer as JaxLayer
from cvxpylayers.torch import CvxpyLayer
from pages import LAYERS, run_page

import krylos
from krylos.layers import Krylos

jax.config.update("jax_enable_x64", True)


def quadratic(x, a, b):
    return cp.sum_squares(a @ x - b) + cp.sum_squares(x), [x <= 0.2, cp.sum(x) == 0.1]


def second_order(x, a, b):
    return cp.norm(a @ x - b), [cp.norm(x) <= 0.3]


def exponential(x, a, b):
    return cp.log_sum_exp(a @ x + b) - cp.sum(cp.entr(x)), [cp.sum(x) == 1]


def power(x, a, b):
    return cp.sum_squares(a @ x - b), [cp.PowCone3D(x[0] + 1, x[1] + 1, x[2] + 3, 0.3)]


def semidefinite(x, a, b):
    matrix = cp.bmat([[1, x[0], x[1]], [x[0], 1, x[2]], [x[1], x[2], 1]])
    return cp.sum_squares(x + a.T @ np.ones(4) - 4 * b[:3]), [matrix >> 0]


def model(kind):
    x, a, b = cp.Variable(3), cp.Parameter((4, 3)), cp.Parameter(4)
    cost, constraints = kind(x, a, b)
    return cp.Problem(cp.Minimize(cost), constraints), [a, b], x


@pytest.mark.parametrize("kind", [quadratic, second_order, exponential, power, semidefinite])
def test_values_and_gradients_on_every_cone(rng, kind):
    problem, parameters, x = model(kind)
    dual = problem.constraints[0].dual_variables[0]
    layer = CvxpyLayer(problem, parameters, [x, dual], solver=Krylos(tol=1e-11))
    given = [torch.tensor(rng.normal(size=size), requires_grad=True) for size in [(4, 3), (3, 4)]]
    found = [own.detach().numpy()[2] for own in layer(*given)]
    parameters[0].value, parameters[1].value = (
        given[0].detach().numpy(),
        given[1].detach().numpy()[2],
    )
    problem.solve(solver="CLARABEL")
    assert np.allclose(found[0], x.value, atol=1e-3) and np.allclose(
        found[1], dual.value, atol=1e-2
    )
    assert torch.autograd.gradcheck(layer, given, eps=1e-4, atol=1e-3)


def test_p_may_be_a_parameter(rng):
    x, p = cp.Variable(3), cp.Parameter((3, 3), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, p) - cp.sum(x)))
    layer = CvxpyLayer(problem, [p], [x], solver=Krylos())
    root = torch.tensor(rng.normal(size=(2, 3, 5)), requires_grad=True)
    wanted = torch.linalg.solve(2 * root @ root.mT, torch.ones(3, dtype=torch.float64))
    assert torch.allclose(layer(root @ root.mT)[0], wanted)
    assert torch.autograd.gradcheck(lambda root: layer(root @ root.mT), [root])
    with pytest.raises(ValueError, match="index 1: the objective is not convex"):
        layer(torch.stack([torch.eye(3), -torch.eye(3)]))


@pytest.mark.parametrize("batch", [(), (5,)])
def test_jax_gives_what_pytorch_does(rng, batch):
    problem, parameters, x = model(quadratic)
    solver, values = Krylos(), [rng.normal(size=(*batch, *own.shape)) for own in parameters]
    given = [torch.tensor(own, requires_grad=True) for own in values]
    (CvxpyLayer(problem, parameters, [x], solver=solver)(*given)[0] ** 2).sum().backward()
    layer = JaxLayer(problem, parameters, [x], solver=solver)
    gradient = jax.grad(lambda *given: (layer(*given)[0] ** 2).sum(), (0, 1))
    for function in [gradient, jax.jit(gradient)]:
        for found, wanted in zip(function(*map(jax.numpy.asarray, values)), given, strict=True):
            assert np.allclose(found, wanted.grad)


def test_one_solver_serves_several_layers_and_their_copies(rng):
    solver, given = Krylos(), [torch.tensor(rng.normal(size=size)).float() for size in [(4, 3), 4]]
    layers = [
        CvxpyLayer(problem, parameters, [x], solver=solver)
        for problem, parameters, x in map(model, [quadratic, exponential])
    ]
    sums = [layer(*given)[0].sum() for layer in [*layers, copy.copy(layers[0])]]
    assert np.allclose(sums, [0.1, 1, 0.1], atol=1e-6) and sums[0].dtype == torch.float32


def test_trouble_is_named():
    x, least = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Minimize(x**2), [x >= least, x <= 1])
    layer = CvxpyLayer(problem, [least], [x], solver=Krylos())
    with pytest.raises(cp.SolverError, match="index 1 ended as primal-infeasible"):
        layer(torch.tensor([0.5, 2.0]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", krylos.KrylosWarning)
        layer(torch.tensor([0.5, 0.0], requires_grad=True))[0].sum().backward()
    assert any("only just active" in str(own.message) for own in caught)


def test_the_docstring_and_the_manual(monkeypatch, capsys):
    outcome = doctest.testmod(krylos.layers)
    assert outcome.attempted and not outcome.failed
    run_page(LAYERS, monkeypatch, capsys)
