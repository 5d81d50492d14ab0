"""Exact shots from probabilities, one qubit at a time, and the qubits whose outcome is certain.

The probability of some outcomes is the amplitude ⟨0|U†·Π·U|0⟩, with a projector in a slot for each.
That circuit is twice as long as U, but only the light cone of those qubits is in it, and the graph
method cancels much of that between U and U†.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SLOT
from quipucut.planner.budget import check_budget
from quipucut.planner.effort import usual_graph_seconds
from quipucut.planner.select import preparer
from quipucut.queries.means import plan_means, single_z
from quipucut.queries.parts import Z_LETTER, sandwich, visible_part
from quipucut.queries.routes import PART_SECONDS, Route, beside
from quipucut.queries.stepwise import distinct_rows, draw
from quipucut.runtime.options import Options
from quipucut.runtime.progress import progress
from quipucut.runtime.scaled import Scaled
from quipucut.runtime.threads import spans

_PROJECTORS = np.eye(2, dtype=np.complex128)
_SETTING_SECONDS = 100e-6
_SETTINGS_A_CALL = 256
_CERTAIN = 1e-13
"""⟨Z⟩ this close to ±1 cannot be told from it after rounding."""
_FREE_MISSES = 6
_MISSES_A_HIT = 3


def certain_bits(
    circuit: Circuit,
    qubits: np.ndarray,
    options: Options,
    allowance: float,
    outbid: Callable[[float], bool] | None = None,
) -> tuple[dict[int, int], bool]:
    """The outcomes found to be certain, at `allowance` seconds a qubit, and whether any was dearer.

    Qubits are tried in a scattered order, until too few of them turn out to be certain. The
    first miss shows that some other route is needed anyway, so `outbid` is then told what the
    remaining tries may take. If it has a quicker way, nothing is returned as found.
    """
    options = replace(options, tolerance=0.0)
    certain: dict[int, int] = {}
    misses, dearer = 0, False
    for qubit in np.random.default_rng(0).permutation(qubits).tolist():
        if misses >= _FREE_MISSES + _MISSES_A_HIT * len(certain):
            break
        route = plan_means(circuit, single_z(np.array([qubit])), options, allowance, quick=True)
        if route is None or route.seconds > allowance or route.memory > options.max_memory:
            misses, dearer = misses + 1, True
        elif 1 - abs(mean := route.run()[0]) <= _CERTAIN:
            certain[qubit] = int(mean < 0)
        else:
            misses += 1
        if misses and outbid:
            left = len(qubits) - len(certain) - misses
            if outbid(left * min(allowance, PART_SECONDS + usual_graph_seconds(circuit))):
                return {}, False
            outbid = None
    return certain, dearer


def _probabilities(
    circuit: Circuit, qubits: np.ndarray, options: Options, ceiling: float
) -> Leaf | None:
    """A leaf with a slot for each of `qubits`."""
    letters = np.zeros(circuit.num_qubits, np.uint8)
    letters[qubits] = Z_LETTER
    part = visible_part(circuit, letters, False, options)
    ops = part.circuit.ops.copy()
    # Qubits that no gate is left on still need their slots.
    wires = np.union1d(part.qubits, qubits)
    ops[:, 1:] = np.searchsorted(wires, part.qubits)[ops[:, 1:]]
    cone = Circuit(len(wires), ops, part.circuit.angles)
    leaf = preparer("graph")(sandwich(cone, SLOT, np.searchsorted(wires, qubits)), options, ceiling)
    return leaf if isinstance(leaf, Leaf) else None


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
            leaf = _probabilities(circuit, qubits[: done + 1], options, math.inf)
            assert leaf is not None
            prefixes, which = distinct_rows(bits[:, qubits[:done]])
            outcomes = np.column_stack([prefixes.repeat(2, axis=0), [0, 1] * len(prefixes)])
            spent += len(outcomes) * leaf.seconds
            check_budget(spent, leaf.memory, options, "sampling by the chain rule")
            zeros = np.zeros((1, leaf.circuit.num_qubits), np.uint8)
            found = []
            for lo, hi in spans(len(outcomes), _SETTINGS_A_CALL):
                found.append(leaf.slot_amplitudes(_PROJECTORS[outcomes[lo:hi]], zeros))
                advance((hi - lo) * leaf.seconds / seconds)
            weights = Scaled(
                *(np.concatenate(half).reshape(-1, 2) for half in zip(*found, strict=True))
            )
            bits[:, qubit] = draw(weights, 1, which, rng)
    return bits


def plan_chain(
    circuit: Circuit, qubits: np.ndarray, shots: int, options: Options, ceiling: float
) -> Route | None:
    """Sample `qubits` and leave the others 0. Every step is priced as the last, the dearest."""
    held = shots * (200 + 20 * len(qubits))
    options = replace(beside(options, held), tolerance=0.0)
    settings = sum(2 * min(shots, 1 << min(done, 60)) for done in range(len(qubits)))
    if settings * _SETTING_SECONDS > ceiling:
        return None
    leaf = _probabilities(circuit, qubits, options, min(ceiling, options.max_seconds) / settings)
    if leaf is None:
        return None
    seconds = settings * (leaf.seconds + _SETTING_SECONDS)
    return Route(
        frozenset(["graph"]),
        seconds,
        leaf.memory + held,
        lambda rng: _run(circuit, qubits, shots, options, seconds, rng),
    )
