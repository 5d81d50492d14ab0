"""`quipucut expectation`."""

import argparse
from typing import Any

from quipucut.cli.arguments import add_query_arguments, load_circuit, query_keywords
from quipucut.cli.cluster import add_cluster_arguments, cluster_keywords
from quipucut.cli.output import print_json
from quipucut.errors import InputError
from quipucut.methods.options import make_options

SUMMARY = "print the expectation value of a Pauli string, or of a weighted sum of them"
_DETAILS = "method", "error_bound", "error_estimate"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # One list for both flags keeps the values in the order asked.
    parser.add_argument(
        "--pauli",
        action="append",
        dest="observables",
        type=lambda text: ("pauli", text),
        metavar="SUM",
        help='such as ZZI, "Z0 Z1" or "0.5*ZZI - X2"; may be repeated; with a first minus, '
        "--pauli=-ZZI",
    )
    parser.add_argument(
        "--pauli-file",
        action="append",
        dest="observables",
        type=lambda path: ("pauli_file", path),
        metavar="FILE",
        help="one sum, with a string and its weight on each line, or as CSV or JSON; may be "
        "repeated; - is standard input",
    )
    add_query_arguments(parser)
    add_cluster_arguments(parser)


def find_records(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    """For each observable, how it was given, its value, and what is known of that."""
    keywords, given = query_keywords(arguments), arguments.observables
    if not given:
        raise InputError("give --pauli or --pauli-file (see quipucut expectation --help)")
    if given.count(("pauli_file", "-")) + (arguments.file == "-") > 1:
        raise InputError("only one file can be standard input")
    circuit = load_circuit(arguments)
    from quipucut.observables.conversion import as_observable
    from quipucut.observables.files import read_terms
    from quipucut.queries.expectation import observable_means

    reverse = arguments.bit_order == "qiskit"
    observables = [
        (as_observable if kind == "pauli" else read_terms)(text, circuit.num_qubits, reverse)
        for kind, text in given
    ]
    with cluster_keywords(arguments, keywords) as keywords:
        client = keywords.pop("client", None)
        values = observable_means(circuit, observables, make_options(**keywords), client)
    return [
        {kind: text, "value": float(value)} | {name: getattr(value, name) for name in _DETAILS}
        for (kind, text), value in zip(given, values, strict=True)
    ]


def run(arguments: argparse.Namespace) -> None:
    records = find_records(arguments)
    if arguments.json:
        print_json(records if len(records) > 1 else records[0])
    else:
        print("\n".join(f"{record['value']:.12g}" for record in records))
