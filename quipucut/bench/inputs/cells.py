"""An experiment's cells: their circuit files, and the manifest that lists them."""

import csv
import hashlib
import itertools
import json
import math
import os
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from quipucut.bench.inputs.parsing import read_circuit
from quipucut.bench.inputs.sources import source_stamp
from quipucut.bench.store.measurements import FORMAT, check_format
from quipucut.errors import InputError
from quipucut.text.files import read_text
from quipucut.text.writing import write_bytes, write_text
from quipucut.workloads.folder import circuit_files, has_circuit_suffix
from quipucut.workloads.registry import find_family

MANIFEST = "manifest.json"
GENERATED = ".generated"
"""The folder that records what each generator last wrote."""
COUNTS = ("qubits", "gates", "t_count")


@dataclass
class Cell:
    """One circuit of a workload.

    Attributes:
        digest: A hash of the circuit's text.
        t_count: Its T and T† gates, as the file has them.
        grows: The parameters along which its series gets harder.
        problem: Why its file cannot be used, if it cannot. It then has no circuit.
        published: `bits`, `real` and `imag` of an amplitude from a list of expected values.
    """

    workload: str
    name: str
    parameters: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    published: dict[str, Any] | None = None
    grows: list[str] = field(default_factory=list)
    digest: str = ""
    qubits: int = 0
    gates: int = 0
    t_count: int = 0
    problem: str = ""

    def size(self) -> list[Any]:
        values = {name: getattr(self, name) for name in COUNTS}
        return [(values | self.parameters)[name] for name in self.grows]

    def covers(self, other: "Cell") -> bool:
        """Whether it is in the same series as `other`, and at least as large."""
        fixed = [name for name in self.parameters if name not in self.grows]
        return (
            bool(self.grows)
            and self.workload == other.workload
            and all(self.parameters[name] == other.parameters[name] for name in fixed)
            and all(mine >= theirs for mine, theirs in zip(self.size(), other.size(), strict=True))
        )

    def write(self, folder: Path, text: str) -> None:
        """Save the circuit, and count what is in it unless its generator has."""
        path = self.path(folder)
        if not path.exists() or path.read_bytes() != text.encode():
            write_bytes(path, text.encode())
        self.digest = _digest(text)
        if not self.qubits:
            circuit = read_circuit(path)
            self.count(circuit.num_qubits, circuit.size(), circuit.count_ops())

    def is_saved(self, folder: Path) -> bool:
        path = self.path(folder)
        return path.exists() and _digest(path.read_text("utf-8", "replace")) == self.digest

    def count(self, qubits: int, gates: int, counts: Mapping[str, int]) -> None:
        self.qubits, self.gates = qubits, gates
        self.t_count = counts.get("t", 0) + counts.get("tdg", 0)

    def path(self, folder: Path) -> Path:
        return folder / f"{self.name}.qasm"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _safe(name: str) -> str:
    return re.sub(r"[^\w.+-]", "_", name)


def check_grows(name: str, workload: dict[str, Any]) -> None:
    """A series may grow along what is counted of every cell, and along its family's parameters."""
    own = [] if "folder" in workload else find_family(workload.get("family", name)).parameters
    known = list(dict.fromkeys([*own, *COUNTS]))
    if unknown := [one for one in workload.get("grows", []) if one not in known]:
        raise InputError(
            f"workload {name} grows along {unknown[0]!r}, which is not one of {', '.join(known)}"
        )


def grid_points(name: str, workload: dict[str, Any]) -> Iterator[Cell]:
    """The cells of a generated workload, with their parameters checked."""
    family = find_family(workload.get("family", name))
    grids = workload.get("grid", {})
    seen = set()
    for grid in grids if isinstance(grids, list) else [grids]:
        axes = [values if isinstance(values, list) else [values] for values in grid.values()]
        for *point, seed in itertools.product(*axes, workload.get("seeds", [1])):
            parameters = family.resolve(dict(zip(grid, point, strict=True)))
            if (point_text := repr([*parameters.values(), seed])) not in seen:
                seen.add(point_text)
                # A plain function's default may be any object, which no table could hold.
                parameters = {
                    k: v for k, v in parameters.items() if isinstance(v, int | float | str)
                }
                parts = [f"{key}{value}" for key, value in parameters.items()]
                yield Cell(name, _safe("-".join([name, *parts, f"seed{seed}"])), parameters, seed)


