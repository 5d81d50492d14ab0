"""`quipucut sample`."""

import argparse
from pathlib import Path

from quipucut.cli.arguments import (
    add_query_arguments,
    load_circuit,
    positive_number,
    whole_number,
)
from quipucut.cli.cluster import add_cluster_arguments, cluster_keywords
from quipucut.cli.output import print_json
from quipucut.cli.plot import MOST_BARS, check_plot, plot_counts, plot_marginals
from quipucut.cli.programs import add_program_options, program_keywords

SUMMARY = "print counts of the measured bits, or of every qubit if none is measured"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--shots", type=positive_number, default=1024, metavar="N", help="(default: 1024)")
    add("--seed", type=whole_number, metavar="N", help="gives the same counts every time")
    add(
        "--plot",
        metavar="FILE",
        help=f"draw the histogram, or each bit's marginal if there are over {MOST_BARS} outcomes",
    )
    add_query_arguments(parser)
    add_program_options(parser, None)
    add_cluster_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    keywords = program_keywords(arguments)
    check_plot(arguments.plot)
    circuit = load_circuit(arguments)
    from quipucut.circuit import Program
    from quipucut.queries.readout import classical_bits
    from quipucut.queries.records import bit_counts
    from quipucut.queries.sample import sample

    dynamic = isinstance(circuit, Program)
    measures = circuit.num_bits if dynamic else circuit.measured
    with cluster_keywords(arguments, keywords) as keywords:
        if measures and dynamic:
            # The engine for programs takes long to import, beside a small circuit's shots.
            from quipucut.queries.run import run

            bits = run(circuit, arguments.shots, **keywords).bits
        else:
            bits = sample(circuit, arguments.shots, **keywords)
            bits = classical_bits(bits, measures) if measures else bits
    reverse = arguments.bit_order == "qiskit"
    counts = bit_counts(bits[:, :: -1 if reverse else 1])
    if arguments.json:
        print_json({"shots": arguments.shots, "counts": counts})
    else:
        print("\n".join(f"{outcome} {count}" for outcome, count in counts.items()))
    if arguments.plot:
        unit = "classical bit" if measures else "qubit"
        title = f"{Path(arguments.file).name}: {arguments.shots:,} shots".removeprefix("-: ")
        if len(counts) <= MOST_BARS:
            label = f"outcome ({unit} 0 {'last' if reverse else 'first'})"
            plot_counts(arguments.plot, counts, title, label)
        else:
            plot_marginals(arguments.plot, bits.mean(axis=0).tolist(), title, unit)
