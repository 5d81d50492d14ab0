"""Cirq's circuits. Qubits are numbered in Cirq's own order, which is sorted."""

import math
from collections.abc import Iterable
from typing import Any

import cirq

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.circuit.matrices import matrix_of, phase_between
from quipucut.errors import InputError
from quipucut.formats.modifiers import controlled
from quipucut.formats.qsim import lower_fsim
from quipucut.formats.source import CONDITIONAL, quoted

_FIRST_POWERS = (
    (cirq.HPowGate, CircuitBuilder.h),
    (cirq.XPowGate, CircuitBuilder.x),
    (cirq.YPowGate, CircuitBuilder.y),
    (cirq.CXPowGate, CircuitBuilder.cx),
    (cirq.SwapPowGate, CircuitBuilder.swap),
    (cirq.ISwapPowGate, CircuitBuilder.iswap),
    (cirq.CCXPowGate, CircuitBuilder.ccx),
    (cirq.CCZPowGate, CircuitBuilder.ccz),
)
_PAULI_POWERS = (
    (cirq.ZPowGate, "Z"),
    (cirq.XPowGate, "X"),
    (cirq.YPowGate, "Y"),
    (cirq.ZZPowGate, "ZZ"),
    (cirq.XXPowGate, "XX"),
    (cirq.YYPowGate, "YY"),
)


def _radians(turns: float) -> float:
    return math.pi * (math.remainder(turns, 4) if math.isfinite(turns) else turns)


def _apply_power(builder: CircuitBuilder, gate: Any, qubits: list[int]) -> bool:
    exponent = float(gate.exponent)
    angle = _radians(exponent)
    first_power = next((how for kind, how in _FIRST_POWERS if isinstance(gate, kind)), None)
    axes = next((axes for kind, axes in _PAULI_POWERS if isinstance(gate, kind)), None)
    if first_power and exponent == 1:
        first_power(builder, *qubits)
    elif axes:
        builder.pauli_rotation(angle, axes, qubits).phase(angle / 2)
    elif isinstance(gate, cirq.CZPowGate):
        builder.cp(angle, *qubits)
    elif isinstance(gate, cirq.ISwapPowGate):
        builder.xx_plus_yy(-angle, 0.0, *qubits)
    else:
        return False
    builder.phase(_radians(exponent * gate.global_shift))
    return True


def _apply_known(builder: CircuitBuilder, gate: Any, qubits: list[int]) -> bool:
    if isinstance(gate, cirq.EigenGate):
        return _apply_power(builder, gate, qubits)
    if isinstance(gate, cirq.MeasurementGate):
        if gate.confusion_map:
            raise InputError("noise is not supported, and this measurement is noisy")
        if any(gate.invert_mask):
            raise InputError("an inverted measurement is not supported; put X before it")
        for qubit in qubits:
            builder.measure(qubit)
    elif isinstance(gate, cirq.ResetChannel):
        builder.reset(*qubits)
    elif isinstance(gate, cirq.CSwapGate):
        builder.cswap(*qubits)
    elif isinstance(gate, cirq.FSimGate):
        lower_fsim(builder, gate.theta, gate.phi, *qubits)
    elif isinstance(gate, cirq.PauliStringPhasorGate):
        plus, minus = float(gate.exponent_pos), float(gate.exponent_neg)
        axes = "".join("IXYZ"[code] for code in gate.dense_pauli_string.pauli_mask)
        builder.pauli_rotation(_radians(minus - plus), axes, qubits)
        builder.phase(_radians((minus + plus) / 2))
    else:
        return isinstance(gate, cirq.IdentityGate | cirq.WaitGate)
    return True


def _size(operations: Iterable[Any], sizes: dict[int, int], depth: int) -> int:
    limits.check_nesting(depth, "subcircuits")
    total = 0
    for operation in operations:
        inner = operation.untagged
        if isinstance(inner, cirq.CircuitOperation) and isinstance(inner.repetitions, int):
            if id(inner.circuit) not in sizes:
                sizes[id(inner.circuit)] = _size(inner.circuit.all_operations(), sizes, depth + 1)
            total += abs(inner.repetitions) * max(sizes[id(inner.circuit)], 1)
        total += 1
    return total


