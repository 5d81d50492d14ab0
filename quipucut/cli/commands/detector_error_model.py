"""`quipucut detector-error-model`."""

import argparse

from quipucut.cli.arguments import (
    add_file_argument,
    add_limit_arguments,
    load_circuit,
    query_keywords,
)
from quipucut.cli.output import print_json

SUMMARY = "print the detector error model in Stim's format, with rotations as Pauli errors"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_argument(parser)
    parser.add_argument(
        "--no-decompose", action="store_true", help="do not split errors into edges for matching"
    )
    add_limit_arguments(parser.add_argument_group("limits").add_argument)


def run(arguments: argparse.Namespace) -> None:
    keywords = query_keywords(arguments)
    circuit = load_circuit(arguments)
    from quipucut.queries.error_model import detector_error_model

    model = detector_error_model(circuit, decompose_errors=not arguments.no_decompose, **keywords)
    if arguments.json:
        print_json({"model": str(model)})
    else:
        print(model)
