"""`quipucut expectations`."""

import argparse
import csv
import sys
from typing import Any

from quipucut.cli.commands import expectation
from quipucut.cli.output import print_json
from quipucut.text.spreadsheets import guard_formula

SUMMARY = "print a table of observables' expectation values, with their errors and methods"

add_arguments = expectation.add_arguments


def _print_table(records: list[dict[str, Any]]) -> None:
    table = csv.writer(sys.stdout, delimiter="\t", lineterminator="\n")
    table.writerow(["value", "error_estimate", "error_bound", "method", "observable"])
    for one in records:
        errors = f"{one['error_estimate']:.3g}", f"{one['error_bound']:.3g}"
        text = guard_formula(one.get("pauli") or one["pauli_file"])
        table.writerow([f"{one['value']:.12g}", *errors, one["method"], text])


def run(arguments: argparse.Namespace) -> None:
    records = expectation.find_records(arguments)
    (print_json if arguments.json else _print_table)(records)
    expectation.draw(arguments, records)
