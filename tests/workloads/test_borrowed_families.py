"""The families that other packages generate."""

import pytest
from mqt.bench import BenchmarkLevel, get_benchmark
from mqt.bench.benchmarks import get_available_benchmark_names
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector

from quipucut.workloads.registry import find_family, generate

ALGORITHMS = find_family("mqt").parameters["algorithm"].words
DYNAMIC = {"dynamic_qft": 4, "ghz_dynamic": 4, "iqpe": 4}
DYNAMIC |= {"seven_qubit_steane_code": 13, "shors_nine_qubit_code": 17}
SIZES = {"half_adder": 7, "hrs_cumulative_multiplier": 9, "vbe_ripple_carry_adder": 7}


def read(text):
    if text.startswith("OPENQASM 3"):
        return qasm3.loads(text)
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def test_only_the_algorithms_that_measure_early_are_left_out():
    assert {*ALGORITHMS, *DYNAMIC} == set(get_available_benchmark_names())
    for name, qubits in DYNAMIC.items():
        assert "if_else" in get_benchmark(name, BenchmarkLevel.ALG, qubits).count_ops()


@pytest.mark.parametrize("name", sorted(set(ALGORITHMS) - {"shor", "graphstate"}))
def test_an_algorithm_makes_the_state_that_mqt_bench_means(name):
    qubits = SIZES.get(name, 8)
    theirs = get_benchmark(name, BenchmarkLevel.ALG, qubits).remove_final_measurements(False)
    ours = read(generate("mqt", algorithm=name, qubits=qubits))
    assert abs(Statevector(ours).inner(Statevector(theirs))) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("name", ["mqt", "quantum_volume"])
def test_the_text_depends_on_the_seed_alone(name):
    assert generate(name, seed=3) == generate(name, seed=3)
    assert read(generate(name, seed=3)) != read(generate(name, seed=4))


def test_quantum_volume_is_square():
    assert read(generate("quantum_volume", qubits=7)).count_ops()["cx"] == 3 * 3 * 7