def _block(operations: Iterable[Any], qubits: Any, depth: int) -> CircuitBuilder:
    builder = CircuitBuilder(len(qubits))
    places = {qubit: index for index, qubit in enumerate(qubits)}
    for operation in operations:
        _apply(builder, operation, places, depth + 1)
    return builder


def _apply(builder: CircuitBuilder, operation: Any, places: dict[Any, int], depth: int) -> None:
    limits.check_nesting(depth, "subcircuits")
    operation = operation.untagged
    if any(qubit not in places for qubit in operation.qubits):
        raise InputError("a gate that allocates qubits of its own is not supported")
    qubits = [places[qubit] for qubit in operation.qubits]
    if _apply_known(builder, operation.gate, qubits):
        return
    if cirq.control_keys(operation) or getattr(operation, "repeat_until", None):
        raise InputError(CONDITIONAL)
    if isinstance(operation, cirq.CircuitOperation):
        for inner in operation.mapped_circuit().all_operations():
            _apply(builder, inner, places, depth + 1)
    elif not cirq.has_unitary(operation):
        if cirq.is_measurement(operation):
            raise InputError(f"{quoted(str(operation))} is not a final measurement of Z")
        if cirq.has_kraus(operation):
            raise InputError(f"noise is not supported, and {quoted(str(operation))} is a channel")
        raise InputError(f"{quoted(str(operation))} has neither a decomposition nor a matrix")
    elif len(qubits) <= 2 or isinstance(operation.gate, cirq.MatrixGate):
        # Cirq's first qubit is the highest bit of a matrix's index.
        builder.unitary(cirq.unitary(operation), qubits[::-1])
    else:
        builder.compose(_wide_gate(operation, depth), qubits)


def _wide_gate(operation: Any, depth: int) -> Circuit:
    width = len(operation.qubits)
    if isinstance(operation.gate, cirq.ControlledGate):
        settings = list(operation.gate.control_values.expand())
        if len(settings) == 1:
            targets = operation.qubits[len(settings[0]) :]
            base = _block([operation.gate.sub_gate.on(*targets)], targets, depth)
            return controlled(base.build(), settings[0])
    parts = cirq.decompose_once(operation, None)
    block = None if parts is None else _block(parts, operation.qubits, depth)
    if block is not None and width > limits.MAX_MATRIX_QUBITS:
        return block.build()
    limits.check_limit(width, limits.MAX_MATRIX_QUBITS, "qubits in a matrix gate")
    # Cirq's decompositions need not keep the global phase, so the matrix has the last word.
    matrix = cirq.Circuit(operation).unitary(operation.qubits[::-1])
    if block is not None and (turns := phase_between(matrix, matrix_of(block.build()))) is not None:
        return block.phase(math.pi * turns).build()
    return CircuitBuilder(width).unitary(matrix, range(width)).build()


def from_cirq(circuit: Any) -> Circuit:
    limits.check_gates(_size(circuit.all_operations(), {}, 0))
    if names := sorted(cirq.parameter_names(circuit)):
        listed = ", ".join(names[:5])
        raise InputError(f"unbound parameters: {listed}; bind them with cirq.resolve_parameters")
    qubits = sorted(circuit.all_qubits())
    if qudit := next((qubit for qubit in qubits if qubit.dimension != 2), None):
        raise InputError(f"{qudit} is not a qubit: it has {qudit.dimension} levels")
    builder = CircuitBuilder(len(qubits))
    places = {qubit: index for index, qubit in enumerate(qubits)}
    for index, moment in enumerate(circuit):
        try:
            for operation in moment:
                _apply(builder, operation, places, 0)
        except InputError as error:
            raise InputError(f"moment {index} of the circuit: {error}") from None
    return builder.build()
