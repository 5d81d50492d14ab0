import numpy as np
import pytest

from quipucut.runtime.kernels.pauli import butterfly, extend
from quipucut.runtime.kernels.tables import aligned_table


def signs(z, size):
    return (-1.0) ** np.bitwise_count(np.arange(size) & z)


@pytest.mark.parametrize("rank", range(8))
@pytest.mark.parametrize("parts", [1, 4])
def test_kernels_match_their_formulas(rank, parts):
    rng = np.random.default_rng(rank)
    size = 1 << rank
    for _ in range(40):
        a, b, *entries = rng.normal(size=size + 2) + 1j * rng.normal(size=size + 2)
        start = np.array(entries)
        x, z = rng.integers(size, size=2)
        table, doubled = start.copy(), aligned_table(2 * size)
        doubled[:size] = start
        for part in range(parts):
            butterfly(table, rank, a, b, x, z, part, parts)
            extend(doubled, rank, a, b, z, part, parts)
        moved = signs(z, size) * start[np.arange(size) ^ x]
        np.testing.assert_allclose(table, a * start + b * moved, atol=1e-13)
        np.testing.assert_allclose(doubled, np.r_[a * start, b * signs(z, size) * start])
