"""`quipucut rates`."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from quipucut.cli.arguments import load_circuit
from quipucut.cli.cluster import cluster_keywords
from quipucut.cli.output import print_json
from quipucut.cli.plot import MOST_SHARES, check_plot, plot_rates
from quipucut.cli.programs import add_program_arguments, program_keywords

SUMMARY = "print the acceptance and the logical error rate after post-selection or decoding"

_MOST_EXAMPLES = 5


def _scales(text: str) -> list[float]:
    try:
        scales = [float(word) for word in text.split(",")]
        if all(0 < scale < math.inf for scale in scales):
            return scales
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a list of positive numbers such as 0.5,1,2")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--precision",
        type=float,
        default=0.05,
        metavar="P",
        help="relative standard error wanted of the error rate (default: 0.05)",
    )
    add(
        "--scale",
        type=_scales,
        default=[1.0],
        metavar="S,...",
        help="multiply the noise by each of these; --timeout is for each (default: 1)",
    )
    add(
        "--method",
        dest="estimator",
        choices=("auto", "convolution", "sampling", "stratified"),
        default="auto",
        help="add up combinations of faults, count shots, or count shots by their number of faults "
        "(default: auto)",
    )
    add("--decoder", metavar="NAME", help="pymatching, or another decoder that sinter has")
    add(
        "--explain",
        action="store_true",
        help="also print the fault distance, the noise that matters most and the likeliest faults",
    )
    add(
        "--plot",
        metavar="FILE",
        help="draw the error rate and the acceptance against the scale, and with --explain the "
        "largest shares",
    )
    add_program_arguments(parser, postselect="all, or none with a decoder")


def _print_explanation(found: Any) -> None:
    if found.fault_distance is None:
        return
    print(f"  fault distance {found.fault_distance}")
    lines = ["largest shares of the error rate:", *found.budget[:MOST_SHARES]]
    if others := found.budget[MOST_SHARES:]:
        lines.append(f"{sum(one.share for one in others):6.1%}  {len(others)} others")
    if found.examples:
        lines += "likeliest sets of faults:", *found.examples[:_MOST_EXAMPLES]
    print("\n".join(f"  {line}" for line in lines), flush=True)


def run(arguments: argparse.Namespace) -> None:
    keywords = program_keywords(arguments)
    keywords |= {"decoder": arguments.decoder, "explain": arguments.explain}
    if arguments.max_seconds:
        # Here it is a deadline, which more workers must not lengthen.
        keywords["timeout"] = min(arguments.max_seconds, arguments.timeout or math.inf)
    check_plot(arguments.plot)
    circuit = load_circuit(arguments)
    from quipucut.circuit.program import program_of
    from quipucut.queries.rates import rates

    # All are scaled first, so that a scale that is too large is refused before any work.
    programs = {scale: program_of(circuit).scale_noise(scale) for scale in arguments.scale}
    found = {}
    with cluster_keywords(arguments, keywords) as keywords:
        for scale, program in programs.items():
            found[scale] = rates(
                program, precision=arguments.precision, method=arguments.estimator, **keywords
            )
            if not arguments.json:
                print(f"scale {scale:g}: {found[scale]}", flush=True)
                _print_explanation(found[scale])
    if arguments.json:
        rows = [
            {
                "scale": at,
                **asdict(one),
                "upper_limit": one.upper_limit,
                "reference": one.reference.tolist(),
            }
            for at, one in found.items()
        ]
        print_json({"rates": rows})
    if arguments.plot:
        plot_rates(arguments.plot, found, Path(arguments.file).name.strip("-"))
