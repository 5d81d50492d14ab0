"""`quipucut marginals`."""

import argparse
from pathlib import Path

from quipucut.cli.arguments import add_query_arguments, load_circuit, query_keywords
from quipucut.cli.cluster import add_cluster_arguments, cluster_keywords
from quipucut.cli.output import print_json
from quipucut.cli.plot import check_plot, plot_marginals

SUMMARY = "print each qubit's probability of reading 1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw them: .png, .pdf or .svg")
    add_query_arguments(parser)
    add_cluster_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    keywords = query_keywords(arguments)
    check_plot(arguments.plot)
    circuit = load_circuit(arguments)
    from quipucut.queries.expectation import marginals

    with cluster_keywords(arguments, keywords) as keywords:
        values = marginals(circuit, **keywords).tolist()
    rows = list(enumerate(values))[:: -1 if arguments.bit_order == "qiskit" else 1]
    if arguments.json:
        print_json({"qubits": [row[0] for row in rows], "marginals": [row[1] for row in rows]})
    else:
        print("\n".join(f"{qubit} {value:.12g}" for qubit, value in rows))
    if arguments.plot:
        title = "" if arguments.file == "-" else Path(arguments.file).name
        plot_marginals(arguments.plot, values, title, "qubit")
