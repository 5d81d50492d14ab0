"""The frame as a method, and as a leaf of a cut: its prices, and its work of any length."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from quipucut.backends.frame.census import Census, epoch_rank, take_census
from quipucut.backends.frame.direct import amplitudes_from_steps
from quipucut.backends.frame.evolve import evolve
from quipucut.backends.frame.preparation import circuit_steps, with_zz_folded
from quipucut.backends.frame.pricing import readout_seconds, setup_seconds
from quipucut.backends.frame.readout import (
    VANISHES,
    bra_paulis,
    readout_error,
    table_generators,
    with_basis_change,
    worth_changing_basis,
)
from quipucut.backends.frame.runner import (
    THREADED_RANK,
    WORK_PER_CALL,
    new_table,
    read_all,
    run_steps,
    work_progress,
)
from quipucut.backends.frame.state import NO_GENERATORS, FrameState, state_memory
from quipucut.backends.frame.steps import (
    FLIP,
    GATE,
    RANK,
    pass_work,
    sweep_work,
)
from quipucut.backends.frame.sweeps import SettingSweep, spare_entries, sweep_settings
from quipucut.backends.frame.vector import fill_vector
from quipucut.backends.protocol import NO_SLOTS, Leaf, State
from quipucut.backends.rounding import Rounded, noise, with_noisy_angles
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps
from quipucut.costs.constants import FRAME_CALL, FRAME_WORD, THREADED_SECONDS, thread_gain
from quipucut.methods.options import Options
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.kernels.tables import aligned_table
from quipucut.runtime.threads import parallel_map, spans
from quipucut.runtime.units import power_of_two
from quipucut.stabilizer.clifford import Clifford, rows_per_call

ONE_CALL_RANK = 18
"""A larger table is better made by numpy than by a kernel, as numpy gets it in huge pages."""
_LONGEST_CALL = 0.1
_PRICED_RANK = 200
"""No steps are listed past this rank. A larger frame gets this price, which is far out of reach."""


class FrameLeaf(Leaf):
    """A circuit whose final tableau and steps are known. No table exists until it is run.

    Attributes:
        rank: The table ends with 2^rank coefficients, and is never larger.
        work: How many coefficients are passed over, for one setting of the slots. `Costs.leaf` is
            the time for each.
    """

    method = "frame"
    _slot_noise: np.ndarray | None = None

    def __init__(
        self, circuit: Circuit, options: Options, found: tuple[np.ndarray, np.ndarray, int, float]
    ) -> None:
        self.circuit, self.options = circuit, options
        self.tableau, self.steps, self.rank, self.work = found
        self.size = power_of_two(self.rank)
        self.memory = 16 * self.size + 3 * self.tableau.nbytes + 2 * self.steps.nbytes
        self.seconds = self._amplitude_seconds(1)

    def _readout_seconds(self, count: int) -> float:
        costs = self.options.costs
        return readout_seconds(self.rank, count, costs.leaf, costs.readout)

    def _setup_seconds(self, count: int) -> float:
        return setup_seconds(self.circuit.packed[0], self.circuit.num_qubits, count)

    def table_seconds(self, seconds: float) -> float:
        """What passes over the table take with the threads allowed, given their time on one."""
        return seconds / thread_gain(self.options.threads) if self.rank > THREADED_RANK else seconds

    def batch_seconds(self, count: int) -> float:
        return self.seconds if count == 1 else self._amplitude_seconds(count)

    def _amplitude_seconds(self, count: int) -> float:
        passes = self.work * self.options.costs.leaf + self._readout_seconds(count)
        return self._setup_seconds(count) + self.table_seconds(passes)

    def sweep_seconds(self, free_slots: int, count: int) -> float:
        """One thread's time for every value of the last slots, in counting order, in one call."""
        work = sweep_work(self.steps, self.circuit.num_slots - free_slots)
        readouts = power_of_two(free_slots) * self._readout_seconds(count)
        return self._setup_seconds(count) + work * self.options.costs.leaf + readouts

    def describe(self) -> list[str]:
        more = "more than " * (self.rank > _PRICED_RANK)
        return [
            f"frame on {self.circuit.num_qubits} qubits: {self.circuit.num_rotations} rotations, "
            f"{more}2^{min(self.rank, _PRICED_RANK)} coefficients"
        ]

    def statistics(self) -> dict[str, Any]:
        size = 1 << self.rank
        return {
            "backend": self.method,
            "frame_rank": self.rank,
            "peak_frame_size": size,
            "final_frame_size": size,
            "epoch_frame_size": 1 << epoch_rank(self.circuit),
        }

    def census(self) -> Census:
        """Run the circuit slowly, to count non-zero elements, merges and insertions."""
        return take_census(self.steps, self.circuit.packed[1], self.rank)

    def _readout(
        self, steps: np.ndarray, bits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, complex, int, float]:
        """What reading these strings takes: (steps, generators, bras, factor, exponent, log₂
        error).

        An amplitude is a sum of one coefficient for each product of the generators. Where it pays,
        the steps are extended by a change of basis, after which no generators are left.
        """
        clifford, generators, factor = self._clifford()
        split = len(generators) * worth_changing_basis(len(bits), len(generators), self.rank)
        if split:
            steps = with_basis_change(steps, generators, self.rank)
        bras = self._bras(clifford, generators[:split], bits)
        error = math.log2(readout_error(len(self.steps), len(generators), factor))
        error += clifford.exponent
        return steps, generators[split:], bras, factor, clifford.exponent, error

    def _bras(self, clifford: Clifford, applied: np.ndarray, bits: np.ndarray) -> np.ndarray:
        """For each bit string, the Pauli on the table that stands for its bra."""
        known = self.tableau, clifford.anchor, clifford.echelon, clifford.owners, applied, self.rank
        bits, size = np.ascontiguousarray(bits), rows_per_call(self.tableau)
        if len(bits) <= size:
            return bra_paulis(*known, bits)
        return np.concatenate(
            [bra_paulis(*known, bits[lo:hi]) for lo, hi in spans(len(bits), size)]
        )

    def vanishes(self, bits: np.ndarray, seconds: float) -> np.ndarray:
        """Which strings break a parity that the circuit conserves, and so have the amplitude 0.

        The test needs no table, however large the frame is. If it would take more than `seconds`,
        it is skipped and no string is named.
        """
        if self.rank > _PRICED_RANK or self._setup_seconds(len(bits)) > seconds:
            return np.zeros(len(bits), bool)
        clifford = Clifford(self.tableau, self.circuit.packed[0])
        return np.asarray(self._bras(clifford, NO_GENERATORS, bits)[:, FLIP] == VANISHES)

    def _clifford(self) -> tuple[Clifford, np.ndarray, complex]:
        clifford = Clifford(self.tableau, self.circuit.packed[0])
        generators = table_generators(clifford.echelon, clifford.owners, clifford.duals, self.rank)
        return (clifford, generators, clifford.mantissa * unit_phase(self.circuit.global_phase))

    def run(self, table: np.ndarray, steps: np.ndarray, diagonal: np.ndarray | None = None) -> None:
        """Apply some steps to a table that has room for their result."""
        angles = self.circuit.packed[1]
        diagonal = NO_SLOTS[0] if diagonal is None else np.ascontiguousarray(diagonal, complex)
        if self.rank < THREADED_RANK and len(steps) << max(self.rank, 7) < WORK_PER_CALL:
            evolve(table, steps, angles, diagonal, 0, 1)
            return
        with work_progress(sweep_work(steps, len(diagonal)), self.options) as advance:
            run_steps(table, steps, angles, diagonal, self.options.threads, advance)

    def _runs_in_one_call(self, settings: int, count: int) -> bool:
        """Whether threads would gain nothing, and Ctrl-C can wait until the end."""
        passes = settings * (self.work * self.options.costs.leaf + self._readout_seconds(count))
        unshared = passes <= THREADED_SECONDS or (settings == 1 and self.rank <= ONE_CALL_RANK)
        return unshared and self._setup_seconds(count) + passes < _LONGEST_CALL

    def slot_amplitudes(self, diagonals: np.ndarray, bits: np.ndarray) -> Rounded:
        if self._slot_noise is not None:
            diagonals = diagonals + self._slot_noise
        diagonals, circuit = np.ascontiguousarray(diagonals), self.circuit
        spare = spare_entries(self.rank, self.memory, self.options)
        if self._runs_in_one_call(len(diagonals), len(bits)):
            out, exponent, error = amplitudes_from_steps(
                *circuit.packed, circuit.global_phase, self.tableau, self.steps, self.rank,
                diagonals, np.ascontiguousarray(bits), spare,
            )  # fmt: skip
            error = math.log2(error) + exponent
        else:
            steps, generators, bras, factor, exponent, error = self._readout(self.steps, bits)
            work = self.work + (len(steps) - len(self.steps)) * self.size
            work += 3 * len(bras) * (4 + (1 << len(generators))) + 1
            job = SettingSweep(steps, circuit.packed[1], self.rank, generators, bras, factor, work)
            out = sweep_settings(job, diagonals, spare, self.options)
        exponents = np.empty(out.shape, np.int64)
        exponents.fill(exponent)
        return Rounded(out, exponents, error)

    def with_noise(self, rng: np.random.Generator) -> "FrameLeaf":
        noisy = frame_as_written(with_noisy_angles(self.circuit, rng), self.options)
        noisy._slot_noise = noise((self.circuit.num_slots, 2), rng)
        return noisy

    def steps_before(self, gate: int) -> int:
        """How many steps come from the gates before this one."""
        return int(np.searchsorted(self.steps[:, GATE], gate))

    def gates_within(self, rank: int) -> int:
        """How many of the first gates leave a table of at most 2^rank coefficients."""
        if rank >= self.rank:
            return self.circuit.num_ops
        return int(self.steps[np.searchsorted(self.steps[:, RANK], rank, "right") - 1, GATE])

    def coefficients(self, diagonal: np.ndarray | None = None) -> np.ndarray:
        """The final table, for one setting (slots, 2) of the slots."""
        table = new_table(self.rank)
        self.run(table, self.steps, diagonal)
        return table[: 1 << self.rank]

    def resume(
        self, table: np.ndarray, gates_done: int, diagonal: np.ndarray | None, bits: np.ndarray
    ) -> Rounded:
        """Amplitudes, going on from a copy of the `table` that the first gates leave."""
        steps, generators, bras, factor, exponent, error = self._readout(
            self.steps[self.steps_before(gates_done) :], bits
        )
        if len(steps) or len(table) < 4:
            given, table = table, new_table(self.rank)
            table[: len(given)] = given
            self.run(table, steps, diagonal)
        values = read_all(table, generators, bras, factor, self.options.threads)
        return Rounded(values, np.full(len(values), exponent), error)

    def vector(self, diagonal: np.ndarray | None = None) -> np.ndarray:
        """All 2^n amplitudes. Bit q of an index is qubit q."""
        table = new_table(self.rank)
        self.run(table, self.steps, diagonal)
        return self._expand(table)

    def vector_of(self, coefficients: np.ndarray) -> np.ndarray:
        """All 2^n amplitudes, from the final table, which is not changed."""
        table = new_table(self.rank)
        table[: len(coefficients)] = coefficients
        return self._expand(table)

    def _expand(self, table: np.ndarray) -> np.ndarray:
        clifford, generators, factor = self._clifford()
        self.run(table, with_basis_change(self.steps[:0], generators, self.rank))
        vector = aligned_table(1 << self.circuit.num_qubits)
        known = (self.tableau, clifford.anchor, clifford.echelon, clifford.owners, generators)
        factor *= 2.0**clifford.exponent
        parallel_map(
            lambda span: fill_vector(*known, self.rank, table, factor, vector, *span),
            spans(len(vector), 1 << 18),
            self.options.threads,
        )
        return vector

    @cached_property
    def _elimination(self) -> tuple[float, int]:
        """The row products in eliminating the measurements C†Z_qC, and how many are fair coins.

        The first is an estimate, and the second a bound. A full tableau takes n²/4 products, which
        is 16 for each word of its X half. A shallow circuit, however wide, leaves most of those
        words 0.
        """
        qubits, words = len(self.tableau) // 2, self.tableau.shape[1] // 2
        if words == 1:
            return qubits**2 / 4, qubits
        flips = self.tableau[1::2, :words]
        flipped = np.bitwise_count(np.bitwise_or.reduce(flips).view(np.uint64)).sum()
        return min(16.0 * np.count_nonzero(flips), qubits**2 / 4), int(flipped)

    def sample_seconds(self, shots: int) -> float:
        """Predicted time to run the circuit and draw the shots."""
        (rows, words), (products, coins) = self.tableau.shape, self._elimination
        passes = (self.work + (self.rank + 3) * pass_work(self.rank)) * self.options.costs.leaf
        draws = shots * (2 + self.rank + (coins + 16) * words / 16)
        setup = (products + 2 * rows) * words
        return 2 * FRAME_CALL + self.table_seconds(passes) + (setup + draws) * FRAME_WORD

    def expectation_seconds(self, count: int) -> float:
        """Predicted time to run the circuit and take `count` expectation values."""
        passes = (self.work + count * pass_work(self.rank)) * self.options.costs.leaf
        return FRAME_CALL + self.table_seconds(passes) + count * len(self.tableau) * FRAME_WORD

    @property
    def state_memory(self) -> float:
        return self.memory + state_memory(self.tableau, self.rank)

    def state(self) -> State:
        return FrameState(self.tableau, self.steps, self.rank, self.run, self.options.threads)


