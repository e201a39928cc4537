"""The number of threads that native work runs on."""

import operator
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from . import _native

_MOST = 65_535
_UNLIMITED = nullcontext()


def limited(threads: int | None) -> AbstractContextManager[None]:
    """Runs this thread's native calls on `threads` threads. `None` changes nothing."""
    return _UNLIMITED if threads is None else _limited(threads)


@contextmanager
def _limited(threads: int) -> Iterator[None]:
    if isinstance(threads, bool) or not hasattr(threads, "__index__"):
        raise TypeError(f"threads must be a whole number, but is {type(threads).__name__}")
    if not 1 <= operator.index(threads) <= _MOST:
        raise ValueError(f"threads must be from 1 to {_MOST}, not {threads}")
    before = _native.set_threads(operator.index(threads))
    try:
        yield
    finally:
        _native.set_threads(before)
