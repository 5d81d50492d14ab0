"""Dividing a path sum into chunks that fit in memory, and each chunk into tasks for threads.

Within a chunk some bonds are fixed, and the others are free. Each leaf runs once for every setting
of its own free slots. The order of the additions does not depend on the number of threads, so
neither does the result.
"""

from collections.abc import Iterator
from typing import NamedTuple

from quipucut.backends.protocol import Leaf
from quipucut.costs.constants import (
    CHUNK_LEAF,
    CHUNK_MERGE,
    TERM_WORK,
    THREADED_SECONDS,
    thread_gain,
)
from quipucut.cut.partition.layout import CHILD
from quipucut.cut.partition.tree import Tree
from quipucut.cut.sums.leaves import LeafCircuit, sweep_seconds
from quipucut.methods.options import Options
from quipucut.runtime.units import power_of_two

LEAF_MEMORY_SHARE = 0.6
"""The share of the memory that leaves may use. The tables and the slots' entries get the rest."""
_TABLE_ENTRIES = 1 << 21
_ENTRY_BYTES = 24
_TASK_BITS = 13
_USUAL_TASK = 0.04
_LONGEST_TASK = 0.25
_TASKS_WANTED = 16
_REPEATED_WORK = 1.2
"""Separate tasks repeat the work that their settings share. It may grow by at most this factor."""


def aligned_blocks(lo: int, hi: int) -> Iterator[tuple[int, int]]:
    """(start, bits) for the fewest blocks of 2^bits paths, each aligned, that make up a range.

    >>> list(aligned_blocks(3, 9))
    [(3, 0), (4, 2), (8, 0)]
    """
    while lo < hi:
        bits = (hi - lo).bit_length() - 1
        if lo:
            bits = min(bits, (lo & -lo).bit_length() - 1)
        yield lo, bits
        lo += 1 << bits


def open_bonds(tree: Tree, parts: list[LeafCircuit]) -> list[list[int]]:
    """For each node, the bonds with exactly one end in it, in the order of its table's bits."""
    bonds: list[list[int]] = [[] for _ in tree.nodes]
    for part in parts:
        bonds[part.node] = part.bonds.tolist()
    for node, child in reversed(list(enumerate(tree.nodes[:, CHILD].tolist()))):
        if child:
            own = set(bonds[child]).intersection(bonds[child + 1])
            bonds[node] = [bond for bond in bonds[child] + bonds[child + 1] if bond not in own]
    return bonds


class LeafSweep(NamedTuple):
    """How one leaf fills its table: in tasks of 2^task_bits settings, each of `seconds`.

    A task that is `alone` runs on the caller's thread, and its backend uses the threads.
    """

    free_slots: int
    task_bits: int
    seconds: float
    alone: bool


class Chunking:
    """The chunks for `count` bit strings, given the bonds that a block of paths has `pinned`.

    Attributes:
        columns: How many bit strings share a pass.
        looped: The bonds that each chunk fixes, slowest first.
        free: For each node, its open bonds that are not fixed.
    """

    def __init__(
        self,
        tree: Tree,
        parts: list[LeafCircuit],
        leaves: list[Leaf],
        bonds: list[list[int]],
        pinned: list[int],
        count: int,
        options: Options,
    ) -> None:
        room = options.max_memory / 4
        entries = max(1, int(min(_TABLE_ENTRIES, room / _ENTRY_BYTES / len(bonds))))
        self.columns = min(count, max(1, entries >> 6))
        limit = (entries // self.columns).bit_length() - 1
        fixed = set(pinned)
        for listed in bonds:
            free = [bond for bond in listed if bond not in fixed]
            if len(free) > limit:
                fixed.update(sorted(free)[: len(free) - limit])
        self.looped = sorted(fixed.difference(pinned))
        self.free = [[bond for bond in listed if bond not in fixed] for listed in bonds]
        self.sweeps = [
            self._sweep(leaf, len(part.bonds), len(self.free[part.node]), options)
            for part, leaf in zip(parts, leaves, strict=True)
        ]

        # A leaf keeps its table until one of its own bonds changes.
        speed = {bond: index + 1 for index, bond in enumerate(self.looped)}
        shared = lone = 0.0
        peaks = []
        for part, leaf, sweep in zip(parts, leaves, self.sweeps, strict=True):
            changes = max((speed.get(bond, 0) for bond in bonds[part.node]), default=0)
            seconds = sweep.seconds * power_of_two(changes + sweep.free_slots - sweep.task_bits)
            if sweep.alone:
                lone += seconds * min(1.0, leaf.seconds / sweep_seconds(leaf, 0, 1))
            else:
                shared += seconds
            task_bytes = (32 * len(part.bonds) + _ENTRY_BYTES * self.columns) << sweep.task_bits
            # A backend keeps a copy of its state at each free slot, as far as it has room.
            saved = min(leaf.memory * (1 + sweep.task_bits), LEAF_MEMORY_SHARE * options.max_memory)
            held = max(leaf.memory, saved) + task_bytes
            peaks.append(held * (1 if sweep.alone else options.threads))
        chunks = power_of_two(len(self.looped))
        for node, child in enumerate(tree.nodes[:, CHILD].tolist()):
            if child:
                bits = sum(len(self.free[index]) for index in (node, child, child + 1)) // 2
                shared += chunks * TERM_WORK * options.costs.dense * self.columns * 2**bits
            lone += chunks * (CHUNK_MERGE if child else CHUNK_LEAF)
        # On the first part of a chunk, waking threads and handing out tasks cost what they gain.
        if shared > (serial := THREADED_SECONDS * chunks):
            shared = serial + (shared - serial) / thread_gain(options.threads)
        self.seconds = (lone + shared) * -(-count // self.columns)
        tables = sum(self.columns << len(free) for free in self.free)
        self.memory = _ENTRY_BYTES * tables + max(peaks)

    def _sweep(self, leaf: Leaf, slots: int, free_slots: int, options: Options) -> LeafSweep:
        room = options.max_memory / 8 / (32 * slots + _ENTRY_BYTES * self.columns)
        bits = max(0, min(free_slots, _TASK_BITS, int(min(room / 8, 1e9)).bit_length() - 1))
        seconds = sweep_seconds(leaf, bits, self.columns)
        whole = seconds * 2 ** (free_slots - bits)
        target = min(max(whole / _TASKS_WANTED, THREADED_SECONDS), _USUAL_TASK)
        while bits and seconds > target:
            halved = sweep_seconds(leaf, bits - 1, self.columns)
            if halved * 2 ** (free_slots - bits + 1) > _REPEATED_WORK * whole:
                break
            bits, seconds = bits - 1, halved
        crowded = options.threads * leaf.memory * (1 + bits) > options.max_memory / 2
        single = bits == free_slots and leaf.seconds > 10 * THREADED_SECONDS
        return LeafSweep(free_slots, bits, seconds, seconds > _LONGEST_TASK or crowded or single)
