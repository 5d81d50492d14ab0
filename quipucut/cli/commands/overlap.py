"""`quipucut overlap`."""

import argparse

from quipucut.cli.arguments import query_keywords
from quipucut.cli.commands.amplitude import print_value
from quipucut.cli.comparing import add_pair_arguments, add_work_arguments, load_pair

SUMMARY = "print the inner product of the states that two circuits prepare, A's conjugated"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_pair_arguments(parser)
    add_work_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    keywords = query_keywords(arguments)
    first, second, layouts = load_pair(arguments)
    from quipucut.queries.equivalence import overlap

    print_value(overlap(first, second, **layouts, **keywords), arguments.json)
