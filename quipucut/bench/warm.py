"""Compiles the kernels ahead of the timed jobs: `python -m quipucut.bench.warm`.

A kernel that this misses is compiled in a worker, with the timeout's clock stopped.
"""

import traceback
from collections.abc import Callable
from functools import partial

import quipucut
from quipucut.runtime.options import METHODS
from quipucut.workloads.registry import generate


def main() -> None:
    circuit = quipucut.loads(generate("hierarchical", qubits=8, t=4, d_top=1, d_mid=1))
    queries: list[Callable[[], object]] = [
        partial(quipucut.amplitude, circuit, method=method) for method in METHODS
    ]
    queries += [partial(quipucut.marginals, circuit), partial(quipucut.sample, circuit, 9)]
    for query in queries:
        try:
            query()
        except Exception:
            # The measurements will show the same fault as a row, and everything else still runs.
            traceback.print_exc()


if __name__ == "__main__":
    main()
