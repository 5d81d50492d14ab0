"""Aer's instructions that save a property of the state in the middle of a circuit."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from quipucut.circuit import Circuit
from quipucut.errors import InputError
from quipucut.formats.qiskit.reader import builder_of
from quipucut.passes.parts import on_qubits
from quipucut.queries.expectation import expectation
from quipucut.queries.probabilities import probabilities
from quipucut.queries.statevector import statevector


def _state(circuit: Circuit, _: Any, qubits: list[int], keywords: dict[str, Any]) -> Statevector:
    # A transpiler that has removed swaps leaves the instruction's qubits in another order.
    if qubits != sorted(qubits):
        moved = on_qubits(circuit, np.argsort(qubits), circuit.num_qubits)
        circuit = Circuit(circuit.num_qubits, *moved.packed, circuit.global_phase)
    return Statevector(statevector(circuit, bit_order="qiskit", **keywords))


def _chances(circuit: Circuit, _: Any, qubits: list[int], keywords: dict[str, Any]) -> Any:
    return probabilities(circuit, qubits, bit_order="qiskit", **keywords)


def _mean(circuit: Circuit, save: Any, qubits: list[int], keywords: dict[str, Any]) -> float:
    terms = [(label[::-1], qubits, weight) for label, (weight, _) in save.params]
    return float(expectation(circuit, terms, **keywords))


_READERS = {"save_statevector": _state, "save_probabilities": _chances, "save_expval": _mean}
SAVES = tuple(_READERS)


def has_saves(circuit: QuantumCircuit) -> bool:
    """Whether it has any such instruction. Raises an InputError for one that cannot be done."""
    names = [name for name in circuit.count_ops() if name.startswith("save_")]
    if other := next((name for name in names if name not in SAVES), None):
        raise InputError(f"{other} is not supported; the backend does {', '.join(SAVES)}")
    return bool(names)


def saved_data(circuit: QuantumCircuit, is_noisy: bool, keywords: dict[str, Any]) -> dict[str, Any]:
    """Each instruction's result under its label. The state there must be the same in every shot."""
    data, before = {}, circuit.copy_empty_like()
    keywords = {name: value for name, value in keywords.items() if name != "max_rounds"}
    for step in circuit.data:
        if step.name not in SAVES:
            before.append(step, copy=False)
            continue
        builder, save = builder_of(before), step.operation
        if is_noisy or builder.is_dynamic or any(builder.collapsed_qubits):
            raise InputError(
                f"{step.name} cannot follow a measurement, a reset or noise; "
                "EstimatorV2 gives expectation values after those"
            )
        if save._subtype not in ("single", "average"):
            raise InputError(f"{step.name} cannot be pershot, conditional or unnormalized")
        if save.label in data:
            raise InputError(f"two instructions save under the label {save.label!r}")
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "save_statevector" and len(qubits) != circuit.num_qubits:
            raise InputError("save_statevector must act on every qubit")
        data[save.label] = _READERS[step.name](builder.build(), save, qubits, keywords)
    return data
