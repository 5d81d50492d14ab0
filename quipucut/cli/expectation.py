"""`quipucut expectation`."""

import argparse
import re

from quipucut.cli.arguments import add_query_arguments, load_circuit, query_keywords
from quipucut.cli.output import print_json
from quipucut.errors import InputError

SUMMARY = "print the expectation value of a Pauli string, or of a weighted sum of them"

_TERM = re.compile(
    r"\s*+([-+]?)\s*+(?:((?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?)\s*+\*?)?([ixyz_\s]++)",
    re.IGNORECASE,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pauli",
        action="append",
        required=True,
        metavar="SUM",
        help='such as ZZI or "0.5*ZZI - XIX"; may be repeated; with a first minus, --pauli=-ZZI',
    )
    add_query_arguments(parser)


def parse_sum(text: str) -> list[tuple[str, float]]:
    """The terms of a weighted sum.

    >>> parse_sum("0.5*ZZ - XI + 2e-1 YY")
    [('ZZ', 0.5), ('XI', -1.0), ('YY', 0.2)]
    """
    terms: list[tuple[str, float]] = []
    done = 0
    while not terms or done < len(text):
        term = _TERM.match(text, done)
        if not term or (terms and not term[1]):
            raise InputError(
                f"cannot read the observable at {text[done : done + 30]!r}: "
                "write a Pauli string such as ZZI, or a sum such as 0.5*ZZI - XIX"
            )
        terms.append((term[3].strip(), float(term[1] + (term[2] or "1"))))
        done = term.end()
    return terms


def run(arguments: argparse.Namespace) -> None:
    keywords = query_keywords(arguments)
    sums = [parse_sum(text) for text in arguments.pauli]
    circuit = load_circuit(arguments)
    from quipucut.queries.expectation import expectation

    records = [
        {
            "pauli": text,
            "value": expectation(circuit, terms, bit_order=arguments.bit_order, **keywords),
        }
        for text, terms in zip(arguments.pauli, sums, strict=True)
    ]
    if arguments.json:
        print_json(records if len(records) > 1 else records[0])
    else:
        print("\n".join(f"{record['value']:.12g}" for record in records))
