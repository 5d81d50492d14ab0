"""The rate of the kernels under the frame and graph methods, against one in-place pass.

`python -m quipucut.bench.studies.kernel_rate RANK OUTPUT` uses a table of 2^RANK entries.
"""

import math
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quipucut.bench.measure.machine import describe_session
from quipucut.bench.measure.timing import time_in_turns
from quipucut.bench.store.files import write_csv
from quipucut.bench.store.measurements import FORMAT
from quipucut.bench.store.pieces import record_study
from quipucut.bench.workflow.startup import skip_final_garbage_collection
from quipucut.runtime.kernels.pauli import butterfly, extend
from quipucut.runtime.kernels.tables import aligned_table
from quipucut.runtime.threads import available_cores, parallel_map

TURNS = 15


def measure(rank: int, threads: int) -> list[dict[str, Any]]:
    """A row for each kernel. They take turns with the plain pass, so that noise hits all alike."""
    table = aligned_table(2**rank)
    table[:] = 1
    parts = 1 if threads == 1 else 2 ** math.ceil(math.log2(4 * threads))
    pieces = table.view(np.float64).reshape(parts, -1)
    # A rotation keeps the entries' size, so that none becomes denormal or infinite.
    a, b = complex(math.cos(0.3)), 1j * math.sin(0.3)
    high, mixed = 1 << (rank - 1), 0x5555_5555_5555 % 2**rank

    def rotation(x: int, z: int) -> Callable[[int], Any]:
        return lambda part: butterfly(table, rank, a, b, x, z, part, parts)

    work: dict[str, Callable[[int], Any]] = {
        # numpy's cheapest loop that reads and writes every entry.
        "pass": lambda part: np.negative(pieces[part], out=pieces[part]),
        "butterfly, diagonal": rotation(0, mixed),
        "butterfly, near partner": rotation(5, mixed & ~5),
        "butterfly, far partner": rotation(high | mixed, ~(high | mixed) % 2**rank),
        "extend": lambda part: extend(table, rank - 1, a, b, mixed % high, part, parts),
    }
    calls = [partial(parallel_map, piece, range(parts), threads) for piece in work.values()]
    timings = time_in_turns(calls, TURNS)
    seconds = {name: timing.seconds for name, timing in zip(work, timings, strict=True)}
    passing = seconds.pop("pass")
    fixed = {"format": FORMAT, "rank": rank, "threads": threads, "pass_seconds": passing}
    return [
        fixed | {"kernel": name, "seconds": value, "rate": passing / value}
        for name, value in seconds.items()
    ]


def main(rank: int, output: Path) -> None:
    allowed = int(os.environ.get("OMP_NUM_THREADS", available_cores()))
    session = describe_session(allowed)
    rows = [row for threads in sorted({1, allowed}) for row in measure(rank, threads)]
    write_csv(output, list(rows[0]), rows)
    record_study(output, {"rank": rank}, [session])


if __name__ == "__main__":
    skip_final_garbage_collection()
    main(int(sys.argv[1]), Path(sys.argv[2]))