def family_cells(name: str, workload: dict[str, Any]) -> Iterator[tuple[Cell, str]]:
    """Each cell of a generated workload, with its circuit's text."""
    for cell in grid_points(name, workload):
        family = find_family(workload.get("family", name))
        program = family.program(cell.seed or 0, **cell.parameters)
        names = Counter(gate.name for gate in program.gates)
        cell.count(program.num_qubits, len(program.gates) - names["barrier"], names)
        yield cell, program.qasm()


def read_expected(path: Path) -> dict[Path, dict[str, Any]]:
    """A CSV file with `file` (relative to itself), `bits`, `real` and `imag`."""
    lines = read_text(path).splitlines()
    delimiter = max(",;\t", key="".join(lines[:1]).count)
    reader = csv.DictReader(lines, delimiter=delimiter, skipinitialspace=True, restval="")
    reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or []]
    if missing := [key for key in ("file", "bits", "real", "imag") if key not in reader.fieldnames]:
        raise InputError(f"{path}: its first line lacks the columns {', '.join(missing)}")
    expected = {}
    for row in reader:
        if not (row["file"] + row["bits"]).strip():
            continue
        try:
            if row.get(None):
                raise ValueError("it has more fields than the first line")
            value = {"real": float(row["real"]), "imag": float(row["imag"])}
            if not all(map(math.isfinite, value.values())):
                raise ValueError("the amplitude is not finite")
        except ValueError as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from None
        file = path.parent / row["file"].strip().replace("\\", "/")
        expected[file.resolve()] = {"bits": row["bits"].strip(), **value}
    return expected


def folder_files(workload: dict[str, Any], root: Path) -> list[Path]:
    """The files of a folder workload: none if the folder is absent and marked `optional`."""
    folder = root / Path(workload["folder"]).expanduser()
    if workload.get("optional") and not folder.is_dir():
        return []
    return circuit_files(folder, workload.get("pattern", "*"))


def file_cells(
    workload: str, files: Mapping[Path, Path], guessing: bool = False
) -> Iterator[tuple[Path, Cell, str]]:
    """Each file with its cell and the cell's text. `files` maps each to the name that rows show.

    If `guessing` is set, a file that neither reads as a circuit nor is named like one is passed
    over.
    """
    from quipucut.bench.inputs.conversion import common_text

    stems = Counter(shown.with_suffix("") for shown in files.values())
    taken: Counter[str] = Counter()
    for file, shown in files.items():
        text = problem = ""
        try:
            text = common_text(file)
        except InputError as error:
            if guessing and not has_circuit_suffix(file):
                print(f"passed over, as it is no circuit: {error}", file=sys.stderr)
                continue
            # Rows are published, so they name no folder of this machine.
            problem = str(error).replace(str(file), str(shown))
            problem = (
                problem.replace(f"{file.parent}{os.sep}", "") if file.is_absolute() else problem
            )
        stem = shown.with_suffix("")
        # A stem that two files share stays with the .qasm file.
        name = _safe(f"{workload}-{stem if stems[stem] == 1 or file.suffix == '.qasm' else shown}")
        taken[name.lower()] += 1
        name += f"~{count}" if (count := taken[name.lower()]) > 1 else ""
        yield file, Cell(workload, name, problem=problem), text


