"""Checking the arguments that the queries on programs share."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, AnnotatedCircuit, Program
from quipucut.circuit.recorder import is_whole
from quipucut.errors import InputError
from quipucut.runtime.keywords import positive

Detectors = str | Iterable[int] | Iterable[bool] | None
Reference = str | Iterable[int] | None


def _is_boolean(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def _listed(values: Any) -> list[Any] | None:
    """The items of a list, array or other collection, or None if it is none of those."""
    values = values.tolist() if isinstance(values, np.ndarray) else values
    is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | dict)
    return list(values) if is_list else None


def postselected(postselect: Detectors, count: int) -> tuple[int, ...]:
    """The numbers of the detectors named, in order."""
    if postselect is None or (isinstance(postselect, str) and postselect == "all"):
        return tuple(range(count if postselect else 0))
    if (numbers := _listed(postselect)) is None:
        raise InputError(
            f'postselect must be "all", a list of detectors or a boolean mask, not {postselect!r}'
        )
    if any(map(_is_boolean, numbers)):
        if not all(map(_is_boolean, numbers)) or len(numbers) != count:
            raise InputError(
                f"as a mask, postselect needs True or False for each of the {count} detectors, "
                "and nothing else"
            )
        return tuple(number for number, chosen in enumerate(numbers) if chosen)
    if getattr(postselect, "dtype", None) == np.uint8 and len(numbers) in (count, -(-count // 8)):
        raise InputError(
            "postselect is an array of uint8, which could be a mask, packed or not, or the numbers "
            "of detectors; give a mask as True and False, or the numbers as a list"
        )
    for number in numbers:
        if not (is_whole(number) and 0 <= number < count):
            raise InputError(f"postselect names detector {number!r}, but the circuit has {count}")
    if len(set(numbers)) < len(numbers):
        raise InputError(
            f"postselect names detector {Counter(numbers).most_common(1)[0][0]} more than once; "
            "it takes the numbers of detectors, or a mask of True and False"
        )
    return tuple(sorted(map(int, numbers)))


def given_reference(reference: Reference, detectors: int, observables: int) -> bytes | None:
    """The values that the user has chosen, or None for the ideal ones."""
    count = detectors + observables
    if reference is None or (isinstance(reference, str) and reference in ("ideal", "raw")):
        return bytes(count) if reference == "raw" else None
    if isinstance(reference, str):
        bits = None if reference.strip("01") else list(map(int, reference))
    else:
        bits = _listed(reference)
    if bits is None or not all(
        (_is_boolean(bit) or is_whole(bit)) and 0 <= bit <= 1 for bit in bits
    ):
        shown = repr(reference)[:60]
        raise InputError(f'reference must be "ideal", "raw" or bits that are 0 or 1, not {shown}')
    if len(bits) != count:
        raise InputError(
            f"reference needs {count} bits, for {detectors} detectors and then {observables} "
            f"observables, not {len(bits)}"
        )
    return bytes(map(int, bits))


def checked_rounds(max_rounds: Any) -> int:
    if not is_whole(max_rounds) or max_rounds < 1:
        raise InputError(f"max_rounds must be a whole number of at least 1, not {max_rounds!r}")
    return int(max_rounds)


class Estimation(NamedTuple):
    """How an expectation value of a program is to be estimated, and in which shots."""

    detectors: tuple[int, ...]
    precision: float | None
    seed: Any
    reference: Reference
    max_rounds: int


def estimation(
    circuit: Circuit | Program,
    postselect: Detectors = None,
    precision: Any = None,
    seed: Any = None,
    reference: Reference = "ideal",
    max_rounds: Any = DEFAULT_MAX_ROUNDS,
) -> Estimation:
    """The checked keywords of `expectation` that are for programs."""
    owner = circuit.program if isinstance(circuit, AnnotatedCircuit) else circuit
    detectors = postselected(postselect, owner.num_detectors if isinstance(owner, Program) else 0)
    precision = None if precision is None else positive("precision", precision)
    return Estimation(detectors, precision, seed, reference, checked_rounds(max_rounds))
