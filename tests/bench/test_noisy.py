import pandas as pd
import pytest

from quipucut.bench.noisy import study, worker
from quipucut.bench.studies.failures import study_failures
from quipucut.bench.views import programs
from quipucut.errors import InputError

SETTINGS = {"seconds": 0.005, "timeout": 60, "memory": "8GB", "shots": 300, "precision": 0.1}


@pytest.fixture
def in_process(monkeypatch):
    def timed(simulator, task, settings):
        return worker.measure(task | {"simulator": simulator})

    monkeypatch.setattr(study, "_timed", timed)


def measured(folder, **workloads):
    study.run_study(SETTINGS | {"workloads": workloads}, folder, True)
    return pd.read_csv(folder / "studies" / "programs.csv").set_index(["mode", "simulator"])


def test_generated_and_own_circuits(tmp_path, in_process):
    (tmp_path / "own.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg a[1]; creg b[2]; ry(1) q[0];'
        "measure q[0] -> a[0]; if (a == 0) h q[1]; measure q[1] -> b[1];"
    )
    own = {"folder": str(tmp_path), "pattern": "*.qasm", "modes": ["bits"]}
    absent = {"folder": str(tmp_path / "absent"), "optional": True}
    modes = [mode for mode in study.MODES if mode != "bits"]
    rows = measured(tmp_path, surface_code={"modes": modes}, own=own, absent=absent)
    assert set(rows.drop("clifft", level="simulator")["status"]) == {"ok"}
    assert rows["deviation"].count() >= 4
    programs.draw("programs", [tmp_path / "studies" / "programs.csv"], tmp_path, tmp_path)
    table = pd.read_csv(tmp_path / "programs.csv").set_index("mode")
    each = rows["seconds"] / rows["shots"]
    assert table["Aer"]["bits"] == pytest.approx(each["bits", "aer"] / each["bits", "quipucut"])


def test_a_sampler_without_noise_fails_the_run(tmp_path, in_process, monkeypatch):
    monkeypatch.setattr(worker, "stim", lambda task: {"all": lambda shots: shots})
    measured(tmp_path, surface_code={"grid": {"noise": 0.01}, "modes": ["postselected"]})
    assert "stim and quipucut" in study_failures(tmp_path)[0]


def test_unknown_mode(tmp_path, in_process):
    with pytest.raises(InputError, match="unknown mode 'all'"):
        measured(tmp_path, distillation={"modes": ["all"]})
