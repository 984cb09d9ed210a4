"""How many threads BLAS may use."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

_NEVER_SHARED, _WORTH_SHARING = 32, 3000  # rows of a matrix


def blas_threads(rows: int) -> AbstractContextManager[Any]:
    """Return a context with one thread, unless the matrices have so many rows that more pay.

    BLAS's threads spin while they wait for each other, so on a busy machine small products take ten times
    as long with two threads as with one.
    """
    return one_thread() if _NEVER_SHARED < rows < _WORTH_SHARING else nullcontext()


def one_thread() -> AbstractContextManager[Any]:
    """Return a context in which BLAS has one thread."""
    limits: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limits


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
