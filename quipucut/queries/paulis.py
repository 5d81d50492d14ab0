"""Observables as users write them, turned into Pauli strings and real weights."""

import cmath
import sys
from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from quipucut.errors import InputError
from quipucut.queries.bitstrings import is_reversed

_LETTERS = bytes.maketrans(b"IXZYixzy", bytes(range(4)) * 2)
_HERMITIAN_ROUNDING = 1e-12


class Paulis(NamedTuple):
    """`size` Pauli strings, as the letters that are not I: X, Z and Y are 1, 2 and 3.

    Letter j is on qubit `qubits[j]` of string `strings[j]`, and `strings` never falls.
    """

    size: int
    strings: np.ndarray
    qubits: np.ndarray
    letters: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "Paulis":
        """From uint8 (count, num_qubits)."""
        strings, qubits = np.nonzero(rows)
        return cls(len(rows), strings, qubits, rows[strings, qubits])

    def rows(self, num_qubits: int, lo: int, hi: int) -> np.ndarray:
        """Strings lo to hi in full."""
        chosen = slice(*np.searchsorted(self.strings, (lo, hi)).tolist())
        rows = np.zeros((hi - lo, num_qubits), np.uint8)
        rows[self.strings[chosen] - lo, self.qubits[chosen]] = self.letters[chosen]
        return rows


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 44 else text[:40] + "..."


def _string(text: Any, num_qubits: int, reverse: bool) -> tuple[bytes, int]:
    """The letters, and the sign written before them."""
    if not isinstance(text, str):
        raise InputError(f"expected a Pauli string such as 'ZZIX', not {_shown(text)}")
    bare = "".join(text.split()).replace("_", "")
    sign = -1 if bare.startswith("-") else 1
    bare = bare[bare.startswith(("+", "-")) :]
    if stray := bare.strip("IXYZixyz"):
        raise InputError(
            f"the Pauli string {_shown(text)} contains {stray[0]!r}; use I, X, Y and Z"
        )
    if len(bare) != num_qubits:
        raise InputError(
            f"the Pauli string {_shown(text)} has {len(bare)} letters, "
            f"but the circuit has {num_qubits} qubits"
        )
    return bare.encode().translate(_LETTERS)[:: -1 if reverse else 1], sign


def _weight(value: Any) -> complex:
    if not isinstance(value, Number) or not cmath.isfinite(value):  # type: ignore[arg-type]
        raise InputError(f"a Pauli string's weight must be a finite number, not {_shown(value)}")
    return complex(value)  # type: ignore[call-overload]


def _qiskit_terms(observable: Any, num_qubits: int) -> list[tuple[bytes, complex]] | None:
    library = sys.modules.get("qiskit.quantum_info")
    if library is None or not isinstance(observable, library.Pauli | library.SparsePauliOp):
        return None
    if observable.num_qubits != num_qubits:
        raise InputError(
            f"the observable has {observable.num_qubits} qubits, but the circuit has {num_qubits}"
        )
    operator = library.SparsePauliOp(observable)
    try:
        weights = np.asarray(operator.coeffs, complex)
    except (TypeError, RuntimeError):
        raise InputError("the observable has unbound parameters; assign them first") from None
    rows = operator.paulis.x.astype(np.uint8) + 2 * operator.paulis.z.astype(np.uint8)
    return [(row.tobytes(), _weight(weight)) for row, weight in zip(rows, weights, strict=True)]


def _written_terms(observable: Any, num_qubits: int, reverse: bool) -> list[tuple[bytes, complex]]:
    if isinstance(observable, str):
        observable = [(observable, 1)]
    elif isinstance(observable, Mapping):
        observable = observable.items()
    elif not isinstance(observable, Iterable):
        observable = [observable]
    terms = []
    for pair in observable:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(
                "an observable is a Pauli string, a dict from strings to weights, a list of "
                f"(string, weight) pairs, or Qiskit's Pauli or SparsePauliOp; found {_shown(pair)}"
            )
        text, weight = pair if not isinstance(pair[1], str) else pair[::-1]
        letters, sign = _string(text, num_qubits, reverse)
        terms.append((letters, sign * _weight(weight)))
    return terms


def parse_observable(
    observable: Any, num_qubits: int, bit_order: str = "natural"
) -> tuple[Paulis, np.ndarray]:
    """Distinct strings, and their weights. Qiskit's objects keep their own order of qubits."""
    reverse = is_reversed(bit_order)
    terms = _qiskit_terms(observable, num_qubits)
    if terms is None:
        terms = _written_terms(observable, num_qubits, reverse)
    summed: dict[bytes, complex] = {}
    for letters, weight in terms:
        summed[letters] = summed.get(letters, 0) + weight
    rounding = _HERMITIAN_ROUNDING * max((abs(weight) for _, weight in terms), default=0.0)
    for weight in summed.values():
        if abs(weight.imag) > rounding:
            raise InputError(f"the observable is not Hermitian: one string has the weight {weight}")
    kept = {letters: weight.real for letters, weight in summed.items() if weight.real}
    rows = np.frombuffer(b"".join(kept), np.uint8).reshape(len(kept), num_qubits)
    return Paulis.of(rows), np.array(list(kept.values()))
