"""Keeping BLAS to the calling thread."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def single_threaded_blas() -> AbstractContextManager[Any]:
    """BLAS's own threads would ignore `threads`, and spin against ours long after a product."""
    return _libraries().limit(limits=1)
