"""A path sum split into ranges, as workers would compute it."""

from collections.abc import Iterator
from functools import partial

import quipucut
from quipucut.bench.studies.case import Row, StudyCase


def chunks(case: StudyCase) -> Iterator[Row]:
    """Add up the paths of the cut at `side` in each of several `counts` of equal ranges."""
    side, bits = case.settings["side"], case.bits[0]
    plan = quipucut.plan(case.circuit, method="cut", partition=side, threads=case.threads)

    def total(count: int) -> complex:
        ends = [plan.paths * index // count for index in range(count + 1)]
        return sum(map(partial(plan.partial_amplitude, bits), ends, ends[1:]), 0j)

    calls = {count: partial(total, count) for count in case.settings["counts"]}
    for count, timing in case.in_turns(calls).items():
        yield {"chunks": count, "paths": plan.paths, **case.timed(timing)}
