"""Times quipu-cut beside its strongest rival, in turns and on one thread, and compares answers."""

import argparse
import inspect
import sys
from pathlib import Path

import quipucut
from quipucut.bench.measure.machine import machine_lock
from quipucut.bench.side_by_side.outcome import lines
from quipucut.bench.side_by_side.rows import ROWS, TAKING_FILES, RowInputs
from quipucut.errors import QuipuCutError


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m quipucut.bench.side_by_side",
        description=__doc__,
        epilog="\n".join(f"{name}: {inspect.getdoc(row)}" for name, row in ROWS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="from the list below (default: all)")
    add("--files", nargs="+", type=Path, default=[], help="in place of the generated circuits")
    add("--beside", type=Path, metavar="FOLDER", help="another checkout to compare with")
    add("--only", default="", metavar="TEXT", help="the cases whose names contain this")
    given = parser.parse_args(words)
    if unknown := [name for name in given.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}; choose from {', '.join(ROWS)}")
    rows = [ROWS[name] for name in given.rows or ROWS]
    if given.files and not all(row in TAKING_FILES for row in rows):
        parser.error(f"--files is for {', '.join(row.__name__ for row in TAKING_FILES)}")
    if given.beside and not (given.beside / "quipucut" / "__init__.py").is_file():
        parser.error(f"{given.beside} is not a checkout of quipu-cut")
    inputs = RowInputs(given.files, given.beside and given.beside.resolve())
    cases = {row: [run for name, run in row(inputs) if given.only in name] for row in rows}
    if not any(cases.values()):
        parser.error(f"no case's name contains {given.only!r}")
    try:
        quipucut.warm()
        with machine_lock(exclusive=True):
            for row in filter(cases.get, rows):
                print(inspect.getdoc(row))
                for line in lines(run() for run in cases[row]):
                    print(f"  {line}", flush=True)
    except (QuipuCutError, ImportError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
