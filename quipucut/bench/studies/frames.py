"""How large frames grow, how often their elements merge, and how that compares with an MPS."""

from collections.abc import Iterator
from typing import cast

import numpy as np

import quipucut
from quipucut.backends.frame.leaf import FrameLeaf
from quipucut.backends.mps.leaf import prepare as prepare_mps
from quipucut.bench.studies.case import Row, StudyCase
from quipucut.circuit import Circuit
from quipucut.methods.options import make_options
from quipucut.workloads.program import Program


def frame_of(circuit: Circuit, threads: int) -> FrameLeaf:
    return cast(FrameLeaf, quipucut.plan(circuit, method="frame", threads=threads).evaluator)


def _census(circuit: Circuit, threads: int) -> Row:
    leaf = frame_of(circuit, threads)
    census = leaf.census()
    return {
        "entries": leaf.statistics()["peak_frame_size"],
        "epoch_size": leaf.statistics()["epoch_frame_size"],
        "peak_elements": census.peak_elements,
        "final_elements": census.final_elements,
        "insertions": census.insertions,
        "merges": census.merges,
    }


def frame_growth(case: StudyCase) -> Iterator[Row]:
    """The frame's size and merges on the whole circuit."""
    yield _census(case.circuit, case.threads)


def reordering(case: StudyCase) -> Iterator[Row]:
    """The same, with a layer of T gates on distinct qubits put in, in each of several `orders`.

    The layer goes after the opening Hadamards, where nothing is entangled yet, or at the end.
    """
    rng, width = np.random.default_rng(case.seed), case.program.num_qubits
    for place, index in (("before", width), ("after", len(case.program.gates))):
        for order in range(case.settings["orders"]):
            program = Program(width)
            program.extend(case.program.gates[:index])
            program.layer("t", rng.permutation(width))
            program.extend(case.program.gates[index:])
            circuit = quipucut.loads(program.qasm())
            yield {"place": place, "order": order, **_census(circuit, case.threads)}


def bonds(case: StudyCase) -> Iterator[Row]:
    """The frame's size, and the largest bond on the way to the exact state in each form of MPS."""
    row = {"rotations": case.circuit.num_rotations}
    row["entries"] = frame_of(case.circuit, case.threads).statistics()["peak_frame_size"]
    for form in ("tableau", "plain"):
        leaf = prepare_mps(case.circuit, make_options("mps", threads=case.threads), form=form)
        assert leaf is not None
        leaf.state()
        # A run that moved to a state vector never met its largest bond.
        if not leaf.statistics()["switches"]:
            row[f"{form}_bond"] = leaf.statistics()["peak_bond"]
    yield row
