"""The Snakefile, on an experiment that a user adds by configuration alone."""

import subprocess
import sys

import yaml

from quipucut.bench.measure.machine import machine_lock
from quipucut.bench.store.measurements import read_rows
from quipucut.bench.workflow import triggers
from tests.bench.harness import PROJECT, fake, isolated  # noqa: F401

CIRCUIT = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q; t q[{}]; h q;'


def test_a_disagreement_fails_the_target_and_nothing_is_lost_or_measured_twice(tmp_path):
    diary, results = tmp_path / "diary", tmp_path / "results" / "smoke"
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "first.qasm").write_text(CIRCUIT.format(0))
    simulators = {"a": fake("Honest", diary=str(diary)), "b": fake("Twin"), "c": fake("WrongPhase")}
    workloads = {"own": {"folder": str(tmp_path / "mine"), "bits": "zeros"}}
    experiment = {"workloads": workloads, "queries": {"amplitude": list(simulators)}}
    config = {"scale": "smoke", "simulators": simulators, "experiments": {"mine": experiment}}
    # No kernel of ours runs here, so none need be compiled.
    (results / "flags").mkdir(parents=True)
    (results / "flags" / "kernels").touch()

    def snakemake():
        (tmp_path / "extra.yaml").write_text(yaml.safe_dump(config))
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "mine",
            "--cores",
            "8",
            "--directory",
            tmp_path,
        ]
        command += ["--configfile", tmp_path / "extra.yaml"]
        return subprocess.run(command, cwd=PROJECT, capture_output=True, text=True)

    done = snakemake()
    assert done.returncode != 0
    assert "cell own-first, amplitude: c has status wrong" in done.stdout, done.stderr
    assert "threads: 8" in done.stderr.split("rule measure_mine:")[1].split("\n\n")[0]
    assert [row["status"] for row in read_rows(results / "measurements.csv")] == [
        "ok",
        "ok",
        "wrong",
    ]
    assert "1 wrong" in (results / "tables" / "mine_summary.md").read_text()

    (tmp_path / "mine" / "second.qasm").write_text(CIRCUIT.format(1))
    config["known_faults"] = [{"simulator": "c", "reason": "it is meant to be"}]
    done = snakemake()
    assert done.returncode == 0, done.stderr
    assert diary.read_text().split() == ["own-first", "own-second"]

    forget = ["-m", "quipucut.bench", "forget", "smoke", "--simulator", "a", "--cell", "*second"]
    subprocess.run([sys.executable, *forget], cwd=tmp_path, check=True)
    assert snakemake().returncode == 0
    assert diary.read_text().split() == ["own-first", "own-second", "own-second"]


def test_a_rules_stamp_follows_its_code_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(triggers, "PACKAGE", tmp_path)
    (tmp_path / "views" / "deep").mkdir(parents=True)

    def stamp_after(name, text):
        (tmp_path / name).write_text(text)
        return triggers.code_stamp.__wrapped__("views", "own.py")

    first = stamp_after("own.py", "a")
    assert stamp_after("other.py", "a") == stamp_after("views/notes.txt", "a") == first
    edits = ("views/deep/one.py", "a"), ("views/deep/one.py", "b"), ("own.py", "b")
    assert len({first, *(stamp_after(*edit) for edit in edits)}) == 4


def test_a_timed_command_waits_until_it_is_alone(tmp_path):
    command = [sys.executable, "-m", "quipucut.bench", "alone", "3", "sh", "-c"]
    command.append("echo $OMP_NUM_THREADS > ran")
    with machine_lock(exclusive=False):
        process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        assert "waiting" in process.stderr.readline()
        assert not (tmp_path / "ran").exists()
    process.communicate()
    assert (tmp_path / "ran").read_text() == "3\n"
