"""The search for a partner misses none, whatever its witnesses strike out."""

import numpy as np

from quipucut.backends.graph.rewriting.form import CLOSED, flip
from quipucut.backends.graph.rewriting.partners import find_partner
from tests.backends.graph.sums import as_form, random_adjacency


def partners_by_definition(adjacency, closed, vertex):
    neighbours = [set(np.flatnonzero(row)) for row in adjacency]
    own = neighbours[vertex]
    return {
        other
        for other in np.flatnonzero(closed)
        if other != vertex
        and own
        and (
            own - {other} == neighbours[other] - {vertex}
            or neighbours[other] == {vertex}
            or own == {other}
        )
    }


def nearly_twinned(count, rng):
    """Vertices that copy an earlier one or hang on it, some of them with one edge changed."""
    adjacency = random_adjacency(count, rng, rng.choice([0.05, 0.5, 0.95]))
    for vertex in range(count // 2, count):
        model, spoiler = rng.choice(vertex, 2, replace=False)
        row = adjacency[model] * rng.integers(2)
        row[[model, vertex]] = rng.integers(2), 0
        row[spoiler] ^= rng.integers(2)
        adjacency[vertex] = adjacency[:, vertex] = row
    return adjacency


def test_a_partner_is_found_whenever_there_is_one():
    rng = np.random.default_rng(0)
    outcomes = []
    for _ in range(150):
        count = rng.integers(4, 40)
        adjacency, closed = nearly_twinned(count, rng), rng.random(count) < 0.8
        places = rng.choice(rng.choice([64, 300]), count, replace=False)
        rows = as_form(adjacency, places)
        for place in places[closed]:
            flip(rows, CLOSED, place, 1)
        for vertex in np.flatnonzero(closed):
            expected = {
                places[other] for other in partners_by_definition(adjacency, closed, vertex)
            }
            assert find_partner(rows, places[vertex]) in (expected or {-1})
            outcomes.append(bool(expected))
    assert 0.2 < np.mean(outcomes) < 0.8
