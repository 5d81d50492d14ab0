"""`quipucut rates`."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path

from quipucut.cli.arguments import load_circuit
from quipucut.cli.cluster import cluster_keywords
from quipucut.cli.output import print_json
from quipucut.cli.plot import check_plot, plot_rates
from quipucut.cli.programs import add_program_arguments, program_keywords

SUMMARY = "print the acceptance and the logical error rate under post-selection, with error bars"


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
        choices=("auto", "convolution", "sampling"),
        default="auto",
        help="add up combinations of faults, or count shots (default: auto, the quicker)",
    )
    add("--plot", metavar="FILE", help="draw the error rate and the acceptance against the scale")
    add_program_arguments(parser, postselect="all")


def run(arguments: argparse.Namespace) -> None:
    keywords = program_keywords(arguments)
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
