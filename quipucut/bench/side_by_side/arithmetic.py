"""Circuits with sparse states beside DDSIM. Both simulators get multi-controlled gates whole."""

from collections.abc import Iterator

import quipucut
from quipucut.bench.inputs.cells import grid_points
from quipucut.bench.inputs.config import load_config
from quipucut.bench.measure.standalone import PEERS, scratch_tasks, text_cell
from quipucut.bench.measure.tasks import Record
from quipucut.bench.measure.turns import time_together
from quipucut.bench.side_by_side.checkout import HERE
from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.side_by_side.race import MEMORY, OURS, SHOTS, agreement, outcome
from quipucut.bench.verify.references import observable
from quipucut.bench.views.ratios import geometric_mean
from quipucut.bench.views.tables import ratio_text
from quipucut.workloads.registry import generate

_SIMULATORS = {"quipu-cut": OURS, "ddsim": PEERS["ddsim"]}
_TIMEOUT = 0.25
"""Hundreds of times what a close race takes on these circuits."""
_SECONDS = 0.03


def mqt_circuits(word: str) -> Iterator[tuple[str, int]]:
    """The algorithms of the experiment `mqt` that have this word in their names."""
    workload = load_config(HERE / "workflows")["experiments"]["mqt"]["workloads"]["mqt"]
    for point in grid_points("mqt", workload):
        if word in point.parameters["algorithm"]:
            yield point.parameters["algorithm"], point.parameters["qubits"]


def every_query(case: str, circuits: list[tuple[str, int]]) -> Outcome:
    """Geometric means over an amplitude, shots and an observable of each circuit.

    The note has each query's speed-up, and the least of all.
    """
    each: dict[str, list[Outcome]] = {"amplitude": [], "sample": [], "expectation": []}
    with scratch_tasks(_SIMULATORS, MEMORY) as tasks:
        for algorithm, qubits in circuits:
            text = generate("mqt", seed=0, algorithm=algorithm, qubits=qubits)
            shot = quipucut.sample(quipucut.loads(text), 1, seed=1, threads=1)[0]
            cell = text_cell(tasks, text, qubits=len(shot))
            questions: dict[str, Record] = {
                "amplitude": {"bits": "".join(map(str, shot))},
                "sample": {"shots": SHOTS, "seed": 1},
                "expectation": {"terms": observable(len(shot))},
            }
            for query, asked in questions.items():
                found = time_together(tasks, cell, query, _TIMEOUT, seconds=_SECONDS, **asked)
                name = f"{query} of {algorithm} on {qubits} qubits"
                each[query].append(outcome(name, found, agreement(query, _SIMULATORS), _TIMEOUT))
    every = [one for own in each.values() for one in own]
    notes = [
        f"{query} {ratio_text(geometric_mean([one.speedup for one in own]))}"
        for query, own in each.items()
    ]
    least = min(every, key=lambda one: one.speedup)
    notes.append(f"the least {ratio_text(least.speedup)}, for the {least.case}")
    notes += [f"{one.case}: {one.note}" for one in every if one.note]
    ours = geometric_mean([one.ours for one in every])
    theirs = geometric_mean([one.theirs for one in every])
    return Outcome(case, ours, "ddsim", theirs, "; ".join(notes))
