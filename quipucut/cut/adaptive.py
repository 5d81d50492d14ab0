"""The method `adaptive`: a partition, slice or inline, a backend for each leaf, or no cut.

The whole circuit is priced first, so the result is never predicted to be slower than `dense`.
Everything after that is paid for out of a fraction of the cheapest time known so far. What
planning takes is itself predicted, never timed, so a circuit always gets the same plan.

In order, it tries `frame` and `dense` on the whole circuit; the Kernighan–Lin tree, all sliced;
`mps`, `rank` and a frame that switches, whose prices are less certain and must promise a clear
gain; the pool's other bisections; and all four backends on the best tree's leaves. Given a
partition, it chooses only the backends and, for two leaves, the gates to inline. With `leaves` it
may still decline to cut, and inlines only on frames. `Search` turns parts of it off:

>>> import quipucut
>>> from quipucut.runtime.options import make_options
>>> circuit = quipucut.loads("qreg q[4]; h q; t q[0]; cx q[0], q[1]; cx q[1], q[2]; h q;")
>>> slice_all = Search(pool=("kl",), inline=False, uncut=False, depth=1, full=True)
>>> prepare_adaptive(circuit, make_options("adaptive"), search=slice_all).statistics()["inlined"]
0
"""

import math
from collections.abc import Sequence
from typing import Any

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Cheapest, Effort, Steps
from quipucut.costs.constants import WORTH_PRICING
from quipucut.cut.backends import all_backends, further_backends, modelled_backends, select_leaf
from quipucut.cut.search import Search
from quipucut.cut.sums.uncut import Uncut
from quipucut.methods.options import Options
from quipucut.methods.rows import Method

_WHOLE_SEARCH = Search()
_TARGETS = 4e-3, 16e-3, 64e-3, 0.25, 1.0, 4.0, 1e6
_MOST_EFFORT = 1.0
_EFFORT = 0.2
"""Of its ceiling, what the selector and its pilots take."""
_LONGEST_SEARCH = 5.0
"""About what they take without a ceiling."""


def _uncut(
    circuit: Circuit, options: Options, backends: Sequence[Method], ceiling: float
) -> Uncut | None:
    leaf = select_leaf(circuit, options, backends, 0, ceiling)
    return Uncut(leaf) if leaf else None


def prepare_adaptive(
    circuit: Circuit, options: Options, ceiling: float = math.inf, search: Search = _WHOLE_SEARCH
) -> Evaluator | None:
    """The cheapest plan found, or None if none is within `ceiling`.

    A partition in the options is kept; only its schedule and its leaves' backends are chosen.
    With `options.leaves`, every leaf runs on that backend, as does a circuit that is left whole.
    """
    cheapest = Cheapest(options.max_memory, lambda: ceiling)
    whole = options.partition is None and (search.uncut or circuit.num_qubits < 2)
    # `auto` has asked each backend itself, and its ceiling is the best of their answers.
    asked = options.method == "auto" and ceiling < math.inf
    if whole:
        cheapest.offer(_uncut(circuit, options, () if asked else modelled_backends(), ceiling))
    settled = cheapest.ceiling() < WORTH_PRICING and not search.full
    if whole and (settled or circuit.num_qubits < 2):
        return cheapest.best

    from quipucut.cut.selector import Selector

    selector = Selector(circuit, options, search, cheapest)
    selector.try_first_cut()
    if cheapest.best and options.most_effort < _LONGEST_SEARCH and not search.full:
        # There is an estimate for a refusal now, and the rest must keep to the limit on time.
        ceiling = min(ceiling, options.most_effort / _EFFORT)
    if whole and options.leaves is None:
        further = [row for row in further_backends() if not (asked and row.role == "simulator")]
        cheapest.offer(_uncut(circuit, options, further, cheapest.ceiling()))
    selector.try_the_rest()
    return cheapest.best


def estimate(circuit: Circuit, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    """The selector spends a share of the time to beat, so against rivals it gets rising targets."""
    if query.recipe:
        from quipucut.cut.inlining import follow_recipe

        yield follow_recipe("adaptive", circuit, options, query.recipe, all_backends())
        return
    if options.method != "auto":
        yield prepare_adaptive(circuit, options, ceiling())
        return
    for target in _TARGETS:
        yield Effort(min(_EFFORT * target, _MOST_EFFORT))
        found = prepare_adaptive(circuit, options, min(target, ceiling()))
        yield found
        if target >= ceiling() or (found and found.memory <= options.max_memory):
            return
