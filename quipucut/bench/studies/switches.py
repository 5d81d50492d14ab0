"""Moving a state to another backend part of the way through a circuit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import quipucut
from quipucut.backends.switching import switch_at
from quipucut.bench.studies.case import Row, StudyCase
from quipucut.errors import InputError
from quipucut.methods.options import make_options
from quipucut.queries.plan import Plan
from quipucut.workloads.program import Program
from quipucut.workloads.registry import find_family

FORCED = "frame_then_dense"
_SPARE_QUBITS = 2
"""The frame moves when its table would pass 2^(n − 2) entries, as it does under `adaptive`."""


def with_tail(program: Program, layers: int, seed: int) -> Program:
    """The program, then layers of random rotations and CZ gates, which suit a state vector."""
    width = program.num_qubits
    longer = Program(width)
    longer.extend(program.gates)
    longer.extend(find_family("rotations").program(seed, qubits=width, depth=layers).gates)
    return longer


def _plan(case: StudyCase, variant: str) -> Plan:
    if variant != FORCED:
        plan: Plan = quipucut.plan(case.circuit, method=variant, threads=case.threads)
        return plan
    # No keyword asks for this move, and `adaptive` makes it only for a clear predicted gain.
    options = make_options("adaptive", threads=case.threads)
    leaf = switch_at(case.circuit, options, case.circuit.num_qubits - _SPARE_QUBITS, "dense")
    if leaf is None:
        raise InputError("this circuit's frame stays too small to move to a state vector")
    return Plan(leaf, options)


def _amplitude(case: StudyCase, variant: str) -> complex:
    return _plan(case, variant).amplitude(case.bits[0])


def _switched_after(case: StudyCase, variant: str) -> float | None:
    """The share of its gates that a run had done when it first moved, if it did."""
    plan = _plan(case, variant)
    plan.amplitude(case.bits[0])
    figures = plan.statistics()
    leaves = figures.get("leaf_statistics", [figures])
    return min((move["done"] for leaf in leaves for move in leaf.get("switches", [])), default=None)


def switching(case: StudyCase) -> Iterator[Row]:
    """With each length of `tails` added: `frame` and `dense` alone, a frame that is made to move to
    a state vector, and `adaptive`, which moves if it sees fit. Planning is included."""
    for layers in case.settings["tails"]:
        longer = replace(case, program=with_tail(case.program, layers, case.seed))
        variants = "frame", "dense", FORCED, "adaptive"
        timings = longer.in_turns({name: partial(_amplitude, longer, name) for name in variants})
        for name, timing in timings.items():
            moved = _switched_after(longer, name)
            yield {"tail": layers, "variant": name, "switched_after": moved, **longer.timed(timing)}
