"""`quipucut equivalent`."""

import argparse
from dataclasses import asdict

from quipucut.cli.arguments import query_keywords
from quipucut.cli.comparing import add_pair_arguments, add_work_arguments, load_pair, qubit_list
from quipucut.cli.output import note, print_json

SUMMARY = "say whether two circuits are equal up to a global phase: exit status 0 if so, 1 if not"
_DIFFERENT, _NOT_PROVED = 1, 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_pair_arguments(parser)
    parser.add_argument(
        "--ancillas",
        type=qubit_list,
        default=[],
        metavar="QUBITS",
        help="the qubits of A that always start in |0>",
    )
    parser.add_argument(
        "--require-proof",
        action="store_true",
        help=f"exit with status {_NOT_PROVED} if they seem equal, but that is not proved",
    )
    add_work_arguments(parser, "how far apart the outputs may be in a proof (default: 0, exact)")


def run(arguments: argparse.Namespace) -> int:
    keywords = query_keywords(arguments)
    first, second, layouts = load_pair(arguments)
    from quipucut.queries.equivalence import equivalent

    found = equivalent(first, second, ancillas=arguments.ancillas, **layouts, **keywords)
    if arguments.json:
        print_json(asdict(found))
    else:
        print(found)
        if found.phase is not None:
            print(f"global phase: {round(found.phase, 9) + 0.0:.9g}")
        if not found.initial_layout == found.final_layout == tuple(range(len(found.final_layout))):
            print("initial layout:", ",".join(map(str, found.initial_layout)))
            print("final layout:", ",".join(map(str, found.final_layout)))
    if arguments.require_proof and found and not found.proved:
        advice = "; a --tolerance above that distance would allow one" * (found.bound < 1)
        if found.guessed:
            advice = "; if that layout is meant, give it as --initial-layout"
        note("there is no proof" + advice)
        return _NOT_PROVED
    return 0 if found else _DIFFERENT
