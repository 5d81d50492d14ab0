"""Analyse topics of a run, or build its report. Neither measures anything."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from quipucut.bench.measure.machine import machine_lock
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.workflow.startup import collect_garbage_rarely
from quipucut.errors import QuipuCutError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m quipucut.bench.report", description=__doc__)
    parser.add_argument("command", choices=("analyse", "build"))
    parser.add_argument("results", type=Path)
    parser.add_argument("figures", type=Path)
    parser.add_argument("--paper", type=Path, default=Path("paper"))
    parser.add_argument("--topics", nargs="*", choices=TOPICS, default=list(TOPICS))
    parser.add_argument("--rows", nargs="*", type=Path, help="default: the run's measurements.csv")
    parser.add_argument("--extras", nargs="*", type=Path, default=[], help="tables and figures")
    parser.add_argument("--pages", type=Path, help="a folder for the report's pages as PNG files")
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from quipucut.bench.report.analysis import Analysis

    def new_analysis() -> Analysis:
        whole = [arguments.results / "measurements.csv"]
        rows = whole if arguments.rows is None else list(dict.fromkeys(arguments.rows))
        return Analysis(rows, arguments.results, arguments.figures, arguments.paper)

    building = arguments.command == "build"
    saved = {path.stem for path in arguments.results.glob("findings/*.json")} if building else set()
    left_out = {name for name, topic in TOPICS.items() if building and topic.on_request} - saved
    topics = [name for name in arguments.topics if name not in left_out]
    for topic in topics:
        # A stored run may be older than a topic.
        if topic not in saved:
            analysis = new_analysis()
            import_module(f"quipucut.bench.report.topics.{topic}").analyse(analysis)
            analysis.save(topic)
    if building:
        from quipucut.bench.report.document import write_report

        write_report(new_analysis(), topics, arguments.extras, arguments.pages)


def main(argv: list[str] | None = None) -> int:
    try:
        with machine_lock(exclusive=False):
            _run(build_parser().parse_args(argv))
    except QuipuCutError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    return 0


if __name__ == "__main__":
    collect_garbage_rarely()
    sys.exit(main())
