"""Vertices and conflicts: in our own interface, and in SciPy's, CVXPY, PuLP, linopy and PyPSA."""

import pickle

import cvxpy as cp
import linopy
import numpy as np
import pandas as pd
import pulp
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import krylos.cvxpy
import krylos.linopy
import krylos.pulp
from krylos import optimize


def workshop(wood=400):
    return optimize.Problem([-45, -80], A=[[5, 20], [10, 15]], upper=[wood, 450], bounds=(0, None))


def test_a_basis_survives_pickling_and_starts_another_solver():
    first = pickle.loads(pickle.dumps(optimize.solve(workshop(), vertex=True)))
    assert_allclose([first.x, first.prices, first.reduced_costs], [[24, 14], [-1, -4], [0, 0]])
    solver = optimize.Solver(workshop(100))
    solver.warm_start(basis=first.basis)
    second = solver.solve()
    assert (second.solver, second.pivots, second.x.tolist()) == ("simplex", 1, [20, 0])
    solver.update(bounds=(0, 10))
    assert solver.solve().basis.columns.tolist() == ["upper", "basic"]
    with pytest.raises(ValueError, match="but not 'top'"):
        solver.warm_start(basis=optimize.Basis(["top", "lower"], ["basic"] * 2))


@pytest.mark.parametrize("seed", range(5))
def test_linprog_gives_scipys_vertex_and_marginals(seed):
    rng = np.random.default_rng(seed)
    A, E, x = rng.normal(size=(8, 12)), rng.normal(size=(3, 12)), rng.random(12)
    data = rng.normal(size=12), A, A @ x + 0.1, E, E @ x, (-1, 2)
    own, peer = optimize.linprog(*data), scipy.optimize.linprog(*data)
    for key in ("x", "fun", "slack", "con", "status"):
        assert_allclose(own[key], peer[key], atol=1e-9)
    for part in ("lower", "upper", "eqlin", "ineqlin"):
        assert_allclose(own[part].marginals, peer[part].marginals, atol=1e-9)
        assert_allclose(own[part].residual, peer[part].residual, atol=1e-9)


def test_linprog_refuses_integers_by_their_place():
    with pytest.raises(ValueError, match=r"x\[1\] is not continuous"):
        optimize.linprog([1, 1], integrality=[0, 1])


def test_linprog_warns_of_an_invalid_option_and_takes_infinities_as_scipy_does():
    options = {"presolve": "off", "time_limit": np.inf}
    with pytest.warns(scipy.optimize.OptimizeWarning, match=r"no effect: \['presolve'\]"):
        assert optimize.linprog([1], bounds=(2, 3), options=options).fun == 2
    assert optimize.linprog([1], A_eq=[[1]], b_eq=[1e25]).status == 2


def ids(constraints):
    return [constraint.id for constraint in constraints]


def test_cvxpy_gets_its_own_constraints_with_the_elements_that_conflict():
    power = cp.Variable((24, 2), nonneg=True)
    need = np.where(np.arange(24) == 17, 9.0, 3.0)
    balance, limit, ramp = cp.sum(power, 1) == need, power <= 4, cp.diff(power) <= 5
    model = cp.Problem(cp.Minimize(cp.sum(power)), [ramp, balance, limit])
    assert ids(krylos.cvxpy.conflict(model)) == ids([balance, limit])
    assert np.flatnonzero(balance.dual_value).tolist() == [17]
    assert np.argwhere(limit.dual_value).tolist() == [[17, 0], [17, 1]]
    assert krylos.cvxpy.conflict(cp.Problem(model.objective, [ramp, balance])) == []


def test_cvxpy_conflicts_through_atoms_and_their_domains():
    x = cp.Variable(2)
    ball, far, loose = cp.norm(x) <= 1, cp.sum(x) >= 2, x[0] <= 7
    model = cp.Problem(cp.Minimize(cp.sum_squares(x)), [ball, loose, far])
    assert ids(krylos.cvxpy.conflict(model)) == ids([ball, far])
    root, negative = cp.sqrt(x[0]) + x[1] >= -5, x[0] <= -1
    model = cp.Problem(cp.Minimize(0), [root, loose, negative])
    assert ids(krylos.cvxpy.conflict(model)) == ids([root, negative])
    found = krylos.cvxpy.conflict(cp.Problem(cp.Maximize(cp.log(x[0])), [loose, negative]))
    assert found[0] is negative and len(found) == 2


def test_cvxpy_conflicts_of_complex_variables_and_repeated_constraints():
    z, x = cp.Variable(complex=True), cp.Variable()
    both, (low, high) = [z == 1 + 2j, z == 3], (x >= 3, x <= 2)
    assert ids(krylos.cvxpy.conflict(cp.Problem(cp.Minimize(0), both))) == ids(both)
    found = krylos.cvxpy.conflict(cp.Problem(cp.Minimize(0), [low, high, low]))
    assert ids(found) == ids([low, high])


