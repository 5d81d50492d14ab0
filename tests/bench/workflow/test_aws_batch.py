"""The AWS Batch profile under Snakemake, with a mock in the place of the `aws` program."""

import os
import signal
import subprocess
import sys

import pytest

from tests.bench.harness import WORKFLOWS, eventually, fake, isolated  # noqa: F401
from tests.bench.workflow.clone import clone, start

PROFILE = WORKFLOWS / "profiles" / "aws-batch"
MOCK = r"""#!/bin/sh
echo "$@" >> calls
case "$2" in
  submit-job) echo "job-of-$4" ;;
  describe-jobs) echo "$STATE" ;;
  terminate-job) test "$4" != unknown ;;
esac
"""


@pytest.fixture
def run(tmp_path):
    mock = tmp_path / "bin" / "aws"
    mock.parent.mkdir()
    mock.write_text(MOCK)
    mock.chmod(0o755)
    environment = {
        "PATH": f"{mock.parent}{os.pathsep}{os.defpath}",
        "HOME": str(tmp_path),
        "QUIPUCUT_BATCH_QUEUE": "queue",
        "QUIPUCUT_BATCH_DEFINITION": "definition",
    }

    def run(*command, state=""):
        variables = environment | {"STATE": state}
        return subprocess.run(
            command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=120
        )

    return run


def test_each_state_of_a_job_has_its_meaning(run):
    waiting = dict.fromkeys(["SUBMITTED", "PENDING", "RUNNABLE", "STARTING", "RUNNING"], "running")
    ended = {"SUCCEEDED": "success", "FAILED": "failed", "None": "failed"}
    for state, meaning in (waiting | ended).items():
        assert run(PROFILE / "status", "7", state=state).stdout == f"{meaning}\n"
    assert run(PROFILE / "status", "7", state="PAUSED").returncode == 1


def test_every_job_is_cancelled_even_if_one_cannot_be(run, tmp_path):
    assert run(PROFILE / "cancel", "a").returncode == 0
    assert run(PROFILE / "cancel", "unknown", "b", "c").returncode == 1
    calls = (tmp_path / "calls").read_text().splitlines()
    assert sorted(call.split()[3] for call in calls) == ["a", "b", "c", "unknown"]


def test_a_job_that_the_scheduler_kills_fails_the_workflow(run, tmp_path):
    (tmp_path / "workflows").symlink_to(WORKFLOWS)
    (tmp_path / "Snakefile").write_text('rule one:\n  output: "out"\n  shell: "touch out"\n')
    command = ["-m", "snakemake", "--profile", PROFILE, "--seconds-between-status-checks", "1"]
    done = run(sys.executable, *command, state="FAILED")
    assert done.returncode == 1 and "Error in rule one" in done.stderr, done.stderr
    assert "describe-jobs --jobs job-of-quipucut-one" in (tmp_path / "calls").read_text()


def test_timed_jobs_are_submitted_at_once(run, tmp_path, monkeypatch):
    experiment = {"workloads": {"rct": {}}, "queries": {"amplitude": ["a"]}}
    names = ["one", "two", "three"]
    local = {"simulators": {"a": fake("Honest")}, "experiments": dict.fromkeys(names, experiment)}
    clone(tmp_path, local)
    for name in names:
        (folder := tmp_path / "circuits" / "smoke" / name).mkdir(parents=True)
        (folder / "manifest.json").touch()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    for variable in ("QUIPUCUT_BATCH_QUEUE", "QUIPUCUT_BATCH_DEFINITION"):
        monkeypatch.setenv(variable, "mock")
    # No job ever ends, so none can have waited for another.
    monkeypatch.setenv("STATE", "RUNNING")
    (calls := tmp_path / "calls").touch()
    process = start(tmp_path, *names, "--profile", PROFILE)
    try:
        assert eventually(lambda: all(f"measure_{name} " in calls.read_text() for name in names))
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
