"""Hashes of what Snakemake cannot well take as inputs, so that a change in it reruns a rule."""

from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any
from uuid import uuid4

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.cells import check_grows, grid_points, workload_stamp
from quipucut.bench.inputs.git import is_unfetched
from quipucut.bench.inputs.sources import source_stamp
from quipucut.bench.measure.machine import PACKAGE
from quipucut.bench.store.journal import identity

_RUN = uuid4().hex


@cache
def code_stamp(*places: str) -> str:
    """Changes with the Python files in these folders or files of the package.

    Snakemake would look at each of them again before every job, if they were inputs.
    """
    paths = [PACKAGE / place for place in places]
    files = [file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])]
    return identity(code=[file.read_text(encoding="utf-8") for file in sorted(files)])


def workloads_stamp(workloads: Mapping[str, Any], root: Path) -> str:
    """Changes with these workloads' files and generators, and in each run if one is unfetched."""
    return identity(
        stamps=[
            _RUN if is_unfetched(workload, root) else workload_stamp(name, workload, root)
            for name, workload in workloads.items()
        ]
    )


def check_experiment(experiment: dict[str, Any], root: Path) -> None:
    """Raise InputError for an unknown family, parameter, series, adapter or option."""
    for simulator in experiment["simulators"].values():
        find_adapter(simulator["adapter"]).check_options(simulator.get("options", {}))
    for name, workload in experiment["workloads"].items():
        check_grows(name, workload)
        if "folder" not in workload:
            list(grid_points(name, workload))
    # This lists the files of its folders, and so finds one that is missing.
    workloads_stamp(experiment["workloads"], root)


def adapters_stamp(experiment: dict[str, Any]) -> str:
    """Changes with the code of the experiment's adapters from outside the package."""
    names = sorted({simulator["adapter"] for simulator in experiment["simulators"].values()})
    return identity(code=[source_stamp(name.partition(":")[0]) for name in names if ":" in name])


def installation_stamp(experiment: dict[str, Any], root: Path) -> str:
    """Changes when one of the experiment's peers appears, so that it is no longer `unavailable`."""
    present = {}
    for name, simulator in experiment["simulators"].items():
        paths = [simulator.get("python"), simulator.get("options", {}).get("path")]
        present[name] = [(root / Path(path).expanduser()).exists() for path in paths if path]
        if package := find_adapter(simulator["adapter"]).package:
            present[name].append(any(True for _ in metadata.distributions(name=package)))
    return identity(present=present)
