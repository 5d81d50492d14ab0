"""Observables as users and other libraries write them, turned into terms with real weights."""

import cmath
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from numbers import Number
from typing import Any

import numpy as np

from quipucut.errors import InputError
from quipucut.observables.terms import (
    LETTER_BITS,
    MINUS,
    PLUS,
    Term,
    X,
    Y,
    Z,
    checked_weight,
    letters_of,
    parse_sum,
    plain_term,
    shown,
    term_of,
)
from quipucut.runtime.libraries import is_from

Observable = dict[Term, float]
"""Distinct terms and their weights, none of which is 0."""
Terms = Iterable[tuple[Term, complex]]

_HERMITIAN_ROUNDING = 1e-12
# Qiskit's BitTerm has Z as 1 and X as 2, and marks projectors as the letters here do.
_FROM_BIT_TERM = np.array([kind | axis for kind in (0, MINUS, PLUS) for axis in (0, Z, X, Y)])
_UNBOUND = "the observable has unbound parameters; assign them first"


def _check_width(width: int, num_qubits: int) -> None:
    if width != num_qubits:
        raise InputError(f"the observable has {width} qubits, but the circuit has {num_qubits}")


def _split(qubits: np.ndarray, letters: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> Terms:
    """Terms from flat lists of factors, of which term i has `ends[i]` to `ends[i + 1]`."""
    codes = (qubits.astype(np.int32) << LETTER_BITS | letters.astype(np.int32)).tobytes()
    terms = [codes[4 * lo : 4 * hi] for lo, hi in pairwise(ends.tolist())]
    return zip(terms, weights.tolist(), strict=True)


def _row_terms(rows: np.ndarray, weights: np.ndarray) -> Terms:
    """Terms from a table with a letter for each term and qubit."""
    strings, qubits = np.divmod(np.flatnonzero(rows != 0), rows.shape[1])
    ends = np.searchsorted(strings, np.arange(len(rows) + 1))
    return _split(qubits, rows[strings, qubits], ends, weights)


def _pauli_operator_terms(observable: Any, num_qubits: int) -> Terms:
    _check_width(observable.num_qubits, num_qubits)
    operator = sys.modules["qiskit.quantum_info"].SparsePauliOp(observable)
    try:
        weights = np.asarray(operator.coeffs, complex)
    except (TypeError, RuntimeError):
        raise InputError(_UNBOUND) from None
    rows = X * operator.paulis.x.astype(np.uint8) + Z * operator.paulis.z.astype(np.uint8)
    return _row_terms(rows, weights)


def _sparse_observable_terms(observable: Any, num_qubits: int) -> Terms:
    _check_width(observable.num_qubits, num_qubits)
    letters = _FROM_BIT_TERM[np.array(observable.bit_terms[:], np.intp)]
    return _split(observable.indices[:], letters, observable.boundaries[:], observable.coeffs[:])


def _stim_terms(observable: Any, num_qubits: int) -> Terms:
    """The term of a Stim Pauli string, which is the identity on the qubits past its end."""
    has_x, has_z = observable.to_numpy()
    qubits = np.flatnonzero(has_x | has_z)
    letters = X * has_x[qubits] + Z * has_z[qubits]
    return [(term_of(qubits.tolist(), letters.tolist(), num_qubits), complex(observable.sign))]


def cirq_places(qubits: Iterable[Any], places: Mapping[Any, int]) -> list[int]:
    """The numbers of Cirq's qubits. Where a circuit is not Cirq's, LineQubit(i) is qubit i."""
    found = []
    for qubit in qubits:
        if qubit in places:
            found.append(places[qubit])
        elif places:
            raise InputError(f"{qubit!r} is not one of the circuit's qubits")
        elif isinstance(qubit, sys.modules["cirq"].LineQubit):
            found.append(qubit.x)
        else:
            raise InputError(
                f"the circuit is not Cirq's, so {qubit!r} is not one of its qubits; "
                "cirq.LineQubit(i) stands for qubit i"
            )
    return found


def _cirq_terms(observable: Any, num_qubits: int, places: Mapping[Any, int]) -> Terms:
    cirq = sys.modules["cirq"]
    paulis = {cirq.X: X, cirq.Y: Y, cirq.Z: Z}
    if isinstance(observable, cirq.BaseDensePauliString):
        _check_width(len(observable), num_qubits)
        observable, places = observable.on(*cirq.LineQubit.range(num_qubits)), {}
    elif isinstance(observable, cirq.Operation) and not isinstance(observable, cirq.PauliString):
        try:
            observable = cirq.PauliString(observable.untagged)
        except (TypeError, ValueError):
            raise InputError(f"{shown(observable)} is not a product of Pauli operators") from None
    is_sum = isinstance(observable, cirq.PauliSum | cirq.ProjectorSum)
    for product in observable if is_sum else [observable]:
        if isinstance(product, cirq.ProjectorString):
            bits = product.projector_dict.items()
            factors = {qubit: Z | (MINUS if bit else PLUS) for qubit, bit in bits}
        else:
            factors = {qubit: paulis[pauli] for qubit, pauli in product.items()}
        if cirq.parameter_names(product.coefficient):
            raise InputError(_UNBOUND)
        term = term_of(cirq_places(factors, places), factors.values(), num_qubits)
        yield term, checked_weight(complex(product.coefficient))


def _single(
    observable: Any, num_qubits: int, reverse: bool, places: Mapping[Any, int]
) -> Terms | None:
    """The terms of text or of a library's object; None for anything else."""
    if isinstance(observable, str):
        return parse_sum(observable, num_qubits, reverse)
    if isinstance(observable, dict | list | tuple):
        return None
    if is_from("qiskit.quantum_info", "Pauli SparsePauliOp", observable):
        return _pauli_operator_terms(observable, num_qubits)
    if is_from("qiskit.quantum_info", "SparseObservable", observable):
        return _sparse_observable_terms(observable, num_qubits)
    if is_from("stim", "PauliString", observable):
        return _stim_terms(observable, num_qubits)
    kinds = (
        "Operation MutablePauliString PauliSum BaseDensePauliString ProjectorString ProjectorSum"
    )
    if is_from("cirq", kinds, observable):
        return _cirq_terms(observable, num_qubits, places)
    return None


def _listed(
    entries: Iterable[Any], num_qubits: int, reverse: bool, places: Mapping[Any, int]
) -> Iterator[tuple[Term, complex]]:
    # Long sums come as thousands of bare strings, which are read together and need no grammar.
    bare, weights = [], []
    for entry in entries:
        size = len(entry) if isinstance(entry, (tuple, list)) else 0
        if size == 2 and type(entry[0]) is str and (plain := plain_term(entry[0], num_qubits)):
            yield plain, checked_weight(entry[1])
        elif size == 3 and isinstance(entry[0], str) and np.iterable(entry[1]):
            letters, qubits = letters_of(entry[0]), list(entry[1])
            if len(letters) != len(qubits):
                raise InputError(f"the term {shown(entry)} must have one qubit for each letter")
            yield term_of(qubits, letters, num_qubits), checked_weight(entry[2])
        elif size == 2:
            weight_first = not isinstance(entry[0], str) and not isinstance(entry[1], Number)
            operator, weight = entry[::-1] if weight_first else entry
            if type(operator) is str and len(operator) == num_qubits and not operator.strip("IXYZ"):
                bare.append(operator)
                weights.append(checked_weight(weight))
                continue
            terms = _single(operator, num_qubits, reverse, places)
            if terms is None:
                raise InputError(f"expected a Pauli string such as 'ZZIX', not {shown(operator)}")
            factor = checked_weight(weight)
            for term, inner in terms:
                yield term, factor * inner
        else:
            raise InputError(
                "an observable is a Pauli string, a dict from strings to weights, a list of "
                "(string, weight) pairs, or an operator of Qiskit, Cirq or Stim; "
                f"found {shown(entry)}"
            )
    if bare:
        rows = np.frombuffer(letters_of("".join(bare)), np.uint8).reshape(len(bare), num_qubits)
        yield from _row_terms(rows[:, ::-1] if reverse else rows, np.array(weights))


def summed(terms: Terms) -> Observable:
    """Equal terms added up. The sum must be Hermitian."""
    totals: dict[Term, complex] = {}
    largest = 0.0
    for term, weight in terms:
        totals[term] = totals.get(term, 0) + weight
        if abs(weight) > largest:
            largest = abs(weight)
    for weight in totals.values():
        if not cmath.isfinite(weight):
            raise InputError(f"a Pauli string's weight must be a finite number, not {weight}")
        if abs(weight.imag) > _HERMITIAN_ROUNDING * largest:
            raise InputError(f"the observable is not Hermitian: one string has the weight {weight}")
    return {term: weight.real for term, weight in totals.items() if weight.real}


def as_observable(
    observable: Any, num_qubits: int, reverse: bool = False, labels: Sequence[Any] = ()
) -> Observable:
    """Any form of observable that `quipucut.expectation` takes.

    Args:
        reverse: Whether strings that spell every qubit end with qubit 0.
        labels: The Cirq qubit that each qubit came from, if the circuit was Cirq's.
    """
    places = {label: place for place, label in enumerate(labels)}
    terms = _single(observable, num_qubits, reverse, places)
    if terms is None:
        if isinstance(observable, Mapping):
            observable = observable.items()
        entries = observable if isinstance(observable, Iterable) else [observable]
        terms = _listed(entries, num_qubits, reverse, places)
    return summed(terms)
