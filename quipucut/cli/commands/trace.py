"""`quipucut trace`."""

import argparse

from quipucut.cli.arguments import add_file_argument, load_circuit, query_keywords
from quipucut.cli.commands.amplitude import print_value
from quipucut.cli.comparing import add_work_arguments

SUMMARY = "print Tr(U)/2^n for a circuit U on n qubits, global phase included"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_argument(parser)
    add_work_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    keywords = query_keywords(arguments)
    circuit = load_circuit(arguments)
    from quipucut.queries.equivalence import trace

    print_value(trace(circuit, **keywords), arguments.json)
