"""The arguments that `run`, `count` and `rates` share."""

import argparse
from typing import Any

from quipucut.cli.arguments import (
    add_file_argument,
    add_limit_arguments,
    positive_number,
    query_keywords,
    whole_number,
)
from quipucut.cli.cluster import add_cluster_arguments


def _detectors(text: str) -> str | list[int]:
    if text == "all":
        return text
    numbers: list[int] = []
    for part in text.split(",") if text != "none" else []:
        first, dash, last = part.partition("-")
        lo, hi = whole_number(first), whole_number(last if dash else first)
        if not lo <= hi < 10**8:
            raise argparse.ArgumentTypeError(f"{part!r} is not a range of detectors")
        numbers += range(lo, hi + 1)
    return numbers


def add_program_options(parser: argparse.ArgumentParser, postselect: str | None = "none") -> None:
    if postselect:
        parser.add_argument(
            "--postselect",
            type=_detectors,
            metavar="D",
            help=f"detectors that must be 0: all, none, or as 0,3,8-11 (default: {postselect})",
        )
        parser.add_argument(
            "--reference",
            metavar="R",
            help="what detectors and observables are counted from: ideal, raw, or a bit for each, "
            "as 0110 (default: ideal)",
        )
    parser.add_argument(
        "--max-rounds", type=positive_number, metavar="N", help="of any loop (default: 1000)"
    )


def add_program_arguments(parser: argparse.ArgumentParser, postselect: str = "none") -> None:
    add_file_argument(parser)
    parser.add_argument("--seed", type=whole_number, metavar="N", help="repeats a result")
    add_program_options(parser, postselect)
    add_limit_arguments(parser.add_argument_group("simulation").add_argument)
    add_cluster_arguments(parser)


def program_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    names = "seed", "postselect", "reference", "max_rounds"
    given = {name: getattr(arguments, name, None) for name in names}
    keywords = {name: value for name, value in given.items() if value is not None}
    return keywords | query_keywords(arguments)
