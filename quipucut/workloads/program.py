"""A list of named gates that writes itself as OpenQASM."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from quipucut.errors import InputError

MAX_GATES = 10_000_000
MULTI_CONTROLLED = frozenset({"mcx", "mcy", "mcz", "mch", "mcsx", "mcp", "mcrx", "mcry", "mcrz"})
"""The gate after "mc" on the last qubit, if all the others are 1."""
VERSION_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";'
VERSION_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n// Version 2 but for the modifier ctrl.'
"""The first lines of a file with a gate that OpenQASM 2 lacks."""


class Gate(NamedTuple):
    """A standard gate under its name in Qiskit and `qelib1.inc`, with its angles in radians.

    It may also be `ccz`, or one with any number of controls before its target: `mcx`, `mcy`, `mcz`,
    `mch`, `mcsx`, `mcp`, `mcrx`, `mcry` or `mcrz`.
    """

    name: str
    qubits: Sequence[int]
    angles: Sequence[float] = ()


def needs_modifier(name: str) -> bool:
    return name in MULTI_CONTROLLED or name == "ccz"


def spelling(name: str, width: int) -> str:
    """How OpenQASM calls a gate.

    >>> spelling("mcp", 4), spelling("ccz", 3), spelling("ccx", 3)
    ('ctrl(3) @ p', 'ctrl(2) @ z', 'ccx')
    """
    return f"ctrl({width - 1}) @ {name[2:]}" if needs_modifier(name) else name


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
        """The circuit as OpenQASM 2, or as 3 if it has a gate that 2 lacks. It measures nothing."""
        newer = any(map(needs_modifier, {gate.name for gate in self.gates}))
        lines = [VERSION_3 if newer else VERSION_2]
        lines += [f"// {note}" for note in self.notes]
        lines.append(f"qreg q[{self.num_qubits}];")
        for name, qubits, angles in self.gates:
            arguments = f"({','.join(map(_real, angles))})" if angles else ""
            name = "U" if newer and name == "u" else spelling(name, len(qubits))
            lines.append(f"{name}{arguments} {','.join(f'q[{qubit}]' for qubit in qubits)};")
        return "\n".join(lines) + "\n"
