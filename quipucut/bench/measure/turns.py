"""Times the simulators of one cell in turns, so that a slow spell of the machine hits them all.

Each has first been run alone, which gave its answer, its fastest way and a rough time. Its worker
still holds that call, and now repeats it for a few milliseconds at a time, on both clocks.
"""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.cells import Cell
from quipucut.bench.measure.tasks import Record, Tasks
from quipucut.bench.measure.timing import LONGEST_TURN, QUICK_SECONDS, ROUNDS, SLOW_SECONDS
from quipucut.bench.store.journal import identity

DRIFT_FACTOR = 4.0
"""We assume that drift in the machine's speed cannot reverse a ratio of times above this."""


def _entrants(tasks: Tasks, records: Mapping[str, Record], quick: float) -> list[str]:
    """Every quick call, and the slow ones whose ratio to one of ours drift could reverse."""
    pace = {name: one["seconds"] / one.get("size", 1) for name, one in records.items()}
    simulators = tasks.experiment["simulators"]
    ours = {name for name in records if find_adapter(simulators[name]["adapter"]).ours}

    def is_close(name: str) -> bool:
        rivals = set(records if name in ours else ours) - {name}
        return any(
            pace[name] / DRIFT_FACTOR < pace[rival] < pace[name] * DRIFT_FACTOR for rival in rivals
        )

    return [
        name
        for name, record in records.items()
        if record["seconds"] < quick or (record["seconds"] < LONGEST_TURN and is_close(name))
    ]


def _take_turns(
    tasks: Tasks, cell: Cell, query: str, records: Mapping[str, Record], arguments: Record
) -> dict[str, Record]:
    """For each simulator, the new times. One that fails a turn keeps those of its first run."""
    turns: dict[str, list[Record]] = {name: [] for name in records}
    opened, share = dict(records), arguments.get("seconds", QUICK_SECONDS)
    for index in range(ROUNDS):
        # The order is reversed each round, so that a steady drift favours nobody.
        for name in list(turns)[:: -1 if index % 2 else 1]:
            if index % 2 and records[name]["seconds"] >= share:
                continue
            answer = tasks.turn(records[name], name)
            if answer["status"] == "closed":
                # It came from the journal, or its worker was killed since, in another task.
                answer = opened[name] = tasks.reopen(
                    records[name], name, cell, query, opened[name].get("tried", {}), arguments
                )
                if answer["status"] == "ok":
                    answer = tasks.turn(records[name], name)
            if answer["status"] == "ok":
                turns[name].append(answer)
            else:
                del turns[name]
    return {name: _summary(own, opened[name]) for name, own in turns.items()}


def _summary(turns: list[Record], opened: Record) -> Record:
    totals = [turn["total_seconds"] for turn in turns]
    return {key: opened[key] for key in ("peak_memory", "statistics", "size") if key in opened} | {
        "seconds": median(turn["seconds"] for turn in turns),
        "total_seconds": None if None in totals else median(totals),
        "min_seconds": min(turn["min_seconds"] for turn in turns),
        "repeats": sum(turn["repeats"] for turn in turns),
        "turns": len(turns),
    }


def in_turns(
    tasks: Tasks, cell: Cell, query: str, records: Mapping[str, Record], **arguments: Any
) -> dict[str, Record]:
    """The records of `Tasks.run` by simulator, with their times taken again in turns.

    The turns are saved under their entrants' results, so that one new result renews them for all.
    """
    finished = {name: record for name, record in records.items() if record["status"] == "ok"}
    quick = max(SLOW_SECONDS, 2 * arguments.get("seconds", 0.0))
    entrants = {name: finished[name] for name in _entrants(tasks, finished, quick)}
    # Results from a journal that has no turns stay as they were, until one of them is renewed.
    if len(entrants) < 2 or not any("tried" in record for record in entrants.values()):
        return dict(records)
    key = identity(turns_of=sorted((one["identity"], one["seconds"]) for one in entrants.values()))
    saved = tasks.journal.records.get(key)
    if not saved or tasks.more_crowded(saved):
        tasks.await_imports()
        times = _take_turns(tasks, cell, query, entrants, arguments)
        by_task = {entrants[name]["identity"]: fields for name, fields in times.items()}
        saved = tasks.journal.add(key, times=by_task, **tasks.conditions(with_load=True))
    shared = {name: saved[name] for name in ("load", "side_by_side", "cores", "measured_in")}
    return {
        name: record | saved["times"][record["identity"]] | shared
        if record.get("identity") in saved["times"]
        else record
        for name, record in records.items()
    }


def time_together(
    tasks: Tasks,
    cell: Cell,
    query: str,
    timeout: float,
    names: Sequence[str] | None = None,
    **arguments: Any,
) -> dict[str, Record]:
    """Run each of the named simulators, by default all, and then time them in turns."""
    names = list(tasks.experiment["simulators"]) if names is None else names
    for name in names:
        tasks.start_worker(name, cell, query, timeout, arguments)
    records = {name: tasks.run(name, cell, query, timeout, **arguments) for name in names}
    return in_turns(tasks, cell, query, records, **arguments)
