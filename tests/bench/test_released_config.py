"""Each release's configuration, and the entries that its manual told users to add, still load."""

import shutil

import pytest
import yaml

from quipucut.bench.inputs.cells import grid_points
from quipucut.bench.inputs.config import load_config
from tests.bench.harness import WORKFLOWS
from tests.test_docs import blocks


@pytest.fixture(params=["46442b0", "cd0ee77"])
def release(request):
    return WORKFLOWS.parent / "tests/released" / request.param


@pytest.fixture
def workflows(release, tmp_path):
    folder = shutil.copytree(release / "workflows", tmp_path / "workflows")
    shutil.copy(WORKFLOWS / "config.schema.yaml", folder)
    return folder


@pytest.mark.parametrize("scale", ["paper", "smoke"])
def test_every_experiment_and_study_is_kept(workflows, scale):
    config = load_config(workflows, {"scale": scale})
    paths = [workflows / "config.yaml", *workflows.glob("experiments/*.yaml")]
    stored = [yaml.safe_load(path.read_text(encoding="utf-8")) for path in paths]
    for kind in ("experiments", "studies"):
        assert set(config[kind]) == {name for file in stored for name in file.get(kind, {})}
    cells = list(grid_points("rct", config["experiments"]["rct"]["workloads"]["rct"]))
    assert len(cells) in ([9] if scale == "paper" else range(1, 9))


def test_the_manuals_entries(release, workflows):
    generated, files = blocks(release / "adding-a-workload.md", "yaml")
    (paths,) = blocks(release / "adding-a-baseline.md", "yaml")
    (workflows / "experiments/tilted_ghz.yaml").write_text(generated)
    (workflows / "experiments/mine.yaml").write_text(files)
    (workflows / "local.yaml").write_text(paths)

    config = load_config(workflows, {"scale": "paper"})

    corpus, mine = (config["experiments"][name] for name in ("corpus", "mine"))
    assert corpus["workloads"]["tilted_ghz"]["seeds"] == [1, 2]
    assert mine["workloads"]["my_circuits"]["folder"] == "my_circuits"
    assert config["simulators"]["stn"]["options"]["path"] == "~/stabilizer-TN"


@pytest.mark.parametrize("release", ["46442b0"], indirect=True)
def test_the_first_manuals_local_settings(release, workflows):
    (added,) = blocks(release / "harness.md", "yaml")
    (changed,) = blocks(release / "reproduction.md", "yaml")

    (workflows / "local.yaml").write_text(added)
    adders = load_config(workflows, {"scale": "paper"})["experiments"]["adders"]
    assert (adders["timeout"], adders["queries"]["sample"]) == (10, ["quipucut-auto", "qsim"])
    assert len(list(grid_points("rct", adders["workloads"]["rct"]))) == 4

    (workflows / "local.yaml").write_text(changed)
    assert load_config(workflows, {"scale": "paper"})["experiments"]["corpus"]["timeout"] == 60
