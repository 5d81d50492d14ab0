"""Exact shots from probabilities, one qubit at a time, and the qubits whose outcome is certain.

The probability of some outcomes is the amplitude ⟨0|U†·Π·U|0⟩, with a projector in a slot for each.
That circuit is twice as long as U, but only the light cone of those qubits is in it, and the graph
method cancels much of that between U and U†.
"""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SLOT
from quipucut.costs.choice import Ceiling, Effort, Steps, best_of, mapped
from quipucut.costs.constants import CERTAIN_GATE, CHAIN_SETTING
from quipucut.methods.options import Options, check_budget
from quipucut.methods.routes import Route, in_sequence, reserving
from quipucut.methods.table import allowed
from quipucut.passes.parts import Z_LETTER, on_qubits, sandwich, visible_part
from quipucut.planner.routes import Amplitudes
from quipucut.planner.select import planning, price
from quipucut.reductions.expectation.means import plan_means, single_z
from quipucut.reductions.shots.routes import Shots, plan_shots
from quipucut.reductions.shots.stepwise import draw
from quipucut.runtime.kernels.scaled import Scaled
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import spans
from quipucut.stabilizer.matrices import distinct_rows

_PROJECTORS = np.eye(2, dtype=np.complex128)
_SETTINGS_PER_CALL = 256
_CERTAIN = 1e-13
"""⟨Z⟩ this close to ±1 cannot be told from it after rounding."""
_FREE_MISSES = 6
_MISSES_PER_HIT = 3
"""The search for certain qubits ends after _FREE_MISSES failures, plus these for each success."""
_ALLOWANCES = 20e-3, 1.0, 30.0
"""The seconds allowed for a qubit in each pass. A pass retries the qubits that ran out of time."""


def _rewriting_options(options: Options) -> Options | None:
    """Exact options for a simulator that cancels gates between U and U†, if one is allowed."""
    rows = allowed(options.method, "rewrites")
    return replace(options, method=rows[0].name, tolerance=0.0) if rows else None


def certain_bits(
    circuit: Circuit, qubits: list[int], options: Options, allowance: float
) -> Generator[Effort, None, tuple[dict[int, int], list[int]]]:
    """Look for qubits whose outcome is certain, yielding the efforts that this takes.

    Returns those outcomes, and the qubits that would take longer than `allowance` to decide. The
    qubits are tried in a scattered order, until too few turn out to be certain.
    """
    certain: dict[int, int] = {}
    misses, slow = 0, list[int]()
    for qubit in (order := np.random.default_rng(0).permutation(qubits).tolist()):
        if misses >= _FREE_MISSES + _MISSES_PER_HIT * len(certain):
            slow += order[misses + len(certain) :] * bool(slow)
            break
        steps = plan_means(circuit, single_z(np.array([qubit])), options, lambda: allowance)
        route = yield from best_of(steps)
        if route is None or route.seconds > allowance or route.memory > options.max_memory:
            misses += 1
            slow.append(qubit)
            continue
        yield Effort(route.seconds)
        if 1 - abs(mean := route.run()[0]) <= _CERTAIN:
            certain[qubit] = int(mean < 0)
        else:
            misses += 1
    return certain, slow


def _filled_in(certain: dict[int, int], method: str, route: Route) -> Route:
    def run(rng: np.random.Generator) -> np.ndarray:
        bits: np.ndarray = route.run(rng)
        bits[:, list(certain)] = list(certain.values())
        return bits

    whole = in_sequence([route], run, title=f"qubits found to be certain: {len(certain)}")
    return whole._replace(methods=route.methods | {method})


def by_certain_qubits(circuit: Circuit, query: Shots, options: Options, ceiling: Ceiling) -> Steps:
    """Sample only the light cone of the qubits whose outcome is not certain."""
    if query.certain_removed or (rewriting := _rewriting_options(options)) is None:
        return
    waiting, certain = np.flatnonzero(query.letters).tolist(), dict[int, int]()
    for allowance in _ALLOWANCES:
        allowance += CERTAIN_GATE * circuit.num_gates
        found, waiting = yield from certain_bits(circuit, waiting, rewriting, allowance)
        if found:
            certain, letters = certain | found, query.letters.copy()
            letters[list(certain)] = 0
            rest = plan_shots(circuit, Shots(query.shots, letters, True), options, ceiling)
            yield from mapped(rest, partial(_filled_in, certain, rewriting.method))
        # If no qubit has proved certain yet, the longest pass would only delay a refusal.
        if not waiting or (allowance > _ALLOWANCES[1] and not certain):
            return


def _probability_circuit(circuit: Circuit, qubits: np.ndarray, options: Options) -> Circuit:
    """U†·Π·U on the light cone of `qubits`, where Π is a slot for a projector on each."""
    letters = np.zeros(circuit.num_qubits, np.uint8)
    letters[qubits] = Z_LETTER
    part = visible_part(circuit, letters, False, options)
    # Qubits that no gate is left on still need their slots.
    wires = np.union1d(part.qubits, qubits)
    cone = on_qubits(part.circuit, np.searchsorted(wires, part.qubits), len(wires))
    return sandwich(cone, SLOT, np.searchsorted(wires, qubits))


def _run(
    circuit: Circuit,
    qubits: np.ndarray,
    shots: int,
    options: Options,
    seconds: float,
    rng: np.random.Generator,
) -> np.ndarray:
    bits = np.zeros((shots, circuit.num_qubits), np.uint8)
    spent = 0.0
    with progress("sample", seconds) as advance:
        for done, qubit in enumerate(qubits.tolist()):
            leaf: Any = price(_probability_circuit(circuit, qubits[: done + 1], options), options)
            prefixes, which = distinct_rows(bits[:, qubits[:done]])
            outcomes = np.column_stack([prefixes.repeat(2, axis=0), [0, 1] * len(prefixes)])
            spent += len(outcomes) * leaf.seconds
            check_budget(spent, leaf.memory, options, "sampling by the chain rule")
            zeros = np.zeros((1, leaf.circuit.num_qubits), np.uint8)
            found = []
            for lo, hi in spans(len(outcomes), _SETTINGS_PER_CALL):
                found.append(leaf.slot_amplitudes(_PROJECTORS[outcomes[lo:hi]], zeros))
                advance((hi - lo) * leaf.seconds / seconds)
            weights = Scaled(
                *(np.concatenate(half).reshape(-1, 2) for half in zip(*found, strict=True))
            )
            bits[:, qubit] = draw(weights, 1, which, rng)
    return bits


def by_chain_rule(circuit: Circuit, query: Shots, options: Options, ceiling: Ceiling) -> Steps:
    """Sample the measured qubits and leave the others 0. Every step is priced as the last."""
    shots, qubits = query.shots, np.flatnonzero(query.letters)
    settings = sum(2 * min(shots, 1 << min(done, 60)) for done in range(len(qubits)))
    if (
        rewriting := _rewriting_options(options)
    ) is None or not 0 < settings * CHAIN_SETTING < ceiling():
        return
    held = shots * (200 + 20 * len(qubits))
    options = reserving(rewriting, held)

    def whole(last: Route) -> Route:
        seconds = settings * (last.seconds + CHAIN_SETTING)
        run = partial(_run, circuit, qubits, shots, options, seconds)
        route = in_sequence([last], run, held, f"the chain rule over {len(qubits)} qubits")
        return route._replace(seconds=seconds)

    last = _probability_circuit(circuit, qubits, options)
    yield from mapped(planning(last, Amplitudes(), options, lambda: ceiling() / settings), whole)
