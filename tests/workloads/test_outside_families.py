"""Families named as module:function."""

import sys

import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

from quipucut.cli.main import main
from quipucut.errors import InputError
from quipucut.workloads import registry
from quipucut.workloads.registry import generate

MODULE = """
from qiskit import QuantumCircuit
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family

def marked(qubits, seed):
    circuit = QuantumCircuit(qubits)
    circuit.x(seed)
    circuit.measure_all()
    return circuit

@family("declared_outside", qubits=Whole(2, "qubits", low=2))
def declared(random, qubits):
    return Program(qubits)

def nothing():
    pass

def crashing():
    return 1 / 0

def too_narrow():
    program = Program(1)
    program.add("h", 1)
    return program
"""


@pytest.fixture(autouse=True)
def module(tmp_path, monkeypatch):
    registry.families()
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    (tmp_path / "theirs.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("theirs", None)


def test_a_plain_function_gets_its_arguments_from_the_command_line(capsys):
    main(["generate", "theirs:marked", "--qubits", "3", "--seed", "2"])
    assert Statevector(qasm2.loads(capsys.readouterr().out)).probabilities_dict() == {"100": 1}


def test_declared_parameters_have_their_defaults():
    assert "qreg q[2];" in generate("theirs:declared")


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("theirs:declared", {"qubits": 1}, "must be a whole number from 2"),
        ("theirs:marked", {}, "qubits of theirs:marked has no default"),
        ("theirs:marked", {"width": 2}, "no parameter 'width'; it takes qubits"),
        ("theirs:nothing", {}, "gave a NoneType, not a Program"),
        ("theirs:crashing", {}, r"ZeroDivisionError.*theirs.py, line 21"),
        ("theirs:too_narrow", {}, "family theirs:too_narrow fails"),
        ("theirs:absent", {}, "cannot load.*no attribute 'absent'"),
        ("nobodys:marked", {}, "cannot load.*No module named 'nobodys'"),
    ],
)
def test_a_mistake_is_named(name, parameters, message):
    with pytest.raises(InputError, match=message):
        generate(name, **parameters)
