"""What a path sum gains from batches and from threads. Both cut the circuit in the middle."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.studies.case import Case, Row, warm_time
from quipucut.runtime.threads import available_cores


def _time_cut(case: Case, strings: np.ndarray, threads: int) -> Row:
    keywords: dict[str, Any] = {
        "method": "cut",
        "partition": list(range(case.circuit.num_qubits // 2)),
        "threads": threads,
    }
    seconds, values = warm_time(lambda: quipucut.amplitudes(case.circuit, strings, **keywords))
    plan = quipucut.plan(case.circuit, **keywords)
    return {
        "paths": plan.paths,
        "leaves": " + ".join(plan.statistics()["leaf_backends"]),
        "seconds": seconds,
        **case.judged(complex(values[0])),
    }


def batch(case: Case) -> Iterator[Row]:
    """One amplitude, and `count` of them in one call."""
    shape = case.settings["count"] - 1, case.circuit.num_qubits
    others = np.random.default_rng(case.seed).integers(2, size=shape, dtype=np.uint8)
    for strings in (case.bits, np.concatenate([case.bits, others])):
        yield {"amplitudes": len(strings), **_time_cut(case, strings, case.threads)}


def threads(case: Case) -> Iterator[Row]:
    """One amplitude on one thread, and on two where the machine has them."""
    for count in (1, 2)[: available_cores()]:
        yield {"threads": count, **_time_cut(case, case.bits, count)}
