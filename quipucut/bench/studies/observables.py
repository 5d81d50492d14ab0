"""Expectation values through a cut, which sums over pairs of paths."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import quipucut
from quipucut.bench.studies.case import Row, StudyCase, agreement


def cut_expectation(case: StudyCase) -> Iterator[Row]:
    """Under the middle cut: one amplitude, Z on one qubit, and Z on every qubit. The last is also
    read from the whole state vector."""
    circuit, width = case.circuit, case.circuit.num_qubits
    cut: dict[str, Any] = {
        "method": "cut",
        "partition": list(range(width // 2)),
        "threads": case.threads,
    }
    means = {
        "local": ("Z0", cut),
        "global": ("Z" * width, cut),
        "global_dense": ("Z" * width, {"method": "dense", "threads": case.threads}),
    }
    calls: dict[str, Any] = {"amplitude": partial(quipucut.amplitude, circuit, case.bits[0], **cut)}
    for name, (observable, keywords) in means.items():
        calls[name] = partial(quipucut.expectation, circuit, observable, **keywords)
    timings = case.in_turns(calls)
    crossing = {"cross_gates": quipucut.plan(circuit, **cut).statistics()["cross_gates"]}
    yield crossing | {"variant": "amplitude", **case.timed(timings["amplitude"])}
    exact = {
        observable: quipucut.expectation(circuit, observable, method="graph")
        for observable in {observable for observable, _ in means.values()}
    }
    for name, (observable, _) in means.items():
        timing, expected = timings[name], exact[observable]
        # A value may be 0, and a scrambled state's are about 2^(−n/2).
        deviation = abs(timing.result - expected) / max(abs(expected), 2 ** (-width / 2))
        row = {"variant": name, "value": expected, "seconds": timing.seconds}
        yield crossing | row | agreement(deviation)
