"""`quipucut expectation`."""

import argparse
from pathlib import Path
from typing import Any

from quipucut.cli.arguments import add_query_arguments, load_circuit, query_keywords, whole_number
from quipucut.cli.cluster import add_cluster_arguments, cluster_keywords
from quipucut.cli.output import print_json
from quipucut.cli.plot import check_plot, plot_convergence
from quipucut.cli.programs import add_program_options
from quipucut.errors import InputError
from quipucut.methods.options import make_options, with_cutoff

SUMMARY = "print the expectation value of a Pauli string, or of a weighted sum of them"
_DETAILS = "method", "error_bound", "error_estimate", "sigma", "cutoff", "convergence"
_ESTIMATION = "postselect", "precision", "seed", "reference", "max_rounds"


def add_observable_arguments(parser: argparse.ArgumentParser) -> None:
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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_observable_arguments(parser)
    parser.add_argument(
        "--cutoff",
        type=float,
        metavar="W",
        help="allow an estimate that drops Pauli terms below this weight, such as 1e-4",
    )
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the value against the cutoff: .png, .pdf or .svg"
    )
    add_program_options(parser)
    parser.add_argument(
        "--precision",
        type=float,
        metavar="P",
        help="absolute standard error wanted of an estimate (default: 0.001 of the sum's range)",
    )
    parser.add_argument("--seed", type=whole_number, metavar="N", help="repeats an estimate")
    add_query_arguments(parser)
    add_cluster_arguments(parser)


def find_records(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    """For each observable, how it was given, its value, and what is known of that."""
    keywords, given = query_keywords(arguments), arguments.observables
    if not given:
        raise InputError("give --pauli or --pauli-file (see quipucut expectation --help)")
    if given.count(("pauli_file", "-")) + (arguments.file == "-") > 1:
        raise InputError("only one file can be standard input")
    options = with_cutoff(make_options(**keywords), arguments.cutoff)
    if arguments.plot and not options.cutoff:
        raise InputError("--plot needs --cutoff, as it draws the value against the cutoff")
    check_plot(arguments.plot)
    circuit = load_circuit(arguments)
    from quipucut.observables.conversion import as_observable
    from quipucut.observables.files import read_terms
    from quipucut.queries.expectation import requested_means
    from quipucut.queries.program_arguments import estimation

    flags = {name: getattr(arguments, name) for name in _ESTIMATION}
    asked = estimation(circuit, **{name: one for name, one in flags.items() if one is not None})
    reverse = arguments.bit_order == "qiskit"
    observables = [
        (as_observable if kind == "pauli" else read_terms)(text, circuit.num_qubits, reverse)
        for kind, text in given
    ]
    with cluster_keywords(arguments, keywords) as keywords:
        client = keywords.pop("client", None)
        values = requested_means(
            circuit,
            observables,
            asked,
            with_cutoff(make_options(**keywords), options.cutoff),
            client,
        )
    return [
        {kind: text, "value": float(value)} | {name: getattr(value, name) for name in _DETAILS}
        for (kind, text), value in zip(given, values, strict=True)
    ]


def draw(arguments: argparse.Namespace, records: list[dict[str, Any]]) -> None:
    """The chart of `--plot`, if one was asked for."""
    if arguments.plot:
        names = [text for _, text in arguments.observables]
        title = "" if arguments.file == "-" else Path(arguments.file).name
        plot_convergence(arguments.plot, names, records, arguments.cutoff, title)


def _line(record: dict[str, Any], cutoff: float | None) -> str:
    if not record["sigma"]:
        error = f" ± {record['error_estimate']:.2g}" * bool(cutoff and record["error_estimate"])
        return f"{record['value']:.12g}{error}"
    from quipucut.programs.rare.estimates import with_error

    return "-" * (record["value"] < 0) + with_error(abs(record["value"]), record["sigma"])


def run(arguments: argparse.Namespace) -> None:
    records = find_records(arguments)
    if arguments.json:
        print_json(records if len(records) > 1 else records[0])
    else:
        print("\n".join(_line(record, arguments.cutoff) for record in records))
    draw(arguments, records)
