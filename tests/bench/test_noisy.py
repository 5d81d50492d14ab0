import json
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from quipucut.bench.baselines.base import Batches
from quipucut.bench.baselines.noisy.base import NoisySampler
from quipucut.bench.inputs.config import load_config
from quipucut.bench.measure.calls import CallTimer
from quipucut.bench.studies import programs as study
from quipucut.bench.studies.failures import study_failures
from quipucut.bench.views import noisy_race, programs
from quipucut.errors import InputError
from tests.bench.harness import PROJECT, isolated  # noqa: F401

SETTINGS = {"seconds": 0.005, "timeout": 60, "memory": "8GB", "shots": 300, "precision": 0.1}
CLIFFT = {"pythons": {"clifft": str(PROJECT / ".venv-clifft" / "bin" / "python")}}


def measured(folder, settings, remeasure_changed=True, **workloads):
    study.run_study(SETTINGS | settings | {"workloads": workloads}, folder, remeasure_changed)
    return pd.read_csv(folder / "studies" / "programs.csv").set_index(["mode", "simulator"])


def test_generated_and_own_circuits(tmp_path):
    (tmp_path / "=own.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg a[1]; creg b[2]; ry(1) q[0];'
        "measure q[0] -> a[0]; if (a == 0) h q[1]; measure q[1] -> b[1];"
    )
    own = {"folder": str(tmp_path), "pattern": "*.qasm", "modes": ["bits"]}
    absent = {"folder": str(tmp_path / "absent"), "optional": True}
    modes = [mode for mode in study.MODES if mode != "bits"]
    workloads = {"surface_code": {"modes": modes}, "own": own, "absent": absent}
    rows = measured(tmp_path, CLIFFT | {"timeout": 16}, **workloads)
    assert set(rows.drop("clifft", level="simulator")["status"]) == {"ok"}
    assert set(rows.xs("clifft", level="simulator")["status"]) in ({"ok"}, {"unavailable"})
    assert rows["deviation"].count() >= 4 and rows["turns"]["start", "stim"] > 0
    assert (rows["peak_memory"][rows["status"] == "ok"] > 0).all()
    programs.draw("programs", [tmp_path / "studies" / "programs.csv"], tmp_path, tmp_path)
    table = pd.read_csv(tmp_path / "programs.csv").set_index("mode")
    each = rows["seconds"] / rows["shots"]
    assert table["Aer"]["bits"] == pytest.approx(each["bits", "aer"] / each["bits", "quipucut"])
    assert rows["cell"]["bits", "aer"] == "'=own"
    assert "| =own |" in (tmp_path / "programs.md").read_text()
    assert measured(tmp_path, CLIFFT | {"timeout": 16}, **workloads).equals(rows)


class Noiseless(NoisySampler):
    """It keeps every shot, and each call first takes far longer than the time asked for."""

    def ways(self, task):
        def way(shots):
            time.sleep(0.01 + 1e-5 * shots)
            return shots if task.mode == "postselected" else np.zeros((shots, 1))

        return {"refuses": lambda shots: int("no"), "slow to start": way}


def test_an_outside_sampler_gets_long_calls_and_without_noise_fails_the_run(tmp_path):
    settings = {"samplers": {"mine": {"adapter": f"{__name__}:Noiseless"}}, "timeout": 8}
    workload = {"grid": {"noise": 0.01}, "modes": ["postselected"]}
    mine = measured(tmp_path, settings, surface_code=workload).loc["postselected", "mine"]
    assert mine["way"] == "slow to start" and mine["shots"] >= 256
    assert ["mine and quipucut" in line for line in study_failures(tmp_path)] == [True]
    programs.draw("programs", [tmp_path / "studies" / "programs.csv"], tmp_path, tmp_path)
    assert list(pd.read_csv(tmp_path / "programs.csv")["mine"]) == ["wrong"]


@pytest.mark.parametrize("stalled", [4, 16, 64, 256])
def test_one_stall_does_not_end_the_search_for_the_best_size(stalled):
    sizes = [4**power for power in range(7)]
    tried = {f"only, {size}": 1e-4 + 1e-8 * size + 0.01 * (size == stalled) for size in sizes}
    timer = CallTimer({"program": {"timeout": 8}, "tried": tried, "seconds": 0.005}, None)
    assert timer.fastest_batch(Batches({"only": int}, None, sizes[-1])) == ("only", sizes[-1])


def test_the_race_has_both_rivals_and_their_widths(tmp_path):
    race = load_config(PROJECT / "workflows", {"scale": "smoke"})["studies"]["noisy_race"]
    pythons = {name: str(PROJECT / python) for name, python in race["pythons"].items()}
    race |= {"seconds": 0.005, "timeout": 8, "pythons": pythons}
    study.run_study(race, tmp_path, True, study="noisy_race")
    rows = pd.read_csv(tmp_path / "studies" / "noisy_race.csv").set_index("simulator")
    assert set(rows.index) == {"quipucut", "clifft", "tsim"}
    assert list(rows["status"]["quipucut"]) == ["ok", "ok"]
    for name, python in pythons.items():
        installed = (Path(python).parents[1] / "installed").exists()
        assert list(rows["status"][name]) == ["ok" if installed else "unavailable"] * 2
        assert not installed or (rows["peer_width"][name] > 0).all()


def test_the_race_is_judged_against_the_fastest_peer_of_each_row(tmp_path):
    (rows := tmp_path / "rows.csv").write_text(
        "cell,mode,simulator,status,seconds,shots,width,peer_width\n"
        "a,packed,quipucut,ok,1,800,6,\na,packed,clifft,ok,2,200,6,7\na,packed,tsim,ok,1,50,6,5\n"
        "b,packed,quipucut,ok,1,100,3,\nb,packed,clifft,wrong,1,900,3,3\nb,packed,tsim,ok,1,200,3,\n"
        "c,packed,quipucut,memory,,,,\nc,packed,clifft,ok,1,1,,9\nc,packed,tsim,unavailable,,,,\n"
    )
    noisy_race.draw("race", [rows], tmp_path, tmp_path)
    table = (tmp_path / "race.md").read_text()
    assert "2 of 3 rows that have a speed-up, its geometric mean is 2× and its lowest 0.5×" in table
    assert "| a | all detectors | 800 | 100 | 50 | 8× | 6 | 7 | 5 |" in table
    assert "| c | all detectors | memory | 1 | unavailable | – | – | 9 | – |" in table
    noisy_race.draw("race", [], tmp_path, tmp_path)


def test_a_stored_journal_of_the_study_resumes(tmp_path):
    stored = Path(__file__).parent / "stored" / "2" / "programs.jsonl"
    (tmp_path / "studies").mkdir()
    shutil.copy(stored, tmp_path / "studies" / ".programs.jsonl")
    settings = {"pythons": {"clifft": ".venv-clifft/bin/python"}}
    rows = measured(tmp_path, settings, False, surface_code={"modes": ["packed"]})
    then = [row["seconds"] for row in json.loads(stored.read_text())["rows"][:2]]
    assert list(rows["seconds"][:2]) == pytest.approx(then, rel=1e-9)


def test_unknown_mode(tmp_path):
    with pytest.raises(InputError, match="unknown mode 'all'"):
        measured(tmp_path, {}, distillation={"modes": ["all"]})
