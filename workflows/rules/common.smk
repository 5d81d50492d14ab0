"""The settings, and the names that the other rule files use."""

import json
import os
import re
import shlex
import sys
from pathlib import Path

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.config import load_config
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.store.journal import simulator_stamp
from quipucut.bench.workflow.order import FAMILIES, Order, experiment_file, study_file
from quipucut.bench.workflow.triggers import (
    adapters_stamp,
    check_experiment,
    code_stamp,
    installation_stamp,
    workloads_stamp,
)
from quipucut.errors import QuipuCutError
from quipucut.runtime.threads import available_cores

ROOT = Path(workflow.basedir)
# Snakemake can import a module beside the Snakefile, and so must every job and worker.
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
try:
    SETTINGS = load_config(ROOT / "workflows", config)
    # So that a mistake is found before anything runs.
    for experiment in SETTINGS["experiments"].values():
        check_experiment(experiment, ROOT)
    for study in SETTINGS["studies"].values():
        workloads_stamp(study.get("workloads", {}), ROOT)
except QuipuCutError as error:
    sys.exit(f"error: {error}")

# A topic is left out if the configuration lacks something that it reads.
ACTIVE_TOPICS = {
    name: topic
    for name, topic in TOPICS.items()
    if set(topic.experiments) <= set(SETTINGS["experiments"])
    and set(topic.studies) <= set(SETTINGS["studies"])
}

# On one machine the priorities alone settle the order, since a timed job takes every core and so
# starts only when nothing else runs. On a cluster, whatever is ready is submitted.
ORDER = Order(SETTINGS, ACTIVE_TOPICS.values())
AT_ONCE = ORDER.priority(ORDER.files[0]) + 2

# Timed rules ask for every core, and commands such as --report give no number of them.
if workflow.resource_settings.cores is None:
    workflow.register_resource("_cores", available_cores())

USABLE_CORES = min(workflow.cores, available_cores())
SCALE = SETTINGS["scale"]
MEASURING = SCALE != "reference"
CIRCUITS, RESULTS, FIGURES = (f"{folder}/{SCALE}" for folder in ("circuits", "results", "figures"))
KERNELS = f"{RESULTS}/flags/kernels"
PYTHON = shlex.quote(sys.executable)
BENCH = f"{PYTHON} -m quipucut.bench"
TIMED = f"{PYTHON} -m quipucut.bench alone {min(SETTINGS['threads'], available_cores())}"
TARGETS = {}
ON_REQUEST = [name for name in SETTINGS["experiments"] if experiment_file(name) in ORDER.on_request]
BY_DEFAULT = [name for name in SETTINGS["experiments"] if name not in ON_REQUEST]
COLLECT = " ".join([BENCH, "collect", RESULTS, *BY_DEFAULT, "--optional", *ON_REQUEST])

if not MEASURING and not Path(RESULTS, "measurements.csv").exists():
    sys.exit(f"error: there is no {RESULTS}/measurements.csv; `make promote` makes one of a run")


def measurements(*experiments):
    """The files that hold the rows of these experiments; with none named, of all."""
    if experiments and MEASURING:
        return [f"{RESULTS}/{experiment_file(name)}" for name in experiments]
    return [f"{RESULTS}/measurements.csv"]


def studies(*names):
    paths = [f"{RESULTS}/{study_file(name)}" for name in names]
    # A stored run may be older than a study.
    return paths if MEASURING else list(filter(os.path.exists, paths))


def circuits_stamp(*entries):
    """For `params`. It is a function, since a workload may be fetched as the run starts."""
    return lambda wildcards: [workloads_stamp(one.get("workloads", {}), ROOT) for one in entries]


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
    """Make `snakemake NAME` build these files or lists of files."""
    flat = [one for entry in files for one in (entry if isinstance(entry, list) else [entry])]
    TARGETS.setdefault(name, []).extend("".join(path) for path in flat)
