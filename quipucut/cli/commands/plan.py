"""`quipucut plan`."""

import argparse
import math

from quipucut.cli.arguments import (
    add_query_arguments,
    load_circuit,
    shot_count,
)
from quipucut.cli.output import print_json
from quipucut.cli.programs import add_program_options, program_keywords

SUMMARY = "print the method for a query, with its predicted time and memory; run nothing"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--bits", help="the amplitude to price (default: all zeros)")
    add("--shots", type=shot_count, metavar="N", help="price N shots instead")
    add("--pauli", metavar="SUM", help="price this expectation value instead")
    add("--marginals", action="store_true", help="price the marginals instead")
    parser.add_argument("--cutoff", type=float, metavar="W", help="with --pauli: allow an estimate")
    add_query_arguments(parser)
    add_program_options(parser)
    parser.add_argument(
        "--no-bits", action="store_true", help="price shots of the detectors and observables alone"
    )


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def run(arguments: argparse.Namespace) -> None:
    keywords = program_keywords(arguments)
    circuit = load_circuit(arguments)
    from quipucut.queries.plan import Plan, plan

    asked = {"shots": arguments.shots, "observable": arguments.pauli, "cutoff": arguments.cutoff}
    keywords |= {name: value for name, value in asked.items() if value is not None}
    keywords["query"] = "marginals" if arguments.marginals else None
    chosen = plan(
        circuit,
        False if arguments.no_bits else arguments.bits,
        bit_order=arguments.bit_order,
        **keywords,
    )
    if not arguments.json:
        print(chosen)
        return
    record = {
        "qubits": circuit.num_qubits,
        "gates": circuit.num_gates,
        "rotations": circuit.num_rotations,
        "method": chosen.method,
        "seconds": _finite(chosen.seconds),
        "memory": _finite(chosen.memory),
    }
    if hasattr(chosen, "width"):
        record |= {"width": chosen.width, "rate": _finite(chosen.rate)}
    if not isinstance(chosen, Plan):
        print_json(record | {"description": chosen.describe()})
        return
    paths = int(chosen.paths)
    # Most JSON readers hold a number in a double.
    record |= {"paths": paths if paths <= 1 << 53 else None, "log2_paths": math.log2(paths)}
    record["error_bound"] = _finite(chosen.error_bound)
    print_json(record | {"description": chosen.evaluator.describe()})
