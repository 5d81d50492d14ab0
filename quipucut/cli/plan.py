"""`quipucut plan`."""

import argparse
import math

from quipucut.cli.arguments import add_query_arguments, load_circuit, query_keywords
from quipucut.cli.output import print_json

SUMMARY = "print the method for an amplitude, with its predicted time and memory; run nothing"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bits", help="the amplitude to price (default: all zeros)")
    add_query_arguments(parser)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def run(arguments: argparse.Namespace) -> None:
    keywords = query_keywords(arguments)
    circuit = load_circuit(arguments)
    from quipucut.queries.plan import plan

    chosen = plan(circuit, arguments.bits, bit_order=arguments.bit_order, **keywords)
    if not arguments.json:
        print(chosen)
        return
    paths = int(chosen.paths)
    print_json(
        {
            "qubits": circuit.num_qubits,
            "gates": circuit.num_gates,
            "rotations": circuit.num_rotations,
            "method": chosen.method,
            # Most JSON readers hold a number in a double.
            "paths": paths if paths <= 1 << 53 else None,
            "log2_paths": math.log2(paths),
            "seconds": _finite(chosen.seconds),
            "memory": _finite(chosen.memory),
            "error_bound": _finite(chosen.error_bound),
            "description": chosen.evaluator.describe(),
        }
    )
