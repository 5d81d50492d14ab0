"""Other libraries' channels and confusion matrices, as Pauli noise and gates."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit import Circuit, CircuitBuilder, formulas, limits
from quipucut.circuit.channels import Case, Channel, channel, pauli_strings
from quipucut.errors import InputError

_MOST_KRAUS_QUBITS = 5
_ROUNDING = 1e-14
# Row P gives tr(P·M)/2 from the entries of a one-qubit M, for P = I, X, Y, Z.
_TRACES = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1j, -1j, 0], [1, 0, 0, -1]]) / 2


def check_kraus_width(num_qubits: int) -> None:
    limits.check_limit(num_qubits, _MOST_KRAUS_QUBITS, "qubits in a channel given by matrices")


class NotPauliError(InputError):
    """A channel cannot be written as Pauli errors."""


def not_pauli(name: str) -> NotPauliError:
    return NotPauliError(
        f"{name} is not a Pauli channel or a mixture of unitaries; only those and readout errors "
        "can be run, so replace it with its Pauli twirl or leave it out"
    )


class Mixture(NamedTuple):
    """Exactly one case happens. Each is a probability, and a Pauli string or a block of gates."""

    num_qubits: int
    cases: tuple[tuple[float, str | Circuit], ...]

    @property
    def num_bits(self) -> int:
        """How many bits the number of a case takes."""
        return max((len(self.cases) - 1).bit_length(), 1)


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


def _weighted_unitaries(operators: Iterable[Any], name: str) -> list[tuple[float, np.ndarray]]:
    """Each Kraus operator as √p·U."""
    cases = []
    for operator in map(np.asarray, operators):
        square, identity = operator.conj().T @ operator, np.eye(len(operator))
        chance = float(square.trace().real) / len(operator)
        if not np.abs(square - chance * identity).max() <= 1e-12 * chance:
            raise not_pauli(name)
        cases.append((chance, operator / np.sqrt(chance) if chance else identity))
    total = sum(chance for chance, _ in cases)
    if abs(total - 1) > 1e-7:
        raise InputError(f"{name} does not preserve probability")
    return [(chance / total, unitary) for chance, unitary in cases]


def _mixture(cases: Sequence[tuple[float, np.ndarray]], num_qubits: int) -> Mixture:
    def effect(unitary: np.ndarray) -> str | Circuit:
        try:
            errors = of_kraus([unitary], num_qubits, "").cases
        except NotPauliError:
            return CircuitBuilder(num_qubits).unitary(unitary, range(num_qubits)[::-1]).build()
        return max(errors).letters if errors and max(errors)[0] > 0.5 else "I" * num_qubits

    return Mixture(num_qubits, tuple((chance, effect(unitary)) for chance, unitary in cases))


def mixture_of_kraus(operators: Iterable[Any], num_qubits: int, name: str) -> Mixture:
    """Kraus operators that are multiples of unitaries, as cases in the same order."""
    check_kraus_width(num_qubits)
    return _mixture(_weighted_unitaries(operators, name), num_qubits)


def errors_of_kraus(
    operators: Sequence[Any], num_qubits: int, name: str
) -> list[Channel | Mixture]:
    """Errors that, one after another, are the channel of these Kraus operators.

    Pauli noise is far cheaper to run than a random choice of gates, so a coherent error that comes
    before or after Pauli noise is split from it.
    """
    with suppress(NotPauliError):
        return [of_kraus(operators, num_qubits, name)]
    # The likeliest case comes first, since case 0 is what remains when noise is scaled down.
    cases = sorted(_weighted_unitaries(operators, name), key=lambda case: -case[0])
    coherent, undo = _mixture([(1.0, cases[0][1])], num_qubits), cases[0][1].conj().T
    with suppress(NotPauliError):
        return [coherent, of_kraus([np.sqrt(p) * u @ undo for p, u in cases], num_qubits, name)]
    with suppress(NotPauliError):
        return [of_kraus([np.sqrt(p) * undo @ u for p, u in cases], num_qubits, name), coherent]
    return [_mixture(cases, num_qubits)]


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
    builder: CircuitBuilder, errors: Iterable[Channel | Mixture], qubits: Sequence[int]
) -> None:
    """Each error acts on as many of the first qubits as it takes."""
    for error in errors:
        own = qubits[: error.num_qubits]
        if isinstance(error, Channel):
            builder.noise(error, own)
        elif len(error.cases) == 1 and isinstance(block := error.cases[0][1], Circuit):
            builder.compose(block, own)
        else:
            draw_case(builder, error, own, [builder.scratch_bit() for _ in range(error.num_bits)])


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
