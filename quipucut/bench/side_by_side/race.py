"""One query of one circuit, for quipu-cut and a rival in turns, with their answers compared."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.measure.standalone import PEERS, scratch_tasks, text_cell
from quipucut.bench.measure.tasks import Record
from quipucut.bench.measure.turns import time_together
from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.verify.checks import DisagreementError, amplitude_of, marginal_bound

SHOTS = 1000
MEMORY = 8e9
TIMEOUT = 600.0
OURS: dict[str, Any] = {"adapter": "quipucut"}
Agreement = Callable[[Record, Record], bool]


def outcome(
    case: str, records: Mapping[str, Record], agree: Agreement, timeout: float = math.nan
) -> Outcome:
    """Of our record, which is the first, and of the rival's if there is one.

    With `timeout`, a rival that was stopped there counts with that time.
    """
    ours, rival, *_ = [*records, ""]
    failed = {name: record for name, record in records.items() if record["status"] != "ok"}
    for name, record in failed.items():
        if record["status"] == "error":
            raise DisagreementError(f"{case}: {name} failed: {record['detail']}")
    if rival and not failed and not agree(*records.values()):
        raise DisagreementError(f"{case}: {ours} and {rival} disagree")
    seconds = [records.get(name, {}).get("seconds", math.nan) for name in (ours, rival)]
    notes = {name: f"{name} gave no answer ({one['detail']})" for name, one in failed.items()}
    if rival in failed and failed[rival]["status"] == "timeout" and math.isfinite(timeout):
        seconds[1], notes[rival] = timeout, f"{rival} was stopped, and counts with its time limit"
    return Outcome(case, seconds[0], rival, seconds[1], "; ".join(notes.values()))


def agreement(query: str, simulators: Mapping[str, Record]) -> Agreement:
    """The test that two of these simulators gave the same answer to a kind of query."""
    tolerance = max(find_adapter(one["adapter"]).tolerance for one in simulators.values())

    def agree(ours: Record, theirs: Record) -> bool:
        if query == "amplitude":
            mine, other = amplitude_of(ours), amplitude_of(theirs)
            return abs(mine - other) <= tolerance * abs(other)
        if query == "expectation":
            return bool(abs(ours["real"] - theirs["real"]) <= tolerance)
        ones = np.array([ours["ones"], theirs["ones"]])
        bounds = [marginal_bound(chance, SHOTS, ones.shape[1]) for chance in ones.mean(0) / SHOTS]
        return bool((abs(ones[0] - ones[1]) <= 2 * SHOTS * np.array(bounds)).all())

    return agree


def race(
    case: str, text: str, rival: str | None, bits: str | None = None, timeout: float = TIMEOUT
) -> Outcome:
    """Time the amplitude of `bits`, or else shots, from each simulator's own circuit object.

    `rival` is a name in `PEERS`, and `text` is OpenQASM.
    """
    simulators = {"quipu-cut": OURS} | ({rival: PEERS[rival]} if rival else {})
    asked: Record = {"bits": bits} if bits else {"shots": SHOTS, "seed": 1}
    with scratch_tasks(simulators, MEMORY) as tasks:
        cell = text_cell(tasks, text, qubits=quipucut.loads(text).num_qubits)
        query = "amplitude" if bits else "sample"
        records = time_together(tasks, cell, query, timeout, **asked)
        return outcome(case, records, agreement(query, simulators), timeout)
