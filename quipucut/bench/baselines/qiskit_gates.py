"""A program's gates as Qiskit's own objects, for the adapters that share our environment."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from quipucut.bench.baselines.base import Gate, Program
from quipucut.workloads.program import MULTI_CONTROLLED, VERSION_2, VERSION_3

_MODIFIED = re.compile(r"^ctrl\((\d+)\) @ ([a-z]+)", re.MULTILINE)


@cache
def _classes() -> dict[str, Any]:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return {name: gate.base_class for name, gate in get_standard_gate_name_mapping().items()}


def controlled_gate(name: str, count: int, *angles: float) -> Any:
    """The standard gate `name` with `count` controls, as Qiskit's users would write it."""
    # For X and P, Qiskit has classes. For the others, only an annotation puts off the synthesis.
    has_class = name in ("x", "p") or (name, count) == ("z", 2)
    return _classes()[name](*angles).control(count, annotated=not has_class)


def as_version_2(text: str, make: Callable[..., Any] = controlled_gate) -> tuple[str, list[Any]]:
    """The harness's text as OpenQASM 2, and the custom instructions that Qiskit needs for it.

    Qiskit's parser for version 3 is a hundred times slower. `make` is called like its default.
    """
    from qiskit.qasm2 import CustomInstruction

    if not text.startswith(VERSION_3):
        return text, []
    custom = [
        CustomInstruction(
            f"mc{name}_{count}",
            int(name in ("p", "rx", "ry", "rz")),
            int(count) + 1,
            partial(make, name, int(count)),
            builtin=True,
        )
        for count, name in set(_MODIFIED.findall(text))
    ]
    return _MODIFIED.sub(r"mc\2_\1", VERSION_2 + text[len(VERSION_3) :]), custom


def target_of(gate: Gate) -> tuple[Gate, int]:
    """A multi-controlled gate's one-qubit gate and number of controls. Any other has none."""
    if gate.name not in MULTI_CONTROLLED:
        return gate, 0
    return Gate(gate.name[2:], gate.qubits[-1:], gate.angles), len(gate.qubits) - 1


def qiskit_gate(gate: Gate) -> Any:
    """Qiskit's object for the gate, with its angles and without its qubits."""
    (name, _, angles), count = target_of(gate)
    return controlled_gate(name, count, *angles) if count else _classes()[name](*angles)


def qiskit_circuit(program: Program) -> Any:
    """A `QuantumCircuit` of the program's gates, without its global phase."""
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(program.num_qubits)
    for gate in program.gates:
        circuit.append(qiskit_gate(gate), gate.qubits, copy=False)
    return circuit
