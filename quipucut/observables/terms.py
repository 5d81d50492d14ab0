"""The terms of an observable, and how they are written as text.

An underscore is the identity, as in Stim, if that gives the string one letter for each qubit.
Otherwise it only separates letters, as a space does.
"""

import cmath
import math
import re
import sys
from collections.abc import Iterable, Sequence
from numbers import Integral, Number
from typing import Any

import numpy as np

from quipucut.errors import InputError
from quipucut.text.source import quoted

Term = bytes
"""A product of one-qubit factors, as rising int32 codes `qubit << LETTER_BITS | letter`."""

LETTER_BITS = 4
X, Z, Y = 1, 2, 3
AXIS = 3
"""The bits of a letter that name its Pauli operator."""
MINUS, PLUS = 4, 8
"""Added to a Pauli's letter, they make it the projector on its eigenvalue -1 or +1."""

_LETTERS = bytes.maketrans(b"IXZYixzy_", bytes([0, X, Z, Y] * 2 + [0]))
_UNSIGNED = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
NUMBER = rf"(?:\(\s*+[-+]?{_UNSIGNED}j?(?:\s*+[-+]\s*+{_UNSIGNED}j)?\s*+\)|{_UNSIGNED}j?)"
"""A weight without its sign. A complex one is written as Python prints it."""
_INDEX = r"(?:0|[1-9][0-9]{0,17}+)(?![0-9.])"
_FACTOR = rf"[IXYZixyz](?:_?{_INDEX}|\({_INDEX}\)|\[{_INDEX}\])"
_NUMBERED = rf"{_FACTOR}(?>(?:\s*+(?:[*@]\s*+)?{_FACTOR})*)"
STRING = rf"(?:{_NUMBERED}|\[\s*+(?:{_NUMBERED})?\s*+\]|[IXYZixyz_][IXYZixyz_\s]*+)"
"""A Pauli string without its sign: ZIZ, Z_Z, Z0 Z2, Z0*Z2, Z(0) @ Z(2) or [Z0 Z2]."""
_TERM = re.compile(
    rf"\s*+(?P<signs>(?:[-+]\s*+){{0,2}})"
    rf"(?:(?P<weight>{NUMBER})\s*+(?:\*\s*+(?P<sign>[-+]?)\s*+)?)?(?P<string>{STRING})\s*+"
)
_PLAIN_FACTORS = {
    f"{name}{qubit}": (qubit, (qubit << LETTER_BITS | letter).to_bytes(4, sys.byteorder))
    for qubit in range(64)
    for name, letter in (("X", X), ("Y", Y), ("Z", Z))
}
_FACTORS = re.compile(r"([IXYZixyz])[_(\[]?([0-9]+)")
# Qiskit writes projectors as 0 and 1, so that 1Z0 is more likely its label than once Z0.
_PROJECTOR_LABEL = re.compile(r"[01]++[IXYZ]++[01][01IXYZ]*+")


