"""Names and configs, on their way to the native code."""

import json
import os
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from . import _native

Recipe: TypeAlias = str | Mapping[str, Any]
"""A name such as `"gmres"`, a line such as `"gmres:restart=30"`, or a dict with a `"type"`."""

_SCALARS = str, int, float, bool


def catalogue() -> dict[str, dict[str, dict[str, Any]]]:
    """Every name, with its options and their defaults, or `None` where there is no default.

    The keys are `methods`, `preconditioners`, `eigensolvers`, `solvers` (of programs),
    `accelerators`, `kkt_solvers`, `coarsenings` and `interpolations`.

    Example:
        >>> import krylos
        >>> krylos.catalogue()["methods"]["lgmres"]
        {'restart': 30, 'augment': 3}
    """
    kinds: dict[str, dict[str, dict[str, Any]]] = json.loads(_native.catalogue())
    return kinds


def is_recipe(value: object) -> bool:
    """Whether `value` names something. A DOK matrix is a dict too, but has a shape."""
    return isinstance(value, str | Mapping) and not hasattr(value, "shape")


def encode(config: object) -> str:
    """`config` as JSON."""
    if type(config) is dict and all(
        type(key) is str and type(value) in _SCALARS for key, value in config.items()
    ):
        return _encode_scalars(**config)
    return json.dumps(_plain(config, "", 0))


@lru_cache(typed=True)
def _encode_scalars(**config: object) -> str:
    """Encoding takes as long as a small solve, and most calls repeat their settings."""
    return json.dumps(_plain(config, "", 0))


def _plain(value: object, key: str, depth: int) -> object:
    if depth > 100:
        raise ValueError("the settings are nested too deeply")
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(item, str(name), depth + 1) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, key, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, float) and not np.isfinite(value):
        raise ValueError(f"{key} must be finite, not {value}")
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return int(value)  # So that a count may be written 1e4.
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"{key or 'a recipe'} cannot be a {type(value).__name__}")
