"""Choosing parities to slice until a tree's tables fit, and mending the tree after each."""

from collections.abc import Callable, Generator

import numpy as np

from quipucut.backends.graph.ordering.bisection import chain_tree, cut_rank
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.parities import common_parities, slice_edges, vertices_of
from quipucut.backends.graph.ordering.search import (
    COOLINGS,
    HOUR,
    annealed,
    pricing_nanoseconds,
    sweep_nanoseconds,
)
from quipucut.costs.choice import Effort, no_ceiling

_EFFORT = 0.01
"""The share of the whole sum's time that choosing one parity may take."""
_MOST_NANOSECONDS = 1e9
_MOST_NANOSECONDS_PAST_AN_HOUR = 0.05e9
_HOPELESS = 100 * HOUR
"""Above this, parities are chosen with the least effort, as the job is likely to be refused."""
_BEYOND_ANY_CLUSTER = 1e13 * HOUR
_MOST_DRAWS = 32
_DRAW_NANOSECONDS = 150e3
_MOST_CUTS = 128


def _with_a_parity(found: Decomposition, spread: float, rng: np.random.Generator) -> Decomposition:
    """Slice a random parity among those that lower as many as possible of the widest cuts.

    The cuts are taken in order of their rank plus noise of up to `spread`, but the widest first.
    """
    ranks, (members, legs) = found.ranks, found.cuts
    nodes = np.argsort(-ranks - spread * rng.random(len(ranks)))[:_MOST_CUTS]
    nodes = np.roll(nodes, -int(ranks[nodes].argmax()))
    basis = common_parities(found.edges, members, legs, nodes)
    parity = np.zeros(0, np.int64)
    while not len(parity) or parity[0] > len(found.children):
        parity = vertices_of(np.bitwise_xor.reduce(basis[rng.random(len(basis)) < 0.5]))
    # One of the two identities lowers the cut.
    edges, _ = slice_edges(found.edges, parity, True)
    fixed = cut_rank(edges, vertices_of(members[nodes[0]])) < ranks[nodes[0]]
    return found.with_parity(parity, bool(fixed))


def sliced(
    found: Decomposition,
    entries: float,
    parities: int = 0,
    ceiling: Callable[[], float] = no_ceiling,
    runs: float = 1,
) -> Generator[Effort, None, Decomposition]:
    """Slice until the tables have at most `entries`, and at least that many parities are sliced.

    Yields the seconds of each step before it, as how many it takes is not known. `ceiling` and
    `runs` are those of `TreeSearch`. A table over the outputs must fit as it is. Once the sum
    would take a billion years, the tree is returned although it does not fit.
    """
    rng = np.random.default_rng(len(found.parities))
    while found.entries > entries or len(found.parities) < parities:
        if not found.ranks.any():
            # Only tables of one entry are left, and a chain holds one at a time.
            return found.with_tree(chain_tree(np.arange(len(found.children) + 1)))
        total = runs * found.nanoseconds
        if total > _BEYOND_ANY_CLUSTER:
            break
        most = _MOST_NANOSECONDS if total < HOUR else _MOST_NANOSECONDS_PAST_AN_HOUR
        effort = min(_EFFORT * min(total, ceiling()), most) if total < _HOPELESS else 0.0
        draw = _DRAW_NANOSECONDS + 2 * pricing_nanoseconds(found)
        draws = int(min(max(effort / 2 / draw, 2), _MOST_DRAWS))
        yield Effort(max(effort, draws * draw) * 1e-9)
        # Aim a little below the present peak, so that the tree is bent and not broken.
        target = max(entries, found.entries / 4)
        candidates = [_with_a_parity(found, 0.9 + draw % 4, rng) for draw in range(draws)]
        found = min(candidates, key=lambda tree: tree.penalised(target))
        if (left := effort - draws * draw) > 10 * sweep_nanoseconds(found):
            target = max(entries, found.entries / 2)
            mended = annealed(found, left, COOLINGS[0], len(found.parities), entries=target)
            found = min(found, mended, key=lambda tree: tree.penalised(target))
    return found