def pulp_workshop(sense, order=5, **kind):
    model, sign = pulp.LpProblem("workshop", sense), -sense
    chairs, tables, stools = (model.add_variable(name, 0, **kind) for name in "cts")
    model += sign * (45 * chairs + 80 * tables + 10 * stools) + 7
    model += 5 * chairs + 20 * tables + 4 * stools <= 400, "wood"
    model += 10 * chairs + 15 * tables + 3 * stools == 450, "labour"
    model += tables >= order, "order"
    return model


@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_pulp_gets_values_and_the_rates_of_its_own_objective(sense):
    model, sign = pulp_workshop(sense), -sense
    assert model.solve(krylos.pulp.Krylos()) == pulp.LpStatusOptimal
    assert_allclose(model.objective.value(), sign * 2200 + 7)
    assert_allclose(model.solverModel.primal_objective, sign * 2200 + 7)
    assert_allclose(sign * model.solverModel.prices, [1, 4, 0], atol=1e-12)
    variables = [(variable.varValue, sign * variable.dj) for variable in model.variables()]
    rows = [(sign * row.pi, row.slack) for row in model.constraints()]
    assert_allclose(variables, [(24, 0), (0, -6), (14, 0)], atol=1e-12)
    assert_allclose(rows, [(1, 0), (4, 0), (0, -9)], atol=1e-12)


def test_pulp_is_told_of_conflicts_and_integers_by_name():
    model = pulp_workshop(pulp.LpMaximize, order=21)
    assert model.solve(krylos.pulp.Krylos(explain=True)) == pulp.LpStatusInfeasible
    assert model.solverModel.conflict.rows == ["wood", "order"]
    model = pulp_workshop(pulp.LpMaximize, cat=pulp.LpInteger)
    with pytest.raises(pulp.PulpSolverError, match="variable `c` is integer"):
        model.solve(krylos.pulp.Krylos())
    assert model.solve(krylos.pulp.Krylos(mip=False)) == pulp.LpStatusOptimal


def linopy_market(sense="min", need=(3, 9, 4), is_quadratic=False):
    model, hours = linopy.Model(), pd.RangeIndex(3, name="hour")
    cheap = model.add_variables(0, 5, coords=[hours], name="cheap")
    mask = pd.Series([False, True, True], hours)
    dear = model.add_variables(0, 5, coords=[hours], name="dear", mask=mask).fillna(0)
    model.add_constraints(cheap + dear >= pd.Series(need, hours), name="need")
    cost = (10 * cheap + 30 * dear).sum()
    cost = cost + (cheap * cheap).sum() if is_quadratic else cost
    model.add_objective(-cost if sense == "max" else cost, sense=sense)
    return model


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_linopy_gets_values_and_duals(sense, is_quadratic):
    model, sign = linopy_market(sense, is_quadratic=is_quadratic), 1 if sense == "min" else -1
    assert model.solve(krylos.linopy.register()) == ("ok", "optimal")
    assert_allclose(model.solution["dear"], [np.nan, 4, 0], atol=1e-7)
    assert_allclose(sign * model.dual["need"], [16, 30, 18] if is_quadratic else [10, 30, 10])
    assert_allclose(sign * model.objective.value, 240 + 50 * is_quadratic)


def test_linopy_is_told_of_conflicts_and_integers_by_name():
    model = linopy_market(need=(3, 11, 4))
    assert model.solve(krylos.linopy.register(), explain=True) == ("warning", "infeasible")
    conflict = model.solver_model.conflict
    assert (conflict.rows, conflict.columns) == (["need[1]"], ["cheap[1]", "dear[1]"])
    assert model.solver_model.largest_shares[0].name == "need[1]"
    model.add_variables(binary=True, name="on")
    with pytest.raises(ValueError, match="variable `on` is integer"):
        model.solve("krylos")


def test_pypsa_gets_its_marginal_prices():
    import pypsa

    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", ["north", "south"])
    network.add("Line", "link", bus0="north", bus1="south", x=0.1, s_nom=50)
    network.add("Generator", "wind", bus="north", p_nom=200, marginal_cost=5)
    network.add("Generator", "gas", bus="south", p_nom=200, marginal_cost=60)
    network.add("Load", "city", bus="south", p_set=[30, 80])
    assert network.optimize(solver_name=krylos.linopy.register()) == ("ok", "optimal")
    assert_allclose(network.buses_t.marginal_price, [[5, 5], [5, 60]])
    assert_allclose(network.generators_t.p, [[30, 0], [50, 30]], atol=1e-12)
