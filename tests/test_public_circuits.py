"""Published circuits against amplitudes from other simulators."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from scipy.stats import chi2_contingency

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


PROGRAMS = SHARED_CIRCUITS / "programs"


@needs_shared
@pytest.mark.parametrize("name", ["bb84_n8", "cc_n12", "ipea_n2", "qec_sm_n5"])
def test_qasmbench_programs_against_aer(name):
    path, aer = PROGRAMS / "qasmbench" / f"{name}.qasm", pytest.importorskip("qiskit_aer")
    simulator = aer.AerSimulator(seed_simulator=1, max_parallel_threads=1)
    theirs = transpile(QuantumCircuit.from_qasm_file(path), simulator, optimization_level=0)
    expected = simulator.run(theirs, shots=500).result().get_counts()
    expected = {key.replace(" ", "")[::-1]: count for key, count in expected.items()}
    found = quipucut.run(quipucut.load(path), 500, seed=1).counts()
    table = [[each.get(key, 0) for key in {*found, *expected}] for each in (found, expected)]
    assert chi2_contingency(table).pvalue > 1e-4


@needs_shared
@pytest.mark.filterwarnings("ignore:.*divides integers")
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("inverseqft1", {"0000": 1}),
        ("qec", {"00010": 1}),
        # Its 3 / 5 is 0, so it turns back by π/2 in place of arccos(3/5).
        ("rus", {"000": 0.9, "001": 0.1}),
        (
            "teleport",
            {f"{i:03b}": (np.sin(0.15) if i % 2 else np.cos(0.15)) ** 2 / 4 for i in range(8)},
        ),
    ],
)
def test_the_examples_of_openqasm_3(name, expected):
    found = quipucut.run(quipucut.load(PROGRAMS / "openqasm" / f"{name}.qasm"), 10**5, seed=1)
    assert {key: n / 10**5 for key, n in found.counts().items()} == pytest.approx(
        expected, abs=6e-3
    )


@needs_shared
def test_an_extern_is_refused():
    with pytest.raises(quipucut.InputError, match=r"line 27: .*'vote' .*extern"):
        quipucut.load(PROGRAMS / "openqasm" / "gateteleport.qasm")
