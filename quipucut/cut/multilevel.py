"""The methods `cut` and `multilevel`, which slice every gate that crosses a cut."""

from functools import partial
from typing import Any

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps
from quipucut.costs.constants import (
    BISECTION_CALL,
    LEAF_PRICING,
    WORTH_PRICING,
    sketch_seconds,
)
from quipucut.cut.backends import modelled_backends
from quipucut.cut.inlining import follow_recipe
from quipucut.cut.partition.relabel import without_swaps
from quipucut.cut.slicing import (
    ANY_DEPTH,
    NO_TREE,
    Sketch,
    cut_evaluator,
    ending_at,
    given_tree,
    sketch_tree,
    within_reach,
)
from quipucut.cut.sums.pathsum import PathSum
from quipucut.methods.options import Options


def _best_sketch(circuit: Circuit, options: Options, max_depth: int) -> tuple[Sketch, int]:
    """The best sketch, and the depth to which its tree was free to grow."""
    given, max_depth = given_tree(options.partition, circuit.num_qubits, max_depth)
    if options.partition is not None:
        return sketch_tree(circuit, options, given, max_depth, "user"), max_depth
    sketch = sketch_tree(circuit, options, NO_TREE, max_depth, "kl")
    if sketch.seconds > WORTH_PRICING and sketch.cut.slices_a_swap():
        wires, ends = without_swaps(circuit)
        relabelled = sketch_tree(wires, options, NO_TREE, max_depth, "kl")
        if relabelled.seconds < sketch.seconds:
            sketch = ending_at(relabelled, ends)
    return sketch, max_depth


def _prepare(
    method: str, circuit: Circuit, options: Options, sketch: Sketch, max_depth: int, ceiling: float
) -> Evaluator | None:
    if not within_reach(sketch.seconds, ceiling, options):
        return None
    deep = cut_evaluator(method, circuit, sketch, options, modelled_backends(), ceiling)
    if max_depth <= 1 or not (
        isinstance(deep, PathSum) and deep.is_chunked and len(deep.parts) > 2
    ):
        return deep
    # The cost model assumes that every table fits in memory. Where one does not, the cuts below the
    # root may cost more than they save.
    cut = sketch.cut
    flat = sketch_tree(cut.wires, options, cut.tree.root_cut(), 0, cut.origin)
    flat = ending_at(flat, cut.ends())
    return cut_evaluator(method, circuit, flat, options, modelled_backends(), deep.seconds) or deep


def _estimate(
    method: str, depth: int, circuit: Circuit, query: Any, options: Options, ceiling: Ceiling
) -> Steps:
    if query.recipe:
        yield follow_recipe(method, circuit, options, query.recipe, modelled_backends())
        return
    if options.method == "auto":
        yield Effort(2 * BISECTION_CALL + sketch_seconds(circuit.num_qubits, circuit.num_ops))
    sketch, depth = _best_sketch(circuit, options, depth)
    if not sketch.small and options.method == "auto":
        yield Effort(len(sketch.cut.tree.nodes) * LEAF_PRICING)
    yield _prepare(method, circuit, options, sketch, depth, ceiling())


estimate_cut = partial(_estimate, "cut", 1)
"""One bisection, with `options.leaves` or else the cheaper of frame and dense on each side."""
estimate_multilevel = partial(_estimate, "multilevel", ANY_DEPTH)
"""A bisection, whose sides are bisected in turn for as long as the cost model gains by it."""
