"""qsim's text format: the number of qubits, then `time gate qubits angles` on each line."""

import math
from collections.abc import Callable
from typing import Any

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.circuit.modifiers import controlled
from quipucut.errors import InputError
from quipucut.runtime.deadline import check_deadline
from quipucut.text.source import SourceError, code_lines, quoted, real_number, whole_number

_EIGHTH = math.pi / 4

# Number of qubits, number of angles, and lowering(builder, *angles, *qubits).
GATES: dict[str, tuple[int, int, Callable[..., Any]]] = {
    **{name: (1, 0, getattr(CircuitBuilder, name)) for name in "hstxyz"},
    **{name: (1, 1, getattr(CircuitBuilder, name)) for name in ("rx", "ry", "rz")},
    "p": (0, 1, CircuitBuilder.phase),
    "id1": (1, 0, CircuitBuilder.id),
    "x_1_2": (1, 0, CircuitBuilder.sx),
    "y_1_2": (1, 0, lambda builder, qubit: builder.ry(2 * _EIGHTH, qubit).phase(_EIGHTH)),
    "hz_1_2": (1, 0, lambda builder, qubit: builder.r(2 * _EIGHTH, _EIGHTH, qubit).phase(_EIGHTH)),
    "rxy": (1, 2, lambda builder, axis, angle, qubit: builder.r(angle, axis, qubit)),
    "id2": (2, 0, lambda builder, first, second: builder.id(first).id(second)),
    "cz": (2, 0, CircuitBuilder.cz),
    "cx": (2, 0, CircuitBuilder.cx),
    "cnot": (2, 0, CircuitBuilder.cx),
    "sw": (2, 0, CircuitBuilder.swap),
    "is": (2, 0, CircuitBuilder.iswap),
    "cp": (2, 1, lambda builder, angle, *qubits: builder.cp(-angle, *qubits)),
    "fs": (2, 2, lambda builder, *arguments: lower_fsim(builder, *arguments)),
}


def lower_fsim(builder: CircuitBuilder, theta: float, phi: float, first: int, second: int) -> None:
    """exp(-i·theta·(XX + YY)/2), and e^(-i·phi) on |11⟩."""
    builder.rxx(theta, first, second).ryy(theta, first, second).cp(-phi, first, second)


def _qubits(words: list[str]) -> list[int]:
    return [whole_number(word, "a qubit") for word in words]


def _gate(words: list[str]) -> tuple[Callable[..., Any], list[float], list[int]]:
    if not words:
        raise InputError("a line must be: time, gate, qubits, angles")
    name = words[0].lower()
    if name not in GATES:
        raise InputError(f"{quoted(words[0])} is not one of qsim's gates")
    qubits, angles, lowering = GATES[name]
    if len(words) != 1 + qubits + angles:
        raise InputError(f"{name} takes {qubits} qubits and {angles} angles")
    return lowering, list(map(real_number, words[1 + qubits :])), _qubits(words[1 : 1 + qubits])


def _apply(builder: CircuitBuilder, words: list[str]) -> list[int]:
    """Returns the qubits that the line acts on."""
    name = words[0].lower() if words else ""
    if name == "m":
        qubits = _qubits(words[1:])
        for qubit in qubits:
            builder.measure(qubit)
        return qubits
    if name != "c":
        lowering, angles, qubits = _gate(words)
        lowering(builder, *angles, *qubits)
        return qubits
    start = next((at for at in range(1, len(words)) if not words[at].isdigit()), len(words))
    lowering, angles, qubits = _gate(words[start:])
    block = CircuitBuilder(len(qubits))
    lowering(block, *angles, *range(len(qubits)))
    qubits = _qubits(words[1:start]) + qubits
    builder.compose(controlled(block.build(), [1] * (start - 1)), qubits)
    return qubits


def read_qsim(text: str) -> Circuit:
    lines = code_lines(text)
    number, first = next(lines, (1, ""))
    try:
        builder = CircuitBuilder(whole_number(first, "the first line, the number of qubits,"))
        limits.check_gates(text.count("\n") - 1)
        times: dict[int, int] = {}
        for number, line in lines:  # noqa: B007 (read when a line is refused)
            check_deadline()
            stamp, *words = line.split()
            time = whole_number(stamp, "the time")
            for qubit in _apply(builder, words):
                # Otherwise the order of the lines and that of the times would differ.
                if times.get(qubit, 0) > time:
                    raise InputError(
                        f"time {time} comes after time {times[qubit]} on qubit {qubit}"
                    )
                times[qubit] = time
    except InputError as error:
        raise SourceError(error, number) from None
    return builder.build()
