"""Exact shots from amplitudes, one rotation at a time.

This is the gate-by-gate method of Bravyi, Gosset and Liu (Phys. Rev. Lett. 128, 220503), with the
Clifford gates moved to the front, where a frame samples them directly. After them a rotation is
a·I + b·P, which moves probability only between strings that differ by P's flips. So a shot of the
circuit without its later rotations becomes a shot with one more when it is drawn again from its
pair, and that takes two amplitudes.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from quipucut.backends.frame.leaf import FrameLeaf, frame_as_written
from quipucut.backends.frame.preparation import with_zz_folded
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps, best_of
from quipucut.costs.constants import STEPWISE_ROTATION, STEPWISE_SHOT, STEPWISE_STEP
from quipucut.methods.options import Options, check_budget
from quipucut.methods.routes import Route, reserving
from quipucut.methods.table import allowed
from quipucut.passes.flips import Flips
from quipucut.planner.routes import Amplitudes
from quipucut.planner.select import planning, price
from quipucut.reductions.shots.routes import Shots
from quipucut.runtime.kernels.scaled import Scaled
from quipucut.runtime.progress import progress
from quipucut.stabilizer.matrices import distinct_rows

_BYTES_PER_BIT = 8
_BYTES_PER_SHOT = 400
_PRICED_STEPS = 4
_HEAD_FRAME_RANKS = 10, 24


def draw(weights: Scaled, power: int, which: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each row that `which` names, draw a column in proportion to |weight|^power."""
    with np.errstate(divide="ignore"):
        sizes = power * (np.log2(np.abs(weights.mantissa)) + weights.exponent)
    # A row of zeros can be reached only through rounding; any column will do.
    sizes = np.maximum(sizes, -1e300)
    running = np.exp2(sizes - sizes.max(axis=1, keepdims=True)).cumsum(axis=1)[which]
    return (running[:, :-1] <= rng.random((len(which), 1)) * running[:, -1:]).sum(axis=1)


class _RotationWalk:
    """Takes shots through a circuit's rotations, one at a time.

    A frame of up to 2^rank entries, `head`, samples the circuit with only its first rotations.
    `gates` lists the later ones that move probability.
    """

    def __init__(self, circuit: Circuit, rank: int, options: Options) -> None:
        self.flips, self.options = Flips(circuit), options
        start = frame_as_written(circuit, options).gates_within(rank)
        self.head: FrameLeaf = frame_as_written(self.flips.before(start), options)
        self.gates = list(self.flips.moving(range(start, len(circuit.packed[1]))))

    def run(self, shots: int, seconds: float, rng: np.random.Generator) -> np.ndarray:
        bits = self.head.state().sample(shots, rng)
        spent = 0.0
        with progress("sample", seconds) as advance:
            for gate in self.gates:
                moves = np.zeros((1, bits.shape[1]), np.uint8)
                for flips in self.flips.basis(gate):
                    bits ^= flips * bits[:, flips.argmax(), None]
                    moves = np.concatenate([moves, moves ^ flips])
                bases, which = distinct_rows(bits)
                strings = (bases[:, None] ^ moves).reshape(-1, bits.shape[1])
                circuit = self.flips.before(gate + 1)
                evaluator = price(circuit, self.options, len(strings), strings[0])
                # The plan priced only a few of the steps.
                spent += (step := evaluator.batch_seconds(len(strings)))
                check_budget(spent, evaluator.memory, self.options, "sampling from amplitudes")
                found = evaluator.amplitudes(strings, 0, evaluator.paths)
                weights = Scaled(*(array.reshape(len(bases), -1) for array in found))
                bits ^= moves[draw(weights, 2, which, rng)]
                advance(step / seconds)
        return bits


def _share(ceiling: Ceiling, parts: float) -> float:
    return ceiling() / parts


def estimate(circuit: Circuit, query: Shots, options: Options, ceiling: Ceiling) -> Steps:
    """Price a few of the steps, and interpolate their logarithms. Amplitudes are always exact."""
    shots = query.shots
    held = shots * (_BYTES_PER_SHOT + _BYTES_PER_BIT * circuit.num_qubits)
    options = replace(reserving(options, held), tolerance=0.0)
    yield Effort(circuit.num_rotations * STEPWISE_ROTATION)
    rank = 0
    if options.method == "auto":
        least, most = _HEAD_FRAME_RANKS
        room = int(min(options.max_memory, 1e18) / 100).bit_length() - 1
        rank = max(0, min(least + shots.bit_length(), most, room))
    if allowed(options.method, "rewrites"):
        circuit = with_zz_folded(circuit)
    walk = _RotationWalk(circuit, rank, options)
    steps, count = len(walk.gates), 2 * min(shots, 1 << min(circuit.num_qubits - 1, 60))
    seconds = walk.head.sample_seconds(shots) + steps * (STEPWISE_STEP + shots * STEPWISE_SHOT)
    if seconds > ceiling():
        return
    priced = sorted({round(place) for place in np.linspace(0, steps - 1, _PRICED_STEPS)} - {-1})
    memory = walk.head.state_memory
    logarithms: list[float] = []
    typical = np.random.default_rng(0).integers(2, size=circuit.num_qubits, dtype=np.uint8)
    if steps and memory <= options.max_memory:
        # A string outside the support may be much cheaper than the strings that will be met.
        stabilizer = frame_as_written(walk.flips.before(0), options).state()
        typical = stabilizer.sample(1, np.random.default_rng(0))[0]
    for step in reversed(priced[:steps]):
        circuit = walk.flips.before(walk.gates[step] + 1)
        # A rotation at most doubles the work, so with those before it a step counts nearly twice.
        room_left = partial(_share, ceiling, 2 - 0.5**step)
        route = yield from best_of(
            planning(circuit, Amplitudes(count, typical), options, room_left)
        )
        if route is None:
            return
        evaluator = route.run()
        # The method that wins the last and slowest step takes them all, which saves asking again.
        if options.method == "auto":
            options = walk.options = replace(options, method=evaluator.method)
        memory = max(memory, evaluator.memory)
        logarithms.insert(
            0, math.log(min(evaluator.seconds + evaluator.batch_seconds(count), 1e300))
        )
        if logarithms[0] > math.log(min(ceiling(), options.max_seconds)):
            break
    if logarithms:
        known = priced[len(priced) - len(logarithms) :]
        seconds += float(np.exp(np.interp(np.arange(known[0], steps), known, logarithms)).sum())
    yield Route(
        frozenset([options.method if steps else walk.head.method]),
        seconds,
        memory + held,
        lambda rng: walk.run(shots, seconds, rng),
        lambda: [f"rotation by rotation: {steps} steps after", *walk.head.describe()],
        walk.head.sample_seconds(0) + steps * STEPWISE_STEP,
    )
