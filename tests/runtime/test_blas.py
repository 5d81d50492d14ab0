import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

from quipucut.backends.mps.chain import Chain
from quipucut.runtime.blas import _libraries, single_threaded_blas


@pytest.fixture
def blas_threads():
    """Reads the thread counts of the BLAS libraries that are ours to limit."""
    with ThreadpoolController().limit(limits=2, user_api="blas"):
        yield lambda: {library["num_threads"] for library in _libraries().info()}


def test_overlapping_contexts_put_the_setting_back_when_the_last_closes(blas_threads):
    before = blas_threads()
    first, second = single_threaded_blas(), single_threaded_blas()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert blas_threads() == {1}
    second.__exit__(None, None, None)
    assert blas_threads() == before != {1}


def test_splitting_a_table_wakes_no_blas_threads(blas_threads, monkeypatch):
    seen, svd = set(), np.linalg.svd
    monkeypatch.setattr(np.linalg, "svd", lambda *given: seen.update(blas_threads()) or svd(*given))
    Chain.from_table(np.arange(16) + 1j, 4)
    assert seen == {1}
