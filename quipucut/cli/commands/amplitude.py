"""`quipucut amplitude`."""

import argparse
import cmath
import math
from typing import TYPE_CHECKING, Any

from quipucut.cli.arguments import add_query_arguments, load_circuit, query_keywords
from quipucut.cli.cluster import add_cluster_arguments, cluster_keywords
from quipucut.cli.output import print_json
from quipucut.errors import InputError

if TYPE_CHECKING:
    from quipucut.planner.result import Amplitude

SUMMARY = "print amplitudes <bits|U|0...0>, global phase included"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--bits", action="append", help="may be repeated (default: all zeros)")
    which.add_argument(
        "--bits-file", metavar="FILE", help="bit strings, one a line; - is standard input"
    )
    parser.add_argument(
        "--record", help="the mid-circuit outcomes, in the order run, that choose a branch"
    )
    add_query_arguments(parser)
    add_cluster_arguments(parser, checkpoint=True)


def _read_bit_strings(path: str, num_qubits: int) -> list[str]:
    from quipucut.queries.bitstrings import bit_bytes
    from quipucut.text.files import read_text, source_name
    from quipucut.text.source import SourceError, code_lines

    strings = []
    for line, code in code_lines(read_text(path)):
        try:
            # A spreadsheet quotes a column of text, and may save empty ones beside it.
            strings.append(bit_bytes(code.strip("\"',;"), num_qubits).decode())
        except InputError as error:
            raise SourceError(error, line, source_name(path)) from None
    if not strings:
        raise InputError(f"{source_name(path)}: there are no bit strings in it")
    return strings


def as_text(value: "Amplitude") -> str:
    """Python's notation, with a power of ten of its own where a double would underflow."""
    if not value.underflows:
        return f"{value.real + 0.0:.15g}{value.imag + 0.0:+.15g}j"
    power, fraction = divmod(value.log2_magnitude * math.log10(2), 1)
    scaled = cmath.rect(10**fraction, value.phase)
    real, imag = (round(part, 9) + 0.0 for part in (scaled.real, scaled.imag))
    return f"{real:.9f}e{power:.0f}{imag:+.9f}e{power:.0f}j"


def as_record(bits: str, value: "Amplitude") -> dict[str, Any]:
    magnitude, error = value.log2_magnitude, value.log2_rounding_error
    return {
        "bits": bits,
        "real": value.real + 0.0,
        "imag": value.imag + 0.0,
        "log2_magnitude": magnitude if math.isfinite(magnitude) else None,
        "phase": value.phase + 0.0,
        "method": value.method,
        "error_bound": value.error_bound,
        "rounding_error": value.rounding_error,
        "log2_rounding_error": error if math.isfinite(error) else None,
    }


def print_value(value: "Amplitude", as_json: bool) -> None:
    """An amplitude that belongs to no bit string, such as a trace."""
    if as_json:
        print_json({key: field for key, field in as_record("", value).items() if key != "bits"})
    else:
        print(as_text(value), *([f"+/-{value.error_bound:.3g}"] if value.error_bound else []))


def run(arguments: argparse.Namespace) -> None:
    if arguments.file == arguments.bits_file == "-":
        raise InputError("the circuit and the bit strings cannot both be standard input")
    keywords = query_keywords(arguments)
    circuit = load_circuit(arguments)
    from quipucut.queries.amplitude import detailed_amplitudes
    from quipucut.queries.bitstrings import bit_bytes

    if arguments.bits_file is not None:
        strings = _read_bit_strings(arguments.bits_file, circuit.num_qubits)
    else:
        strings = [
            bit_bytes(bits, circuit.num_qubits).decode() for bits in arguments.bits or [None]
        ]
    with cluster_keywords(arguments, keywords) as keywords:
        values = detailed_amplitudes(
            circuit, strings, arguments.record, bit_order=arguments.bit_order, **keywords
        )
    if arguments.json:
        records = list(map(as_record, strings, values))
        print_json(records if arguments.bits_file or len(records) > 1 else records[0])
        return
    for bits, value in zip(strings, values, strict=True):
        print(bits, as_text(value), *([f"+/-{value.error_bound:.3g}"] if value.error_bound else []))
