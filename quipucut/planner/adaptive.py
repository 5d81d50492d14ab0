"""The method `adaptive`: a partition, slice or inline, a backend for each leaf, or no cut.

The whole circuit is priced first, so the result is never predicted to be dearer than `dense`.
Everything after that is paid for out of a fraction of the cheapest time known so far. What
planning takes is itself predicted, never timed, so a circuit always gets the same plan.
"""

import math

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.cut.uncut import Uncut
from quipucut.planner.leaves import EXACT_BACKENDS, FURTHER_BACKENDS, SWITCHING, select_leaf
from quipucut.planner.search import Cheapest, Search
from quipucut.runtime.options import Options

_WORTH_CUTTING = 200e-6
"""Below this a cut could save little more than finding it takes, so its kernels are not loaded."""
_WHOLE_SEARCH = Search()


def prepare_adaptive(
    circuit: Circuit, options: Options, ceiling: float = math.inf, search: Search = _WHOLE_SEARCH
) -> Evaluator | None:
    """The cheapest plan found, or None if none is within `ceiling`.

    A partition in the options is kept; only its schedule and its leaves' backends are chosen.
    With `options.leaves`, every leaf runs on that backend, as does a circuit that is left whole.
    """
    cheapest = Cheapest(options, ceiling)
    whole = options.partition is None and (search.uncut or circuit.num_qubits < 2)

    def offer_whole(backends: tuple[str, ...]) -> None:
        leaf = select_leaf(circuit, options, backends, 0, cheapest.ceiling) if whole else None
        cheapest.offer(leaf and Uncut(leaf))

    # `auto` has asked each backend itself, and its ceiling is the best of their answers.
    asked = options.method == "auto" and ceiling < math.inf
    offer_whole(() if asked else EXACT_BACKENDS)
    settled = cheapest.ceiling < _WORTH_CUTTING and not search.full
    if whole and (settled or circuit.num_qubits < 2):
        return cheapest.evaluator

    from quipucut.planner.selector import Selector

    selector = Selector(circuit, options, search, cheapest)
    selector.try_first_cut()
    if options.leaves is None:
        offer_whole((SWITCHING,) if asked else FURTHER_BACKENDS)
    selector.try_the_rest()
    return cheapest.evaluator