def frame_as_written(circuit: Circuit, options: Options) -> FrameLeaf:
    """The frame of the gates with none rewritten, for a caller that stops or resumes among them."""
    return FrameLeaf(circuit, options, circuit_steps(circuit, _PRICED_RANK))


def prepare(circuit: Circuit, options: Options, ceiling: float = math.inf) -> FrameLeaf | None:
    """Price the frame. Its size is the GF(2) rank of the rotations' X parts, and is exact."""
    qubits, limit = circuit.num_qubits, _PRICED_RANK
    if ceiling < math.inf:
        operations = 2 * circuit.num_ops + qubits**2 / 4
        if ceiling < FRAME_CALL + operations * (5 + qubits // 32) * FRAME_WORD:
            return None
        entries = min(ceiling * options.threads / options.costs.leaf, 2.0**limit / 2)
        limit = int(entries).bit_length()
    circuit = with_zz_folded(circuit)
    _, _, rank, _ = found = circuit_steps(circuit, limit)
    if rank > limit and ceiling < math.inf:
        return None
    return FrameLeaf(circuit, options, found)


def estimate(circuit: Circuit, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    # A tableau has a row for each qubit, which the table of methods does not count.
    if words := circuit.num_qubits // 32:
        yield Effort((circuit.num_ops + circuit.num_qubits) * words * FRAME_WORD)
    yield prepare(circuit, options, ceiling())


def forbidden_strings(
    circuit: Circuit, bits: np.ndarray, options: Options, seconds: float
) -> np.ndarray:
    """Which strings break a parity that the circuit conserves, as `FrameLeaf.vanishes` finds."""
    return frame_as_written(with_zz_folded(circuit), options).vanishes(bits, seconds)
