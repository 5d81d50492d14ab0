"""`quipucut sample`."""

import argparse
from collections import Counter
from pathlib import Path

from quipucut.cli.arguments import (
    add_query_arguments,
    load_circuit,
    positive_number,
    query_keywords,
    whole_number,
)
from quipucut.cli.cluster import add_cluster_arguments, cluster_keywords
from quipucut.cli.output import print_json
from quipucut.cli.plot import MOST_BARS, check_plot, plot_counts, plot_marginals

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
    add_cluster_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    keywords = query_keywords(arguments)
    check_plot(arguments.plot)
    circuit = load_circuit(arguments)
    from quipucut.queries.readout import classical_bits
    from quipucut.queries.sample import sample

    with cluster_keywords(arguments, keywords) as keywords:
        bits = sample(circuit, arguments.shots, seed=arguments.seed, **keywords)
    if circuit.measured:
        bits = classical_bits(bits, circuit.measured)
    reverse = arguments.bit_order == "qiskit"
    characters = (bits[:, :: -1 if reverse else 1] + ord("0")).astype("u1", order="C", copy=False)
    tally = Counter(characters.view(f"S{bits.shape[1]}").ravel().tolist())
    ranked = sorted(tally.items(), key=lambda item: (-item[1], item[0]))
    counts = {outcome.decode(): count for outcome, count in ranked}
    if arguments.json:
        print_json({"shots": arguments.shots, "counts": counts})
    else:
        print("\n".join(f"{outcome} {count}" for outcome, count in counts.items()))
    if arguments.plot:
        unit = "classical bit" if circuit.measured else "qubit"
        title = f"{Path(arguments.file).name}: {arguments.shots:,} shots".removeprefix("-: ")
        if len(counts) <= MOST_BARS:
            label = f"outcome ({unit} 0 {'last' if reverse else 'first'})"
            plot_counts(arguments.plot, counts, title, label)
        else:
            plot_marginals(arguments.plot, bits.mean(axis=0).tolist(), title, unit)
