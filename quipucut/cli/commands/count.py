"""`quipucut count`."""

import argparse

from quipucut.cli.arguments import load_circuit, shot_count
from quipucut.cli.cluster import cluster_keywords
from quipucut.cli.output import print_json
from quipucut.cli.programs import add_program_arguments, program_keywords

SUMMARY = "count the shots that are kept, and those of them with an observable set"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--shots", type=shot_count, default=10**6, metavar="N", help="(default: 1e6)"
    )
    add_program_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    keywords = program_keywords(arguments)
    circuit = load_circuit(arguments)
    from quipucut.queries.run import count

    with cluster_keywords(arguments, keywords) as keywords:
        tally = count(circuit, arguments.shots, **keywords)._asdict()
    if arguments.json:
        print_json(tally)
    else:
        print("\n".join(f"{name} {number}" for name, number in tally.items()))
