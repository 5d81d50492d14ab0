"""Other libraries' channels and confusion matrices, as Pauli noise."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from quipucut.circuit import CircuitBuilder, formulas, limits
from quipucut.circuit.channels import Case, Channel, channel, pauli_strings
from quipucut.errors import InputError

_MOST_KRAUS_QUBITS = 5
_ROUNDING = 1e-14
# Row P gives tr(P·M)/2 from the entries of a one-qubit M, for P = I, X, Y, Z.
_TRACES = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1j, -1j, 0], [1, 0, 0, -1]]) / 2


def check_kraus_width(num_qubits: int) -> None:
    limits.check_limit(num_qubits, _MOST_KRAUS_QUBITS, "qubits in a channel given by matrices")


def not_pauli(name: str) -> InputError:
    return InputError(
        f"{name} is not a Pauli channel, and only Pauli and readout errors can be run"
    )


def of_kraus(operators: Iterable[Any], num_qubits: int, name: str) -> Channel:
    """The channel of Kraus operators, whose first qubit is the highest bit of an index.

    With K = Σ c_P·P, it is a Pauli channel if χ = Σ_K c·c† is diagonal. χ_PP is the chance of P.
    """
    check_kraus_width(num_qubits)
    terms = np.array(list(operators), complex).reshape(-1, *[2] * 2 * num_qubits)
    paired = [1 + at + side for at in range(num_qubits) for side in (0, num_qubits)]
    terms = terms.transpose(0, *paired).reshape(-1, *[4] * num_qubits)
    for _ in range(num_qubits):
        terms = np.tensordot(terms, _TRACES, (1, 1))
    terms = terms.reshape(len(terms), -1)
    process = terms.T @ terms.conj()
    chances = process.diagonal().real
    if not np.abs(process - np.diag(chances)).max() <= _ROUNDING:
        raise not_pauli(name)
    if abs(chances.sum() - 1) > 1e-7:
        raise InputError(f"{name} does not preserve probability")
    chances = np.where(chances > _ROUNDING**2, chances / chances.sum(), 0.0)
    return channel(num_qubits, map(Case, chances[1:].tolist(), pauli_strings(num_qubits)))


def misread(builder: CircuitBuilder, bits: Sequence[int], matrix: Any) -> None:
    """Bits that spell v, lowest first, come to spell w with the probability `matrix[v][w]`."""
    rows, size = np.array(matrix, float), 1 << len(bits)
    if rows.shape != (size, size) or not np.allclose(rows.sum(axis=1), 1, atol=1e-7):
        raise InputError(f"a confusion matrix must be {size}×{size}, with rows that add up to 1")
    if len(bits) == 1:
        builder.readout_error(bits[0], rows[0, 1], rows[1, 0])
        return
    errors = [
        channel(0, (Case(row[value ^ flips], "", flips) for flips in range(1, size)), len(bits))
        for value, row in enumerate(rows.tolist())
    ]
    if len(set(errors)) == 1:
        builder.noise(errors[0], (), bits)
        return
    true = [builder.scratch_bit() for _ in bits]
    formulas.store_all(builder, true, list(map(formulas.bit, bits)))
    for value, error in enumerate(errors):
        with builder.if_test(true, value):
            builder.noise(error, (), bits)
