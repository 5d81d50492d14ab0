"""A segment's stream, compiled to steps on a table and a graph of signs."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.channels import Channel
from quipucut.programs import kernels
from quipucut.programs import layout as ly
from quipucut.programs.stream import Form, Stream, joined_gates
from quipucut.runtime.memory import check_room

_WORDS_A_CALL = 1 << 28
"""One measurement may touch all rows, and neither a timeout nor Ctrl-C is seen inside a kernel."""
_LOOKAHEAD = 2048
"""With so many operations pending, half of them are run. That keeps compiling linear."""
_SPARE_QUBITS, _SPARES_A_QUBIT = 1024, 12
"""For the records that are put off: the most in all, and for each physical qubit.

When they run out, half of what is pending is run. Rows grow dense in them, so more would cost time.
"""
_WIDEST = 62


class StartingBasis(NamedTuple):
    """The basis at the start of a segment. See `basis.Basis`.

    Attributes:
        rows: X and Z of each physical qubit, whose signs each shot brings with it.
        rank: The table holds the first so many virtual qubits.
        stim_frame: Whether the signs are kept as Stim's Pauli frame, as Pauli observables need.
    """

    rows: np.ndarray
    rank: int
    stim_frame: bool


def _words(count: int) -> int:
    return (count + 63) // 64


def first_basis(count: int, stim_frame: bool, memory: float) -> StartingBasis:
    words, qubits = _words(count), np.arange(count)
    check_room(64.0 * count * words, memory, f"the tableau of {count:,} qubits")
    rows = np.zeros((2 * count, ly.BITS + 2 * words), np.int64)
    for side in range(2):
        rows[2 * qubits + side, ly.BITS + side * words + qubits // 64] = 1 << qubits % 64
    return StartingBasis(rows, 0, stim_frame)


class _Parities(NamedTuple):
    """The forms that control gates, and then the outputs, as `reading.read` takes them."""

    table: np.ndarray
    bounds: np.ndarray
    readers: np.ndarray
    most_open: int


def _parities(stream: Stream, outputs: list[Form]) -> _Parities:
    forms, controls = [*stream.controls, *outputs], len(stream.controls)
    owners = np.repeat(np.arange(len(forms)), list(map(len, forms)))
    symbols = np.fromiter(chain.from_iterable(forms), np.int64, len(owners))
    is_record = np.isin(symbols, np.array(stream.measured, np.int64), kind="table")
    owners, symbols = owners[is_record], symbols[is_record]
    uses = np.array(list(stream.controls.values()), np.int64).reshape(-1, 3)
    table = np.zeros((len(forms), ly.PARITY_COLUMNS), np.int64)
    table[:, ly.PARITY_ROW], table[:, ly.PARITY_LEFT] = (
        -1,
        np.bincount(owners, minlength=len(forms)),
    )
    table[:controls, ly.PARITY_LEFT] = uses[:, 1]
    # Symbols are numbered in time order, so they tell how many parities can be open at once.
    opens, closes = np.full(len(forms), stream.num_symbols), np.zeros(len(forms), int)
    np.minimum.at(opens, owners, symbols)
    np.maximum.at(closes, owners, symbols + 1)
    closes[:controls] = uses[:, 2]
    opens, closes = np.sort(opens[opens < closes]), np.sort(closes[opens < closes])
    open_then = np.arange(len(opens)) + 1 - np.searchsorted(closes, opens, side="right")
    order = np.argsort(symbols, kind="stable")
    bounds = np.searchsorted(symbols[order], np.arange(stream.num_symbols + 1))
    return _Parities(table, bounds, owners[order], int(open_then.max(initial=0)))


def _first_bits(count: int, words: int) -> np.ndarray:
    return np.packbits(np.arange(64 * words) < count, bitorder="little").view(np.int64)


class _BasisArrays(NamedTuple):
    """The arrays of a `basis.Basis`."""

    rows: np.ndarray
    waiting: np.ndarray
    signs: np.ndarray
    members: np.ndarray
    counts: np.ndarray
    nodes: np.ndarray
    coins: np.ndarray
    steps: np.ndarray


def _new_basis(
    before: StartingBasis, words: int, slots: int, operations: int, nodes: int
) -> _BasisArrays:
    physical, old = len(before.rows), (before.rows.shape[1] - ly.BITS) // 2
    rows = np.zeros((physical + slots + ly.SPARE_ROWS, ly.BITS + 2 * words), np.int64)
    rows[:physical, : ly.BITS + old] = before.rows[:, : ly.BITS + old]
    rows[:physical, ly.BITS + words :][:, :old] = before.rows[:, ly.BITS + old :]
    rows[ly.INSIDE, ly.BITS :][:words] = _first_bits(before.rank, words)
    rows[ly.IN_USE, ly.BITS :][:words] = _first_bits(physical // 2, words)
    counts = np.zeros(ly.NUM_COUNTS, np.int64)
    counts[[ly.RANK, ly.WIDTH]], counts[ly.STIM_FRAME] = before.rank, before.stim_frame
    counts[ly.NUM_PHYSICAL], counts[ly.NUM_ANGLES] = physical, ly.QUARTER_TURN + 1
    return _BasisArrays(
        rows,
        physical + np.arange(slots),
        np.zeros(128 * words, np.int64),
        np.arange(64 * words),
        counts,
        np.empty((nodes, 2), np.int32),
        np.empty(operations, np.int64),
        np.zeros((operations, ly.STEP_COLUMNS), np.int64),
    )


def _run_pending(basis: _BasisArrays, parities: np.ndarray, left: int) -> None:
    if not (pending := int(basis.counts[ly.NUM_PENDING])):
        return
    order, live = np.empty(len(basis.waiting), np.int64), pending + basis.counts[ly.NUM_PHYSICAL]
    work = 10.0 * pending * live * basis.rows.shape[1]
    count = kernels.call(kernels.ordering.choose_order, work, tuple(basis), left, order)
    # One row may touch all the others. Rotations about one axis are merged within a call.
    most = max(_WORDS_A_CALL // basis.rows.size, _LOOKAHEAD // 16)
    for start in range(0, count, most):
        some = order[start : min(start + most, count)]
        kernels.call(kernels.schedule.run_in_order, work, tuple(basis), some, parities)


def _free_qubits(basis: _BasisArrays, exactly: bool) -> np.ndarray:
    kept = np.zeros(len(basis.members), np.int64)
    kernels.call(kernels.schedule.free_qubits, 20 * basis.rows.size, tuple(basis), exactly, kept)
    return kept


def _handed_over(basis: _BasisArrays, before: StartingBasis) -> StartingBasis:
    count, rank, work = len(before.rows) // 2, int(basis.counts[ly.RANK]), 20 * basis.rows.size
    kernels.call(kernels.handover.move_signs_to_rows, work, tuple(basis))
    numbers, rows = np.zeros(len(basis.members), np.int64), np.zeros_like(before.rows)
    numbers[_free_qubits(basis, True)[:count]] = np.arange(count)
    if rank <= _WIDEST:
        kernels.call(kernels.handover.align_table, rank * work, tuple(basis))
    kernels.call(kernels.handover.move_signs_to_rows, work, tuple(basis))
    kernels.call(kernels.handover.renumber, work, basis.rows, numbers, rows)
    return StartingBasis(rows, rank, before.stim_frame)


class Trace:
    """The steps of a segment, and the signs of what it was asked for.

    Args:
        first: Whether the segment starts the program.
        hands_over: Whether the state `after` it is wanted.
        asked: The forms whose signs will be read. None asks for every record, resets' included,
            as a segment that hands over must.
        reorders: If false, each rotation runs at once, so the table never outgrows the qubits.

    Attributes:
        inputs: The node of each sign that the segment before hands over, and of each input symbol.
        handed: The signs of the rows of `after`.
        noise: For each channel, the nodes of the generators at each site.
        width: The most bits that the table's index has.
        rank: The bits that it has at the end.
        work: Of one shot's steps.
        size: The bytes that it and its stream hold.
    """

    def __init__(
        self,
        stream: Stream,
        before: StartingBasis,
        first: bool,
        hands_over: bool,
        asked: Iterable[Form] | None,
        memory: float,
        reorders: bool = True,
    ) -> None:
        ops, turns, _ = joined_gates(stream.gates)
        code = np.array(stream.words, np.int64), ops, turns, np.array(stream.angles, float)
        rotations = len(stream.angles) + int(np.count_nonzero(turns))
        rotations += 2 * int(np.count_nonzero(ops[:, 0] == gates.CPHASE))
        forms = (frozenset([symbol]) for symbol in stream.measured) if asked is None else asked
        outputs = list(dict.fromkeys(forms)) if rotations else []
        parities, physical = _parities(stream, outputs), len(before.rows)

        spares = min(_SPARE_QUBITS + physical // 2, _SPARES_A_QUBIT * physical // 2)
        deferred = min(len(stream.measured), spares) if rotations else 0
        words = max(_words(physical // 2 + deferred), 1)
        pending = min(rotations + len(outputs), _LOOKAHEAD + 2)
        slots = 1 + bool(rotations) * (2 * pending + parities.most_open + _WIDEST)
        operations = 2 * (rotations + len(stream.measured)) + len(outputs) + 5 * _WIDEST
        size = len(ops) + len(stream.words)
        handed = stream.num_symbols + np.arange(
            physical // 2 * before.stim_frame if first else physical
        )
        reserved = stream.num_symbols + len(handed)
        capacity = reserved + 1024 + 2 * size + min(physical, 128) * (rotations + len(handed))
        fixed = 24.0 * (physical + slots) * (ly.BITS + 2 * words) + 96.0 * operations + 8.0 * size
        fixed += stream.size
        while True:
            check_room(fixed + 8.0 * capacity, min(memory, 8.0 * 2**30), "following the signs")
            basis = _new_basis(before, words, slots, operations, capacity)
            rows, nodes, counts, table = (
                basis.rows,
                basis.nodes,
                basis.counts,
                parities.table.copy(),
            )
            nodes[:reserved], nodes[0, 0] = 0, reserved - 1
            (basis.signs[::2] if first else rows[:, ly.FRAME])[: len(handed)] = 2 * handed
            symbols = np.maximum(2 * np.arange(stream.num_symbols), 1)
            angles = np.full(rotations + ly.QUARTER_TURN + 1, 0.5)
            faults = np.empty((stream.num_noisy_qubits, 2), np.int64)
            classical = symbols, table, parities.bounds, parities.readers, len(stream.controls)
            arguments = code, tuple(basis), classical, (angles, faults), np.zeros(6, np.int64)
            limits = max(_WORDS_A_CALL // rows.size, 1), _LOOKAHEAD if reorders else 1
            work = 30 * size + 15 * len(stream.measured) * (physical + pending)
            while status := kernels.call(kernels.reading.read, work, *arguments, *limits):
                if status == ly.FULL:
                    _run_pending(basis, table, int(counts[ly.NUM_PENDING]) // 2)
                    _free_qubits(basis, False)
            if not hands_over:
                counts[ly.NUM_PHYSICAL] = 0
            _run_pending(basis, table, 0)
            self.after = _handed_over(basis, before) if hands_over else None
            if 0 <= nodes[0, 0] < capacity:
                break
            capacity = max(4 * capacity, int(nodes[0, 0]))

        self.nodes, self._symbols = nodes[: nodes[0, 0] + 1].copy(), symbols.tolist()
        results = table[len(stream.controls) :, ly.PARITY_RESULT].tolist()
        self._results = dict(zip(outputs, results, strict=True))
        self._has_every_record = asked is None
        self.handed = rows[: counts[ly.NUM_PHYSICAL], ly.FRAME].copy()
        self.steps = basis.steps[: counts[ly.NUM_STEPS]].copy()
        self.angles = angles[self.steps[:, ly.ANGLE]]
        self.coins = np.append(basis.coins[: counts[ly.NUM_COINS]], handed if first else handed[:0])
        self.inputs = np.append(handed[:0] if first else handed, stream.input_symbols).astype(int)
        self.noise = [
            (one, _generators(one, faults, *sites)) for one, sites in stream.noise.items()
        ]
        self.rank, self.width = int(counts[ly.RANK]), int(counts[ly.WIDTH])
        self.work = self.shared_work(1)
        self.size = stream.size + self.nodes.nbytes + 2 * self.steps.nbytes + faults.nbytes

    def shared_work(self, shots: int) -> float:
        """The most work of the steps for so many shots with one pattern, which outcomes divide."""
        steps = self.steps[self.steps[:, ly.KIND] != ly.HOLD]
        outcomes = np.minimum(np.cumsum(steps[:, ly.KIND] == ly.SHRINK), 62)
        work = np.exp2(np.minimum(steps[:, ly.STEP_RANK], 900)) + ly.STEP_WORK
        return float(work @ np.minimum(1 << outcomes, shots))

    def signs(self, form: Form) -> list[int]:
        """Signs whose XOR is a form that was asked for."""
        signs = [self._symbols[symbol] for symbol in form]
        if self._results and self._has_every_record:
            signs += (self._results.get(frozenset([symbol]), 0) for symbol in form)
        elif self._results and form:
            signs.append(self._results[form])
        return signs


def _generators(
    channel: Channel, faults: np.ndarray, places: list[int], symbols: list[int]
) -> np.ndarray:
    width, num_bits, _ = channel
    sites = len(places) // width if width else len(symbols) // num_bits
    flips = np.array(symbols, np.int64).reshape(sites, num_bits)
    return np.hstack([faults[places].reshape(sites, 2 * width), flips])
