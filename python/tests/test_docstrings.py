"""Every public name has an example, and each example prints what it says."""

import doctest
import inspect
from pathlib import Path

import pytest

import krylos
import krylos.cvxpy
import krylos.linopy
import krylos.pulp
import krylos.qpsolvers

MODULES = [krylos, krylos.linalg, krylos.optimize, krylos.cvxpy, krylos.qpsolvers]
MODULES += [krylos.linopy, krylos.pulp]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_of_a_public_name(name, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    assert ">>>" in inspect.getdoc(PUBLIC[name])
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        runner.run(example)
    assert runner.tries and not runner.failures
