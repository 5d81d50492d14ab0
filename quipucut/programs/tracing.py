"""A segment's stream, compiled to steps on a table and a graph of signs."""

from typing import NamedTuple

import numpy as np

from quipucut.circuit.channels import Channel
from quipucut.programs import kernels
from quipucut.programs import layout as ly
from quipucut.programs.stream import Form, Stream
from quipucut.runtime.memory import check_room

_WORDS_A_CALL = 1 << 28
"""One measurement may touch all rows, and neither a timeout nor Ctrl-C is seen inside a kernel."""


class Qubits(NamedTuple):
    """The basis between two segments. See `basis.Basis`."""

    rows: np.ndarray
    signs: np.ndarray
    members: np.ndarray
    gauged: bool

    def all_signs(self) -> np.ndarray:
        return np.concatenate([self.rows[:, ly.FRAME], self.signs])


def fresh_qubits(count: int, gauged: bool, memory: float) -> Qubits:
    words, qubits = (count + 63) // 64, np.arange(count)
    check_room(64.0 * count * words, memory, f"the tableau of {count:,} qubits")
    rows = np.zeros((2 * count, ly.BITS + 2 * words), np.int64)
    for side in range(2):
        rows[2 * qubits + side, ly.BITS + side * words + qubits // 64] = 1 << qubits % 64
    signs = np.zeros(2 * count, np.int64)
    # Any sign that is not constant becomes a node.
    signs[::2] = 2 * gauged
    return Qubits(rows, signs, qubits[:0], gauged)


class Trace:
    """Attributes:
    inputs: The node of each sign that the segment before hands over, and of each input symbol.
    noise: For each channel, the nodes of the generators at each site.
    width: The most bits that the table's index has.
    work: Of one shot's steps.
    """

    def __init__(self, stream: Stream, before: Qubits, first: bool, last: bool, memory: float):
        ops = np.concatenate([np.empty((0, 3), np.int32), *(one.ops for one in stream.gates)])
        turns = np.concatenate([np.empty(0), *(one.angles for one in stream.gates)])
        code = np.array(stream.words, np.int64), ops, turns, np.array(stream.angles, float)
        signs = before.all_signs()
        carried = np.flatnonzero(signs > 1)
        handed = stream.num_symbols + np.arange(len(carried))
        signs[carried] = 2 * handed
        operations = 3 * int(np.count_nonzero(turns)) + len(stream.angles) + stream.num_measurements
        size = len(ops) + len(stream.words)
        work = 30 * size + 15 * operations * (len(signs) + min(operations, ly.WINDOW))
        reserved = stream.num_symbols + len(carried)
        capacity = reserved + 64 + 4 * size + operations * min(len(signs), 256)
        while True:
            nodes = np.empty((capacity, 2), np.int32)
            nodes[:reserved], nodes[0, 0] = 0, reserved - 1
            rows, _, virtual, members, counts = arrays = _working_copy(before, signs)
            coins, angles = np.empty(operations, np.int64), np.empty(operations)
            steps = np.empty((operations, ly.STEP_COLUMNS), np.int64)
            symbols = np.maximum(2 * np.arange(stream.num_symbols), 1)
            faults = np.empty((stream.num_noisy_qubits, 2), np.int64)
            basis = *arrays, nodes, coins, steps, angles
            slots = np.empty((ly.WINDOW, ly.SLOT_HEADER + ly.WINDOW // 64), np.int64)
            paused = slots, np.empty(ly.WINDOW), np.zeros(4, np.int64)
            most = max(_WORDS_A_CALL // rows.size, 1)
            arguments = code, basis, symbols, faults, last, paused, most
            while not kernels.call(kernels.schedule.trace, work, *arguments):
                pass
            if 0 <= nodes[0, 0] < capacity:
                break
            capacity = max(2 * capacity, int(nodes[0, 0]))
            check_room(24.0 * capacity, min(memory, 24.0 * 2**30), "following the signs")
        self.nodes, self._symbols = nodes[: nodes[0, 0] + 1], symbols.tolist()
        self.steps, self.angles = steps[: counts[ly.NUM_STEPS]], angles[: counts[ly.NUM_STEPS]]
        self.coins = np.append(coins[: counts[ly.NUM_COINS]], handed if first else handed[:0])
        self.inputs = np.append(handed[:0] if first else handed, stream.input_symbols).astype(int)
        self.noise = [
            (one, _generators(one, faults, *sites)) for one, sites in stream.noise.items()
        ]
        self.rank, self.width = int(counts[ly.RANK]), int(counts[ly.WIDTH])
        ranks = self.steps[self.steps[:, ly.KIND] != ly.HOLD, ly.STEP_RANK]
        self.work = float((np.exp2(np.minimum(ranks, 900)) + ly.STEP_WORK).sum())
        if not before.gauged:
            virtual[::2][np.isin(np.arange(len(members)), members[: self.rank], invert=True)] = 0
        self.after = Qubits(rows[: len(virtual)], virtual, members[: self.rank], before.gauged)

    def signs(self, form: Form) -> list[int]:
        return [self._symbols[symbol] for symbol in form]


def _working_copy(before: Qubits, signs: np.ndarray) -> tuple[np.ndarray, ...]:
    physical, rank = len(before.rows), len(before.members)
    rows = np.zeros((physical + ly.WINDOW + ly.SPARE_ROWS, before.rows.shape[1]), np.int64)
    rows[:physical] = before.rows
    rows[:physical, ly.FRAME] = signs[:physical]
    np.bitwise_or.at(rows[-1], ly.BITS + before.members // 64, 1 << before.members % 64)
    members, counts = np.zeros(physical // 2, np.int64), np.zeros(ly.NUM_COUNTS, np.int64)
    members[:rank] = before.members
    counts[ly.RANK], counts[ly.WIDTH], counts[ly.GAUGED] = rank, rank, before.gauged
    return rows, physical + np.arange(ly.WINDOW), signs[physical:].copy(), members, counts


def _generators(
    channel: Channel, faults: np.ndarray, places: list[int], symbols: list[int]
) -> np.ndarray:
    width, num_bits, _ = channel
    sites = len(places) // width if width else len(symbols) // num_bits
    flips = np.array(symbols, np.int64).reshape(sites, num_bits)
    return np.hstack([faults[places].reshape(sites, 2 * width), flips])
