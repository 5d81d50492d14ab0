"""`quipucut run`."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from quipucut.cli.arguments import load_circuit, shot_count
from quipucut.cli.cluster import cluster_keywords
from quipucut.cli.output import note, print_json
from quipucut.cli.programs import add_program_arguments, program_keywords
from quipucut.errors import InputError
from quipucut.text.writing import atomic_write

if TYPE_CHECKING:
    import numpy as np

    from quipucut.queries.records import Records

SUMMARY = "print shots of a circuit with measurements, feedback or noise"

_BYTES_AT_ONCE = 1 << 22


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--shots", type=shot_count, default=1024, metavar="N", help="(default: 1024)")
    add(
        "--format",
        choices=("01", "b8", "dets", "counts"),
        help="one of Stim's, or a histogram (default: 01, and counts with --json)",
    )
    add(
        "--detectors",
        action="store_true",
        help="write the detectors and then the observables, not the classical bits",
    )
    add(
        "--no-bits",
        action="store_true",
        help="as --detectors, but quicker: the bits are not simulated, so a seed gives other shots",
    )
    add(
        "--probes",
        action="store_true",
        help="end each shot's line with its expectation values, one for each EXP_VAL",
    )
    add("--out", metavar="FILE", help="(default: standard output)")
    add_program_arguments(parser)


def _columns(shots: "Records", detectors: bool) -> "np.ndarray":
    import numpy as np

    return np.hstack([shots.detectors, shots.observables]) if detectors else shots.bits


def _encoded(shots: "Records", format_: str, detectors: bool) -> Iterator[bytes]:
    import numpy as np

    from quipucut.queries.records import bit_counts

    if format_ == "counts":
        counts = bit_counts(_columns(shots, detectors))
        yield "".join(f"{outcome} {count}\n" for outcome, count in counts.items()).encode()
        return
    none = shots[:0]
    kinds = {"D": none.detectors, "L": none.observables} if detectors else {"M": none.bits}
    names = [f" {kind}{at}" for kind, some in kinds.items() for at in range(some.shape[1])]
    size = max(_BYTES_AT_ONCE // (len(names) + 1), 1)
    for start in range(0, len(shots), size):
        bits = _columns(shots[start : start + size], detectors)
        if format_ == "b8":
            yield np.packbits(bits, axis=1, bitorder="little").tobytes()
        elif format_ == "01":
            yield np.pad(bits + ord("0"), ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()
        else:
            words = np.array(["shot", *names, "\n"], object)
            shown = np.nonzero(np.pad(bits, ((0, 0), (1, 1)), constant_values=1))[1]
            yield "".join(words[shown]).encode()


def _with_probes(shots: "Records", detectors: bool) -> Iterator[bytes]:
    size = max(
        _BYTES_AT_ONCE // (_columns(shots[:0], detectors).shape[1] + 16 * shots.probes.shape[1]), 1
    )
    for start in range(0, len(shots), size):
        some = shots[start : start + size]
        lines = b"".join(_encoded(some, "01", detectors)).decode().splitlines()
        for bits, values in zip(lines, some.probes.round(14).tolist(), strict=True):
            yield (
                " ".join([bits, *(f"{value + 0.0:.12g}" for value in values)]).lstrip().encode()
                + b"\n"
            )


def run(arguments: argparse.Namespace) -> None:
    keywords = program_keywords(arguments) | {"bits": not arguments.no_bits}
    arguments.detectors |= arguments.no_bits
    if arguments.json and (arguments.out or arguments.format not in (None, "counts")):
        raise InputError("--json prints counts, so it goes with neither --format nor --out")
    if arguments.probes and (
        arguments.json or arguments.no_bits or arguments.format not in (None, "01")
    ):
        raise InputError(
            "--probes extends the format 01, and goes with neither --json nor --no-bits"
        )
    if arguments.out and not Path(arguments.out).parent.is_dir():
        raise InputError(f"{arguments.out} cannot be written: there is no such folder")
    circuit = load_circuit(arguments)
    from quipucut.queries import records
    from quipucut.queries.run import run

    with cluster_keywords(arguments, keywords) as keywords:
        shots = run(circuit, arguments.shots, **keywords)
    if arguments.probes and not shots.probes.shape[1]:
        raise InputError("the circuit has no EXP_VAL, so there are no probes to write")
    if not arguments.probes and not _columns(shots[:0], arguments.detectors).shape[1]:
        raise InputError(
            "the circuit has no detectors or observables"
            if arguments.detectors
            else "the circuit has no classical bits; sample measures every qubit at the end"
        )
    if arguments.json:
        counts = records.bit_counts(_columns(shots, arguments.detectors))
        print_json({"attempted": shots.attempted, "kept": len(shots), "counts": counts})
        return
    with atomic_write(arguments.out) if arguments.out else nullcontext(sys.stdout.buffer) as file:
        if arguments.probes:
            file.writelines(_with_probes(shots, arguments.detectors))
        else:
            file.writelines(_encoded(shots, arguments.format or "01", arguments.detectors))
    if arguments.postselect:
        note(f"kept {len(shots):,} of {shots.attempted:,} shots")
