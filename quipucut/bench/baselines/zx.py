"""A program as the OpenQASM that QuiZX and PyZX both read correctly.

Their `rz` and `rx` lack Qiskit's global phase, and their `y` and `swap` are wrong or missing.
"""

import cmath
import math

from quipucut.bench.baselines.base import COMMON_GATES, Program, qasm_text

ZX_GATES = (COMMON_GATES - {"y"}) | {"p", "rx"}


def half_turns(angle: float) -> float:
    """angle/π, made exact where it is a multiple of 1/4 but for rounding."""
    nearest = round(4 * angle / math.pi) / 4
    return nearest if abs(angle / math.pi - nearest) < 1e-13 else angle / math.pi


def zx_form(program: Program, bits: str) -> tuple[str, str, complex]:
    """The text, the bits on its wires, and the factor that its amplitude lacks."""
    wires = list(range(program.num_qubits))
    phase = program.phase
    statements = []
    for name, qubits, angles in program.gates:
        if name == "swap":
            wires[qubits[0]], wires[qubits[1]] = wires[qubits[1]], wires[qubits[0]]
            continue
        if name == "rx":
            phase -= angles[0] / 2
        if angles:
            name = f"{'rz' if name == 'p' else 'rx'}({half_turns(angles[0]) % 2:.17f}*pi)"
        statements.append((name, [wires[qubit] for qubit in qubits]))
    moved = "".join(bit for _, bit in sorted(zip(wires, bits, strict=True)))
    return qasm_text(program.num_qubits, statements), moved, cmath.exp(1j * phase)
