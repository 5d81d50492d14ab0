"""Majorana fermions as Pauli strings, and rotations about Pauli strings as gates."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads.program import Program, check_gate_count


class Pauli(NamedTuple):
    """i^phase · X^x · Z^z, where bit q of `x` and of `z` belongs to qubit q."""

    x: int
    z: int
    phase: int = 0


def product(factors: Iterable[Pauli], phase: int = 0) -> Pauli:
    """i^phase times the product of `factors`, the first on the left."""

    def times(a: Pauli, b: Pauli) -> Pauli:
        swaps = (a.z & b.x).bit_count()
        return Pauli(a.x ^ b.x, a.z ^ b.z, (a.phase + b.phase + 2 * swaps) % 4)

    return reduce(times, factors, Pauli(0, 0, phase % 4))


def majorana(index: int) -> Pauli:
    """Jordan–Wigner: γ_2q = Z…Z·X_q and γ_2q+1 = Z…Z·Y_q, so that each squares to 1."""
    own, odd = 1 << index // 2, index % 2
    return Pauli(own, (own - 1) | own * odd, odd)


def rotate(program: Program, pauli: Pauli, angle: float) -> None:
    """Append exp(-i·angle·P/2) for a Hermitian P, as a parity ladder around one RZ."""
    support = [q for q in range(program.num_qubits) if (pauli.x | pauli.z) >> q & 1]
    flipped = [q for q in support if pauli.x >> q & 1]
    y_qubits = [q for q in flipped if pauli.z >> q & 1]
    ladder = list(itertools.pairwise(support))
    program.layer("sdg", y_qubits)
    program.layer("h", flipped)
    for pair in ladder:
        program.add("cx", *pair)
    # XZ = -iY, so each Y takes one factor of i from the phase, which leaves a sign.
    program.add("rz", support[-1], angle=-angle if (pauli.phase - len(y_qubits)) % 4 else angle)
    for pair in reversed(ladder):
        program.add("cx", *pair)
    program.layer("h", flipped)
    program.layer("s", y_qubits)


def syk_couplings(
    rng: np.random.Generator, majoranas: int, terms: int
) -> dict[tuple[int, ...], float]:
    """Gaussian couplings on `terms` distinct quadruples of modes, or on all of them for 0.

    For J = 1 and ψ = γ/√2, the full model has variance 3!/N³. Leaving out terms raises the
    variance of the rest in proportion. The values returned multiply γγγγ = 4ψψψψ.
    """
    available = math.comb(majoranas, 4)
    if terms > available:
        raise InputError(f"{majoranas} Majorana modes have {available} quadruples, not {terms}")
    # Each term takes at least this many gates.
    check_gate_count(3 * (terms or available))
    chosen = set() if terms else set(itertools.combinations(range(majoranas), 4))
    while len(chosen) < terms:
        chosen.add(tuple(sorted(rng.choice(majoranas, 4, replace=False).tolist())))
    deviation = math.sqrt(6 / majoranas**3 * available / len(chosen)) / 4
    return dict(zip(sorted(chosen), rng.normal(0, deviation, len(chosen)).tolist(), strict=True))


def evolve(
    program: Program, hamiltonian: Sequence[tuple[Pauli, float]], time: float, steps: int
) -> None:
    """Append exp(-i·time·Σ c·P), by first-order Trotter steps."""
    for _ in range(steps):
        for pauli, coefficient in hamiltonian:
            rotate(program, pauli, 2 * coefficient * time / steps)
