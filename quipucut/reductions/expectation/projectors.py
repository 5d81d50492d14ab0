"""Expectation values of terms with many projectors, without their 2^k Pauli strings.

All the terms are read from one state vector, or each is taken alone. One-qubit gates then turn its
factors to the Z axis, and its value is a product over the independent parts of its light cone. A
part's value is a sum of squared amplitudes over the qubits that are not projected, or the single
amplitude ⟨0|U†·term·U|0⟩. There a projector is a CX onto a spare qubit, since ⟨0|CX|0⟩ = |0⟩⟨0|.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps
from quipucut.costs.constants import PART_SECONDS, cone_seconds
from quipucut.methods.options import Options
from quipucut.methods.routes import Route, every_part, in_sequence
from quipucut.methods.rows import DIAGONAL_TERM, PROJECTORS
from quipucut.observables.terms import (
    AXIS,
    LETTER_BITS,
    MINUS,
    Term,
    X,
    Y,
    Z,
    factors_of,
    term_of_row,
)
from quipucut.passes.parts import components, on_qubits, sandwich, visible_part
from quipucut.planner.select import planning
from quipucut.reductions.state_vector import (
    Vector,
    for_squares,
    read_vector,
    real_amplitude,
    subspace_amplitudes,
)
from quipucut.reductions.vector_reading import term_mean
from quipucut.runtime.units import power_of_two

_TO_Z_AXIS = {X: [gates.H], Y: [gates.SDG, gates.H], Z: []}


@dataclass(slots=True)
class Projectors:
    """The value of each of some terms that have many projectors."""

    kind: ClassVar[str] = PROJECTORS
    terms: list[Term]


@dataclass(slots=True)
class DiagonalTerm:
    """The value of one term, given by a letter for each qubit, all of them on the Z axis."""

    kind: ClassVar[str] = DIAGONAL_TERM
    letters: np.ndarray


def _extended(circuit: Circuit, ops: list[tuple[int, int, int]]) -> Circuit:
    added = np.array(ops, np.int32).reshape(-1, 3)
    angles = np.concatenate([circuit.angles, np.zeros(len(added))])
    return Circuit(circuit.num_qubits, np.concatenate([circuit.ops, added]), angles)


def _with_spares(options: Options, places: np.ndarray, projected: np.ndarray) -> Options:
    """A user's partition, with each spare qubit in the part of the qubit that it serves."""
    if options.partition is None:
        return options
    from quipucut.cut.partition.tree import read_partition

    def widened(part: list[Any]) -> list[Any]:
        if isinstance(part[0], list):
            return list(map(widened, part))
        return [int(places[qubit]) + step for qubit in part for step in range(1 + projected[qubit])]

    tree, complete = read_partition(options.partition, len(places))
    form = widened(tree.nested())
    return replace(options, partition=form if complete else form[0])


def by_one_amplitude(
    circuit: Circuit, query: DiagonalTerm, options: Options, ceiling: Ceiling
) -> Steps:
    """The term as the amplitude ⟨0|U†·term·U|0⟩."""
    # With every qubit projected, `by_squares` needs one amplitude of a circuit half as long.
    if (query.letters <= AXIS).any():
        yield from _mirrored(circuit, query, options, ceiling)


def _mirrored(circuit: Circuit, query: DiagonalTerm, options: Options, ceiling: Ceiling) -> Steps:
    letters = query.letters
    projected = letters > AXIS
    yield Effort(2 * PART_SECONDS)
    # A spare comes right after its qubit, which keeps a chain's gates short.
    places = np.arange(len(letters)) + np.cumsum(projected) - projected
    wide = on_qubits(circuit, places, len(letters) + int(projected.sum()))
    middle = [(gates.Z, place, place) for place in places[letters == Z].tolist()]
    middle += [(gates.CX, place, place + 1) for place in places[projected].tolist()]
    mirrored = sandwich(wide, gates.Z, places[:0])
    ops = np.insert(mirrored.ops, wide.num_ops, np.array(middle).reshape(-1, 3), axis=0)
    angles = np.insert(mirrored.angles, wide.num_ops, np.zeros(len(middle)))
    bits = np.zeros(wide.num_qubits, np.uint8)
    bits[places[letters & MINUS > 0] + 1] = 1
    options = _with_spares(options, places, projected)

    whole, title = Circuit(wide.num_qubits, ops, angles), "as the amplitude ⟨0|U†·term·U|0⟩"
    yield from real_amplitude(whole, bits, title, options, ceiling)


