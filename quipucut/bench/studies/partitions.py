"""What the choice of a partition, and of the gates to slice, is worth in time."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import quipucut
from quipucut.backends.protocol import Evaluator
from quipucut.bench.studies.case import Row, StudyCase, as_float, crossing_gates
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


def _time_sums(case: StudyCase, evaluators: Sequence[Evaluator]) -> Iterator[Row]:
    """Time the path sums in turns. Of one that is predicted to pass `limit` seconds, only the first
    paths are timed, and their time is scaled up."""

    def paths_timed(evaluator: Evaluator) -> int:
        excess = evaluator.seconds / case.settings["limit"]
        return max(1, evaluator.paths >> math.ceil(math.log2(max(excess, 1))))

    counts = list(map(paths_timed, evaluators))
    calls = {
        index: partial(evaluator.amplitudes, case.bits, 0, counts[index])
        for index, evaluator in enumerate(evaluators)
    }
    for index, timing in case.in_turns(calls).items():
        paths, timed = evaluators[index].paths, counts[index]
        row = {"seconds": timing.seconds * as_float(paths // timed), "extrapolated": timed < paths}
        yield row if timed < paths else row | case.judged(complex(timing.result.values()[0]))


def selector(case: StudyCase) -> Iterator[Row]:
    """One level of cutting, planned three ways. The search is timed apart from the sum."""
    options, fewest = make_options("adaptive", threads=case.threads), fewest_crossings(case.circuit)
    plan = partial(prepare_adaptive, case.circuit, options)
    searches = case.in_turns({name: partial(plan, search=one) for name, one in VARIANTS.items()})
    sums = _time_sums(case, [timing.result for timing in searches.values()])
    for (variant, search), timed_sum in zip(searches.items(), sums, strict=True):
        figures = search.result.statistics()
        yield {
            "variant": variant,
            **{name: figures[name] for name in ("cross_gates", "sliced", "partition_origin")},
            "fewest_crossings": fewest,
            "planning_seconds": search.seconds,
            "predicted_seconds": search.result.seconds,
            **timed_sum,
        }


def nearby_sides(case: StudyCase) -> Iterator[np.ndarray]:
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


def cut_count(case: StudyCase) -> Iterator[Row]:
    """The single-level cut under each of several `partitions` of one circuit."""
    sides = list(itertools.islice(nearby_sides(case), case.settings["partitions"]))
    cut_at = partial(quipucut.plan, case.circuit, method="cut", threads=case.threads)
    plans = [cut_at(partition=np.flatnonzero(side).tolist()) for side in sides]
    sums = _time_sums(case, [plan.evaluator for plan in plans])
    for side, plan, timed_sum in zip(sides, plans, sums, strict=True):
        crossing = int(crossing_gates(case.circuit, side))
        yield {"cross_gates": crossing, "predicted_seconds": plan.seconds, **timed_sum}
