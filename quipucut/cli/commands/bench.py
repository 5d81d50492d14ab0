"""`quipucut bench`."""

import argparse
import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from quipucut.cli.arguments import positive_number
from quipucut.errors import InputError
from quipucut.methods.options import METHODS
from quipucut.runtime.units import format_bytes, format_seconds, parse_bytes

SUMMARY = "time quipu-cut and other simulators on your circuits, and check that they agree"

_TIMES = ("warm", "ratio", "from text", "ratio")
_HEADER = ("file", "qubits", "simulator", "status", *_TIMES, "memory", "check")
_LEFT = ("file", "simulator", "status", "check")
_CLOCKS = ("seconds", "total_seconds")

Row = dict[str, Any]


def _seconds(text: str) -> float:
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="a circuit, or a folder of circuits")
    add(
        "--against",
        default="qsim,aer",
        metavar="NAMES",
        help="any of qsim, aer, quimb, maestro, ddsim, prism-q, quizx, clifft, pyzx and "
        "quimb-omeco, or one method, as in aer-mps, or your own adapter as module:Class; "
        "NAME=PYTHON runs it in another environment (default: qsim,aer)",
    )
    add("--method", choices=METHODS, default="auto", metavar="M", help="ours (default: auto)")
    add("--shots", type=positive_number, metavar="N", help="time N shots, not one amplitude")
    add("--timeout", type=_seconds, default=60.0, metavar="S", help="for one call (default: 60)")
    add("--threads", type=positive_number, metavar="N", help="for each (default: every core)")
    add(
        "--side-by-side",
        type=positive_number,
        default=1,
        metavar="N",
        help="time N files at once, each on its own share of the cores (default: 1)",
    )
    add("--max-memory", default="8GB", metavar="SIZE", help="for each (default: 8GB)")
    add("-o", "--output", type=Path, metavar="FILE", help="also write every row as CSV")


def _files(paths: list[Path]) -> list[Path]:
    from quipucut.workloads.folder import circuit_files, has_circuit_suffix

    files = []
    for path in paths:
        if str(path) == "-":
            raise InputError("bench reads files, not standard input")
        found = (
            list(filter(has_circuit_suffix, circuit_files(path, "*"))) if path.is_dir() else [path]
        )
        if not found:
            raise InputError(
                f"no file in {path} is named like a circuit; name the files themselves"
            )
        files += found
    return files


@contextmanager
def _unwinding() -> Iterator[None]:
    """Make Ctrl-C raise, and not exit at once, since there are workers and folders to remove."""
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    for number, handler in before.items():
        if handler is not signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _line(row: Row, ours: Row) -> list[str]:
    line = [row["cell"], str(row["qubits"] or "-"), row["simulator"], row["status"]]
    for clock in _CLOCKS:
        seconds, base = row.get(clock), ours.get(clock)
        line.append(format_seconds(seconds) if seconds else "-")
        line.append(f"{float(f'{seconds / base:.3g}'):,.10g}×" if seconds and base else "-")
    line.append(format_bytes(row["peak_memory"]) if row.get("peak_memory") else "-")
    if row is ours and row.get("method") not in (None, "", row["simulator"].partition("-")[2]):
        line[2] += f" ({row['method']})"
    return [*line, (row["status"] == "ok" and row.get("check")) or "-"]


def _table(timed: list[Row]) -> list[str]:
    ours = {row["cell"]: row for row in timed if row["ours"]}
    lines = [list(_HEADER), *(_line(row, ours[row["cell"]]) for row in timed)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [
        "  ".join(
            text.ljust(width) if name in _LEFT else text.rjust(width)
            for text, name, width in zip(line, _HEADER, widths, strict=True)
        ).rstrip()
        for line in lines
    ]


def _notes(timed: list[Row]) -> list[str]:
    """Why each row that has no time has none. What several rows share is said once."""
    from quipucut.bench.store.runs import UNUSABLE

    def subject(row: Row) -> str:
        if row["detail"].startswith(UNUSABLE):
            return row["cell"]
        return row["simulator"] + f" on {row['cell']}" * (row["status"] != "unavailable")

    failed = (row for row in timed if row["status"] != "ok")
    return list(dict.fromkeys(f"{subject(row)}: {row['detail']}" for row in failed))


def run(arguments: argparse.Namespace) -> None:
    from quipucut.bench.measure.standalone import experiment_for, measure_files
    from quipucut.bench.store.measurements import write_rows
    from quipucut.bench.verify.checks import DisagreementError, failures
    from quipucut.runtime.threads import available_cores

    files = _files(arguments.files)
    if (output := arguments.output) and (output.is_dir() or not output.parent.is_dir()):
        raise InputError(f"{output} is a folder, or is in a folder that does not exist")
    if output and output.resolve() in [file.resolve() for file in files]:
        raise InputError(f"--output would overwrite the circuit {output}")
    cores, lanes = available_cores(), arguments.side_by_side
    threads = arguments.threads or max(cores // lanes, 1)
    if lanes > 1 and lanes * threads > cores:
        raise InputError(
            f"--side-by-side {lanes} needs {lanes * threads} cores, {threads} for each file, "
            f"and there are {cores}"
        )
    experiment = experiment_for(
        arguments.against.replace(",", " ").split(),
        arguments.method,
        "sample" if arguments.shots else "amplitude",
        timeout=arguments.timeout,
        shots=arguments.shots,
        threads=threads,
        side_by_side=lanes,
        memory=parse_bytes(arguments.max_memory),
    )
    with _unwinding():
        rows = measure_files(experiment, files)
    timed = [row for row in rows if row["role"] == "timed"]
    task = f"{arguments.shots:,} shots" if arguments.shots else "one amplitude"
    setting = f"threads: {timed[0]['threads']}" + f", {lanes} files side by side" * (lanes > 1)
    legend = f"Times for {task}, {setting}. A ratio over 1× is slower than ours."
    print("\n".join([*_table(timed), "", legend, *_notes(timed)]))
    if output:
        write_rows(output, rows)
    if problems := failures(rows):
        raise DisagreementError(problems[0].removeprefix("bench: cell "))
    if not any(row["qubits"] for row in timed):
        raise InputError("none of the files can be used")
