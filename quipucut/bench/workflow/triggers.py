"""Hashes of what Snakemake cannot well take as inputs, so that a change in it reruns a rule."""

from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.cells import check_grows, folder_files, grid_points
from quipucut.bench.measure.machine import PACKAGE
from quipucut.bench.store.journal import identity


@cache
def code_stamp(*places: str) -> str:
    """Changes with the Python files in these folders or files of the package.

    Snakemake would look at each of them again before every job, if they were inputs.
    """
    paths = [PACKAGE / place for place in places]
    files = [file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])]
    return identity(code=[file.read_text(encoding="utf-8") for file in sorted(files)])


def circuit_stamp(experiment: dict[str, Any], root: Path) -> str:
    """Changes with the files of folder workloads. Refuses unknown families, parameters, series,
    adapters and options before anything runs."""
    for simulator in experiment["simulators"].values():
        find_adapter(simulator["adapter"]).check_options(simulator.get("options", {}))
    files = []
    for name, workload in experiment["workloads"].items():
        check_grows(name, workload)
        if "folder" in workload:
            files += folder_files(workload, root)
            if "expected" in workload:
                files.append(root / Path(workload["expected"]).expanduser())
        else:
            list(grid_points(name, workload))
    return identity(
        files=[(f.name, f.stat().st_size, f.stat().st_mtime) for f in files if f.exists()]
    )


def installation_stamp(experiment: dict[str, Any], root: Path) -> str:
    """Changes when one of the experiment's peers appears, so that it is no longer `unavailable`."""
    present = {}
    for name, simulator in experiment["simulators"].items():
        paths = [simulator.get("python"), simulator.get("options", {}).get("path")]
        present[name] = [(root / Path(path).expanduser()).exists() for path in paths if path]
        if package := find_adapter(simulator["adapter"]).package:
            present[name].append(any(True for _ in metadata.distributions(name=package)))
    return identity(present=present)
