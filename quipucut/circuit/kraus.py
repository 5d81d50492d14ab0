"""Channels given by Kraus matrices: ρ → Σ K·ρ·K†. Bit i of a matrix's index is its qubit i."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit.channels import Case, Channel, channel, checked_probability, pauli_strings
from quipucut.circuit.synthesis.precision import ROUNDING, nearest_isometry
from quipucut.errors import InputError

MOST_QUBITS = 2
"""Of a channel that is neither Pauli noise nor a mixture of unitaries."""
# Wide enough for entries that were printed to eight digits.
_TOLERANCE = 1e-7
# Row P gives tr(P·M)/2 from the entries of a one-qubit M, for P = I, X, Y, Z.
_TRACES = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1j, -1j, 0], [1, 0, 0, -1]]) / 2


class KrausChannel(NamedTuple):
    """Any channel on one or two qubits. Its entries are bytes, so that it can be a key."""

    num_qubits: int
    entries: bytes

    @property
    def matrices(self) -> np.ndarray:
        size = 1 << self.num_qubits
        return np.frombuffer(self.entries, np.complex128).reshape(-1, size, size)

    def twirled(self) -> Channel:
        """The Pauli channel that this becomes on average between random Pauli gates."""
        return _of_diagonal(_process_matrix(self.matrices))

    def __repr__(self) -> str:
        return f"<KrausChannel: {len(self.matrices)} matrices on {self.num_qubits} qubits>"


def checked_matrices(operators: Any, num_qubits: int, name: str) -> np.ndarray:
    """The matrices as one array, corrected for rounding so that they preserve the trace."""
    size = 1 << num_qubits
    try:
        matrices = np.array([np.asarray(one, np.complex128) for one in operators])
    except (TypeError, ValueError):
        raise InputError(f"{name} needs a list of {size}×{size} matrices of numbers") from None
    if matrices.shape[1:] != (size, size):
        raise InputError(
            f"{name} needs a list of {size}×{size} matrices, as it acts on {num_qubits} of the "
            f"qubits, not an array of shape {matrices.shape}"
        )
    if not np.isfinite(matrices).all():
        raise InputError(f"{name} has an entry that is not finite")
    stacked = matrices.reshape(-1, size)
    with np.errstate(over="ignore", invalid="ignore"):
        defect = np.abs(stacked.conj().T @ stacked - np.eye(size)).max()
    if not defect < _TOLERANCE:
        raise InputError(
            f"{name} does not preserve probability: the sum of K†K is {defect:.1e} away from I"
        )
    return nearest_isometry(stacked, name).reshape(matrices.shape)


def _process_matrix(matrices: np.ndarray) -> np.ndarray:
    """χ = Σ_K c·c†, where K = Σ_P c_P·P. The strings P are in the order of `pauli_strings`."""
    num_qubits = matrices.shape[1].bit_length() - 1
    terms = matrices.reshape(-1, *[2] * 2 * num_qubits)
    paired = [num_qubits - at + side for at in range(num_qubits) for side in (0, num_qubits)]
    terms = terms.transpose(0, *paired).reshape(-1, *[4] * num_qubits)
    for _ in range(num_qubits):
        terms = np.tensordot(terms, _TRACES, (1, 1))
    terms = terms.reshape(len(terms), -1)
    return terms.T @ terms.conj()


def _of_diagonal(process: np.ndarray) -> Channel:
    chances, num_qubits = process.diagonal().real, len(process).bit_length() // 2
    chances = np.where(chances > ROUNDING**2, chances / chances.sum(), 0.0)
    return channel(num_qubits, map(Case, chances[1:].tolist(), pauli_strings(num_qubits)))


def as_pauli_noise(matrices: np.ndarray) -> Channel | None:
    """The same channel as Pauli errors, which it is if its process matrix is diagonal."""
    process = _process_matrix(matrices)
    is_diagonal = np.abs(process - np.diag(process.diagonal())).max() <= ROUNDING
    return _of_diagonal(process) if is_diagonal else None


def as_unitaries(matrices: np.ndarray) -> list[tuple[float, np.ndarray]] | None:
    """Each matrix as √p·U, given as p and U, if all are of that form."""
    squares, identity = matrices.conj().swapaxes(1, 2) @ matrices, np.eye(matrices.shape[1])
    chances = np.einsum("kii->k", squares).real / len(identity)
    defects = np.abs(squares - chances[:, None, None] * identity).max(axis=(1, 2))
    if (defects > 1e-12 * chances).any():
        return None
    total = float(chances.sum())
    return [
        (chance / total, matrix / math.sqrt(chance) if chance else identity)
        for chance, matrix in zip(chances.tolist(), matrices, strict=True)
    ]


def orthogonal_matrices(matrices: np.ndarray) -> np.ndarray:
    """The fewest matrices that give the same channel, the largest first."""
    rows = matrices.reshape(len(matrices), -1)
    mixing, sizes, _ = np.linalg.svd(rows, full_matrices=False)
    # Mixing the given matrices leaves an entry that is 0 in all of them exactly 0.
    return (mixing[:, sizes > ROUNDING].conj().T @ rows).reshape(-1, *matrices.shape[1:])


def kraus_channel(matrices: np.ndarray, name: str) -> Channel | KrausChannel:
    """The channel of checked matrices. Pauli noise is recognised, as it is far cheaper to run."""
    if (errors := as_pauli_noise(matrices)) is not None:
        return errors
    if (num_qubits := matrices.shape[1].bit_length() - 1) > MOST_QUBITS:
        raise InputError(
            f"{name} acts on {num_qubits} qubits and is not Pauli noise; such a channel may act "
            f"on at most {MOST_QUBITS}, so give it as channels on fewer qubits"
        )
    if len(matrices) > matrices[0].size and as_unitaries(matrices) is None:
        matrices = orthogonal_matrices(matrices)
    return KrausChannel(num_qubits, np.asarray(matrices, np.complex128).tobytes())


def damping(probability: Any, excited: Any = 0.0) -> Channel | KrausChannel:
    """With `probability` a qubit relaxes: to |1⟩ with the chance `excited`, or else to |0⟩."""
    return _damping(checked_probability(probability), checked_probability(excited))


@lru_cache(maxsize=256)
def _damping(probability: float, excited: float) -> Channel | KrausChannel:
    stay, fall = math.sqrt(1 - probability), math.sqrt(probability)
    down = np.array([[[1, 0], [0, stay]], [[0, fall], [0, 0]]])
    ways = (1 - excited, down), (excited, down[:, ::-1, ::-1])
    return kraus_channel(np.concatenate([math.sqrt(p) * way for p, way in ways if p]), "damping")


@lru_cache(maxsize=256)
def scaled(errors: KrausChannel, factor: float) -> Channel | KrausChannel:
    """The channel with each of its errors `factor` times as likely.

    The largest matrix stands for no error. It shrinks or grows to make room for the others, and
    any rotation in it turns `factor` times as far. So damping by γ becomes damping by factor·γ.
    """
    from scipy.linalg import polar, schur

    matrices = errors.matrices
    if as_unitaries(matrices) is None:
        matrices = orthogonal_matrices(matrices)
    largest = int(np.linalg.norm(matrices, axis=(1, 2)).argmax())
    others = math.sqrt(factor) * np.delete(matrices, largest, axis=0)
    chances, states = np.linalg.eigh(np.einsum("kji,kjl->il", others.conj(), others))
    if not chances[-1] <= 1 + 1e-12:
        raise InputError(f"an error would have the probability {chances[-1]:.12g}, more than 1")
    rest = states * np.sqrt(np.maximum(1 - chances, 0)) @ states.conj().T
    phases, axes = schur(polar(matrices[largest])[0], output="complex")
    # The matrix's own phase means nothing, so the angles are measured from their mean.
    angles = np.angle(phases.diagonal() / (phases.trace() or 1))
    rotation = axes * np.exp(1j * factor * angles) @ axes.conj().T
    return kraus_channel(np.concatenate([[rotation @ rest], others]), "the channel")
