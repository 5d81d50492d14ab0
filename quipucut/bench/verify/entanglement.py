"""A nearly Clifford state's stabilizers, and from them a proof that an exact MPS cannot fit."""

import math
from collections.abc import Callable

from quipucut.bench.baselines.base import Program

GATES = frozenset({"h", "s", "sdg", "x", "y", "z", "cx", "cz", "swap", "t", "tdg", "p"})
ROTATIONS = {"t": math.pi / 4, "tdg": -math.pi / 4, "p": 0.0}


def stabilizers(
    program: Program, rounding: Callable[[float], int] | None = None
) -> tuple[list[int], list[int]]:
    """Paulis that stabilize the final state, up to sign. `program` has only the gates in GATES.

    Bit g of xs[q] or zs[q] is the part of generator g on qubit q. One survives a rotation about Z
    if it commutes with it. With `rounding`, each rotation is instead replaced by the whole number
    of quarter turns that this gives, and the result is for that Clifford circuit.
    """
    xs = [0] * program.num_qubits
    zs = [1 << qubit for qubit in range(program.num_qubits)]
    for name, qubits, angles in program.gates:
        a, b = qubits[0], qubits[-1]
        if name == "h":
            xs[a], zs[a] = zs[a], xs[a]
        elif name in ("s", "sdg"):
            zs[a] ^= xs[a]
        elif name == "cx":
            xs[b] ^= xs[a]
            zs[a] ^= zs[b]
        elif name == "cz":
            zs[a] ^= xs[b]
            zs[b] ^= xs[a]
        elif name == "swap":
            xs[a], xs[b], zs[a], zs[b] = xs[b], xs[a], zs[b], zs[a]
        elif name in ROTATIONS and rounding:
            angle = angles[0] if angles else ROTATIONS[name]
            zs[a] ^= xs[a] * (rounding(angle / (math.pi / 2)) % 2)
        elif name in ROTATIONS and (clashing := xs[a]):
            # Multiply every clashing generator by one of them, which itself becomes the identity.
            pivot = clashing & -clashing
            xs, zs = ([v ^ clashing if v & pivot else v for v in part] for part in (xs, zs))
    return xs, zs


def bond_bits(program: Program) -> int:
    """A lower bound on log₂ of the final state's Schmidt rank between its two halves.

    If the stabilizers, cut down to one half, hold k anticommuting pairs, the halves share k Bell
    pairs. `program` has only the gates in GATES.
    """
    xs, zs = stabilizers(program)
    half = program.num_qubits // 2
    basis: list[int] = []
    for generator in range(program.num_qubits):
        row = 0
        for x, z in zip(xs[:half], zs[:half], strict=True):
            row ^= (z if x >> generator & 1 else 0) ^ (x if z >> generator & 1 else 0)
        for vector in basis:
            row = min(row, row ^ vector)
        if row:
            basis.append(row)
    return len(basis) // 2
