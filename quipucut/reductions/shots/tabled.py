"""The shots of `small_shots`, from the table of a frame or of a state vector."""

import numpy as np

from quipucut.backends.conditional import conditionals, draw
from quipucut.backends.dense import leaf as dense
from quipucut.backends.frame import leaf as frame
from quipucut.backends.protocol import State
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Cheapest
from quipucut.costs.constants import SMALL_FRAME, SMALL_LEVEL, SMALL_SHOT, WORTH_PRICING
from quipucut.methods.options import Options
from quipucut.passes.parts import all_z, visible_part
from quipucut.planner.routes import Route, state_route
from quipucut.planner.running import checked_route
from quipucut.reductions.shots.small import PIECE
from quipucut.runtime.threads import parallel_map, spans


def tabled_shots(circuit: Circuit, shots: int, seed: int, options: Options) -> np.ndarray:
    width, choice = circuit.num_qubits, Cheapest(options.max_memory)

    def read(state: State) -> np.ndarray:
        tables, out = conditionals(*state.distribution(), width), np.empty((shots, width), np.uint8)
        pieces = spans(shots, PIECE)
        parallel_map(lambda span: draw(*tables, seed, out, *span), pieces, options.threads)
        return out

    def priced(leaf: frame.FrameLeaf | dense.DenseLeaf | None) -> Route | None:
        if leaf is None:
            return None
        making = leaf.sample_seconds(0)
        drawing = shots * (SMALL_SHOT + leaf.rank * SMALL_LEVEL)
        return state_route(leaf, making + drawing, making, read)

    # A narrow state vector is made sooner than a frame, but each shot draws more of its qubits.
    spared = shots * (width - circuit.num_rotations) * SMALL_LEVEL
    if (width << width) * options.costs.dense < WORTH_PRICING and spared < SMALL_FRAME:
        choice.offer(priced(dense.prepare(circuit, options, WORTH_PRICING)))
    if choice.best is None:
        visible = visible_part(circuit, all_z(width), False, options, renumber=False).circuit
        choice.offer(route := priced(frame.prepare(visible, options)))
        if route and route.repeated > WORTH_PRICING:
            choice.offer(priced(dense.prepare(visible, options, route.repeated)))
    bits: np.ndarray = checked_route(choice.best, options, "sampling").run()
    return bits