def shown(value: Any) -> str:
    """Any value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 44 else text[:40] + "..."


def checked_weight(value: Any) -> complex:
    if type(value) is float and math.isfinite(value):
        return value
    try:
        if isinstance(value, float | Number) and cmath.isfinite(value):  # type: ignore[arg-type]
            return complex(value)  # type: ignore[arg-type]
    except OverflowError:
        pass
    raise InputError(f"a Pauli string's weight must be a finite number, not {shown(value)}")


def factors_of(term: Term) -> list[tuple[int, int]]:
    """Each qubit and its letter."""
    return [divmod(code, 1 << LETTER_BITS) for code in np.frombuffer(term, np.int32).tolist()]


def count_projectors(term: Term) -> int:
    return int(np.count_nonzero(np.frombuffer(term, np.int32) & (MINUS | PLUS)))


def pauli_expansion(term: Term) -> dict[Term, float]:
    """The 2^k Pauli strings of a term with k projectors, each of which is (I ± P)/2."""
    strings = {b"": 1.0}
    for qubit, letter in factors_of(term):
        pauli = np.int32(qubit << LETTER_BITS | letter & AXIS).tobytes()
        share = 1.0 if letter <= AXIS else -0.5 if letter & MINUS else 0.5
        without = {string: weight / 2 for string, weight in strings.items() if letter > AXIS}
        strings = without | {string + pauli: share * weight for string, weight in strings.items()}
    return strings


def term_of_row(letters: np.ndarray) -> Term:
    """The term that has this letter on each qubit."""
    qubits = letters.nonzero()[0]
    return (qubits.astype(np.int32) << LETTER_BITS | letters[qubits]).tobytes()


def term_of(qubits: Sequence[Any], letters: Iterable[int], num_qubits: int) -> Term:
    """The term with these letters on these distinct qubits, which may be in any order."""
    seen = set()
    for qubit in qubits:
        if not isinstance(qubit, int | Integral) or not 0 <= int(qubit) < num_qubits:
            raise InputError(
                f"the observable names qubit {shown(qubit)}, "
                f"but the circuit's qubits are 0 to {num_qubits - 1}"
            )
        if qubit in seen:
            raise InputError(f"one term of the observable names qubit {qubit} twice")
        seen.add(qubit)
    pairs = zip(qubits, letters, strict=True)
    codes = sorted(int(qubit) << LETTER_BITS | letter for qubit, letter in pairs if letter)
    return np.array(codes, np.int32).tobytes()


def letters_of(text: str) -> bytes:
    """The letter of each character, among I, X, Y, Z and _."""
    if stray := text.strip("IXYZixyz_"):
        raise InputError(
            f"the Pauli string {quoted(text)} contains {stray[0]!r}; use I, X, Y and Z"
        )
    return text.encode().translate(_LETTERS)


def _string(text: str, num_qubits: int, reverse: bool) -> Term:
    if text.rstrip()[-1] in "0123456789)]":
        factors = _FACTORS.findall(text)
        letters = letters_of("".join(letter for letter, _ in factors))
        return term_of([int(qubit) for _, qubit in factors], letters, num_qubits)
    spelled = "".join(text.split())
    bare = spelled.replace("_", "")
    # An underscore is Stim's identity if that gives the right length, and otherwise a separator.
    chosen = spelled if len(spelled) == num_qubits else bare
    if len(chosen) != num_qubits and spelled != "I":
        counted = f", or {len(spelled)} with each underscore as I" * (bare != spelled)
        raise InputError(
            f"the Pauli string {quoted(text.strip())} has {len(bare)} letters{counted}, but the "
            f"circuit has {num_qubits} qubits; give each qubit a letter, or number them as in Z0 Z1"
        )
    return term_of_row(np.frombuffer(letters_of(chosen[::-1] if reverse else chosen), np.uint8))


def plain_term(text: str, num_qubits: int) -> Term | None:
    """The term of text such as "Z0 X3" on rising qubits below 64, or None for any other text.

    Most terms are written so, and the whole grammar would take longer than a small circuit does.
    """
    term, last = b"", -1
    for factor in text.split(" "):
        qubit, code = _PLAIN_FACTORS.get(factor, (-1, b""))
        if not last < qubit < num_qubits:
            return None
        term, last = term + code, qubit
    return term


def _unreadable(text: str, done: int) -> InputError:
    stray = re.search(r"[^IXYZixyz_eEj0-9\s.*@()\[\]+-]", text[done:])
    cause = f"it contains {stray[0]!r}; " if stray else ""
    if re.fullmatch("[IXYZ]*+[01][01IXYZ]*+", text.strip()):
        cause = "projectors need Qiskit's SparseObservable; "
    return InputError(
        f"cannot read the observable at {quoted(text[done:])}: {cause}write a Pauli string "
        "such as ZZI or Z0 Z1, or a sum such as 0.5*ZZI - X0 X2 + 2*I"
    )


def number_of(text: str) -> complex:
    """The value of an optional sign and a NUMBER."""
    bare = "".join(text.split())
    value = complex(bare[bare.startswith(("+", "-")) :])
    return checked_weight(-value if bare.startswith("-") else value)


def parse_sum(text: str, num_qubits: int, reverse: bool = False) -> list[tuple[Term, complex]]:
    """The terms of a Pauli string, or of a weighted sum. Numbered letters are never reversed.

    >>> parse_sum("0.5*Z_Z - 2e-1 X1", 3) == parse_sum("0.5 [Z2 Z0] + -0.2*IXI", 3)
    True
    """
    text = text.replace("−", "-")
    terms: list[tuple[Term, complex]] = []
    done = 0
    while not terms or done < len(text):
        term = _TERM.match(text, done)
        if not term or (terms and not term["signs"]) or _PROJECTOR_LABEL.fullmatch(term[0].strip()):
            raise _unreadable(text, done)
        weight = number_of(term["weight"]) if term["weight"] else 1 + 0j
        if (term["signs"] + (term["sign"] or "")).count("-") % 2:
            weight = -weight
        done = term.end()
        # A string cut short by a stray character should not be blamed for its length.
        if done < len(text) and text[done] not in "+-":
            raise _unreadable(text, done)
        terms.append((_string(term["string"], num_qubits, reverse), weight))
    return terms
