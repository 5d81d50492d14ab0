"""A decomposition compiled to steps and merges. One schedule serves any weights."""

from dataclasses import dataclass

import numpy as np

from quipucut.backends.graph.contraction.merging import BasisChange, Merge, compile_merge
from quipucut.backends.graph.contraction.steps import (
    CHANGE_BASIS,
    CODE,
    EXTEND,
    OFFSET,
    RANK,
    RESCALE,
    STEP_COLUMNS,
    absorb,
)
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.rewriting.extraction import form_factor
from quipucut.backends.graph.rewriting.form import bit, empty_form, i_power, toggle_edge
from quipucut.runtime.kernels.phases import POWERS_OF_I

_NO_STEPS = np.zeros((0, STEP_COLUMNS), np.int64)


@dataclass(frozen=True)
class ContractionSchedule:
    """The sum is mantissa · 2^exponent times the first table entry after all the `stages`.

    With outputs, a table over their bits y is left instead. Bit j of its index is that of output
    `legs[j]`, and each entry still lacks the phase i^(y·output_form·y).
    """

    stages: list[np.ndarray | Merge]
    mantissa: complex
    exponent: int
    entries: int
    legs: list[int]
    output_form: np.ndarray

    def locate(self, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of the outputs' bits, its index in the last table and the phase it lacks."""
        bits = bits.astype(np.int64)
        powers = (bits @ self.output_form * bits).sum(axis=1)
        return bits[:, self.legs] @ (1 << np.arange(len(self.legs))), POWERS_OF_I[powers & 3]


def _with_basis_changes(
    steps: np.ndarray, basis_changes: list[BasisChange], rank: int, offset: int
) -> np.ndarray:
    """The steps that make a table of that rank, with its changes of basis as early as possible.

    A change of basis commutes with the steps that only add higher legs, and each such step would
    double its cost.
    """
    waiting, result = list(basis_changes), [[RESCALE, offset, rank, 0, 0, -1, 0]]
    done = len(steps)
    while waiting:
        if done and (
            steps[done - 1, CODE] == RESCALE
            or (steps[done - 1, CODE] == EXTEND and not waiting[-1][0] >> steps[done - 1, RANK])
        ):
            done -= 1
            rank = steps[done, RANK]
            result.append(steps[done].tolist())
        else:
            x, z, odd = waiting.pop()
            result.append([CHANGE_BASIS, offset, rank, x, z, -1, odd])
    return np.concatenate([steps[:done], np.array(result[::-1], np.int64)])


def _with_anchors(decomposition: Decomposition) -> np.ndarray:
    """A copy of the edges in which each output has a neighbour of its own. That one is never taken
    into a table, so the output is never summed, and stays a leg."""
    edges, outputs = decomposition.edges, decomposition.outputs
    first = len(decomposition.children) + 1
    rows = empty_form(max(first + 2 * outputs, 64 * edges.shape[1]))
    rows[: first + outputs, : edges.shape[1]] = edges[: first + outputs]
    for output in range(first, first + outputs):
        toggle_edge(rows, output, output + outputs)
    return rows


class _ScheduleBuilder:
    def __init__(self, decomposition: Decomposition) -> None:
        self.rows = _with_anchors(decomposition)
        self.stages: list[np.ndarray | Merge] = []
        self._children = decomposition.children.tolist()
        self._peaks = decomposition.peaks

    def absorb(self, vertices: list[int], legs: list[int] | None, offset: int) -> list[int]:
        order = np.array(vertices, np.int64)
        room = np.zeros(64, np.int64)
        room[: len(legs or ())] = legs or ()
        steps, rank = absorb(self.rows, order, room, -1 if legs is None else len(legs))
        steps[:, OFFSET] = offset
        self.stages.append(steps)
        return room[:rank].tolist()

    def _change_basis(
        self, place: int, basis_changes: list[BasisChange], rank: int, offset: int
    ) -> None:
        steps = self.stages[place]
        assert not isinstance(steps, Merge)
        self.stages[place] = _with_basis_changes(steps, basis_changes, rank, offset)

    def table(self, node: int, offset: int) -> list[int]:
        """Compile the stages that leave a node's table at `offset`, and return its legs."""
        count = len(self._children) + 1
        # The child that needs more memory goes first. Following it in a loop keeps the recursion
        # shallow on long chains.
        later = []
        while node >= count:
            first, second = self._children[node - count]
            if self._peaks[first] < self._peaks[second]:
                first, second = second, first
            later.append(second)
            node = first
        legs, vertices = None, [node]
        for node in reversed(later):
            if node < count:
                vertices.append(node)
                continue
            legs, vertices = self.absorb(vertices, legs, offset), []
            place, rank, beyond = len(self.stages) - 1, len(legs), offset + (1 << len(legs))
            other = self.table(node, beyond)
            first_changes, second_changes, merge, after, legs = compile_merge(
                self.rows, legs, other, offset
            )
            self._change_basis(place, first_changes, rank, offset)
            self._change_basis(-1, second_changes, len(other), beyond)
            self.stages += [merge, _with_basis_changes(_NO_STEPS, after, len(legs), offset)]
        return self.absorb(vertices, legs, offset)


def compile_schedule(decomposition: Decomposition) -> ContractionSchedule:
    builder, first = _ScheduleBuilder(decomposition), len(decomposition.children) + 1
    legs, rows = builder.table(2 * first - 2, 0), builder.rows
    outputs = list(range(first, first + decomposition.outputs))
    if outputs:
        legs = [leg - first for leg in builder.absorb(outputs, legs, 0)]
    form = [[i_power(rows, u) if u == v else bit(rows, u, v) for v in outputs] for u in outputs]
    entries = int(decomposition.entries)
    return ContractionSchedule(builder.stages, *form_factor(rows), entries, legs, np.array(form))
