"""The classical bits of many shots, held between segments and for conditions that are no XOR."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from quipucut.circuit.channels import Channel
from quipucut.circuit.conditions import Condition
from quipucut.programs.channels import incidence

Slot = Hashable
"""A classical bit's number, or a name for a detector, an observable, a probe or a temporary bit."""

_BITS_AT_ONCE = 40


def kind_of(slot: Slot) -> str:
    """What the slot holds: a "bit", "detector", "observable" or "probe", or a bit's "copy"."""
    return slot[0] if isinstance(slot, tuple) else "bit"


class ClassicalBits:
    """A view of some `shots` of a chunk. A slot that was never written holds 0."""

    def __init__(self, columns: dict[Slot, np.ndarray], total: int, shots: np.ndarray) -> None:
        self._columns, self._total, self.shots = columns, total, shots

    def subset(self, chosen: np.ndarray | slice) -> "ClassicalBits":
        return ClassicalBits(self._columns, self._total, self.shots[chosen])

    def joined(self, parts: Iterable["ClassicalBits"]) -> "ClassicalBits":
        """The shots of several views of this chunk."""
        return ClassicalBits(
            self._columns, self._total, np.concatenate([part.shots for part in parts])
        )

    def read(self, slot: Slot) -> np.ndarray:
        column = self._columns.get(slot)
        return np.zeros(len(self.shots), np.uint8) if column is None else column[self.shots]

    def write(self, slot: Slot, values: np.ndarray) -> None:
        if slot not in self._columns:
            self._columns[slot] = np.zeros(
                self._total, float if kind_of(slot) == "probe" else np.uint8
            )
        self._columns[slot][self.shots] = values

    def numbers(self, slots: Sequence[Slot]) -> tuple[list[int], np.ndarray]:
        """The distinct numbers that the slots spell, lowest first, and which is each shot's."""
        columns = {at: self.read(slot) for at, slot in enumerate(slots) if slot in self._columns}
        codes = np.zeros(len(self.shots), np.int64)
        for count, column in enumerate(columns.values(), 1):
            codes += codes + column
            if count % _BITS_AT_ONCE == 0:
                codes = np.unique(codes, return_inverse=True)[1]
        _, examples, which = np.unique(codes, return_index=True, return_inverse=True)
        numbers = np.zeros(len(examples), object)
        for at, column in columns.items():
            numbers += column[examples].astype(object) << at
        return numbers.tolist(), which

    def holds(self, condition: Condition) -> np.ndarray:
        numbers, which = self.numbers(condition.bits)
        return np.array([bool(condition.test(number)) for number in numbers], np.uint8)[which]


# Each of these gives inputs of a segment: a column for each. `rng` is None in a run without noise.


def stored(slot: Slot, bits: ClassicalBits, rng: np.random.Generator | None) -> np.ndarray:
    return bits.read(slot)[:, None]


def tested(
    condition: Condition, bits: ClassicalBits, rng: np.random.Generator | None
) -> np.ndarray:
    return bits.holds(condition)[:, None]


def conditional_faults(
    channel: Channel,
    sites: int,
    condition: Condition,
    wanted: bool,
    bits: ClassicalBits,
    rng: np.random.Generator | None,
) -> np.ndarray:
    """The generators of the case drawn at each site, in shots whose condition is as `wanted`."""
    cases = incidence(channel)
    faults = np.zeros((len(bits.shots), sites * cases.shape[1]), np.uint8)
    if rng is not None and len(struck := np.flatnonzero(bits.holds(condition) == wanted)):
        bounds = np.cumsum([case.probability for case in channel.cases])
        drawn = np.searchsorted(bounds, rng.random((len(struck), sites)), side="right")
        faults[struck] = np.pad(cases, ((0, 1), (0, 0)))[drawn].reshape(len(struck), -1)
    return faults
