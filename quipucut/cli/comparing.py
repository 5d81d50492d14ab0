"""The arguments that `equivalent`, `overlap` and `trace` share."""

import argparse
from typing import Any

from quipucut.cli.arguments import add_limit_arguments, add_method_arguments, whole_number
from quipucut.errors import InputError


def qubit_list(text: str) -> list[int]:
    """Numbers with commas or spaces between them, perhaps in brackets as Python prints them."""
    return [whole_number(word) for word in text.strip().strip("[]()").replace(",", " ").split()]


def add_pair_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("first", metavar="A", help="OpenQASM 2 or 3, qsim or Stim; - is standard input")
    add("second", metavar="B", help="another circuit, such as a compiler's output for A")
    add("--json", action="store_true", help="print JSON")
    for moment, verb in ("initial", "starts"), ("final", "ends"):
        add(
            f"--{moment}-layout",
            type=qubit_list,
            metavar="QUBITS",
            help=f"the qubit of B on which each qubit of A {verb}, as 2,0,1",
        )


def add_work_arguments(
    parser: argparse.ArgumentParser, tolerance: str = "absolute error allowed (default: 0, exact)"
) -> None:
    add = parser.add_argument_group("simulation").add_argument
    add_method_arguments(add)
    add("--tolerance", type=float, metavar="E", help=tolerance)
    add_limit_arguments(add)


def load_pair(arguments: argparse.Namespace) -> tuple[Any, Any, dict[str, Any]]:
    """The two circuits, and the keywords of their layout."""
    if arguments.first == arguments.second == "-":
        raise InputError("the two circuits cannot both be standard input")
    from quipucut.formats import load

    layouts = {"initial_layout": arguments.initial_layout, "final_layout": arguments.final_layout}
    return load(arguments.first), load(arguments.second), layouts
