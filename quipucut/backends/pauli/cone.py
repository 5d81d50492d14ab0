"""The light cone of an observable among gates and channels."""

import numpy as np
from numba import int64

from quipucut.backends.pauli.layout import FACTORS, LETTERS, NOISE_GATE, OFFSPRING, PROBES, QUBITS
from quipucut.circuit.gates import CPHASE, PHASE
from quipucut.passes.cones import mark_cone
from quipucut.runtime.jit.decorators import kernel, nonallocating


@nonallocating
def _pass_channel(
    channel: np.ndarray,
    qubits: np.ndarray,
    letters: np.ndarray,
    factors: np.ndarray,
    flags: np.ndarray,
) -> bool:
    """Whether a string made of the flagged letters can feel it. Flags the letters that it adds."""
    possible = 0
    for probe in range(channel[PROBES]):
        for at in range(channel[QUBITS]):
            letter = int64(letters[channel[LETTERS] + probe * channel[QUBITS] + at])
            possible |= int64(flags[qubits[at]] & (letter >> 1 | letter << 1) != 0) << probe
    size = 1 << channel[PROBES]
    for pattern in range(size if channel[OFFSPRING] else 0):
        for change in range(0 if pattern & ~possible else size):
            if factors[channel[FACTORS] + size * (1 + pattern) + change]:
                for at in range(channel[QUBITS]):
                    flags[qubits[at]] |= change >> 2 * at & 3
    return possible != 0


@nonallocating
def _name(names: np.ndarray, qubit: int, count: int) -> int:
    if names[qubit] < 0:
        names[qubit] = count
        return count + 1
    return count


@kernel
def noisy_cone(
    ops: np.ndarray,
    sites: np.ndarray,
    channels: np.ndarray,
    letters: np.ndarray,
    factors: np.ndarray,
    flags: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, int, int]:
    """What an observable with these flags, as in `passes.cones`, depends on.

    Returns which rows of `ops` to keep, each qubit's new number or -1, how many qubits have one,
    and at most how many operators the kept rows need.
    """
    keep, names = np.zeros(len(ops), np.bool_), np.zeros(len(flags), np.int64)
    count = operators = int64(0)
    for qubit in range(len(flags)):
        names[qubit] = -1
        count = _name(names, qubit, count) if flags[qubit] else count
    end = len(ops)
    for gate in range(len(ops) - 1, -2, -1):
        if gate >= 0 and ops[gate, 0] != NOISE_GATE:
            keep[gate] = True
            continue
        mark_cone(ops[gate + 1 : end], flags, keep[gate + 1 : end])
        for later in range(end - 1, gate, -1):
            if keep[later]:
                count = _name(names, int64(ops[later, 1]), count)
                count = _name(names, int64(ops[later, 2]), count)
                operators += (ops[later, 0] == PHASE) + 3 * (ops[later, 0] == CPHASE)
        end = gate
        if gate >= 0:
            channel, qubits = channels[ops[gate, 1]], sites[ops[gate, 2] :]
            keep[gate] = _pass_channel(channel, qubits, letters, factors, flags)
            operators += keep[gate] * channel[PROBES]
            for at in range(keep[gate] * channel[QUBITS]):
                count = _name(names, qubits[at], count)
    return keep, names, count, operators