def _reader(terms: list[Term]) -> Any:
    return lambda vector: np.array([term_mean(vector, term) for term in terms])


def by_squares(circuit: Circuit, query: DiagonalTerm, options: Options, ceiling: Ceiling) -> Steps:
    """The term from the amplitudes of every string that its projectors allow."""
    letters = query.letters
    free = np.flatnonzero(letters <= AXIS)
    if 16 * (size := power_of_two(len(free))) <= options.max_memory:
        fixed = (letters & MINUS > 0).astype(np.uint8)
        steps = subspace_amplitudes(circuit, fixed, free, for_squares(options, size), ceiling)
        yield from read_vector(steps, _reader([term_of_row(letters[free])]), size)


def _by_state(circuit: Circuit, terms: list[Term], options: Options, ceiling: Ceiling) -> Steps:
    steps = planning(circuit, Vector(np.arange(circuit.num_qubits), held=True), options, ceiling)
    return read_vector(steps, _reader(terms), power_of_two(circuit.num_qubits), len(terms))


def by_vector(circuit: Circuit, query: DiagonalTerm, options: Options, ceiling: Ceiling) -> Steps:
    """The term from a simulator's whole state vector."""
    return _by_state(circuit, [term_of_row(query.letters)], options, ceiling)


def _product(routes: list[Route]) -> Route:
    return in_sequence(
        routes, lambda: math.prod((route.run().clip(-1, 1) for route in routes), start=np.ones(1))
    )


def joined(routes: list[Route]) -> Route:
    """The routes' values, one after another."""
    return in_sequence(routes, lambda: np.concatenate([route.run() for route in routes]))


def _plan_term(circuit: Circuit, term: Term, options: Options, ceiling: Ceiling) -> Steps:
    yield Effort(3 * cone_seconds(circuit.num_ops))
    letters, turns = np.zeros(circuit.num_qubits, np.uint8), []
    for qubit, letter in factors_of(term):
        letters[qubit] = letter & ~AXIS | Z
        turns += [(kind, qubit, qubit) for kind in _TO_Z_AXIS[letter & AXIS]]
    whole = visible_part(_extended(circuit, turns), letters & AXIS, False, options)
    parts = [part for part in components(whole, options) if letters[part.qubits].any()]
    idle = letters.copy()
    for part in parts:
        idle[part.qubits] = 0
    if (idle & MINUS).any():
        yield in_sequence([], lambda: np.zeros(1))
        return
    # Each factor is within [-1, 1], so their errors add.
    options = replace(options, tolerance=options.tolerance / max(len(parts), 1))
    ways = [partial(planning, own, DiagonalTerm(letters[qubits]), options) for qubits, own in parts]
    yield from every_part(ways, _product, options, ceiling)


def apart(circuit: Circuit, query: Projectors, options: Options, ceiling: Ceiling) -> Steps:
    """Each term on its own light cone, by its own cheapest method."""
    ways = [partial(_plan_term, circuit, term, options) for term in query.terms]
    return every_part(ways, joined, options, ceiling)


def together(circuit: Circuit, query: Projectors, options: Options, ceiling: Ceiling) -> Steps:
    """From one state vector of all the terms' light cones."""
    codes = [np.frombuffer(term, np.int32) for term in query.terms]
    qubits, letters = np.divmod(np.concatenate(codes), 1 << LETTER_BITS)
    flags = np.zeros(circuit.num_qubits, np.uint8)
    np.bitwise_or.at(flags, qubits, (letters & AXIS).astype(np.uint8))
    part = visible_part(circuit, flags, False, options)
    wires = np.union1d(part.qubits, qubits)
    cone = on_qubits(part.circuit, np.searchsorted(wires, part.qubits), len(wires))
    shifts = np.zeros(circuit.num_qubits, np.int32)
    shifts[wires] = wires - np.arange(len(wires)) << LETTER_BITS
    moved = [(own - shifts[own >> LETTER_BITS]).tobytes() for own in codes]
    return _by_state(cone, moved, options, ceiling)
