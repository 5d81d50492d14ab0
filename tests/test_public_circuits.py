"""Published circuits against amplitudes from other simulators."""

import pytest

import quipucut
from tests.oracles import SHARED_CIRCUITS, needs_shared, shared_rows

ROWS = shared_rows("expected.csv")


def assert_right(row, method):
    value = quipucut.amplitude(
        quipucut.load(SHARED_CIRCUITS / row["file"]), row["bits"], method=method
    )
    expected = complex(float(row["real"]), float(row["imag"]))
    assert abs(value - expected) <= 1e-9 * max(abs(expected), 2 ** (-int(row["qubits"]) / 2))


@needs_shared
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_auto(row):
    assert_right(row, "auto")


@needs_shared
@pytest.mark.parametrize("method", ["dense", "frame", "adaptive"])
def test_the_papers_methods_on_small_circuits(method):
    rows = [row for row in ROWS if int(row["qubits"]) <= 17]
    assert rows
    for row in rows:
        assert_right(row, method)
