"""One amplitude whose paths are shared out over Dask workers on this machine."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from time import perf_counter
from typing import Any

import quipucut
from quipucut.bench.studies.case import Row, StudyCase
from quipucut.runtime.threads import available_cores


def dask_workers(case: StudyCase) -> Iterator[Row]:
    """The middle cut in this process, which counts as 0 workers, and on each number of `workers`
    that the machine has cores for. Each is a process with one thread.

    `start_seconds` runs from asking for the workers to their first answer.
    """
    from distributed import Client, LocalCluster

    keywords: dict[str, Any] = {
        "method": "cut",
        "partition": list(range(case.circuit.num_qubits // 2)),
    }
    alone = partial(quipucut.amplitude, case.circuit, case.bits[0], threads=1, **keywords)
    calls, starts = {0: alone}, {}
    with ExitStack() as stack:
        for count in case.settings["workers"]:
            if count <= available_cores():
                start = perf_counter()
                cluster = LocalCluster(
                    n_workers=count,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                )
                client = Client(stack.enter_context(cluster), set_as_default=False)
                calls[count] = partial(alone, client=stack.enter_context(client))
                calls[count]()
                starts[count] = perf_counter() - start
        timings = case.in_turns(calls)
    paths = quipucut.plan(case.circuit, **keywords).paths
    for count, timing in timings.items():
        row = {"workers": count, "paths": paths, "start_seconds": starts.get(count)}
        yield row | case.timed(timing)
