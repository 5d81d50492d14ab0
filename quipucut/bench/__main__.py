"""The harness's commands. Snakemake runs most of them; see docs/harness.md for the others."""

import argparse
import json
import os
import signal
import subprocess
import sys
from fnmatch import fnmatchcase
from functools import partial
from importlib import import_module
from pathlib import Path

from quipucut.bench.measure.machine import machine_lock, thread_environment, total_memory
from quipucut.bench.store.measurements import STATUSES
from quipucut.bench.workflow.progress import INTERRUPTED, progress_file, write_progress
from quipucut.bench.workflow.startup import collect_garbage_rarely
from quipucut.errors import InputError, QuipuCutError


def generate(arguments: argparse.Namespace) -> None:
    """Write an experiment's circuits."""
    from quipucut.bench.inputs.cells import write_cells

    with machine_lock(exclusive=False):
        write_cells(json.loads(arguments.experiment), arguments.circuits, arguments.root)


def load(arguments: argparse.Namespace) -> None:
    """Load a simulator once, so that it compiles what it keeps. A failure is left to its rows."""
    from quipucut.bench.measure.supervisor import Worker

    with (
        machine_lock(exclusive=False),
        Worker(json.loads(arguments.simulator), 1, total_memory()) as worker,
    ):
        worker.start()


def measure(arguments: argparse.Namespace) -> None:
    """Measure whatever the journal lacks of an experiment, and judge all its rows."""
    from quipucut.bench.inputs.cells import read_cells
    from quipucut.bench.measure.runner import measure_experiment
    from quipucut.bench.measure.tasks import Tasks
    from quipucut.bench.store.journal import Journal
    from quipucut.bench.store.runs import JOURNAL, unusable_rows, write_experiment

    experiment, cells = read_cells(arguments.circuits)
    file = f"experiments/{experiment['name']}.csv"
    with machine_lock(exclusive=True):
        journal = Journal(arguments.results / JOURNAL)
        tasks = Tasks(experiment, arguments.circuits, journal, arguments.root.resolve())
        counter = progress_file(arguments.results, file)
        rows = measure_experiment(tasks, cells, partial(write_progress, counter))
    rows += unusable_rows(
        experiment, read_cells(arguments.circuits, usable=False)[1], tasks.threads
    )
    write_experiment(arguments.results / file, experiment, rows, journal)


def alone(arguments: argparse.Namespace) -> int:
    """Run a command with the machine to itself."""
    with machine_lock(exclusive=True):
        environment = os.environ | thread_environment(arguments.threads)
        return subprocess.run(arguments.command, env=environment, check=False).returncode


def collect(arguments: argparse.Namespace) -> None:
    """Join the experiments' rows in measurements.csv."""
    from quipucut.bench.store import runs

    folder = arguments.results / "experiments"
    measured = [name for name in arguments.optional if (folder / f"{name}.csv").exists()]
    runs.collect(arguments.results, arguments.experiments + measured)


def _conclude(lines: list[str], problems: list[str]) -> int:
    print("\n".join(lines))
    for problem in problems:
        print(f"FAILED {problem}", file=sys.stderr)
    return 1 if problems else 0


def check(arguments: argparse.Namespace) -> int:
    """Fail if a row is wrong and not explained, or is an error of ours."""
    from quipucut.bench.store.measurements import read_rows
    from quipucut.bench.store.runs import verdict
    from quipucut.bench.studies.failures import study_failures

    rows = read_rows(arguments.results / "measurements.csv")
    wanted = arguments.experiments
    lines, problems = verdict([row for row in rows if not wanted or row["experiment"] in wanted])
    return _conclude(lines, problems + study_failures(arguments.results))


def view(arguments: argparse.Namespace) -> None:
    """Draw the tables and figures of one module of quipucut.bench.views."""
    with machine_lock(exclusive=False):
        module = import_module(f"quipucut.bench.views.{arguments.module}")
        module.draw(
            arguments.name, arguments.inputs, arguments.results / "tables", arguments.figures
        )


def reproduce(arguments: argparse.Namespace) -> int:
    """Run the whole workflow, and print only a summary."""
    from quipucut.bench.workflow.console import run_workflow

    # The reference is redrawn whatever the dates of its files, which git does not keep.
    mode = ["--forceall"] if arguments.scale == "reference" else ["--rerun-incomplete"]
    config = ["--config", f"scale={arguments.scale}", *arguments.config]
    return run_workflow(
        arguments.scale, ["--cores", arguments.cores, "--keep-going", *mode, *config]
    )


