"""What docs/experiments.md promises of the default experiments."""

import re

import numpy as np
import pandas as pd
import pytest

import quipucut
from quipucut.bench.inputs.cells import grid_points
from quipucut.bench.inputs.config import load_config
from quipucut.bench.report.claims import read_claims
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.report.topics.depth import FITTED_DEPTH
from quipucut.workloads.registry import generate
from tests.bench.report.rows import ROOT
from tests.oracles import SHARED_CIRCUITS

PAGE = (ROOT / "docs" / "experiments.md").read_text(encoding="utf-8")
SOURCE = SHARED_CIRCUITS.parent / "paper" / "quipu-cut.tex"
INDEX = re.findall(r"^\| ((?:Table|Figure) \d) \| .+? \| (.+?) \|(.*)\|$", PAGE, re.MULTILINE)
NUMBERED = [name for name, _, _ in INDEX]


@pytest.fixture(scope="module")
def config():
    return load_config(ROOT / "workflows", {"scale": "paper"})


def test_the_index_names_files_that_their_targets_build_from_the_published_numbers():
    assert [name for name, file, _ in INDEX if file.startswith("None: ")] == ["Table 1", "Table 2"]
    for name, file, target in INDEX[2:]:
        path = ROOT / "docs" / re.search(r"\((.+)\)", file)[1]
        assert path.is_file()
        kind = "tables" if name.startswith("Table") else "figures"
        (topic,) = [topic for topic in TOPICS.values() if path.stem in getattr(topic, kind)]
        assert topic.target == target.strip(" `")
        if kind == "tables":
            assert name in path.read_text(encoding="utf-8").splitlines()[0]
    cited = {claim.where for claim in read_claims(ROOT / "paper" / "claims.yaml")}
    assert {place for place in cited if not place.startswith("Section")} <= set(NUMBERED)


@pytest.mark.skipif(not SOURCE.exists(), reason="the paper's source in ../shared/paper is absent")
def test_the_index_has_every_table_and_figure_of_the_paper():
    text = SOURCE.read_text(encoding="utf-8")
    counts = {kind: text.count(rf"\begin{{{kind.lower()}}}") for kind in ("Table", "Figure")}
    assert [f"{kind} {n + 1}" for kind in counts for n in range(counts[kind])] == NUMBERED


def test_every_default_experiment_generates_its_circuits(config):
    for experiment in config["experiments"].values():
        for name, workload in experiment["workloads"].items():
            if "git" in workload:
                assert experiment["on_request"]
            else:
                assert "folder" not in workload
                assert list(grid_points(name, workload))


def test_qsim_aer_and_quimb_get_the_full_limit_on_the_three_families(config):
    for name in TOPICS["headline"].experiments:
        experiment = config["experiments"][name]
        assert (experiment["timeout"], experiment["timeouts"]) == (60, {})
        racing = [one for races in experiment["races"].values() for race in races for one in race]
        assert not [one for one in racing if one.startswith(("qsim", "aer", "quimb"))]


@pytest.mark.parametrize(
    ("scale", "peers"),
    [
        ("smoke", {"qsim", "aer-statevector", "quimb-mps"}),
        ("paper", {"qsim", "qsim-cirq", "aer-statevector", "quimb-mps", "quimb-tn"}),
    ],
)
def test_the_three_families_meet_qsim_aer_and_quimb(scale, peers):
    experiments = load_config(ROOT / "workflows", {"scale": scale})["experiments"]
    for name in TOPICS["headline"].experiments:
        assert peers <= set(experiments[name]["queries"]["amplitude"])


def gates_counted(circuit, counted):
    if counted == "across the chosen cut":
        return quipucut.plan(circuit, method="cut", max_seconds=1e30).statistics()["cross_gates"]
    width, ops = circuit.num_qubits, circuit.ops
    sides = np.random.default_rng(0).random((40, width)).argsort() < width // 2
    crossing = sides[:, ops[:, 1]] != sides[:, ops[:, 2]]
    if counted == "from the first across a random cut":
        crossing = np.logical_or.accumulate(crossing, axis=1)
    return crossing.sum(axis=1).mean()


def misfit(depth, qubits, t, counted, low, high):
    texts = (generate("rct", seed, qubits=qubits, t=t, depth=depth) for seed in range(30))
    mean = np.mean([gates_counted(quipucut.loads(text), counted) for text in texts])
    return np.log(mean / np.clip(mean, low, high)) ** 2


def test_the_depths_fit_the_papers_counts_of_gates_best(config):
    cells = grid_points("rct", config["experiments"]["rct"]["workloads"]["rct"])
    depths = {cell.parameters["t"]: cell.parameters["depth"] for cell in cells}
    assert depths[5] == depths[10] == FITTED_DEPTH
    for t, published in pd.read_csv(ROOT / "paper/published/rct_counts.csv").groupby("t"):
        misfits = {
            depth: sum(misfit(depth, *count) for count in published.itertuples(index=False))
            for depth in (depths[t] - 1, depths[t], depths[t] + 1)
        }
        assert min(misfits, key=misfits.get) == depths[t], misfits
