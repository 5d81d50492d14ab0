"""The settings, and the names that the other rule files use."""

import json
import os
import re
import shlex
import sys
from pathlib import Path

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.config import load_config
from quipucut.bench.workflow.forking import command
from quipucut.bench.store.journal import simulator_stamp
from quipucut.bench.workflow.triggers import circuit_stamp, code_stamp, installation_stamp
from quipucut.errors import QuipuCutError
from quipucut.runtime.threads import available_cores

ROOT = Path(workflow.basedir)
try:
    SETTINGS = load_config(ROOT / "workflows", config)
    CIRCUIT_STAMPS = {
        name: circuit_stamp(experiment, ROOT)
        for name, experiment in SETTINGS["experiments"].items()
    }
except QuipuCutError as error:
    sys.exit(f"error: {error}")

# Timed rules ask for every core, and commands such as --report give no number of them.
if workflow.resource_settings.cores is None:
    workflow.register_resource("_cores", available_cores())

USABLE_CORES = min(workflow.cores, available_cores())
SCALE = SETTINGS["scale"]
MEASURING = SCALE != "reference"
CIRCUITS, RESULTS, FIGURES = (f"{folder}/{SCALE}" for folder in ("circuits", "results", "figures"))
KERNELS = f"{RESULTS}/flags/kernels"
PYTHON = shlex.quote(sys.executable)
BENCH = command("quipucut.bench")
TIMED = f"{PYTHON} -m quipucut.bench alone {min(SETTINGS['threads'], available_cores())}"
TARGETS = {}

if not MEASURING and not Path(RESULTS, "measurements.csv").exists():
    sys.exit(f"error: there is no {RESULTS}/measurements.csv; `make promote` makes one of a run")


def measurements(*experiments):
    """The files that hold the rows of these experiments; with none named, of all."""
    if experiments and MEASURING:
        return [f"{RESULTS}/experiments/{name}.csv" for name in experiments]
    return [f"{RESULTS}/measurements.csv"]


def table(name, caption=None):
    paths = [f"{RESULTS}/tables/{name}.{kind}" for kind in ("csv", "md", "tex")]
    if caption:
        paths[0] = report(paths[0], caption=caption, category="Tables", labels={"table": name})
    return paths


def figure(name, caption=None):
    pdf, png = (f"{FIGURES}/{name}.{kind}" for kind in ("pdf", "png"))
    if caption:
        png = report(png, caption=caption, category="Figures", labels={"figure": name})
    return [pdf, png]


def add_target(name, *files):
    """Make `snakemake NAME`, and the default target, build these files or lists of files."""
    flat = [one for entry in files for one in (entry if isinstance(entry, list) else [entry])]
    TARGETS.setdefault(name, []).extend("".join(path) for path in flat)
