"""What a line of Stim's format becomes, and the targets that all kinds of line share."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from quipucut.circuit import CircuitBuilder
from quipucut.errors import InputError
from quipucut.text.source import quoted, whole_number

_LOOKBACK = re.compile(r"rec\[-([0-9]{1,18})\]", re.IGNORECASE)


class Step(NamedTuple):
    """One parsed line, whose `play` adds `size` operations to a builder.

    It adds `bits` results to the measurement record, and takes `scratch_bits` that no result shows.
    As in Stim, `qubits` counts every qubit that is named, even an idle one.
    """

    qubits: Sequence[int]
    play: Callable[[CircuitBuilder], object] = lambda builder: None
    size: int = 0
    unitary: bool = True
    bits: int = 0
    scratch_bits: int = 0


class BeforeTheRecord(InputError):
    """A target such as rec[-3], with fewer measurements before it."""


def qubits_of(words: Sequence[str], name: str = "", width: int = 1) -> list[int]:
    digits = "".join(words)
    if digits.isascii() and digits.isdigit() and len(digits) < 4000 and all(words):
        qubits = list(map(int, words))
    else:
        qubits = [whole_number(word, "a qubit") for word in words]
    if len(qubits) % width:
        raise InputError(f"{name} takes its qubits in groups of {width}, not {len(qubits)}")
    return qubits


def is_lookback(word: str) -> bool:
    return word[:4].lower() == "rec["


def lookback(word: str) -> int:
    """How many measurements back a target such as rec[-3] points.

    >>> lookback("rec[-3]")
    3
    """
    if not (parts := _LOOKBACK.fullmatch(word)) or not (distance := int(parts[1])):
        raise InputError(f"{quoted(word)} is not an earlier measurement, such as rec[-1]")
    return distance


def recorded(builder: CircuitBuilder, lookbacks: Sequence[int]) -> list[int]:
    length = builder.num_bits
    if lookbacks and max(lookbacks) > length:
        raise BeforeTheRecord(f"rec[-{max(lookbacks)}] is before the first measurement")
    return [length - distance for distance in lookbacks]


def counted(name: str, arguments: list[float], count: int, what: str) -> list[float]:
    if len(arguments) != count:
        raise InputError(f"{name} takes {count} {what} in brackets, not {len(arguments)}")
    return arguments
