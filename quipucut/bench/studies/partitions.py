"""What the choice of a partition, and of the gates to slice, is worth in time."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import quipucut
from quipucut.backends.protocol import Evaluator
from quipucut.bench.studies.case import Case, Row, bounded, crossing_gates, warm_time
from quipucut.circuit import Circuit
from quipucut.cut.adaptive import Search, prepare_adaptive
from quipucut.methods.options import make_options

PAPER_POOL = ("kl", "spectral", "restart", "random")
VARIANTS = {
    "slice_all": Search(full=True, uncut=False, depth=1, pool=("kl",), inline=False),
    "plain_kl": Search(full=True, uncut=False, depth=1, pool=("kl",)),
    "selector": Search(full=True, uncut=False, depth=1, pool=PAPER_POOL),
}
EXHAUSTIVE_QUBITS = 16
WALK_STEPS = 20_000


def fewest_crossings(circuit: Circuit) -> float:
    """The fewest gates that cross any even split, by trying them all; NaN for a wide circuit."""
    width = circuit.num_qubits
    if width > EXHAUSTIVE_QUBITS:
        return math.nan
    members = np.array(list(itertools.combinations(range(width), width // 2)))
    sides = np.zeros((len(members), width), bool)
    np.put_along_axis(sides, members, True, axis=1)
    return float(crossing_gates(circuit, sides).min())


def _time_paths(case: Case, evaluator: Evaluator) -> Row:
    """Time the sum. Past `limit` predicted seconds, time its first paths and scale up."""
    paths, excess = evaluator.paths, evaluator.seconds / case.settings["limit"]
    timed = max(1, paths >> math.ceil(math.log2(excess))) if excess > 1 else paths
    seconds, value = warm_time(lambda: evaluator.amplitudes(case.bits, 0, timed))
    row = {"seconds": seconds * bounded(paths // timed), "extrapolated": timed < paths}
    return row if timed < paths else row | case.judged(complex(value.values()[0]))


def selector(case: Case) -> Iterator[Row]:
    """One level of cutting, planned three ways. The search is timed apart from the sum."""
    options, fewest = make_options("adaptive", threads=case.threads), fewest_crossings(case.circuit)
    for variant, search in VARIANTS.items():
        planning, evaluator = warm_time(
            partial(prepare_adaptive, case.circuit, options, search=search)
        )
        figures = evaluator.statistics()
        yield {
            "variant": variant,
            **{name: figures[name] for name in ("cross_gates", "sliced", "partition_origin")},
            "fewest_crossings": fewest,
            "planning_seconds": planning,
            "predicted_seconds": evaluator.seconds,
            **_time_paths(case, evaluator),
        }


def nearby_sides(case: Case) -> Iterator[np.ndarray]:
    """Distinct even splits with at most `extra` more crossing gates than Kernighan–Lin's.

    They come from a random walk that starts at that split and exchanges one pair at a time.
    """
    rng, width = np.random.default_rng(case.seed), case.circuit.num_qubits
    side = np.isin(range(width), quipucut.plan(case.circuit, method="cut").statistics()["side"])
    most = crossing_gates(case.circuit, side) + case.settings["extra"]
    seen = set()
    for _ in range(WALK_STEPS):
        if (key := (side ^ side[0]).tobytes()) not in seen:
            seen.add(key)
            yield side
        pair, trial = rng.choice(width, 2, replace=False), side.copy()
        trial[pair] = side[pair[::-1]]
        if crossing_gates(case.circuit, trial) <= most:
            side = trial


def cut_count(case: Case) -> Iterator[Row]:
    """The single-level cut under each of several `partitions` of one circuit."""
    for side in itertools.islice(nearby_sides(case), case.settings["partitions"]):
        qubits = np.flatnonzero(side).tolist()
        plan = quipucut.plan(case.circuit, method="cut", partition=qubits, threads=case.threads)
        yield {
            "cross_gates": int(crossing_gates(case.circuit, side)),
            "predicted_seconds": plan.seconds,
            **_time_paths(case, plan.evaluator),
        }
