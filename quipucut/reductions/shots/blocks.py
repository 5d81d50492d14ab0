"""Exact shots from the graph method, a block of rotations at a time.

With the Clifford gates moved to the start, each rotation mixes a bit string x only with x ⊕ f, for
a fixed string f, its *flip*. A block of rotations therefore moves probability only within the
cosets x + span(flips). A shot from before the block becomes one from after it by being drawn again
within its coset, and one contraction gives a whole coset for about the price of one amplitude.

The first block has the coset of all strings, whose table all shots share. It is the only block if
the reduction leaves few vertices, as it does of Toffoli gates on classical bits.
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from quipucut.backends.frame.preparation import with_zz_folded
from quipucut.backends.graph.cosets import Cosets
from quipucut.backends.graph.devices import device_lines
from quipucut.backends.graph.leaf import GraphLeaf
from quipucut.backends.graph.rewriting.building import open_graph
from quipucut.backends.graph.rewriting.outputs import OutputGraph, output_graph
from quipucut.backends.protocol import NO_SLOTS
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps
from quipucut.costs.constants import (
    COSET_CALL,
    COSET_TABLE,
    coset_planning_seconds,
    coset_setup_seconds,
)
from quipucut.methods.options import Options
from quipucut.methods.routes import Route, reserving
from quipucut.passes.flips import Flips
from quipucut.reductions.shots.routes import Shots
from quipucut.runtime.progress import progress

_COPIES = 4
"""A shot's row of `OutputGraph.images` is held about this many times, and so is the matrix."""
_BYTES_PER_SHOT = 80
_COST_OVERSHOOT = 1.5
"""Longer blocks are tried until one costs this much more for each gate than the best."""


def _last_gates(flips: Flips, end: int) -> Iterator[tuple[int, int, np.ndarray]]:
    """Ever longer blocks that end before gate `end`. Yields the first gate of each, how many of its
    gates have a flip, and a basis of those flips."""
    basis: list[np.ndarray] = []
    ranks = count(2, 2)
    rank, start, gates = next(ranks), end, 0
    for gate in flips.moving(range(end - 1, -1, -1)):
        larger = flips.basis(gate, basis)
        if len(larger) > rank:
            yield start, gates, np.array(basis)
            rank = next(ranks)
        basis, start, gates = larger, gate, gates + 1
    if gates:
        yield start, gates, np.array(basis)


def _planned(cosets: Cosets, graph: OutputGraph, ceiling: float) -> Generator[Effort, None, bool]:
    """Plan a block's contraction, and return whether it fits in memory and beats `ceiling`.

    The size of its last table alone may show that it cannot, and then nothing is planned.
    """
    if cosets.rank and cosets.fits and cosets.seconds <= ceiling:
        yield Effort(coset_planning_seconds(len(graph.qubits)))
        cosets.plan()
    return cosets.fits and cosets.seconds <= ceiling


def _last_block(
    graph: OutputGraph, flips: Flips, end: int, shots: int, options: Options, ceiling: float
) -> Generator[Effort, None, tuple[Cosets, int | None] | None]:
    """The block before `end` that costs least for each gate, with its first gate.

    The gate is None if the block covers all the gates. The result is None if no block will do.
    """
    whole = Cosets(graph, None, shots, options)
    best: tuple[Cosets, int | None] | None = None
    if (yield from _planned(whole, graph, ceiling)):
        best, ceiling = (whole, None), whole.seconds
    if not whole.rank or ceiling < COSET_CALL + shots * COSET_TABLE:
        return best
    least = np.inf
    for start, gates, basis in _last_gates(flips, end):
        block = Cosets(graph, basis, shots, options)
        if not (yield from _planned(block, graph, _COST_OVERSHOOT * least * gates)):
            break
        if block.seconds < least * gates:
            least = block.seconds / gates
            best = (block, start) if block.seconds < ceiling else best
    return best


def _route(blocks: list[Cosets], width: int, held: float, options: Options) -> Route:
    seconds = sum(block.seconds for block in blocks)

    def run(rng: np.random.Generator) -> np.ndarray:
        bits = np.zeros((1, width), np.uint8)
        with progress("sample", seconds) as advance:
            for block in blocks:
                share = block.seconds / seconds
                bits = block.draw(bits, rng, lambda done: advance(done * share))  # noqa: B023
        return bits

    ranks = [block.rank for block in blocks]
    lines = [
        *device_lines(options),
        f"blocks of rotations: {len(ranks)}, with tables of up to 2^{max(ranks)} amplitudes",
    ]
    if (slices := max(block.slices for block in blocks)) > 1:
        lines.append(f"sliced parities: up to {slices.bit_length() - 1}")
    memory = held + max(block.memory for block in blocks)
    return Route(
        frozenset([GraphLeaf.method]), seconds, memory, run, lambda: lines, blocks[0].seconds
    )


def estimate(circuit: Circuit, query: Shots, options: Options, ceiling: Ceiling) -> Steps:
    """Plan the blocks from the last, which is the slowest, to the first."""
    flips, shots, width = Flips(with_zz_folded(circuit)), query.shots, circuit.num_qubits
    blocks: list[Cosets] = []
    end: int | None = len(circuit.packed[1])
    spent = held = 0.0
    while end is not None and spent <= options.max_seconds:
        reduced = yield from open_graph(flips.before(end), NO_SLOTS[0], options.max_memory)
        size = width + reduced.closed
        # Each block keeps its graph, and the last needs the most room for its shots.
        held += _COPIES * size**2 + (not blocks) * shots * (_BYTES_PER_SHOT + _COPIES * size)
        if held > options.max_memory:
            return
        yield Effort(coset_setup_seconds(width, reduced.closed))
        graph, room = output_graph(reduced, width), reserving(options, 2 * held)
        found = yield from _last_block(graph, flips, end, shots, room, ceiling() - spent)
        if found is None:
            return
        block, end = found
        yield from block.improve(ceiling)
        blocks.insert(0, block)
        spent += block.seconds
    # If blocks are missing, the others already take too long, and this is only for the refusal.
    yield _route(blocks, width, held, options)
