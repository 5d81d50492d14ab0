"""The ways of deciding which gates across a cut to inline, and splitting the sides again."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.studies.case import Row, StudyCase
from quipucut.workloads.program import Gate, Program


def _on_frames(case: StudyCase, side: Sequence[int]) -> dict[str, Any]:
    """Keywords for one level of cutting at `side`, with a frame for each side."""
    other = sorted(set(range(case.circuit.num_qubits)) - set(side))
    return {"partition": [list(side), other], "leaves": "frame"}


def _compare(case: StudyCase, variants: Mapping[str, Mapping[str, Any]]) -> Iterator[Row]:
    """A row for each variant's keywords. One predicted to pass its `limits` is a timeout.

    `seconds` is the whole call, and `sum_seconds` the run of a plan that was made beforehand.
    """
    bits, plans = case.bits[0], {}
    calls: dict[tuple[str, str], Callable[[], complex]] = {}
    for name, keywords in variants.items():
        plan = quipucut.plan(case.circuit, threads=case.threads, **keywords)
        if plan.seconds > case.settings["limits"].get(name, math.inf):
            yield {"variant": name, "status": "timeout", "predicted_seconds": plan.seconds}
            continue
        plans[name] = plan
        whole = partial(quipucut.amplitude, case.circuit, bits, threads=case.threads, **keywords)
        calls |= {(name, "whole"): whole, (name, "sum"): partial(plan.amplitude, bits)}
    timings = case.in_turns(calls) if calls else {}
    for name, plan in plans.items():
        figures = plan.statistics()
        checked = [case.timed(timings[name, part]) for part in ("whole", "sum")]
        yield {
            "variant": name,
            **{key: figures.get(key) for key in ("cross_gates", "inlined", "joined")},
            "predicted_seconds": plan.seconds,
            **max(checked, key=lambda row: (row["status"] != "ok", row["deviation"])),
            "seconds": checked[0]["seconds"],
            "sum_seconds": checked[1]["seconds"],
        }


def schedules(case: StudyCase) -> Iterator[Row]:
    """Kernighan–Lin's cut with every gate sliced, with a searched schedule, and an online one."""
    cut = _on_frames(case, quipucut.plan(case.circuit, method="cut").statistics()["side"])
    chosen = {name: cut | {"method": "adaptive", "schedule": name} for name in ("static", "online")}
    return _compare(case, {"slice_all": cut | {"method": "cut"}, **chosen})


def with_windows(program: Program, count: int, seed: int) -> Program:
    """The program with `count` windows spread over it, after each of which its halves factor.

    A window is a CZ across the middle, a T gate on each of its qubits, and the same CZ again.
    """
    rng, half = np.random.default_rng(seed), program.num_qubits // 2
    ends = np.linspace(0, len(program.gates), count + 2).astype(int).tolist()
    widened = Program(program.num_qubits)
    for start, stop in pairwise(ends):
        if start:
            pair = int(rng.integers(half)), int(rng.integers(half, program.num_qubits))
            across = Gate("cz", pair)
            widened.extend([across, *(Gate("t", (qubit,)) for qubit in pair), across])
        widened.extend(program.gates[start:stop])
    return widened


def refactoring(case: StudyCase) -> Iterator[Row]:
    """With each number of `windows` put in: all sliced, all under one frame, and the selector's
    schedule, which may inline a window and then split the sides again."""
    cut = _on_frames(case, range(case.circuit.num_qubits // 2))
    variants = {
        "slice_all": cut | {"method": "cut"},
        "one_frame": {"method": "frame"},
        "selector": cut | {"method": "adaptive"},
    }
    for count in case.settings["windows"]:
        widened = replace(case, program=with_windows(case.program, count, case.seed))
        yield from ({"windows": count, **row} for row in _compare(widened, variants))
