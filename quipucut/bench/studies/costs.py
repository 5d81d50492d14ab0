"""The terms of the cost model, each timed on its own."""

import dataclasses
from collections.abc import Iterator

from quipucut.bench.studies.case import Case, Row, warm_time
from quipucut.bench.studies.frames import frame_of
from quipucut.costs.constants import current_costs
from quipucut.planner.calibration import measure_costs


def calibration(case: Case) -> Iterator[Row]:
    """Each constant as measured now, beside the one that the planner uses. Nothing is stored."""
    used = dataclasses.asdict(current_costs())
    for name, seconds in dataclasses.asdict(measure_costs()).items():
        yield {"constant": name, "seconds": seconds, "used_seconds": used[name]}


def leaf_cost(case: Case) -> Iterator[Row]:
    """One thread's time for a unit of frame work, with the size of the table that it is done on."""
    leaf = frame_of(case.circuit, threads=1)
    seconds, table = warm_time(leaf.coefficients)
    yield {"bytes": table.nbytes, "seconds": seconds / leaf.work}


def readout(case: Case) -> Iterator[Row]:
    """Running a frame, then reading one amplitude from it directly or out of the whole vector."""
    gates, leaf = case.circuit.num_gates, frame_of(case.circuit, case.threads)
    run_seconds, table = warm_time(lambda: frame_of(case.circuit, case.threads).coefficients())
    one_seconds, one = warm_time(lambda: leaf.resume(table, gates, None, case.bits))
    vector_seconds, vector = warm_time(lambda: leaf.vector_of(table))
    index = sum(int(bit) << qubit for qubit, bit in enumerate(case.bits[0]))
    worse = max(one.values()[0], vector[index], key=lambda value: abs(value - case.expected))
    yield {
        "entries": len(table),
        "run_seconds": run_seconds,
        "one_seconds": one_seconds,
        "vector_seconds": vector_seconds,
        **case.judged(complex(worse)),
    }