def _folder_cells(name: str, workload: dict[str, Any], root: Path) -> Iterator[tuple[Cell, str]]:
    files = folder_files(workload, root)
    if not files:
        print(f"workload {name} has no cells: {workload['folder']} is absent", file=sys.stderr)
        return
    listing = workload.get("expected")
    expected = read_expected(root / Path(listing).expanduser()) if listing else {}
    if listing and not any(file.resolve() in expected for file in files):
        raise InputError(f"{listing} lists no file of {workload['folder']}, relative to itself")
    folder = root / Path(workload["folder"]).expanduser()
    shown, cell = {file: file.relative_to(folder) for file in files}, None
    for file, cell, text in file_cells(name, shown, guessing="pattern" not in workload):
        cell.published = expected.get(file.resolve())
        yield cell, text
    if cell is None:
        raise InputError(f"no file in {folder} is a circuit")


def save_cells(
    name: str, workload: dict[str, Any], source: Iterable[tuple[Cell, str]], folder: Path
) -> list[Cell]:
    """Write a workload's circuits. Returns its cells, from small to large."""
    cells: dict[str, Cell] = {}
    for cell, text in itertools.islice(source, workload.get("limit")):
        if cells.setdefault(cell.name, cell) is not cell:
            raise InputError(f"two cells of workload {name} are both named {cell.name}")
        cell.grows = workload.get("grows", [])
        if cell.problem:
            continue
        cell.write(folder, text)
        bits = cell.published["bits"] if cell.published else "0" * cell.qubits
        if len(bits) != cell.qubits or bits.strip("01"):
            raise InputError(
                f"{workload['expected']}: {bits!r} is not {cell.qubits} bits, for {cell.name}"
            )
    return sorted(cells.values(), key=Cell.size)


def workload_stamp(name: str, workload: dict[str, Any], root: Path) -> str:
    """Changes with a workload's files, or with the code of its own generator."""
    if "folder" in workload:
        files = folder_files(workload, root)
        files += [root / Path(workload["expected"]).expanduser()] if "expected" in workload else []
        facts = [(str(f), f.stat().st_size, f.stat().st_mtime) for f in files if f.exists()]
        return _digest(json.dumps(facts))
    family = workload.get("family", name)
    module = family.partition(":")[0] if ":" in family else find_family(family).build.__module__
    return source_stamp(module)


def _generated(name: str, workload: dict[str, Any], folder: Path, root: Path) -> list[Cell]:
    """A generated workload's cells. Its generator runs only if it or its entry has changed."""
    stamp = [workload, workload_stamp(name, workload, root), source_stamp(__name__)]
    path = folder / GENERATED / f"{name}.json"
    if path.exists() and (saved := json.loads(read_text(path))).get("stamp") == stamp:
        cells = [Cell(**cell) for cell in saved["cells"]]
        if all(cell.is_saved(folder) for cell in cells):
            return cells
    cells = save_cells(name, workload, family_cells(name, workload), folder)
    record = {"format": FORMAT, "stamp": stamp, "cells": list(map(asdict, cells))}
    path.parent.mkdir(exist_ok=True)
    write_text(path, json.dumps(record))
    return cells


def write_cells(experiment: dict[str, Any], folder: Path, root: Path) -> None:
    """Write every circuit and the manifest. Paths in the config are relative to `root`."""
    folder.mkdir(parents=True, exist_ok=True)
    cells: list[Cell] = []
    for name, workload in experiment["workloads"].items():
        check_grows(name, workload)
        if "folder" in workload:
            cells += save_cells(name, workload, _folder_cells(name, workload, root), folder)
        else:
            cells += _generated(name, workload, folder, root)
    manifest = {"format": FORMAT, "experiment": experiment, "cells": list(map(asdict, cells))}
    write_text(folder / MANIFEST, json.dumps(manifest, indent=1))


def read_cells(folder: Path, usable: bool = True) -> tuple[dict[str, Any], list[Cell]]:
    """The experiment and its cells, each series from small to large; or those with a problem."""
    manifest = json.loads(read_text(folder / MANIFEST))
    check_format(manifest.get("format"), folder / MANIFEST)
    cells = (Cell(**cell) for cell in manifest["cells"])
    return manifest["experiment"], [cell for cell in cells if bool(cell.problem) != usable]
