"""The hidden shift algorithm for bent functions, after Bravyi and Gosset (arXiv:1601.07601)."""

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program, check_gate_count
from quipucut.workloads.registry import family
from quipucut.workloads.toffolis import add_ccz


def _add_oracle(program: Program, monomials: list[list[int]], offset: int, whole: bool) -> None:
    """The phase (-1)^(x·y + g), with g acting on the half that starts at `offset`."""
    half = program.num_qubits // 2
    for monomial in monomials:
        targets = [offset + variable for variable in monomial]
        if len(targets) == 3 and not whole:
            add_ccz(program, *targets)
        else:
            program.add("c" * (len(targets) - 1) + "z", *targets)
    for qubit in range(half):
        program.add("cz", qubit, half + qubit)


def _hidden_shift(
    rng: np.random.Generator, whole: bool, qubits: int, ccz: int, cliffords: int, faults: int
) -> Program:
    if faults > qubits:
        raise InputError(f"{qubits} qubits cannot have {faults} faults")
    check_gate_count(2 * (ccz + 1) * cliffords)
    shift = rng.integers(2, size=qubits)
    half = qubits // 2
    degrees = np.full((ccz + 1, cliffords + 1), 3)
    degrees[:, :-1] = rng.integers(1, 3, size=(ccz + 1, cliffords))
    monomials = [rng.choice(half, degree, replace=False).tolist() for degree in degrees.flat[:-1]]
    program = Program(qubits)
    program.notes.append("shift " + "".join(map(str, shift)))
    program.layer("h")
    program.layer("x", np.flatnonzero(shift))
    _add_oracle(program, monomials, 0, whole)
    program.layer("x", np.flatnonzero(shift))
    program.layer("h")
    _add_oracle(program, monomials, half, whole)
    program.layer("t", sorted(rng.choice(qubits, faults, replace=False)))
    program.layer("h")
    return program


_PARAMETERS = {
    "qubits": Whole(20, "qubits", low=6, high=10_000, step=2),
    "ccz": Whole(4, "CCZ gates in each of the two oracles; the T-count is 14 times this"),
    "cliffords": Whole(10, "Z and CZ gates before each CCZ and after the last"),
    "faults": Whole(0, "qubits that get a stray T gate before the last layer"),
}


@family("hidden_shift", **_PARAMETERS)
def hidden_shift(
    rng: np.random.Generator, qubits: int, ccz: int, cliffords: int, faults: int
) -> Program:
    """Finds the shift between two bent functions; the file's comment `shift` gives the answer.

    The amplitude at the shift is 1. Each fault flips its own output bit with probability
    sin²(π/8), which gives a sampler marginals other than 0 and 1 to be checked on.
    """
    return _hidden_shift(rng, False, qubits, ccz, cliffords, faults)


@family("hidden_shift_whole", **_PARAMETERS)
def hidden_shift_whole(
    rng: np.random.Generator, qubits: int, ccz: int, cliffords: int, faults: int
) -> Program:
    """The circuits of `hidden_shift`, with each CCZ as one gate."""
    return _hidden_shift(rng, True, qubits, ccz, cliffords, faults)
