"""Makes a run, or some pieces of one, part of the reference run."""

import shutil
from collections.abc import Callable, Collection, Sequence
from operator import itemgetter
from pathlib import Path

from quipucut.bench.store.measurements import read_rows, write_rows
from quipucut.bench.store.pieces import (
    STUDIES,
    Piece,
    describe_run,
    piece_of,
    pieces_of,
    read_run,
    short_names,
    write_record,
)
from quipucut.bench.store.runs import JOURNAL
from quipucut.bench.studies.failures import study_failures
from quipucut.bench.verify import checks
from quipucut.bench.verify.checks import Row
from quipucut.errors import InputError

REFERENCE = "reference"


def _working_files(folder: str, names: list[str]) -> list[str]:
    """What only a run in progress needs. The studies' records are in run.json."""
    patterns = [JOURNAL, "experiments", "logs", "flags", ".*"]
    patterns += ["*.json"] * (Path(folder).name == STUDIES)
    return list(shutil.ignore_patterns(*patterns)(folder, names))


def _replace(target: Path, source: Path, edit: Callable[[Path], None] | None = None) -> None:
    """Put an edited copy of `source` in the place of `target`, which is whole until the end."""
    staged, replaced = (target.with_name(f".{target.name}-{end}") for end in ("new", "old"))
    shutil.rmtree(staged, ignore_errors=True)
    if source.exists():
        shutil.copytree(source, staged, ignore=None if source == target else _working_files)
    if edit:
        edit(staged)
    if not target.exists():
        staged.rename(target)
        return
    shutil.rmtree(replaced, ignore_errors=True)
    target.rename(replaced)
    staged.rename(target)
    shutil.rmtree(replaced)


def _refuse(problems: list[str]) -> None:
    if problems:
        raise InputError(f"the run has {len(problems)} failures, the first being {problems[0]}")


def _source(base: Path, scale: str) -> Path:
    if scale == REFERENCE:
        raise InputError("the reference cannot be promoted to itself")
    if not (results := base / "results" / scale).is_dir():
        raise InputError(f"there is no {results}; name a scale first, as in `promote paper rct`")
    return results


def promote(base: Path, scale: str) -> None:
    """Replace the reference results and figures with those of a finished run."""
    results = _source(base, scale)
    if lacking := read_run(results / "run.json").get("unmeasured"):
        raise InputError(
            f"the run lacks {', '.join(lacking)}: finish it, or name the pieces to promote"
        )
    _refuse(checks.failures(read_rows(results / "measurements.csv")) + study_failures(results))
    if not (base / "figures" / scale).is_dir():
        raise InputError(f"figures/{scale} is missing: finish the run first")
    for kind in ("results", "figures"):
        _replace(base / kind / REFERENCE, base / kind / scale)


def _named(name: str, pieces: Collection[str], results: Path) -> list[str]:
    """The pieces that a name stands for: itself, an experiment's workloads, or a study."""
    for wanted in (name, f"{STUDIES}/{name}"):
        if found := [one for one in pieces if wanted in (one, one.partition("/")[0])]:
            return found
    raise InputError(f"{results} has no piece {name!r}; it has {', '.join(pieces) or 'none'}")


def _superseded(name: str, new: dict[str, Piece], old: Collection[str]) -> list[str]:
    """An experiment that is promoted whole takes with it the workloads that it no longer has."""
    parts = [piece for key, piece in new.items() if key.startswith(f"{name}/")]
    if name == STUDIES or not parts or any("left_out" in piece.settings for piece in parts):
        return []
    return [key for key in old if key.startswith(f"{name}/") and key not in new]


def _rows_of(chosen: Collection[str], every: Collection[str], rows: list[Row]) -> list[Row]:
    """A row of no piece, such as a sampler's first check, goes with any piece of its experiment."""
    experiments = {name.partition("/")[0] for name in chosen}
    return [
        row
        for row in rows
        if (piece_of(row) in chosen if piece_of(row) in every else row["experiment"] in experiments)
    ]


def _merged(stored: list[Row], kept: list[Row], new: list[Row]) -> list[Row]:
    """Each piece takes the place that it had among the `stored` rows."""
    key = itemgetter("experiment", "query", "workload", "cell", "simulator", "commit")
    again = set(map(key, new))
    place = {one: index for index, one in enumerate(dict.fromkeys(key(row)[:3] for row in stored))}
    rows = [row for row in kept if key(row) not in again] + new
    return sorted(rows, key=lambda row: place.get(key(row)[:3], len(place)))


def promote_pieces(base: Path, scale: str, names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Replace these pieces of the reference, and keep the others. Nothing is redrawn.

    Returns:
        What was promoted, and the workloads that were dropped with their experiments.
    """
    results, reference = _source(base, scale), base / "results" / REFERENCE
    run = read_run(results / "run.json")
    measured = pieces_of(run)
    names = [name.rstrip("/") for name in names]
    new = {key: measured[key] for name in names for key in _named(name, measured, results)}
    rows = _rows_of(new, measured, read_rows(results / "measurements.csv"))
    studies = [key.partition("/")[2] for key in new if key.startswith(f"{STUDIES}/")]
    own = tuple(f"study {name} " for name in studies)
    _refuse(checks.failures(rows) + [one for one in study_failures(results) if one.startswith(own)])

    old: dict[str, Piece] = {}
    old_rows = []
    if reference.exists():
        stored = read_run(reference / "run.json")
        if stored["scale"] != run["scale"]:
            raise InputError(
                f"the reference has scale {stored['scale']}, so it takes no piece of scale {scale}"
            )
        old, old_rows = pieces_of(stored), read_rows(reference / "measurements.csv")
    filled = set(map(piece_of, rows))
    if emptied := sorted(set(map(piece_of, old_rows)) & set(new) - filled):
        raise InputError(
            f"{emptied[0]} has no rows in {results}, and the reference's would be lost"
        )
    dropped = [key for name in dict.fromkeys(names) for key in _superseded(name, new, old)]
    pieces = {key: piece for key, piece in (old | new).items() if key not in dropped}
    rows = _merged(old_rows, _rows_of(set(old) - {*new, *dropped}, old, old_rows), rows)

    def edit(folder: Path) -> None:
        write_rows(folder / "measurements.csv", rows)
        write_record(folder / "run.json", describe_run(run["scale"], pieces))
        (folder / STUDIES).mkdir(exist_ok=True)
        for name in studies:
            shutil.copy(results / STUDIES / f"{name}.csv", folder / STUDIES)

    _replace(reference, reference, edit)
    return short_names(new, [*pieces, *measured]), dropped
