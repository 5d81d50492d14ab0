"""The method `adaptive`, which chooses the partition, the gates to inline and each leaf's backend.

It may also leave the circuit whole. That is priced first, so the result is never predicted to be
slower than `dense`. The rest of the search may spend a fraction of the cheapest time known so far.
The search's own time is predicted and never measured, so a circuit always gets the same plan.

The search tries these in order:

1. `frame` and `dense` on the whole circuit.
2. The tree of Kernighan–Lin bisections, with every cross gate sliced.
3. `mps`, `rank` and a frame that switches backend in mid-run, on the whole circuit. Their prices
   are less certain, so they must promise a clear gain.
4. The other bisections of `cut.partition.pool`, and for each bisection the gates to inline.
5. All four backends on the leaves of the best tree.

`Search` turns parts of it off:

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
"""The share of its ceiling that the selector takes, with the backends' trial runs."""
_LONGEST_SEARCH = 5.0
"""About how many seconds they take without a ceiling."""


def _uncut(
    circuit: Circuit, options: Options, backends: Sequence[Method], ceiling: float
) -> Uncut | None:
    leaf = select_leaf(circuit, options, backends, 0, ceiling)
    return Uncut(leaf) if leaf else None


def prepare_adaptive(
    circuit: Circuit, options: Options, ceiling: float = math.inf, search: Search = _WHOLE_SEARCH
) -> Evaluator | None:
    """Run the paper's selector, and return the cheapest plan that it finds.

    Args:
        circuit: The circuit, as `quipucut.load` gives it.
        options: The result of `make_options("adaptive", ...)`. If it has a `partition`, that is
            kept, and the selector chooses only the backends and, for two leaves, the gates to
            inline. If it has `leaves`, every leaf runs on that backend, and so does a circuit that
            is left whole. Gates are then inlined only if that backend is `frame`.
        ceiling: Plans that are predicted to take more seconds than this are not wanted.
        search: Which parts of the search to make.

    Returns:
        An evaluator, or None if no plan is within `ceiling`. Its `seconds` and `memory` are the
        predicted time and peak in bytes, and `statistics()` describes the cut.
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
    """The method's steps, as `methods.rows` describes them.

    The selector spends a share of the time that it has to beat. So under `auto` it is run several
    times, with a rising target, and stops as soon as the choosing loop has a better offer.
    """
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
