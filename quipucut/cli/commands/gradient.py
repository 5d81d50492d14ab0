"""`quipucut gradient`."""

import argparse

from quipucut.cli.arguments import add_query_arguments, query_keywords
from quipucut.cli.commands.expectation import add_observable_arguments
from quipucut.cli.output import print_json
from quipucut.errors import InputError
from quipucut.methods.options import make_options
from quipucut.runtime.deadline import Deadline

SUMMARY = "print an expectation value, and its derivative by each input of an OpenQASM 3 file"


def _assignment(text: str) -> tuple[str, float]:
    name, _, number = text.partition("=")
    try:
        return name.strip(), float(number)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form theta=0.25") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--value",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=NUMBER",
        help="the value of one input; repeat it for each",
    )
    add_observable_arguments(parser)
    add_query_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    options = make_options(**query_keywords(arguments))
    if len(arguments.observables or ()) != 1:
        raise InputError("give one --pauli or one --pauli-file (see quipucut gradient --help)")
    ((kind, text),) = arguments.observables
    if (kind, text, arguments.file) == ("pauli_file", "-", "-"):
        raise InputError("only one file can be standard input")
    if len(given := dict(arguments.value)) < len(arguments.value):
        raise InputError("two of the --value flags name the same input")
    from quipucut.formats.parameters import ParameterValues
    from quipucut.formats.qiskit.inputs import load_with_inputs
    from quipucut.observables.conversion import as_observable
    from quipucut.observables.files import read_terms
    from quipucut.queries.gradient import observable_gradient

    with Deadline(options.timeout):
        circuit, unused = load_with_inputs(arguments.file)
        values = ParameterValues(circuit, {n: v for n, v in given.items() if n not in unused})
        read = as_observable if kind == "pauli" else read_terms
        observable = read(text, circuit.num_qubits, arguments.bit_order == "qiskit")
        value, found = observable_gradient(values, values.read(), observable, options)
    slopes = dict.fromkeys(given, 0.0) | found
    if arguments.json:
        print_json({kind: text, "value": float(value), "method": value.method, "slopes": slopes})
    else:
        print(f"{value:.12g}", *(f"{name} {one:.12g}" for name, one in slopes.items()), sep="\n")
