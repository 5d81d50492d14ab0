"""The terms of the cost model, each timed on its own."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

from quipucut.bench.studies.case import Row, StudyCase, warm_time
from quipucut.bench.studies.frames import frame_of
from quipucut.costs.constants import current_costs
from quipucut.planner.calibration import measure_costs


def calibration(case: StudyCase) -> Iterator[Row]:
    """Each constant as measured now, beside the one that the planner uses. Nothing is stored."""
    used = dataclasses.asdict(current_costs())
    for name, seconds in dataclasses.asdict(measure_costs()).items():
        yield {"constant": name, "seconds": seconds, "used_seconds": used[name]}


def leaf_cost(case: StudyCase) -> Iterator[Row]:
    """One thread's time for a unit of frame work, with the size of the table that it is done on."""
    leaf = frame_of(case.circuit, threads=1)
    seconds, table = warm_time(leaf.coefficients)
    yield {"bytes": table.nbytes, "seconds": seconds / leaf.work}


def readout(case: StudyCase) -> Iterator[Row]:
    """Running a frame, then reading one amplitude from it directly or out of the whole vector."""
    gates, leaf = case.circuit.num_gates, frame_of(case.circuit, case.threads)
    table = leaf.coefficients()
    calls: dict[str, Callable[[], Any]] = {
        "run": lambda: frame_of(case.circuit, case.threads).coefficients(),
        "one": lambda: leaf.resume(table, gates, None, case.bits),
        "vector": lambda: leaf.vector_of(table),
    }
    timings = case.in_turns(calls)
    one, vector = timings["one"].result, timings["vector"].result
    index = sum(int(bit) << qubit for qubit, bit in enumerate(case.bits[0]))
    worse = max(one.values()[0], vector[index], key=lambda value: abs(value - case.expected))
    times = {f"{name}_seconds": timing.seconds for name, timing in timings.items()}
    yield {"entries": len(table), **times, **case.judged(complex(worse))}
