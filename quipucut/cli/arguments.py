"""The arguments that the queries share."""

import argparse
import json
import re
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from quipucut.errors import InputError
from quipucut.methods.options import (
    DEFAULT_MAX_SECONDS,
    DEVICES,
    KEYWORDS,
    LEAVES,
    METHODS,
    make_options,
)
from quipucut.runtime.keywords import nearest

_FLAG = re.compile(r"--?[^\W\d][\w-]*+(?==|$)")


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, like any other bad input."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)
        self._words: list[str] = []

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._words = list(sys.argv[1:] if args is None else args)
        return super().parse_known_args(self._words, namespace)

    def _misspelling(self) -> str | None:
        """A message for the first unknown flag that is like a real one of the command given."""
        commands = {
            name: command
            for action in self._actions
            if isinstance(action, argparse._SubParsersAction)
            for name, command in action.choices.items()
        }
        flags = self._option_string_actions
        for word in self._words:
            if word in commands:
                return commands[word]._misspelling()
            flag = _FLAG.match(word)
            if flag and flag[0] not in flags and (meant := nearest(flag[0], flags)):
                return f"unknown option {flag[0]}; did you mean {meant}? (see {self.prog} --help)"
        return None

    def error(self, message: str) -> NoReturn:
        # argparse would rather report the required flag that the misspelt one leaves missing.
        if misspelling := self._misspelling():
            raise InputError(misspelling)
        raise InputError(f"{message} (see {self.prog} --help)")


def whole_number(text: str, least: int = 0) -> int:
    """A flag's value as an integer that is not negative."""
    try:
        if (value := int(text.replace(",", "_"))) >= least:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")


def positive_number(text: str) -> int:
    return whole_number(text, 1)


def shot_count(text: str) -> int:
    """A number of shots, which may be written with an exponent, such as 1e9."""
    parts = re.fullmatch(r"([0-9]{1,30})[eE]([0-9]{1,2})", text)
    return positive_number(parts[1] + "0" * int(parts[2]) if parts else text)


def _partition(text: str) -> Any:
    try:
        return json.loads(text if text.lstrip().startswith("[") else f"[{text}]")
    except (ValueError, RecursionError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of qubits such as 0,1,2 or a tree such as [[0,1],[2,3]]"
        ) from None


def add_file_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="OpenQASM 2 or 3, qsim or Stim; - is standard input"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_limit_arguments(add: Callable[..., Any]) -> None:
    add("--threads", type=positive_number, metavar="N", help="(default: every core)")
    add("--max-memory", metavar="SIZE", help="such as 2GB (default: half of what is there)")
    add(
        "--max-seconds",
        type=float,
        metavar="S",
        help=f"refuse work predicted to take longer (default: {DEFAULT_MAX_SECONDS:g})",
    )
    add("--timeout", type=float, metavar="S", help="stop after this long (default: never)")


def add_method_arguments(add: Callable[..., Any]) -> None:
    add("--method", metavar="M", help=f"one of {', '.join(METHODS)} (default: auto)")
    add("--device", choices=DEVICES, help="cuda runs the graph method on a GPU (default: cpu)")


def add_query_arguments(parser: argparse.ArgumentParser) -> None:
    """The circuit's file, and how it is to be simulated."""
    add_file_argument(parser)
    parser.add_argument(
        "--bit-order",
        choices=("natural", "qiskit"),
        default="natural",
        help="natural: character i of a string is qubit i (default); qiskit: the reverse",
    )
    add = parser.add_argument_group("simulation").add_argument
    add_method_arguments(add)
    add("--tolerance", type=float, metavar="E", help="absolute error allowed (default: 0, exact)")
    add_limit_arguments(add)
    add(
        "--partition",
        type=_partition,
        metavar="QUBITS",
        help="where to cut: one side, as 0,1,2, or a tree, as [[0,1],[[2,3],[4,5]]]",
    )
    add(
        "--schedule",
        choices=("static", "online"),
        help="when method adaptive decides to slice or inline (default: static)",
    )
    add("--leaves", choices=LEAVES, help="the backend of every leaf of a cut (default: chosen)")


def query_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of a Python query, checked before anything slow is done."""
    given = {name: getattr(arguments, name, None) for name in KEYWORDS}
    keywords = {name: value for name, value in given.items() if value is not None}
    make_options(**keywords)
    return keywords


def load_circuit(arguments: argparse.Namespace) -> Any:
    from quipucut.formats import load

    return load(arguments.file)
