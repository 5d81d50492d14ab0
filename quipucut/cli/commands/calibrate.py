"""`quipucut calibrate`."""

import argparse
from dataclasses import asdict

from quipucut.cli.output import note, print_json

SUMMARY = "measure this machine's cost constants and store them for the planner"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> None:
    from quipucut.planner.calibration import calibrate

    note("measuring; keep the machine otherwise idle")
    costs = asdict(calibrate())
    if arguments.json:
        print_json(costs)
    else:
        print("\n".join(f"{name} {seconds * 1e9:.3g} ns" for name, seconds in costs.items()))
