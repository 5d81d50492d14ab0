"""An observable's mean as a weighted sum of the probabilities of a few events.

An *event* is that some measurements, added at the end of a program, all read 0. Its probability is
what `rates` finds, and that resolves it best when it is nearly certain. So terms are not measured
one by one. Those that make up an operator on a few logical qubits are measured together, in that
operator's eigenbasis. For a fidelity close to 1, the event then seldom fails.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quipucut.circuit import CircuitBuilder
from quipucut.circuit.program import Block, Gates, Measure
from quipucut.circuit.synthesis.matrices import rounded
from quipucut.circuit.synthesis.precision import snapped
from quipucut.observables.conversion import Observable
from quipucut.observables.terms import (
    AXIS,
    MINUS,
    Term,
    X,
    Z,
    count_projectors,
    factors_of,
    pauli_expansion,
)
from quipucut.runtime.deadline import check_deadline

_MOST_LOGICAL = 4
"""Qubits of an operator that is diagonalised. Each one more takes four times the rotations."""
_LETTERS = "IXZY"
_X, _Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])

_Pauli = tuple[int, int]
"""The bits x and z of the Hermitian product of X^x and Z^z."""


class Event(NamedTuple):
    """The `measurements` all read 0 after `gates`, which may use `num_spares` further qubits.

    The measurements' bits are numbered from 0.
    """

    weight: float
    measurements: tuple[Measure, ...]
    gates: Block = ()
    num_spares: int = 0


class _Logical(NamedTuple):
    """Generators of some Pauli strings: X and Z of logical qubits, and others that all commute."""

    pairs: tuple[tuple[_Pauli, _Pauli], ...] = ()
    commuting: tuple[_Pauli, ...] = ()

    @property
    def width(self) -> int:
        return len(self.pairs) + len(self.commuting)


def _anticommute(first: _Pauli, second: _Pauli) -> int:
    return (first[0] & second[1] ^ first[1] & second[0]).bit_count() & 1


def _times(first: _Pauli, second: _Pauli, power: int = 1) -> _Pauli:
    return first[0] ^ power * second[0], first[1] ^ power * second[1]


def _joined(logical: _Logical, new: _Pauli) -> _Logical:
    """Generators for one more string, by a step of the symplectic Gram-Schmidt process."""
    pairs, commuting = logical
    for x, z in pairs:
        new = _times(_times(new, x, _anticommute(new, z)), z, _anticommute(new, x))
    if partner := next((one for one in commuting if _anticommute(one, new)), None):
        others = (
            _times(one, partner, _anticommute(one, new)) for one in commuting if one != partner
        )
        return _Logical((*pairs, (new, partner)), tuple(others))
    span = [(0, 0)]
    for one in commuting:
        span += [_times(member, one) for member in span]
    return logical if new in span else _Logical(pairs, (*commuting, new))


def _matrix(logical: _Logical, terms: dict[_Pauli, float]) -> np.ndarray:
    """The sum of the terms, with logical qubit i as bit i, and the commuting generators as Z's."""
    size = 1 << logical.width
    images = [
        (one, at, s)
        for at, pair in enumerate(logical.pairs)
        for one, s in zip(pair, (_X, _Z), strict=True)
    ]
    images += [(one, at, _Z) for at, one in enumerate(logical.commuting, len(logical.pairs))]
    # Each product of generators, as the matrix of X^x·Z^z.
    products: dict[_Pauli, np.ndarray] = {(0, 0): np.eye(size, dtype=complex)}
    for (x, z), at, letter in images:
        image = np.kron(np.kron(np.eye(size >> at + 1), letter), np.eye(1 << at))
        image = image * (-1j) ** ((x & z).bit_count() % 4)
        products |= {
            _times(one, (x, z)): (-1) ** (one[1] & x).bit_count() * matrix @ image
            for one, matrix in products.items()
        }
    parts = [w * 1j ** ((x & z).bit_count() % 4) * products[x, z] for (x, z), w in terms.items()]
    return np.asarray(np.sum(parts, axis=0))


