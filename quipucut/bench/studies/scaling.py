"""What a path sum gains from batches and from threads. Both cut the circuit in the middle."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.measure.timing import Timing, time_in_turns
from quipucut.bench.studies.case import Row, StudyCase
from quipucut.runtime.threads import available_cores


def _keywords(case: StudyCase, threads: int) -> dict[str, Any]:
    side = list(range(case.circuit.num_qubits // 2))
    return {"method": "cut", "partition": side, "threads": threads}


def _call(case: StudyCase, strings: np.ndarray, threads: int) -> Callable[[], np.ndarray]:
    return partial(quipucut.amplitudes, case.circuit, strings, **_keywords(case, threads))


def _row(case: StudyCase, threads: int, timing: Timing) -> Row:
    plan = quipucut.plan(case.circuit, **_keywords(case, threads))
    return {
        "amplitudes": len(timing.result),
        "threads": threads,
        "paths": plan.paths,
        "leaves": " + ".join(plan.statistics()["leaf_backends"]),
        "seconds": timing.seconds,
        "turns": timing.repeats,
        **case.judged(complex(timing.result[0])),
    }


def batch(case: StudyCase) -> Iterator[Row]:
    """One amplitude, and `count` of them in one call."""
    shape = case.settings["count"] - 1, case.circuit.num_qubits
    others = np.random.default_rng(case.seed).integers(2, size=shape, dtype=np.uint8)
    many = np.concatenate([case.bits, others])
    for timing in time_in_turns([_call(case, bits, case.threads) for bits in (case.bits, many)]):
        yield _row(case, case.threads, timing)


def threads(case: StudyCase) -> Iterator[Row]:
    """One amplitude on one thread, and on two where the machine has them.

    Two cores of a shared machine are not always worth twice one. So `pair_seconds` is a control,
    taken in the same turns: the time until two processes have each done the sum on one thread.
    """
    alone = _call(case, case.bits, 1)
    if available_cores() < 2:
        yield _row(case, 1, case.in_turns({"one": alone})["one"])
        return
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:

        def pair() -> None:
            copy = other.submit(alone)
            alone()
            copy.result()

        calls = {"one": alone, "two": _call(case, case.bits, 2), "control": pair}
        one, two, control = case.in_turns(calls).values()
    yield _row(case, 1, one)
    yield _row(case, 2, two) | {"pair_seconds": control.seconds}
