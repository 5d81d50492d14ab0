"""The smallest observables of the experiment `mqt`, where a query's fixed cost shows."""

from quipucut.bench.inputs.cells import grid_points
from quipucut.bench.inputs.config import load_config
from quipucut.bench.measure.standalone import PEERS, scratch_tasks, text_cell
from quipucut.bench.measure.turns import time_together
from quipucut.bench.side_by_side.checkout import HERE
from quipucut.bench.side_by_side.outcome import Outcome, mean_outcome
from quipucut.bench.side_by_side.race import MEMORY, OURS, TIMEOUT, agreement, outcome
from quipucut.bench.verify.references import observable
from quipucut.workloads.registry import generate

_SECONDS = 0.1


def small_observables(most_qubits: int = 13) -> Outcome:
    """Geometric means over the circuits, with each algorithm's own speed-up in the note."""
    workload = load_config(HERE / "workflows")["experiments"]["mqt"]["workloads"]["mqt"]
    simulators, each = {"quipu-cut": OURS, "qsim": PEERS["qsim"]}, []
    agree = agreement("expectation", simulators)
    with scratch_tasks(simulators, MEMORY) as tasks:
        for point in grid_points("mqt", workload):
            if (qubits := point.parameters["qubits"]) > most_qubits:
                continue
            text = generate("mqt", seed=point.seed or 0, **point.parameters)
            cell, terms = text_cell(tasks, text, qubits=qubits), observable(qubits)
            found = time_together(
                tasks, cell, "expectation", TIMEOUT, terms=terms, seconds=_SECONDS
            )
            each.append(outcome(point.parameters["algorithm"], found, agree))
    return mean_outcome(f"up to {most_qubits} qubits", "qsim", each)
