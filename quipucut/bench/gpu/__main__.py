"""Measures the graph method on this machine's GPU: `python -m quipucut.bench.gpu PART`.

Each row is printed, and saved with the GPU's name, as soon as it is measured.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from quipucut.bench.gpu.amplitudes import circuit_rows, deep_rows
from quipucut.bench.measure.machine import describe_session, machine_lock
from quipucut.errors import QuipuCutError
from quipucut.methods.options import DEVICES
from quipucut.runtime.gpu import current_gpu
from quipucut.runtime.threads import available_cores
from quipucut.text.writing import write_text

FORMAT_VERSION = 1


def _rows(asked: argparse.Namespace) -> Iterator[dict[str, Any]]:
    if asked.part == "circuits":
        return circuit_rows(asked.files, asked.devices, asked.seconds)
    if asked.part == "deep":
        return deep_rows(asked.first, asked.devices, asked.seconds)
    from quipucut.bench.gpu.passes import pass_rows

    return pass_rows(asked.rank)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parts = parser.add_subparsers(dest="part", required=True)
    passes = parts.add_parser("passes", help="each kind of pass over a table, beside a plain copy")
    passes.add_argument("--rank", type=int, default=28, help="of the table; it needs room for two")
    circuits = parts.add_parser("circuits", help="one amplitude of each file, on each device")
    circuits.add_argument("files", nargs="+", type=Path)
    deep = parts.add_parser("deep", help="the family deep with ever more T gates, on each device")
    deep.add_argument("--first", type=int, default=100, help="the T count to start from")
    for part in circuits, deep:
        part.add_argument("--devices", nargs="+", choices=DEVICES, default=DEVICES)
        part.add_argument("--seconds", type=float, default=60.0, help="the limit, with planning")
    for part in passes, circuits, deep:
        part.add_argument("--output", type=Path, help="a JSON file to write")
    return parser


def main(arguments: list[str] | None = None) -> None:
    asked = _parser().parse_args(arguments)
    try:
        record = {"format": FORMAT_VERSION, "gpu": current_gpu()._asdict()}
        import cupy

        session, rows = describe_session(available_cores()), []
        session["versions"] |= {
            "cupy": cupy.__version__,
            "cuda": cupy.cuda.runtime.runtimeGetVersion(),
        }
        with machine_lock(exclusive=True):
            for row in _rows(asked):
                print(json.dumps(row), flush=True)
                rows.append(row)
                if asked.output:
                    whole = record | session | {"rows": rows}
                    write_text(asked.output, json.dumps(whole, indent=1) + "\n")
    except QuipuCutError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
