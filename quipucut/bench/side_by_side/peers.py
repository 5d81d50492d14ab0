"""One of our methods on many circuits, beside the fastest of several peers on each."""

from collections.abc import Sequence

import quipucut
from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.config import load_config
from quipucut.bench.measure.standalone import scratch_tasks, text_cell
from quipucut.bench.measure.turns import time_together
from quipucut.bench.side_by_side.checkout import HERE, MEAN_SECONDS
from quipucut.bench.side_by_side.outcome import Outcome, mean_outcome
from quipucut.bench.side_by_side.race import MEMORY
from quipucut.bench.verify.checks import DisagreementError, amplitude_of

_TIMEOUT = 1.0
"""A peer that takes longer is not the fastest on a circuit that is timed in microseconds."""


def mean_against_peers(
    case: str, ours: str, peers: Sequence[str], questions: Sequence[tuple[str, str, str]]
) -> Outcome:
    """Geometric means of one amplitude, timed in turns from each simulator's own circuit object.

    `ours` and `peers` are simulators in the workflow's configuration. A question is the name of a
    family, a circuit's text and a bit string.
    """
    known, each = load_config(HERE / "workflows")["simulators"], []
    simulators = {name: known[name] for name in (ours, *peers)}
    with scratch_tasks(simulators, MEMORY) as tasks:
        for family, text, bits in questions:
            cell = text_cell(tasks, text, qubits=quipucut.loads(text).num_qubits)
            records = time_together(
                tasks, cell, "amplitude", _TIMEOUT, bits=bits, seconds=MEAN_SECONDS
            )
            for name, record in records.items():
                if record["status"] != "ok" and (name == ours or record["status"] != "timeout"):
                    raise DisagreementError(f"{case}: {name} failed: {record['detail']}")
            finished = [name for name in peers if records[name]["status"] == "ok"]
            for name in finished:
                adapter = find_adapter(simulators[name]["adapter"])
                mine, theirs = amplitude_of(records[ours]), amplitude_of(records[name])
                gap = abs(mine) - abs(theirs) if adapter.modulus_only else mine - theirs
                if not abs(gap) <= adapter.tolerance * abs(theirs):
                    raise DisagreementError(f"{case}: {ours} and {name} disagree")
            fastest = min((records[name]["seconds"] for name in finished), default=0.0)
            note = "" if finished else "no peer finished"
            each.append(Outcome(family, records[ours]["seconds"], "", fastest, note))
    return mean_outcome(case, f"the fastest of {' and '.join(peers)}", each)
