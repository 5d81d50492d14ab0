"""What a process does with nothing compiled, and how it moves to the kernels."""

import inspect
import os
import subprocess
import sys

import pytest

import quipucut
from quipucut.runtime.jit import entries, tiers
from quipucut.runtime.jit.tiers import NotCompiled, PlainFirst, cached_only
from quipucut.workloads.registry import generate

QUERIES = """
import sys
import quipucut
from quipucut.cli.main import main

for words in ("amplitude", "sample", "marginals", "plan", "expectation --pauli " + "XZ" * 8):
    assert main([*words.split(), "c.qasm"]) == 0
circuit = quipucut.load("c.qasm")
shots = quipucut.sample(circuit, 1000, seed=3)
assert quipucut.amplitudes(circuit, shots[:5]).all()
assert "qiskit" not in sys.modules

from qiskit import QuantumCircuit
from quipucut.qiskit import EstimatorV2, SamplerV2

theirs = QuantumCircuit.from_qasm_file("c.qasm")
EstimatorV2().run([(theirs, "XZ" * 8)]).result()
SamplerV2().run([theirs.measure_all(inplace=False)]).result()
print(shots.tobytes().hex())
"""


def run(code, folder, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_a_small_circuit_compiles_nothing_and_gets_the_same_shots(tmp_path):
    text = generate("hierarchical", qubits=16, t=4)
    (tmp_path / "c.qasm").write_text(text)
    done = run(QUERIES, tmp_path, QUIPUCUT_CACHE_DIR=str(tmp_path / "cache"))
    assert done.stderr == ""
    assert not (tmp_path / "cache").exists()
    by_kernels = quipucut.sample(quipucut.loads(text), 1000, seed=3)
    assert done.stdout.split()[-1] == by_kernels.tobytes().hex()


def test_a_process_starts_without_numba_and_moves_to_the_kernels(tmp_path):
    circuit = "quipucut.CircuitBuilder(14).h(0).t(0).cx(0, 9).build()"
    assert quipucut.amplitude(eval(circuit)).method == "graph"
    code = (
        f"import quipucut, sys; circuit = {circuit}; "
        "print(quipucut.amplitude(circuit).method, 'numba' in sys.modules, "
        "[quipucut.amplitude(circuit).method for _ in range(20)][-1])"
    )
    assert run(code, tmp_path).stdout.split() == ["dense", "False", "graph"]


def test_the_plain_way_is_left_once_it_has_cost_as_much_as_compiling(monkeypatch):
    clock, tries = [0.0], []
    monkeypatch.setattr(tiers.time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(PlainFirst, "kernels_only", False)
    monkeypatch.setattr(PlainFirst, "kernels_loaded", False)

    def plain():
        clock[0] += 0.125
        return "plain"

    def compiled():
        if cached_only.get():
            tries.append(clock[0])
            raise NotCompiled
        return "compiled"

    tier = PlainFirst(compile_seconds=2)
    assert [tier.run(plain, compiled, 0.125) for _ in range(20)] == ["plain"] * 15 + [
        "compiled"
    ] * 5
    assert tries == [0.25, 0.625, 1.375]
    assert PlainFirst(compile_seconds=2).run(plain, compiled, 3.0) == "compiled"


@pytest.mark.parametrize("table", [entries.ENTRIES, entries.SHARED], ids=["entries", "shared"])
def test_declared_signatures_fit_their_kernels(table):
    for kernel in entries.kernels(table):
        wanted = len(inspect.signature(kernel.py_func).parameters)
        assert {len(types) for types in entries.declared(table, kernel)} == {wanted}, kernel


def test_an_easy_wide_circuit_needs_no_numba(tmp_path):
    text = generate("rct", qubits=70, t=15, seed=2)
    (tmp_path / "c.qasm").write_text(text)
    circuit = quipucut.loads(text)
    bits = "".join(map(str, quipucut.sample(circuit, 1, seed=1)[0]))
    code = (
        "import quipucut, sys; circuit = quipucut.load('c.qasm'); "
        f"print(complex(quipucut.amplitude(circuit, '{bits}')), "
        f"quipucut.amplitudes(circuit, ['{bits}'])[0], 'numba' in sys.modules)"
    )
    *values, loaded = run(code, tmp_path, QUIPUCUT_CACHE_DIR=str(tmp_path / "c")).stdout.split()
    expected = complex(quipucut.amplitude(circuit, bits, method="frame"))
    assert list(map(complex, values)) == [pytest.approx(expected, rel=1e-11, abs=0)] * 2
    assert loaded == "False"
