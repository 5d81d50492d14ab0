"""Generators, adapters and circuits that are no part of the package."""

import os
import signal
import subprocess
import tarfile

import pandas as pd
import pytest

from quipucut.bench.inputs.cells import read_cells, write_cells
from quipucut.bench.inputs.config import load_config
from quipucut.bench.inputs.git import fetch
from quipucut.bench.inputs.sources import source_files
from quipucut.errors import InputError
from tests.bench.harness import bare_workflows, eventually, fake, isolated  # noqa: F401
from tests.bench.workflow.clone import clone, snakemake, start

GENERATOR = """
from qiskit import QuantumCircuit
from {name}_parts import ANGLE

def tilted(rng, qubits, layers=1):
    with open("{diary}", "a") as diary:
        print("{name}", file=diary)
    circuit = QuantumCircuit(qubits)
    circuit.ry(ANGLE + rng.uniform(), range(qubits))
    circuit.cx(0, 1)
    return circuit
"""
ADAPTER = """
from tests.bench.fakes import Honest

class Mine(Honest):
    def load(self):
        {load}

    def value(self, state, bits):
        return {sign}super().value(state, bits)
"""
CIRCUIT = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q; t q[0]; h q;'
PEERS = {"a": fake("Honest"), "b": fake("Twin")}


def write_generator(folder, name, angle=0.5):
    (folder / f"{name}.py").write_text(GENERATOR.format(name=name, diary=folder / "diary"))
    (folder / f"{name}_parts.py").write_text(f"ANGLE = {angle}\n")
    return {"family": f"{name}:tilted", "grid": {"qubits": [2, 3]}, "bits": "zeros"}


def local(workloads, simulators):
    experiment = {"workloads": workloads, "queries": {"amplitude": list(simulators)}}
    return {"simulators": simulators, "experiments": {"mine": experiment}}


def test_an_outside_generator_and_adapter_run_and_a_broken_adapter_fails_the_run(tmp_path):
    simulators = PEERS | {"own": {"adapter": "my_adapter:Mine"}}
    clone(tmp_path, local({"tilt": write_generator(tmp_path, "my_circuits")}, simulators))

    def run(load="pass", sign=""):
        (tmp_path / "my_adapter.py").write_text(ADAPTER.format(load=load, sign=sign))
        return snakemake(tmp_path, "mine")

    def times():
        return pd.read_csv(tmp_path / "results/smoke/tables/mine_by_cell.csv")["own time"]

    # The cause lies outside the adapter's code, so only trying again can find it mended.
    status, output = run(load="open('licence.key').close()")
    assert status != 0 and "licence.key" in output, output
    (tmp_path / "licence.key").touch()
    status, output = run(load="open('licence.key').close()")
    assert status == 0 and "mine: 2 of 2 cells done" in output, output
    assert list(times() > 0) == [True, True]
    assert (tmp_path / "figures/smoke/mine_scaling.png").exists()

    status, output = run(sign="-")
    assert status != 0 and "own has status wrong" in output, output
    assert list(times()) == ["wrong", "wrong"]
    assert (tmp_path / "diary").read_text().split() == ["my_circuits"] * 2

    assert "generate_mine" not in snakemake(tmp_path, "mine", "--dry-run")[1]
    write_generator(tmp_path, "my_circuits", angle=0.75)
    assert "rule generate_mine:" in snakemake(tmp_path, "mine", "--dry-run")[1]


def test_a_generator_runs_only_when_it_or_its_entry_or_its_files_changed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    workloads = {"one": write_generator(tmp_path, "first_class")}
    second = write_generator(tmp_path, "second_class")

    def generators_run():
        (tmp_path / "diary").write_text("")
        write_cells({"workloads": workloads}, tmp_path / "circuits", tmp_path)
        cells = read_cells(tmp_path / "circuits")[1]
        assert len(cells) == 2 * len(workloads)
        assert all(cell.is_saved(tmp_path / "circuits") for cell in cells)
        return set((tmp_path / "diary").read_text().split())

    assert generators_run() == {"first_class"}
    workloads["two"] = second
    assert generators_run() == {"second_class"}
    write_generator(tmp_path, "first_class", angle=0.25)
    assert generators_run() == {"first_class"}
    second["seeds"] = [7]
    assert generators_run() == {"second_class"}
    next((tmp_path / "circuits").glob("one-*")).write_text("edited")
    assert generators_run() == {"first_class"}
    assert generators_run() == set()


