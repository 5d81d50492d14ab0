"""Pauli noise channels."""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

from quipucut.errors import InputError

_ROUNDING = 1e-12


class Case(NamedTuple):
    """With `probability`, letter i acts on qubit i, and bit i is flipped if it is in `flips`."""

    probability: float
    letters: str
    flips: int = 0


class Channel(NamedTuple):
    """At most one of the `cases` happens."""

    num_qubits: int
    num_bits: int
    cases: tuple[Case, ...]


def checked_probability(value: Any) -> float:
    if not isinstance(value, float | Real) or isinstance(value, bool) or not 0 <= float(value) <= 1:
        raise InputError(f"a probability must be from 0 to 1, not {value!r}")
    return float(value)


def channel(num_qubits: int, cases: Iterable[Case], num_bits: int = 0) -> Channel:
    """The checked channel, without the cases that never happen or do nothing."""
    checked = [case._replace(probability=checked_probability(case.probability)) for case in cases]
    for _, letters, _ in checked:
        if not isinstance(letters, str) or len(letters) != num_qubits or letters.strip("IXYZ"):
            raise InputError(
                f"{letters!r} is not one of I, X, Y, Z for each of {num_qubits} qubits"
            )
    if (total := math.fsum(case.probability for case in checked)) > 1 + _ROUNDING:
        raise InputError(f"the probabilities of a channel add up to {total:.12g}, more than 1")
    acting = (case for case in checked if case.flips or case.letters.strip("I"))
    return Channel(num_qubits, num_bits, tuple(case for case in acting if case.probability))


def pauli_strings(num_qubits: int) -> list[str]:
    """All Pauli strings of this width but the identity, in Stim's order.

    >>> pauli_strings(2)[:5]
    ['IX', 'IY', 'IZ', 'XI', 'XX']
    """
    return ["".join(letters) for letters in product("IXYZ", repeat=num_qubits)][1:]


@lru_cache(maxsize=256)
def depolarizing(probability: float, num_qubits: int) -> Channel:
    """With `probability`, one of the Pauli strings other than the identity."""
    strings = pauli_strings(num_qubits)
    share = checked_probability(probability) / len(strings)
    return channel(num_qubits, (Case(share, letters) for letters in strings))


@lru_cache(maxsize=256)
def bit_flip(probability: float) -> Channel:
    return channel(0, [Case(probability, "", 1)], 1)