def _control(builder: CircuitBuilder, control: int, pauli: _Pauli) -> None:
    x, z = pauli
    while support := x | z:
        qubit = support.bit_length() - 1
        gate = builder.cz if not x >> qubit else builder.cy if z >> qubit else builder.cx
        gate(control, qubit)
        x, z = x & ~(1 << qubit), z & ~(1 << qubit)


def _group_event(
    logical: _Logical, terms: dict[_Pauli, float], num_qubits: int
) -> tuple[float, Event]:
    """The lowest eigenvalue of a sum of terms, and the event that gives the rest of its mean.

    The logical qubits are moved to spare ones and turned to the eigenbasis. A last spare qubit then
    stays 0 with a probability that runs from 0 at the lowest eigenvalue to 1 at the highest.
    """
    flag = num_qubits + logical.width
    builder, spares = CircuitBuilder(flag + 1), range(num_qubits, flag)
    moved = [*logical.pairs, *(((0, 0), one) for one in logical.commuting)]
    for spare, (x, z) in zip(spares, moved, strict=True):
        _control(builder.h(spare), spare, z)
        _control(builder.h(spare), spare, x)
    matrix = _matrix(logical, terms)
    values = matrix.diagonal().real
    if logical.pairs:
        values, vectors = np.linalg.eigh(matrix)
        builder.unitary(rounded(vectors.conj().T), spares)
    lowest, spread = float(values.min()), float(np.ptp(values))
    stays = snapped((values - lowest) / spread)
    angles = 2 * np.arctan2(np.sqrt(1 - stays), np.sqrt(stays))
    circuit = builder.multiplexed_rotation(angles.tolist(), "Y", spares, flag).build()
    gates, measurement = Gates(*circuit.packed), Measure("Z", (flag,), 0)
    return lowest, Event(spread, (measurement,), (gates,), logical.width + 1)


def _groups(strings: Observable) -> Iterator[tuple[_Logical, dict[_Pauli, float]]]:
    logical, terms = _Logical(), dict[_Pauli, float]()
    for term, weight in strings.items():
        check_deadline()
        x, z = (sum(1 << q for q, letter in factors_of(term) if letter & side) for side in (X, Z))
        if (logical := _joined(before := logical, (x, z))).width > _MOST_LOGICAL:
            yield before, terms
            logical, terms = _joined(_Logical(), (x, z)), {}
        terms[x, z] = weight
    if terms:
        yield logical, terms


def _projector_events(term: Term, weight: float) -> list[Event]:
    """Projectors Π times a Pauli string P are 2·Π·(1 + P)/2 − Π."""
    factors = factors_of(term)
    projectors = [(qubit, letter) for qubit, letter in factors if letter > AXIS]
    passes = tuple(
        Measure(_LETTERS[letter & AXIS], (qubit,), bit, bool(letter & MINUS))
        for bit, (qubit, letter) in enumerate(projectors)
    )
    if not (paulis := {qubit: _LETTERS[letter] for qubit, letter in factors if letter <= AXIS}):
        return [Event(weight, passes)]
    string = Measure("".join(paulis.values()), tuple(paulis), len(passes))
    return [Event(2 * weight, (*passes, string)), Event(-weight, passes)]


def events_of(observable: Observable, num_qubits: int) -> tuple[float, list[Event]]:
    """A constant and events, such that the mean is that plus each weight times its probability."""
    strings: Observable = {}
    events: list[Event] = []
    for term, weight in observable.items():
        if count_projectors(term) > _MOST_LOGICAL:
            events += _projector_events(term, weight) if weight else ()
            continue
        for string, share in pauli_expansion(term).items():
            strings[string] = strings.get(string, 0.0) + weight * share
    constants = [strings.pop(b"", 0.0)]
    for logical, terms in _groups({term: weight for term, weight in strings.items() if weight}):
        lowest, event = _group_event(logical, terms, num_qubits)
        constants.append(lowest)
        events.append(event)
    return math.fsum(constants), events
