"""Other libraries' channels and confusion matrices, as noise and gates."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit import Circuit, CircuitBuilder, formulas, kraus, limits
from quipucut.circuit.channels import Case, Channel, channel
from quipucut.circuit.kraus import KrausChannel
from quipucut.errors import InputError

_MOST_KRAUS_QUBITS = 5


def check_kraus_width(num_qubits: int) -> None:
    limits.check_limit(num_qubits, _MOST_KRAUS_QUBITS, "qubits in a channel given by matrices")


class Mixture(NamedTuple):
    """Exactly one case happens. Each is a probability, and a Pauli string or a block of gates."""

    num_qubits: int
    cases: tuple[tuple[float, str | Circuit], ...]

    @property
    def num_bits(self) -> int:
        """How many bits the number of a case takes."""
        return max((len(self.cases) - 1).bit_length(), 1)


Errors = list[Channel | KrausChannel | Mixture]
"""Channels that act one after another."""
_Unitaries = Sequence[tuple[float, np.ndarray]]


def _checked(operators: Iterable[Any], num_qubits: int, name: str) -> np.ndarray:
    """The checked matrices, with the first qubit moved from the highest bit to the lowest."""
    check_kraus_width(num_qubits)
    order = np.arange(1 << num_qubits).reshape([2] * num_qubits).T.ravel()
    return kraus.checked_matrices(operators, num_qubits, name)[:, order[:, None], order]


def _mixture(cases: _Unitaries) -> Mixture:
    num_qubits = len(cases[0][1]).bit_length() - 1

    def effect(unitary: np.ndarray) -> str | Circuit:
        if (found := kraus.as_pauli_noise(unitary[None])) is None:
            return CircuitBuilder(num_qubits).unitary(unitary, range(num_qubits)).build()
        errors = found.cases
        return max(errors).letters if errors and max(errors)[0] > 0.5 else "I" * num_qubits

    return Mixture(num_qubits, tuple((chance, effect(unitary)) for chance, unitary in cases))


def mixture_of_kraus(operators: Iterable[Any], num_qubits: int, name: str) -> Mixture:
    """Kraus operators that are multiples of unitaries, as cases in the same order."""
    if (cases := kraus.as_unitaries(_checked(operators, num_qubits, name))) is None:
        raise InputError(
            f"{name} is not a mixture of unitaries, so which of its operators acted cannot be "
            "recorded; leave the key out"
        )
    return _mixture(cases)


def _coherent_and_pauli(cases: _Unitaries) -> Errors | None:
    """A mixture as one fixed unitary before or after Pauli noise, which is far cheaper to run."""
    likeliest = max(cases, key=lambda case: case[0])[1]
    matrices, undo = np.array([np.sqrt(p) * u for p, u in cases]), likeliest.conj().T
    if (after := kraus.as_pauli_noise(matrices @ undo)) is not None:
        return [_mixture([(1.0, likeliest)]), after]
    if (before := kraus.as_pauli_noise(undo @ matrices)) is not None:
        return [before, _mixture([(1.0, likeliest)])]
    return None


def errors_of_unitaries(cases: _Unitaries) -> Errors:
    """A random choice among unitaries, each with its probability, as gates and Pauli noise."""
    # The likeliest case comes first, since case 0 is what remains when noise is scaled down.
    return _coherent_and_pauli(cases) or [_mixture(sorted(cases, key=lambda case: -case[0]))]


def errors_of_kraus(operators: Iterable[Any], num_qubits: int, name: str) -> Errors:
    """The channel of Kraus operators, whose first qubit is the highest bit of an index."""
    matrices = _checked(operators, num_qubits, name)
    if (errors := kraus.as_pauli_noise(matrices)) is not None:
        return [errors]
    cases = kraus.as_unitaries(matrices)
    if cases and num_qubits > kraus.MOST_QUBITS:
        return errors_of_unitaries(cases)
    return (_coherent_and_pauli(cases) if cases else None) or [kraus.kraus_channel(matrices, name)]


def draw_case(
    builder: CircuitBuilder, mixture: Mixture, qubits: Sequence[int], bits: Sequence[int]
) -> None:
    """Apply one case at random, and leave its number in `bits`, lowest first."""
    idle = "I" * mixture.num_qubits
    for bit in bits:
        # In a loop, the bit would still hold the last round's case.
        builder.store(bit, (), 1)
    cases = (
        Case(chance, effect if isinstance(effect, str) else idle, number)
        for number, (chance, effect) in enumerate(mixture.cases)
    )
    builder.noise(channel(mixture.num_qubits, cases, len(bits)), qubits, bits)
    for number, (_, effect) in enumerate(mixture.cases):
        if isinstance(effect, Circuit):
            with builder.if_test(bits, number):
                builder.compose(effect, qubits)


def add_errors(
    builder: CircuitBuilder,
    errors: Iterable[Channel | KrausChannel | Mixture],
    qubits: Sequence[int],
) -> None:
    """Each error acts on as many of the first qubits as it takes."""
    for error in errors:
        own = qubits[: error.num_qubits]
        if not isinstance(error, Mixture):
            builder.any_noise(error, own)
        elif len(error.cases) == 1 and isinstance(block := error.cases[0][1], Circuit):
            builder.compose(block, own)
        else:
            draw_case(builder, error, own, [builder.scratch_bit() for _ in range(error.num_bits)])


def misread(builder: CircuitBuilder, bits: Sequence[int], matrix: Any) -> None:
    """A readout error: the number v in the bits becomes w with the probability `matrix[v][w]`.

    The first of the bits is the number's lowest.
    """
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
