"""A circuit, or a program without feedback, as one list of gates and channels."""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from quipucut.backends.pauli.layout import MOST_PROBES, NOISE_GATE
from quipucut.circuit import program as parts
from quipucut.circuit.channels import Channel
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.kraus import KrausChannel
from quipucut.circuit.program import Program
from quipucut.errors import UnsupportedError
from quipucut.observables.terms import letters_of
from quipucut.passes.unread import channels_in
from quipucut.runtime.deadline import check_deadline

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
_X_THEN_Z = _PAULIS * np.array([1, 1, 1, -1j])[:, None, None]
_ROUNDING = 1e-15


class NoisyGates(NamedTuple):
    """A Circuit's `ops` and `angles`, with channels among them as `layout` describes."""

    ops: np.ndarray
    angles: np.ndarray
    sites: np.ndarray
    channels: np.ndarray
    letters: np.ndarray
    factors: np.ndarray


class _Table(NamedTuple):
    """One channel: a row of letters for each probe, and its part of `factors`."""

    probes: np.ndarray
    factors: np.ndarray
    offspring: int = 0


@lru_cache(maxsize=4096)
def _pauli_table(errors: Channel) -> _Table:
    """Errors E of probability p scale a term by 1 − 2·Σp, over those that anticommute with it.

    The probes are errors from which all the others are products.
    """
    probes: list[bytes] = []
    products, found = {0: 0}, []
    for case in errors.cases:
        if (key := int.from_bytes(letters := letters_of(case.letters))) not in products:
            if len(probes) == MOST_PROBES:
                raise UnsupportedError(
                    f"a channel on {errors.num_qubits} qubits has more than {MOST_PROBES} "
                    "independent errors; give it as several channels"
                )
            products |= {key ^ old: used | 1 << len(probes) for old, used in products.items()}
            probes.append(letters)
        found.append(products[key])
    patterns = np.arange(1 << len(probes))[:, None]
    anticommute = np.bitwise_count(patterns & np.array(found, int)) & 1
    factors = 1 - 2 * (anticommute @ np.array([case.probability for case in errors.cases]))
    rows = np.frombuffer(b"".join(probes), np.uint8).reshape(len(probes), errors.num_qubits)
    return _Table(rows, factors)


@lru_cache
def _products(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Every Pauli string on `count` qubits, and a sign for each (pattern, change).

    With X^x·Z^z·P = i^a·P', the sign is −1 for a = 2 or 3.
    """

    def every(letters: np.ndarray) -> np.ndarray:
        return reduce(np.kron, [letters] * count)

    strings, patterns = every(_PAULIS), np.arange(4**count)
    changed = strings[patterns[:, None] ^ patterns]
    phases = np.einsum("pcki,cij,pjk->pc", changed, every(_X_THEN_Z), strings)
    return strings, np.sign(phases.real + phases.imag)


@lru_cache(maxsize=4096)
def _kraus_table(channel: KrausChannel) -> _Table:
    """P → Σ K†·P·K. The probes are Z and X on each qubit, so a pattern spells a term's letters."""
    count, matrices = channel.num_qubits, channel.matrices
    (strings, signs), patterns = _products(count), np.arange(4**count)
    images = (matrices.conj().swapaxes(1, 2) @ strings[:, None] @ matrices).sum(axis=1)
    transfer = np.einsum("pij,qji->pq", images, strings).real / 2**count
    transfer[abs(transfer) < _ROUNDING] = 0
    mixing = signs * np.take_along_axis(transfer, np.bitwise_xor.outer(patterns, patterns), axis=1)
    mixing[:, 0] = mixing[0] = 0
    probes = np.kron(np.eye(count), [[2], [1]]).astype(np.uint8)
    offspring = int(np.count_nonzero(mixing, axis=1).max())
    return _Table(probes, np.concatenate([transfer.diagonal(), mixing.ravel()]), offspring)


def noisy_gates(circuit: Circuit | Program) -> NoisyGates:
    """The gates and channels. A program must have no feedback."""
    if isinstance(circuit, Circuit):
        nothing = np.zeros(0, np.int64), np.zeros((0, 5), np.int64), np.zeros(0, np.uint8)
        return NoisyGates(*circuit.packed, *nothing, np.zeros(0))
    runs = [parts.Gates(np.zeros((0, 3), np.int32), np.zeros(0))]
    places, rows, sites = [], [], list[int]()
    numbers: dict[Channel | KrausChannel, int] = {}
    count = 0
    for instruction in circuit.body:
        check_deadline()
        if isinstance(instruction, parts.Gates):
            runs.append(instruction)
            count += len(instruction.angles)
        for channel, qubits in channels_in(instruction):
            places.append(count)
            rows.append((NOISE_GATE, numbers.setdefault(channel, len(numbers)), len(sites)))
            sites += qubits
    tables = [(_pauli_table if isinstance(one, Channel) else _kraus_table)(one) for one in numbers]
    channels, letters, factors = [], 0, 0
    for table in tables:
        channels.append((*table.probes.shape[::-1], letters, factors, table.offspring))
        letters, factors = letters + table.probes.size, factors + len(table.factors)
    at = np.array(places, int)
    return NoisyGates(
        np.insert(np.concatenate([run.ops for run in runs]), at, np.reshape(rows, (-1, 3)), axis=0),
        np.insert(np.concatenate([run.angles for run in runs]), at, 0.0),
        np.array(sites, np.int64),
        np.array(channels, np.int64).reshape(-1, 5),
        np.concatenate([np.zeros(0, np.uint8), *(table.probes.ravel() for table in tables)]),
        np.concatenate([np.zeros(0), *(table.factors for table in tables)]),
    )
