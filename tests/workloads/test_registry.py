import subprocess
import sys

import numpy as np
import pytest
from qiskit import qasm2

from quipucut.errors import InputError
from quipucut.workloads import program as program_module
from quipucut.workloads.folder import circuit_files
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import families, family, generate
from tests.workloads.qasm import state_of

SMALL = {
    "ansatz": {"qubits": 6},
    "deep": {"qubits": 4, "t": 12},
    "grid": {"qubits": 6, "columns": 3, "depth": 12},
    "happy": {"qubits": 9, "t": 4},
    "hidden_shift": {"qubits": 6, "ccz": 2, "faults": 1},
    "hierarchical": {"qubits": 8, "t": 4},
    "iqp": {"qubits": 5, "density": 50},
    "local": {"qubits": 6, "t": 8},
    "mismatched": {"qubits": 8},
    "rct": {"qubits": 8, "t": 10, "depth": 3},
    "rotations": {"qubits": 6},
    "syk": {"qubits": 5, "terms": 20},
    "toffoli": {"qubits": 8},
    "trotter": {"qubits": 6},
    "unstructured": {"qubits": 6},
    "wormhole": {"qubits": 9, "coupling": 2},
}
FROM_QISKIT = ("mqt", "quantum_volume")
WHOLE = ("hidden_shift_whole", "qram", "shor", "toffoli_whole")
"""They are tested in test_arithmetic.py."""


@pytest.mark.parametrize("name", [name for name in families() if name not in FROM_QISKIT + WHOLE])
def test_defaults_give_strict_openqasm_that_depends_on_the_seed_alone(name):
    text = generate(name, seed=3)
    circuit = qasm2.loads(text, strict=True)
    assert circuit.num_qubits == families()[name].parameters["qubits"].default
    assert text == generate(name, seed="3")
    assert circuit != qasm2.loads(generate(name, seed=4))


@pytest.mark.parametrize("name", SMALL)
def test_some_marginals_are_informative(name):
    states = [state_of(name, seed, **SMALL[name]) for seed in range(3)]
    ones = np.array(
        [state.probabilities([q])[1] for state in states for q in range(state.num_qubits)]
    )
    assert np.any(np.abs(ones[:, None] - [0, 0.5, 1]).min(axis=1) > 0.05)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("nope", {}, "unknown circuit family 'nope'; choose from ansatz"),
        ("rct", {"n": 4}, "no parameter 'n'; it takes qubits, t, depth"),
        ("rct", {"qubits": 1}, "qubits of rct must be a whole number from 2"),
        ("rct", {"t": 2.5}, "not 2.5"),
        ("rct", {"t": True}, "not True"),
        ("rct", {"t": "many"}, "not 'many'"),
        ("rct", {"seed": -1}, "seed must be"),
        ("rct", {"qubits": 10_000, "depth": 1_000_000}, "more than 10,000,000 gates"),
        ("grid", {"qubits": 7, "columns": 3}, "do not fill rows of 3"),
        ("happy", {"qubits": 8}, "in steps of 4"),
        ("happy", {"qubits": 5, "t": 6}, "5 input legs"),
        ("hierarchical", {"d_mid": 5}, "d_mid may be at most 4"),
        ("hidden_shift", {"qubits": 6, "faults": 7}, "cannot have 7 faults"),
        ("mismatched", {"left": "mps"}, "one of frame, dense, line"),
        ("mismatched", {"qubits": 4, "cross": 3}, "at most 2 crossing"),
        ("mqt", {"algorithm": "iqpe"}, "algorithm of mqt must be one of ae,"),
        ("mqt", {"algorithm": "shor"}, "no shor on 12 qubits.*18, 42"),
        ("mqt", {"algorithm": "grover", "qubits": 100}, "too many gates"),
        ("quantum_volume", {"qubits": 10_000}, "more than 10,000,000 gates"),
        ("syk", {"qubits": 2, "terms": 2}, "have 1 quadruples"),
        ("trotter", {"time": "nan"}, "a finite number"),
        ("trotter", {"time": 1.7e308}, "not finite"),
    ],
)
def test_bad_parameters_are_named(name, parameters, message):
    with pytest.raises(InputError, match=message):
        generate(name, **parameters)


def test_a_growing_program_stops_at_the_gate_limit(monkeypatch):
    monkeypatch.setattr(program_module, "MAX_GATES", 100)
    with pytest.raises(InputError, match="more than 100 gates"):
        generate("trotter", steps=1_000_000)


def test_two_files_cannot_take_one_name():
    families()
    with pytest.raises(InputError, match="both define the family rct"):
        family("rct", qubits=Whole(2, "qubits"))(lambda rng, qubits: Program(qubits))


def test_tiny_angles_survive_a_strict_reader():
    program = Program(1)
    program.add("rz", 0, angle=1e-9)
    assert qasm2.loads(program.qasm(), strict=True).data[0].params == [1e-9]


def test_generators_need_numpy_alone():
    script = (
        "import sys; from quipucut.workloads.registry import families, generate\n"
        f"[generate(name) for name in families() if name not in {FROM_QISKIT}]\n"
        "print([name for name in ('numba', 'qiskit', 'scipy', 'pandas') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_folder_lists_its_circuits(tmp_path):
    for name in ("b.qasm", "a.qasm", ".a.qasm", "LICENSE"):
        (tmp_path / name).touch()
    assert [path.name for path in circuit_files(tmp_path)] == ["a.qasm", "b.qasm"]
    with pytest.raises(InputError, match="no file"):
        circuit_files(tmp_path, "*.stim")
    with pytest.raises(InputError, match="does not exist"):
        circuit_files(tmp_path / "absent")
    with pytest.raises(InputError, match="not a pattern"):
        circuit_files(tmp_path, str(tmp_path / "*"))