def test_a_family_of_ours_depends_on_its_parts_and_on_no_other_family():
    names = {file.name for file in source_files("quipucut.workloads.families.rct")}
    assert {"rct.py", "clifford.py", "program.py"} <= names
    assert not names & {"syk.py", "fermions.py", "errors.py"}


def test_ctrl_c_reads_as_an_interruption_and_the_same_command_goes_on(tmp_path):
    slow = fake("Honest", diary=str(tmp_path / "diary"), pause=0.5)
    clone(tmp_path, local({"own": {"folder": "own", "bits": "zeros"}}, PEERS | {"a": slow}))
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "one.qasm").write_text(CIRCUIT)
    process = start(tmp_path, "mine")
    assert eventually((tmp_path / "diary").exists)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate()[0]
    assert process.returncode == 130, output
    assert output.splitlines()[-1].startswith("quipu-cut: Interrupted.")
    assert "Error" not in output and "Traceback" not in output, output
    status, output = snakemake(tmp_path, "mine")
    assert status == 0, output


@pytest.fixture
def source(tmp_path):
    """A repository whose first commit, which is asked for, has one circuit, and its second two."""
    (folder := tmp_path / "upstream" / "some" / "circuits").mkdir(parents=True)

    def git(*words):
        command = ["git", "-c", "user.name=test", "-c", "user.email=", *words]
        return subprocess.check_output(command, cwd=tmp_path / "upstream", text=True).strip()

    git("init", "--quiet")
    (tmp_path / "one.qasm").write_text(CIRCUIT)
    with tarfile.open(folder.parent / "packed.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "one.qasm", "inner/one.qasm")
    (folder.parent / "damaged.tar.gz").write_text("no archive")
    for name in ("=1+1", "later"):
        (folder / f"{name}.qasm").write_text(CIRCUIT)
        git("add", ".")
        git("commit", "--quiet", "--no-gpg-sign", "-m", name)
    url = (tmp_path / "upstream").as_uri()
    return {"url": url, "commit": git("rev-parse", "HEAD~"), "path": "some/circuits"}


def test_a_run_goes_on_without_a_source_and_fetches_it_when_it_can(tmp_path, source):
    clone(tmp_path, local({"public": {"git": source, "bits": "zeros"}}, PEERS))
    (tmp_path / "upstream").rename(tmp_path / "away")
    status, output = snakemake(tmp_path, "mine")
    assert status == 0 and "going on without the workload public" in output, output
    (tmp_path / "away").rename(tmp_path / "upstream")
    status, output = snakemake(tmp_path, "mine")
    assert status == 0, output
    table = pd.read_csv(tmp_path / "results/smoke/tables/mine_by_cell.csv")
    assert list(table["cell"]) == ["public-_1+1"]
    (tmp_path / "upstream").rename(tmp_path / "away")
    settings = load_config(tmp_path / "workflows")
    assert fetch(settings["experiments"]["mine"]["workloads"].items(), tmp_path) == []


def test_a_folder_takes_the_place_of_a_source_and_mistakes_are_named(tmp_path, source):
    def workloads(**entry):
        config = load_config(bare_workflows(tmp_path / "workflows"), local({"w": entry}, PEERS))
        return config["experiments"]["mine"]["workloads"]

    assert workloads(git=source, folder="mine") == {"w": {"folder": "mine"}}
    for mistake, message in (
        ({"commit": "34e9b0d9"}, "git.commit"),
        ({"path": "../outside"}, "git.path"),
        ({"path": "other"}, "has no folder other"),
        ({"path": "some/packed.tar.gz/other"}, "has no folder some/packed.tar.gz/other"),
        ({"path": "some/damaged.tar.gz"}, "damaged.tar.gz cannot be unpacked"),
    ):
        with pytest.raises(InputError, match=message):
            fetch(workloads(git=source | mistake).items(), tmp_path)
    packed = workloads(git=source | {"path": "some/packed.tar.gz/inner"})
    assert fetch(packed.items(), tmp_path) == []
    assert (tmp_path / packed["w"]["folder"] / "one.qasm").read_text() == CIRCUIT
    with pytest.raises(InputError, match="git has no commit"):
        workloads(git={"url": source["url"]})
