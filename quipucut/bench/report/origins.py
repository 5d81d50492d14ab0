"""At which commits, on which machines and with which versions a run was measured."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from quipucut.bench.report.analysis import for_print
from quipucut.bench.report.topics import Topic
from quipucut.bench.store.pieces import (
    STUDIES,
    in_order,
    machine_text,
    pieces_of,
    provenance,
    short_names,
)


def origin_of(run: Mapping[str, Any], topics: Iterable[Topic]) -> dict[str, list[str]]:
    """Each commit, machine, thread count and date behind these topics, the earliest first.

    A piece with no record of its commit adds an empty one, so that it is not credited to another.
    """
    read = {
        name
        for topic in topics
        for name in (*topic.experiments, *(f"{STUDIES}/{study}" for study in topic.studies))
    }
    pieces = [one for name, one in pieces_of(run).items() if {name, name.partition("/")[0]} & read]
    sessions = in_order(session for piece in pieces for session in piece.sessions)
    values = {
        "commits": [one["commit"] or "" for one in sessions]
        + ["" for piece in pieces if not piece.sessions],
        "machines": [machine_text(one["hardware"]) for one in sessions],
        "threads": [str(one["threads"]) for one in sessions],
        "dates": [one["started"][:10] for one in sessions],
    }
    return {key: list(dict.fromkeys(each)) for key, each in values.items()}


def commits_table(run: Mapping[str, Any]) -> dict[str, Any]:
    """Where each piece was measured. A resumed piece may have several values of each."""
    systems = dict.fromkeys(session["hardware"]["system"] for session in run["sessions"])
    caption = "The commit and the machine of each piece: an experiment, one workload, or a study."
    caption += f" System: {'; '.join(systems)}." if systems else ""
    columns = ["pieces", "commit", "processor", "threads", "dates"]
    return for_print(pd.DataFrame(provenance(run), columns=columns), caption, {})


def versions_table(run: Mapping[str, Any]) -> dict[str, Any]:
    """Each version once. Where a program had several, all but the commonest name their pieces."""
    pieces = pieces_of(run)
    users: dict[str, dict[str, list[str]]] = {}
    for name, piece in pieces.items():
        for program, version in piece.versions.items():
            users.setdefault(program, {}).setdefault(version, []).append(name)
    programs: dict[str, list[str]] = {}
    for program, versions in sorted(users.items()):
        usual, *others = sorted(versions, key=lambda one: -len(versions[one]))
        exceptions = (f"{one} in {', '.join(short_names(versions[one], pieces))}" for one in others)
        programs.setdefault("; ".join([usual, *exceptions]), []).append(program)
    lines = [(", ".join(names), text) for text, names in programs.items()]
    caption = "The versions of the libraries and the simulators."
    return for_print(pd.DataFrame(lines, columns=["program", "version"]), caption, {})
