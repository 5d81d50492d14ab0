"""A copy of the workflow in which a test can act as its user."""

import os
import shutil
import subprocess
import sys

import yaml

from tests.bench.harness import PROJECT, WORKFLOWS


def clone(folder, local=None, experiments=False):
    """By default it has none of the project's experiments, which makes it quick to start."""
    left_out = ["local.yaml"] + ["experiments"] * (not experiments)
    shutil.copytree(WORKFLOWS, folder / "workflows", ignore=shutil.ignore_patterns(*left_out))
    shutil.copy(PROJECT / "Snakefile", folder)
    (folder / "paper").symlink_to(PROJECT / "paper")
    (folder / "workflows" / "local.yaml").write_text(yaml.safe_dump(local or {}))
    # No kernel of ours runs here, so none need be compiled.
    (folder / "results" / "smoke" / "flags").mkdir(parents=True)
    (folder / "results" / "smoke" / "flags" / "kernels").touch()


def start(folder, *arguments, config=()):
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", "8"]
    # Python takes a file of the same size and second for unchanged.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.Popen(
        [*command, "--config", "scale=smoke", *config],
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def snakemake(folder, *arguments, config=()):
    """Its exit status and all its output."""
    process = start(folder, *arguments, config=config)
    output = process.communicate()[0]
    return process.returncode, output
