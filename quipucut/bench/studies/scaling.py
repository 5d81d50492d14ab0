"""What a path sum gains from batches and from threads. Both cut the circuit in the middle."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.studies.case import Case, Row
from quipucut.bench.timing import time_in_turns
from quipucut.runtime.threads import available_cores


def _time_cut(case: Case, variants: list[tuple[np.ndarray, int]]) -> Iterator[Row]:
    """A row for each pair of bit strings and threads."""
    side = list(range(case.circuit.num_qubits // 2))
    keywords: dict[str, Any] = {"method": "cut", "partition": side}
    calls = [
        partial(quipucut.amplitudes, case.circuit, strings, threads=count, **keywords)
        for strings, count in variants
    ]
    for (strings, count), timing in zip(variants, time_in_turns(calls), strict=True):
        plan = quipucut.plan(case.circuit, threads=count, **keywords)
        yield {
            "amplitudes": len(strings),
            "threads": count,
            "paths": plan.paths,
            "leaves": " + ".join(plan.statistics()["leaf_backends"]),
            "seconds": timing.seconds,
            **case.judged(complex(timing.result[0])),
        }


def batch(case: Case) -> Iterator[Row]:
    """One amplitude, and `count` of them in one call."""
    shape = case.settings["count"] - 1, case.circuit.num_qubits
    others = np.random.default_rng(case.seed).integers(2, size=shape, dtype=np.uint8)
    many = np.concatenate([case.bits, others])
    return _time_cut(case, [(case.bits, case.threads), (many, case.threads)])


def threads(case: Case) -> Iterator[Row]:
    """One amplitude on one thread, and on two where the machine has them."""
    return _time_cut(case, [(case.bits, count) for count in (1, 2)[: available_cores()]])
