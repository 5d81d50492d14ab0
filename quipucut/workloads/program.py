"""A list of named gates that writes itself as OpenQASM 2."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from quipucut.errors import InputError

MAX_GATES = 10_000_000


class Gate(NamedTuple):
    """A standard gate under its name in Qiskit and `qelib1.inc`, with its angles in radians."""

    name: str
    qubits: Sequence[int]
    angles: Sequence[float] = ()


def check_gate_count(count: int) -> None:
    """Refuse a circuit that no reader would take, before it fills the memory."""
    if count > MAX_GATES:
        raise InputError(f"these parameters give more than {MAX_GATES:,} gates")


def _real(angle: float) -> str:
    if not math.isfinite(angle):
        raise InputError("these parameters give an angle that is not finite")
    # OpenQASM 2 wants a decimal point in every real, which repr leaves out of 1e-05.
    mantissa, mark, exponent = repr(float(angle)).partition("e")
    return mantissa + ("" if "." in mantissa else ".0") + mark + exponent


class Program:
    """What a family's generator fills in and returns.

    >>> program = Program(2)
    >>> program.add("h", 0)
    >>> program.add("rz", 1, angle=0.5)
    >>> program.qasm().splitlines()[2:]
    ['qreg q[2];', 'h q[0];', 'rz(0.5) q[1];']

    Attributes:
        notes: Facts about the circuit, written as comments.
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self.gates: list[Gate] = []
        self.notes: list[str] = []

    def add(self, name: str, *qubits: int, angle: float | None = None) -> None:
        """Append the gate `name` on `qubits`, with its `angle` in radians if it takes one."""
        self.extend([Gate(name, tuple(map(int, qubits)), () if angle is None else (angle,))])

    def layer(self, name: str, qubits: Iterable[int] | None = None) -> None:
        """Append a one-qubit gate on each of `qubits`; on all of them by default."""
        for qubit in range(self.num_qubits) if qubits is None else qubits:
            self.add(name, qubit)

    def extend(self, gates: Iterable[Gate]) -> None:
        """Append several gates."""
        self.gates.extend(gates)
        check_gate_count(len(self.gates))

    def qasm(self) -> str:
        """The circuit as OpenQASM 2, without measurements."""
        lines = ["OPENQASM 2.0;", 'include "qelib1.inc";']
        lines += [f"// {note}" for note in self.notes]
        lines.append(f"qreg q[{self.num_qubits}];")
        for name, qubits, angles in self.gates:
            arguments = f"({','.join(map(_real, angles))})" if angles else ""
            lines.append(f"{name}{arguments} {','.join(f'q[{qubit}]' for qubit in qubits)};")
        return "\n".join(lines) + "\n"
