"""How a job tells Snakemake's main process, which may be on another node, how far it has got."""

from pathlib import Path

from quipucut.bench.store.files import write_atomically

MARK = "quipu-cut: "
"""Begins each line that is for the user, among Snakemake's own."""
INTERRUPTED = 130


def progress_file(results: Path, rows: str) -> Path:
    """For the job that makes a file of rows, such as experiments/rct.csv."""
    return results / "logs" / Path(rows.replace("/", "_")).with_suffix(".progress")


def write_progress(path: Path, done: int, total: int) -> None:
    write_atomically(path, f"{done} {total}\n")


def read_progress(path: Path) -> tuple[int, int] | None:
    """The cells done and their total, once the job has started."""
    try:
        done, total = map(int, path.read_text(encoding="utf-8").split())
    except OSError:
        return None
    return done, total
