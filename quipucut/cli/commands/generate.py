"""`quipucut generate`."""

import argparse
import sys
from pathlib import Path

from quipucut.cli.arguments import Parser
from quipucut.text.writing import write_text

SUMMARY = "write a seeded benchmark circuit as OpenQASM 2, or with noise as Stim"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "family",
        nargs="?",
        metavar="FAMILY",
        help="a name, or module:function; leave it out for a list",
    )
    parser.add_argument(
        "rest",
        nargs=argparse.REMAINDER,
        metavar="OPTIONS",
        help="--seed, --output and the family's own: see quipucut generate FAMILY --help",
    )


def run(arguments: argparse.Namespace) -> None:
    from inspect import getdoc

    from quipucut.workloads.registry import families, find_family, generate, noisy_families

    if arguments.family is None:
        known = families() | noisy_families()
        width = max(map(len, known))
        print("\n".join(f"{name:{width}}  {family.summary}" for name, family in known.items()))
        return
    if ":" in arguments.family:
        sys.path.append(str(Path.cwd()))
    family = find_family(arguments.family)
    parser = Parser(prog=f"quipucut generate {family.name}", description=getdoc(family.build))
    for name, parameter in family.parameters.items():
        meaning = f"{parameter.help}; {parameter.allowed} (default: {parameter.default})"
        spellings = dict.fromkeys([f"--{name.replace('_', '-')}", f"--{name}"])
        parser.add_argument(*spellings, dest=name, metavar="V", help=meaning.replace("%", "%%"))
    parser.add_argument("--seed", default=0, metavar="N", help="(default: 0)")
    parser.add_argument("-o", "--output", metavar="FILE", help="(default: standard output)")
    given = vars(parser.parse_args(arguments.rest))
    output = given.pop("output")
    text = generate(family.name, **{name: v for name, v in given.items() if v is not None})
    if output in (None, "-"):
        print(text, end="")
    else:
        write_text(output, text)