def compare(arguments: argparse.Namespace) -> int:
    """Compare a run with the reference run. Fails if an amplitude differs."""
    from quipucut.bench.store.compare import compare

    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Its table is long, and `head` may cut it short.
    return _conclude(*compare(Path("results", arguments.scale), Path("results", arguments.against)))


def promote(arguments: argparse.Namespace) -> None:
    """Make a finished run the reference run, or replace only some pieces of the reference."""
    from quipucut.bench.store import promotion

    if not arguments.pieces:
        promotion.promote(Path(), arguments.scale)
        print(f"results/reference and figures/reference now hold the {arguments.scale} run")
        return
    names = [name for given in arguments.pieces for name in given.split(",") if name]
    promoted, dropped = promotion.promote_pieces(Path(), arguments.scale, names)
    print(f"results/reference now holds {', '.join(promoted)} of the {arguments.scale} run")
    if dropped:
        print(f"dropped, as their experiments no longer have them: {', '.join(dropped)}")
    print("`make rebuild` redraws its tables, figures and report")


def forget(arguments: argparse.Namespace) -> None:
    """Drop saved results, so that the next run measures them again."""
    from quipucut.bench.store.journal import Journal
    from quipucut.bench.store.runs import JOURNAL

    def unwanted(record: dict) -> bool:
        facts = {**record.get("task", {}), "status": record.get("status")}
        return "task" in record and all(
            fnmatchcase(facts[key], getattr(arguments, key) or "*")
            for key in ("simulator", "workload", "cell", "status")
        )

    results = Path("results", arguments.scale)
    if not (results / JOURNAL).exists():
        raise InputError(f"there is no {results / JOURNAL}")
    with machine_lock(exclusive=True):
        count = Journal(results / JOURNAL).forget(unwanted)
    # These are derived from the journal, and Snakemake rebuilds what is missing.
    patterns = (
        "experiments/*.csv",
        "studies/programs.csv",
        "studies/noisy_race.csv",
        "studies/observables.csv",
    )
    derived = [path for pattern in patterns for path in results.glob(pattern)]
    for path in derived if count else []:
        path.unlink()
    print(f"forgot {count} results")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m quipucut.bench", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    made = {}
    for_users = (reproduce, compare, promote, forget)
    for function in (*for_users, generate, load, measure, alone, collect, check, view):
        made[function] = commands.add_parser(
            function.__name__,
            help=function.__doc__,
            description=function.__doc__,
            allow_abbrev=False,
        )
        made[function].set_defaults(function=function)
    for function in for_users:
        made[function].add_argument("scale", nargs="?", default="paper", help="default: paper")
    made[reproduce].add_argument("--cores", default="all")
    made[reproduce].add_argument("--config", nargs="*", default=[], metavar="KEY=VALUE")
    made[promote].add_argument(
        "pieces", nargs="*", help="experiments, workloads or studies: rct corpus/syk studies/bonds"
    )
    made[compare].add_argument("--against", default="reference", help="the other run's scale")
    for key in ("simulator", "workload", "cell"):
        made[forget].add_argument(f"--{key}", help="a name, or a pattern such as 'aer-*'")
    made[forget].add_argument("--status", choices=[s for s in STATUSES if s != "wrong"])
    made[generate].add_argument("experiment", help="its resolved configuration, as JSON")
    made[load].add_argument("simulator", help="its configuration, as JSON")
    for function in (generate, measure):
        made[function].add_argument("circuits", type=Path)
        made[function].add_argument("--root", type=Path, default=Path())
    for function in (measure, collect, check, view):
        made[function].add_argument("results", type=Path)
    for function in (collect, check):
        made[function].add_argument("experiments", nargs="*")
    made[collect].add_argument(
        "--optional", nargs="*", default=[], help="those that may not have run"
    )
    made[alone].add_argument("threads", type=int)
    made[alone].add_argument("command", nargs=argparse.REMAINDER)
    made[view].add_argument("figures", type=Path)
    made[view].add_argument("module")
    made[view].add_argument("name")
    made[view].add_argument("inputs", type=Path, nargs="*")
    return parser


def main(argv: list[str] | None = None) -> int:
    try:
        arguments = build_parser().parse_args(argv)
        return arguments.function(arguments) or 0
    except QuipuCutError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return INTERRUPTED


if __name__ == "__main__":
    # Unwind on SIGTERM as on Ctrl-C, so that workers are killed and their folders removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    collect_garbage_rarely()
    sys.exit(main())
