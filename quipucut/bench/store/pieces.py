"""run.json: with what settings, where and at which commit each piece of a run was measured.

A piece is one workload of an experiment, such as `corpus/syk`, or one study, such as
`studies/bonds`. A session is one process that measured something, and is known by its start.

Format 1 did not say which session measured which piece. Each of its pieces is read with all the
run's sessions, and is marked `shared_sessions`.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quipucut.bench.store.files import write_atomically
from quipucut.errors import InputError
from quipucut.runtime.units import format_bytes
from quipucut.text.files import read_text

FORMAT = 2
"""The format's version for run.json, and for the record beside each file of rows."""
STUDIES = "studies"

Session = dict[str, Any]


@dataclass
class Piece:
    """What is on record of one piece.

    Attributes:
        settings: The study's, or the experiment's with this workload alone.
        versions: Of the libraries and of the simulators.
        shared_sessions: It was stored in format 1, so the sessions are those of a larger part of
            the run, among which are its own.
    """

    settings: dict[str, Any]
    sessions: list[Session]
    versions: dict[str, str] = field(default_factory=dict)
    shared_sessions: bool = False


def piece_of(row: Mapping[str, Any]) -> str:
    return f"{row['experiment']}/{row['workload']}"


def in_order(sessions: Iterable[Session | None]) -> list[Session]:
    """Each session once, the earliest first."""
    by_start = {session["started"]: session for session in sessions if session}
    return [by_start[start] for start in sorted(by_start)]


def workload_settings(experiment: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By workload, the experiment's settings with that workload alone."""
    return {
        name: experiment | {"workloads": {name: workload}}
        for name, workload in experiment.get("workloads", {}).items()
    }


def read_record(path: Path) -> dict[str, Any]:
    """A JSON file of a known format, as it stands."""
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    found = content.get("format") if isinstance(content, dict) else None
    if found not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {found}, and this version reads only 1 to {FORMAT}")
    return dict(content)


def write_record(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps({"format": FORMAT, **content}, indent=1) + "\n")


def record_study(rows: Path, settings: Any, sessions: Iterable[Session | None]) -> None:
    """Beside a study's file of rows, its settings and the sessions that measured them."""
    write_record(rows.with_suffix(".json"), {"settings": settings, "sessions": in_order(sessions)})


def describe_run(scale: str, pieces: Mapping[str, Piece]) -> dict[str, Any]:
    """The content of run.json. Its keys other than `pieces` describe the latest piece."""
    sessions = in_order(session for piece in pieces.values() for session in piece.sessions)
    latest = sessions[-1] if sessions else {}
    by_age = sorted(pieces, key=lambda name: [one["started"] for one in pieces[name].sessions[-1:]])
    experiments: dict[str, Any] = {}
    for name in dict.fromkeys(name.partition("/")[0] for name in pieces):
        if name != STUDIES:
            parts = [pieces[one].settings for one in by_age if one.startswith(f"{name}/")]
            experiments[name] = parts[-1] | {
                key: {k: v for part in parts for k, v in part.get(key, {}).items()}
                for key in ("workloads", "simulators")
            }
    return {
        "scale": scale,
        **{key: latest.get(key) for key in ("hardware", "threads", "commit")},
        "versions": {k: v for name in by_age for k, v in pieces[name].versions.items()},
        "experiments": experiments,
        "sessions": sessions,
        "pieces": {
            name: vars(piece) | {"sessions": [session["started"] for session in piece.sessions]}
            for name, piece in pieces.items()
        },
    }


def read_run(path: Path) -> dict[str, Any]:
    """A run.json of any format, with `pieces`."""
    run = read_record(path)
    if run["format"] == 1:
        settings = {
            f"{name}/{workload}": own
            for name, experiment in run["experiments"].items()
            for workload, own in workload_settings(experiment).items()
        }
        settings |= {
            f"{STUDIES}/{one.stem}": {} for one in sorted(path.parent.glob("studies/*.csv"))
        }
        starts = [session["started"] for session in run.setdefault("sessions", [])]
        shared = {"sessions": starts, "versions": run.get("versions", {}), "shared_sessions": True}
        run["pieces"] = {name: {"settings": own, **shared} for name, own in settings.items()}
    return run


def pieces_of(run: Mapping[str, Any]) -> dict[str, Piece]:
    sessions = {session["started"]: session for session in run["sessions"]}
    return {
        name: Piece(**piece | {"sessions": [sessions[start] for start in piece["sessions"]]})
        for name, piece in run["pieces"].items()
    }


def short_names(names: Iterable[str], every: Iterable[str]) -> list[str]:
    """An experiment stands for its workloads where all of them are named.

    >>> short_names(["rct/rct", "corpus/syk"], ["rct/rct", "corpus/syk", "corpus/happy"])
    ['rct', 'corpus/syk']
    """
    names = list(names)
    partial = {name.partition("/")[0] for name in set(every) - set(names)}
    short = (name if (group := name.partition("/")[0]) in partial else group for name in names)
    return list(dict.fromkeys(short))


def _each(values: Iterable[Any]) -> str:
    return "; ".join(dict.fromkeys(str(value) for value in values if value)) or "not recorded"


def machine_text(hardware: Mapping[str, Any]) -> str:
    extensions = " ".join(hardware.get("vector_extensions", []))
    processor = hardware["cpu"] + f" ({extensions})" * bool(extensions)
    return f"{processor}, {hardware['cores']} cores, {format_bytes(hardware['memory_bytes'])}"


def provenance(run: Mapping[str, Any]) -> list[dict[str, str]]:
    """A line of text for each group of pieces that were measured alike."""
    pieces = pieces_of(run)
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, piece in pieces.items():
        machines = (machine_text(session["hardware"]) for session in piece.sessions)
        commits, threads = ([one[key] for one in piece.sessions] for key in ("commit", "threads"))
        groups.setdefault((_each(commits), _each(machines), _each(threads)), []).append(name)
    return [
        {
            "pieces": ", ".join(short_names(names, pieces)),
            **dict(zip(("commit", "processor", "threads"), key, strict=True)),
            "dates": _each(
                sorted(one["started"][:10] for name in names for one in pieces[name].sessions)
            ),
            "versions": _each(
                " ".join(pair) for name in names for pair in pieces[name].versions.items()
            ),
        }
        for key, names in groups.items()
    ]
