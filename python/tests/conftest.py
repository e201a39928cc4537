from importlib.util import find_spec

import numpy as np
import pytest

collect_ignore = [] if all(map(find_spec, ["cvxpylayers", "jax", "torch"])) else ["test_layers.py"]


@pytest.fixture
def rng():
    return np.random.default_rng(1)
