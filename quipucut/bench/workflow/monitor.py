"""What plain `snakemake` tells the user: the minutes to expect, the time left, and an interruption.

Snakemake has no hook for a dry run, so this listens to its log.
"""

import atexit
import logging
import signal
import sys
import threading
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from quipucut.bench.workflow.estimates import JOB_SECONDS, ExpectedTimes
from quipucut.bench.workflow.order import Order
from quipucut.bench.workflow.progress import INTERRUPTED, MARK, progress_file, read_progress

REPORT_SECONDS = 30.0


def say(*lines: str) -> None:
    print("".join(f"{MARK}{line}\n" for line in lines), end="", file=sys.stderr, flush=True)


def minutes_text(seconds: float) -> str:
    """
    >>> minutes_text(20), minutes_text(5000)
    ('under 1', '83')
    """
    return "under 1" if seconds < 60 else f"{seconds / 60:.0f}"


class Monitor(logging.Handler):
    """Follows one run from Snakemake's main process.

    As in `Order`, an experiment or a study is known by its file of rows: experiments/rct.csv.

    Args:
        workflow: Snakemake's.
        targets: For each target, its outputs, and the files of rows behind them.
    """

    def __init__(
        self,
        workflow: Any,
        results: Path,
        order: Order,
        estimates: ExpectedTimes,
        targets: Mapping[str, tuple[list[str], list[str]]],
    ) -> None:
        super().__init__()
        self.workflow, self.results, self.order = workflow, results, order
        self.estimates, self.targets = estimates, targets
        self.jobs: dict[str, Any] = {}
        self.cells: dict[str, list[float]] = {}
        self.interrupted = False

    def attach(self, logger: logging.Logger) -> None:
        logger.addHandler(self)
        # The jobs that Ctrl-C stops have not failed.
        logger.addFilter(lambda record: not self.interrupted or record.levelno < logging.ERROR)
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._interrupt)

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if event == "run_info":
            self._plan()
        elif event == "job_finished" and not self.workflow.dryrun:
            ended = getattr(record, "job_id", None)
            if files := [file for file, job in self.jobs.items() if job.jobid == ended]:
                say(self._status(files, ended=True))

    def start(self) -> None:
        """Report now and then, until the process ends."""
        for file in self.jobs:
            progress_file(self.results, file).unlink(missing_ok=True)
        threading.Thread(target=self._report, daemon=True).start()

    def stop(self) -> None:
        """After Ctrl-C, remove half-written outputs, so that the same command can go on."""
        if self.interrupted:
            for job in list(self.workflow.scheduler.running):
                for path in job.output:
                    Path(path).unlink(missing_ok=True)
            sys.exit(INTERRUPTED)

    def _interrupt(self, *_: Any) -> None:
        if not self.interrupted:
            self.interrupted = True
            atexit.register(say, "Interrupted. Finished cells are saved; the same command goes on.")
        # Snakemake's scheduler takes this as it does Ctrl-C, and elsewhere it leaves no traceback.
        sys.exit(INTERRUPTED)

    def _plan(self) -> None:
        dag = self.workflow.dag
        if not self.jobs:
            makers = {str(path): job for job in dag.needrun_jobs() for path in job.output}
            paths = {file: str(self.results / file) for file in self.order.files}
            self.jobs = {file: makers[path] for file, path in paths.items() if path in makers}
            self.cells = {file: self.estimates.parts(file) for file in self.jobs}
        if self.jobs:
            say(*self._table({str(path) for job in dag.jobs for path in job.output}))

    def _table(self, planned: set[str]) -> list[str]:
        """Targets share experiments, so their own minutes do not add up."""
        files, entries = list(self.jobs), []
        for name, (outputs, behind) in self.targets.items():
            if (own := [file for file in files if file in behind]) and planned.issuperset(outputs):
                unknown = [Path(file).stem for file in own if not self.estimates.is_known(file)]
                guess = f"  or far more: the reference lacks {', '.join(unknown)}" * bool(unknown)
                ready = self._seconds(files[: files.index(own[-1]) + 1])
                entries.append((ready, self._seconds(own), name, guess))
        width = max(map(len, ["target", *self.targets]))
        return [
            "Expected minutes, at the reference run's pace and with no result saved yet:",
            f"{'target':{width}}  {'alone':>7}  ready after",
            *(
                f"{name:{width}}  {minutes_text(alone):>7}  {minutes_text(ready):>11}{guess}"
                for ready, alone, name, guess in sorted(entries)
            ),
        ]

    def _progress(self, file: str) -> tuple[int, int] | None:
        return read_progress(progress_file(self.results, file))

    def _is_under_way(self, file: str) -> bool:
        done, total = self._progress(file) or (0, 0)
        return done < total

    def _seconds(self, files: Iterable[str]) -> float:
        return sum(JOB_SECONDS + sum(self.cells[file]) for file in files)

    def _left(self, file: str) -> float:
        done, total = self._progress(file) or (0, 1)
        cells = self.cells[file]
        # A study is a single part, of which some share is done.
        whole, share = divmod(len(cells) * done / max(total, 1), 1)
        rest = cells[int(whole) :]
        return JOB_SECONDS + sum(rest) - share * sum(rest[:1])

    def _status(self, files: list[str], ended: bool = False) -> str:
        states = []
        for file in files:
            counts = self._progress(file)
            state = "{} of {} cells done".format(*counts) if counts else "running"
            states.append(f"{Path(file).stem}: {'done' if ended and not counts else state}")
        left = {
            file: self._left(file)
            for file, job in self.jobs.items()
            if not (self.workflow.dag.finished(job) or (ended and file in files))
        }
        text = f"{'; '.join(states)}. Minutes left: {minutes_text(sum(left.values()))}"
        paper = [seconds for file, seconds in left.items() if file in self.order.paper]
        if 0 < len(paper) < len(left):
            text += f", of which the paper takes {minutes_text(sum(paper))}"
        return text

    def _report(self) -> None:
        while not self.interrupted:
            running = self.workflow.scheduler.running
            if files := [file for file, job in self.jobs.items() if job in running]:
                # One job runs several studies in a row, and a cluster may keep jobs waiting.
                say(self._status(list(filter(self._is_under_way, files)) or files[:1]))
            time.sleep(REPORT_SECONDS)
