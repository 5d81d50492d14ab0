"""Runs Snakemake with its output in a log, and shows only progress, failures and the verdict.

Snakemake's own `--quiet rules` would hide the jobs that fail as well.
"""

import re
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from time import monotonic
from typing import TextIO

from tqdm import tqdm

from quipucut.bench.workflow.progress import INTERRUPTED, MARK
from quipucut.runtime.units import format_seconds

SHOWN_LINES = 20
_STARTED = re.compile(r"(?:local)?rule (\w+):")
_DONE = re.compile(r"(\d+) of (\d+) steps")
_FAILED = re.compile(r"^Error in rule (\w+):", re.MULTILINE)


def _follow(lines: Iterable[str], log: TextIO) -> None:
    layout = "{n} of {total} steps, {elapsed}: {desc}"
    with tqdm(disable=None, leave=False, bar_format=layout, total=1, desc="planning") as bar:
        for line in lines:
            log.write(line)
            if started := _STARTED.match(line):
                bar.set_description_str(started[1])
            elif done := _DONE.match(line):
                bar.n, bar.total = map(int, done.groups())
                bar.refresh()
            elif line.startswith(MARK):
                bar.write(line.removeprefix(MARK), sys.stdout, end="")
                sys.stdout.flush()
            elif line.startswith("waiting for another job"):
                bar.write(line, sys.stderr, end="")


def _end_of(log: Path) -> str:
    lines = log.read_text(encoding="utf-8", errors="replace").splitlines() if log.exists() else []
    return "\n".join(f"    {line[:500]}" for line in lines[-SHOWN_LINES:])


def _failures(log: Path) -> list[str]:
    """The end of each failed rule's log, or of Snakemake's own where no rule has said why."""
    rules = dict.fromkeys(_FAILED.findall(log.read_text(encoding="utf-8")))
    logs = {rule: log.with_name(f"{rule}.log") for rule in rules}
    ends = {rule: _end_of(path) for rule, path in logs.items()}
    texts = [f"FAILED rule {rule}; {logs[rule]} ends:\n{end}" for rule, end in ends.items()]
    if not ends or not all(ends.values()):
        texts.append(f"FAILED; {log} ends:\n{_end_of(log)}")
    return texts


def run_workflow(scale: str, arguments: Sequence[str]) -> int:
    """Snakemake's exit status. `arguments` must set the same scale."""
    results, started = Path("results", scale), monotonic()
    log = results / "logs" / "snakemake.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    print(f"Running the workflow at scale {scale}. Details go to {log.parent}/", flush=True)
    with (
        log.open("w", encoding="utf-8", buffering=1) as file,
        subprocess.Popen(
            [sys.executable, "-m", "snakemake", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process,
    ):
        # Ctrl-C reaches Snakemake by itself, and Snakemake must be read until it has cleaned up.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        _follow(process.stdout or [], file)
    if process.returncode in (INTERRUPTED, -signal.SIGINT):
        return INTERRUPTED
    if process.returncode:
        print("\n".join(_failures(log)), file=sys.stderr)
        return 1
    if (verdict := log.with_name("all.log")).exists():
        print(verdict.read_text(encoding="utf-8"), end="")
    took = format_seconds(monotonic() - started)
    print(f"Done in {took}: see {results}/ and figures/{scale}/")
    return 0
