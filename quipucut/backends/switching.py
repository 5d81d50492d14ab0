"""Starting in a frame, and moving to another backend when the frame outgrows its limit.

A frame is the quickest way through the gates while its table is small. Once it would pass the
limit, its state becomes a state vector or a chain, and only the remaining gates are run there. The
other move, from a chain to a state vector, is decided during the run and is in `mps.leaf`.
"""

import math
from typing import Any

import numpy as np

from quipucut.backends.dense.leaf import prepare_loaded
from quipucut.backends.dense.pricing import MAX_QUBITS
from quipucut.backends.frame import leaf as frame
from quipucut.backends.mps.chain import Chain
from quipucut.backends.mps.leaf import PILOT_WORK, MpsLeaf, prepare_form
from quipucut.backends.mps.tableau import MOST_SETUP_SECONDS, TableauForm, pulled_back
from quipucut.backends.protocol import Leaf, State
from quipucut.backends.rounding import Rounded, from_state
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Cheapest
from quipucut.costs.constants import EXPANSION_WORK, SWITCH_CALL, tableau_setup_seconds
from quipucut.errors import InputError
from quipucut.methods.options import Options
from quipucut.runtime.units import power_of_two
from quipucut.stabilizer.rotations import pauli_rotations

_CHAIN_RANK = 14
"""A larger table takes longer to split into tensors than pricing may."""


def _part(circuit: Circuit, gates: slice, global_phase: float) -> Circuit:
    ops, angles = circuit.packed
    return Circuit(circuit.num_qubits, ops[gates], angles[gates], global_phase)


class FrameThenDense(Leaf):
    """A frame for the first gates, and a state vector for the rest."""

    method = "frame"

    def __init__(self, circuit: Circuit, head: frame.FrameLeaf, options: Options) -> None:
        self.circuit, self.head = circuit, head
        rest = _part(circuit, slice(head.circuit.num_ops, None), circuit.global_phase)
        self.tail = prepare_loaded(rest, options)
        moving = EXPANSION_WORK * power_of_two(circuit.num_qubits) * options.costs.dense
        self.seconds = head.seconds + moving + self.tail.seconds
        self.memory = head.memory + self.tail.memory

    def batch_seconds(self, count: int) -> float:
        return self.seconds + self.tail.batch_seconds(count) - self.tail.seconds

    def slot_amplitudes(self, diagonals: np.ndarray, bits: np.ndarray) -> Rounded:
        early = self.head.circuit.num_slots
        moves = np.flatnonzero((diagonals[1:, :early] != diagonals[:-1, :early]).any(axis=(1, 2)))
        parts = [
            self.tail.resume(self.head.vector(alike[0, :early]), alike[:, early:], bits)
            for alike in np.split(diagonals, moves + 1)
        ]
        return from_state(np.concatenate(parts), self.circuit.num_ops)

    def state(self) -> State:
        return self.tail.state(self.head.vector())

    def describe(self) -> list[str]:
        return [*self.head.describe(), *(f"then {line}" for line in self.tail.describe())]

    def statistics(self) -> dict[str, Any]:
        return _after_frame(self.tail.statistics(), "dense", self.head, self.circuit)


class _FromFrame(TableauForm):
    """A frame is C·(table ⊗ |0…0⟩) already, so its table is split into tensors and C carries on."""

    started_elsewhere = True

    def __init__(self, circuit: Circuit, head: frame.FrameLeaf) -> None:
        self.circuit, self.head, self.early_slots = circuit, head, head.circuit.num_slots
        rest = _part(circuit, slice(head.circuit.num_ops, None), 0.0)
        tableau, axes, turns, slots = pauli_rotations(*rest.packed, circuit.num_qubits)
        slots[slots >= 0] += self.early_slots
        tableau, axes = pulled_back(tableau, head.tableau), pulled_back(axes, head.tableau)
        self._arrange(tableau, axes, turns, slots, head.rank)

    def start(self, setting: np.ndarray) -> Chain:
        table = self.head.coefficients(setting[: self.early_slots])
        return Chain.from_table(table, self.num_sites)


class FrameThenMps(MpsLeaf):
    """A frame for the first gates, and a chain behind the same tableau for the rest."""

    method = "frame"
    form: _FromFrame

    def batch_seconds(self, count: int) -> float:
        head = self.form.head
        splitting = 4 * head.size**1.5 * self.options.costs.mps
        return head.seconds + splitting + super().batch_seconds(count)

    def describe(self) -> list[str]:
        return [*self.form.head.describe(), *(f"then {line}" for line in super().describe())]

    def statistics(self) -> dict[str, Any]:
        return _after_frame(super().statistics(), "mps", self.form.head, self.circuit)


def _after_frame(
    found: dict[str, Any], backend: str, head: frame.FrameLeaf, circuit: Circuit
) -> dict[str, Any]:
    move = {"from": "frame", "to": backend, "done": head.circuit.num_ops / circuit.num_ops}
    return found | {"backend": backend, "switches": [move], "peak_frame_size": 1 << head.rank}


def switch_at(
    circuit: Circuit,
    options: Options,
    rank: int,
    backend: str,
    pilot_work: float = PILOT_WORK,
    ceiling: float = math.inf,
) -> Leaf | None:
    """Move to "dense" or "mps" before the frame passes 2^rank entries. None if it never does."""
    if backend not in ("dense", "mps"):
        raise InputError(f"a frame can move to 'dense' or 'mps', not {backend!r}")
    whole = frame.frame_as_written(circuit, options)
    if whole.rank <= rank:
        return None
    head = frame.frame_as_written(_part(circuit, slice(whole.gates_within(rank)), 0.0), options)
    if backend == "dense":
        return FrameThenDense(circuit, head, options) if circuit.num_qubits <= MAX_QUBITS else None
    chain = prepare_form(_FromFrame(circuit, head), options, pilot_work, ceiling=ceiling)
    return FrameThenMps(chain.form, options, chain.expected)


def prepare(circuit: Circuit, options: Options, ceiling: float = math.inf) -> Leaf | None:
    """The cheapest switch. None if the frame stays small, or if no switch is under the ceiling."""
    if ceiling < SWITCH_CALL:
        return None
    affordable = int(math.log2(max(min(options.max_memory, 1e18) / 64, 1)))
    choice = Cheapest(options.max_memory, lambda: ceiling)
    if circuit.num_qubits <= affordable:
        # From here on, a rotation costs the frame about what a fused step costs the vector.
        choice.offer(switch_at(circuit, options, max(circuit.num_qubits - 2, 0), "dense"))
    best, setup = choice.ceiling(), tableau_setup_seconds(circuit.num_qubits, circuit.num_ops)
    if min(best, MOST_SETUP_SECONDS) > 50 * SWITCH_CALL + 4 * setup:
        pilot_work = min(PILOT_WORK, best / 16 / options.costs.mps)
        rank = min(affordable, _CHAIN_RANK)
        choice.offer(switch_at(circuit, options, rank, "mps", pilot_work, ceiling))
    return choice.best
