"""What `run` and `count` return."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quipucut.programs.records import Layout, classical_bits, unpacked
from quipucut.queries.bitstrings import is_reversed


class _TallyFields(NamedTuple):
    attempted: int
    kept: int
    errors: int


class Tally(_TallyFields):
    """What `count` returns: the named tuple `(attempted, kept, errors)`.

    Attributes:
        attempted: How many shots were run.
        kept: How many of those passed post-selection.
        errors: How many of those had any observable set.
        reference: The value from which each detector, and then each observable, is counted.
    """

    reference: np.ndarray = np.zeros(0, np.uint8)


class Records:
    """The shots that were kept, in uint8 arrays with a row for each, unpacked when first read.

    Attributes:
        attempted: How many shots were run, kept or not.
        reference: The value from which each detector, and then each observable, is counted.
    """

    def __init__(
        self,
        rows: np.ndarray,
        layout: Layout,
        attempted: int,
        num_final: int | None,
        reference: np.ndarray,
    ) -> None:
        self._rows, self._layout, self._num_final = rows, layout, num_final
        self.attempted, self.reference = attempted, reference

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, some: slice) -> "Records":
        """A slice of the shots, to unpack a large result a part at a time."""
        if not isinstance(some, slice):
            raise TypeError(
                "shots can only be sliced; index bits, detectors or observables instead"
            )
        rows = np.ascontiguousarray(self._rows[some])
        return Records(rows, self._layout, self.attempted, self._num_final, self.reference)

    @cached_property
    def bits(self) -> np.ndarray:
        """The classical bits at the end, or Stim's measurement record. Empty with `bits=False`."""
        return classical_bits(self._rows, self._layout, slice(-(self._num_final or 0) or None))

    @cached_property
    def final(self) -> np.ndarray | None:
        """With `final=True`, every qubit as measured after the circuit."""
        if self._num_final is None:
            return None
        first = self._layout.num_bits - self._num_final
        return classical_bits(self._rows, self._layout, slice(first, None))

    @cached_property
    def detectors(self) -> np.ndarray:
        """1 where a detector's parity differs from its value in `reference`."""
        return unpacked(self._rows, 0, self._layout.num_detectors)

    @cached_property
    def observables(self) -> np.ndarray:
        """1 where an observable's parity differs from its value in `reference`."""
        first = self._layout.num_detectors
        return unpacked(self._rows, first, first + self._layout.num_observables)

    @cached_property
    def probes(self) -> np.ndarray:
        """Floats: each shot's exact expectation value at each `EXP_VAL` or `probe`."""
        return self._rows[:, self._rows.shape[1] - self._layout.num_probes :].view(float)

    @cached_property
    def packed_detectors(self) -> np.ndarray:
        """Eight detectors to a byte, lowest bit first, as Stim and PyMatching pack them."""
        count = self._layout.num_detectors
        some = self._rows.view(np.uint8)[:, : (count + 7) // 8]
        if count % 8:
            some = some.copy()
            some[:, -1] &= (1 << count % 8) - 1
        return some

    def counts(self, bit_order: str = "natural") -> dict[str, int]:
        """How often each string of bits came up, most frequent first. Character i is bit i."""
        return bit_counts(self.bits[:, :: -1 if is_reversed(bit_order) else 1])

    def __repr__(self) -> str:
        return f"<Records: {len(self):,} shots kept of {self.attempted:,}>"


def bit_counts(bits: np.ndarray) -> dict[str, int]:
    if not bits.size:
        return {"": len(bits)} if len(bits) else {}
    characters = (bits + ord("0")).astype("u1", order="C", copy=False)
    tally = Counter(characters.view(f"S{bits.shape[1]}").ravel().tolist())
    ranked = sorted(tally.items(), key=lambda item: (-item[1], item[0]))
    return {outcome.decode(): count for outcome, count in ranked}
