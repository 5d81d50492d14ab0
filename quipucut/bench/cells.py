"""An experiment's cells: their circuit files, and the manifest that lists them."""

import csv
import hashlib
import itertools
import json
import math
import re
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from quipucut.bench.measurements import FORMAT, check_format
from quipucut.bench.parsing import read_circuit
from quipucut.errors import InputError
from quipucut.formats.text import read_text
from quipucut.workloads.folder import circuit_files
from quipucut.workloads.registry import find_family, generate

MANIFEST = "manifest.json"


@dataclass
class Cell:
    """One circuit of a workload.

    Attributes:
        digest: A hash of the circuit's text.
        t_count: Its T and T† gates, as the file has them.
        grows: The parameters along which its series gets harder.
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

    def size(self) -> list[Any]:
        values = {"qubits": self.qubits, "gates": self.gates, "t_count": self.t_count}
        values |= self.parameters
        if unknown := [name for name in self.grows if name not in values]:
            raise InputError(
                f"workload {self.workload} grows along {unknown[0]!r}, "
                f"which is not one of {', '.join(values)}"
            )
        return [values[name] for name in self.grows]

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
        """Save the circuit, and count what is in it."""
        path = self.path(folder)
        if not path.exists() or path.read_bytes() != text.encode():
            path.write_bytes(text.encode())
        circuit = read_circuit(path)
        counts = circuit.count_ops()
        self.digest = hashlib.sha256(text.encode()).hexdigest()[:24]
        self.qubits, self.gates = circuit.num_qubits, circuit.size()
        self.t_count = counts.get("t", 0) + counts.get("tdg", 0)

    def path(self, folder: Path) -> Path:
        return folder / f"{self.name}.qasm"


def _safe(name: str) -> str:
    return re.sub(r"[^\w.+-]", "_", name)


def grid_points(name: str, workload: dict[str, Any]) -> Iterator[Cell]:
    """The cells of a generated workload, with their parameters checked."""
    family = find_family(workload.get("family", name))
    grids = workload.get("grid", {})
    seen = set()
    for grid in grids if isinstance(grids, list) else [grids]:
        axes = [values if isinstance(values, list) else [values] for values in grid.values()]
        for *point, seed in itertools.product(*axes, workload.get("seeds", [1])):
            parameters = family.resolve(dict(zip(grid, point, strict=True)))
            if (*parameters.values(), seed) not in seen:
                seen.add((*parameters.values(), seed))
                parts = [f"{key}{value}" for key, value in parameters.items()]
                yield Cell(name, _safe("-".join([name, *parts, f"seed{seed}"])), parameters, seed)


def family_cells(name: str, workload: dict[str, Any]) -> Iterator[tuple[Cell, str]]:
    """Each cell of a generated workload, with its circuit's text."""
    for cell in grid_points(name, workload):
        yield cell, generate(workload.get("family", name), cell.seed or 0, **cell.parameters)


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
    return circuit_files(folder, workload.get("pattern", "*.qasm"))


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
    for file in files:
        stem = file.relative_to(folder).with_suffix("")
        cell = Cell(name, _safe(f"{name}-{stem}"), published=expected.get(file.resolve()))
        # Parsed where it lies first, so that an error names the user's own file.
        circuit, text = read_circuit(file), read_text(file)
        if re.search(r'^\s*include\s*"(?!qelib1\.inc")', text, re.MULTILINE):
            from qiskit import qasm2

            text = qasm2.dumps(circuit)
        bits = cell.published["bits"] if cell.published else "0" * circuit.num_qubits
        if len(bits) != circuit.num_qubits or bits.strip("01"):
            raise InputError(
                f"{listing}: {bits!r} is not {circuit.num_qubits} bits, for {file.name}"
            )
        yield cell, text


def write_cells(experiment: dict[str, Any], folder: Path, root: Path) -> None:
    """Write every circuit and the manifest. Paths in the config are relative to `root`."""
    folder.mkdir(parents=True, exist_ok=True)
    cells: list[Cell] = []
    for name, workload in experiment["workloads"].items():
        if "folder" in workload:
            source = _folder_cells(name, workload, root)
        else:
            source = family_cells(name, workload)
        own: dict[str, Cell] = {}
        for cell, text in itertools.islice(source, workload.get("limit")):
            if own.setdefault(cell.name, cell) is not cell:
                raise InputError(f"two cells of workload {name} are both named {cell.name}")
            cell.grows = workload.get("grows", [])
            cell.write(folder, text)
        cells += sorted(own.values(), key=Cell.size)
    manifest = {"format": FORMAT, "experiment": experiment, "cells": list(map(asdict, cells))}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")


def read_cells(folder: Path) -> tuple[dict[str, Any], list[Cell]]:
    """The experiment and its cells, each series from small to large."""
    manifest = json.loads(read_text(folder / MANIFEST))
    check_format(manifest.get("format"), folder / MANIFEST)
    return manifest["experiment"], [Cell(**cell) for cell in manifest["cells"]]
