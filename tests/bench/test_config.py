"""The configuration, and the cells that it describes."""

import pytest
import yaml

from quipucut.bench.inputs.cells import Cell, grid_points, read_cells, write_cells
from quipucut.bench.inputs.config import load_config
from quipucut.bench.store import journal
from quipucut.bench.store.journal import source_digest
from quipucut.bench.workflow.triggers import check_experiment
from quipucut.errors import InputError
from quipucut.workloads.registry import find_family
from tests.bench.harness import WORKFLOWS, bare_workflows

GOOD = """# Café
version: 1
experiments:
  mine:
    timeout: 7
    workloads:
      rct: {grid: {qubits: [4, 5], t: 2}, seeds: [1, 2], smoke: {seeds: [3]}}
    queries: {amplitude: [qsim]}
"""
BELL = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n'


def load(tmp_path, text, encoding="utf-8", **overrides):
    folder = bare_workflows(tmp_path / "workflows")
    (folder / "experiments").mkdir(exist_ok=True)
    (folder / "experiments" / "mine.yaml").write_bytes(text.encode(encoding))
    experiment = load_config(folder, overrides)["experiments"]["mine"]
    check_experiment(experiment, tmp_path)
    return experiment


def test_the_families_have_the_papers_cells():
    experiments = load_config(WORKFLOWS, {"scale": "paper"})["experiments"]
    for name, count in {"hierarchical": 81, "rct": 9, "happy": 66}.items():
        assert len(list(grid_points(name, experiments[name]["workloads"][name]))) == count
        assert (experiments[name]["timeout"], experiments[name]["timeouts"]) == (60, {})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_usual_encoding_and_line_ending(tmp_path, encoding):
    assert load(tmp_path, GOOD.replace("\n", "\r\n"), encoding) == load(tmp_path, GOOD)


def test_smoke_and_the_command_line_override(tmp_path):
    experiment = load(tmp_path, GOOD, scale="smoke", skip="false", shots=7)
    assert experiment["workloads"]["rct"]["seeds"] == [3]
    assert (experiment["skip"], experiment["shots"]) == (False, 7)
    assert load(tmp_path, GOOD, timeout=3)["timeout"] == 3
    assert load(tmp_path, GOOD, experiments={"mine": {"timeout": "2.5"}})["timeout"] == 2.5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "has version 2"),
        ("timeout: 7", "timeout: -1", "experiments.mine.timeout"),
        ("timeout: 7", "timeout: .nan", "experiments.mine.timeout"),
        ("timeout: 7", "timeuot: 7", "'timeuot' was unexpected"),
        ("timeout: 7", "timeout: 7\n    timeout: 8", "line 6: the key 'timeout' is given twice"),
        ("    timeout", "\ttimeout", "mine.yaml, line 5"),
        ("[qsim]", "[qsin]", "unknown simulator 'qsin'"),
        ("amplitude:", "amplitudes:", "'amplitudes' is not one of"),
        ("rct:", "rtc:", "unknown circuit family 'rtc'"),
        ("t: 2", "tee: 2", "no parameter 'tee'"),
        ("t: 2}", "t: 2}, folder: x", "both a folder and grid"),
        ("    queries: {amplitude: [qsim]}", "", "has no queries"),
        ("version: 1", "simulators: {qsim: {adapter: nope}}", "no adapter 'nope'"),
        ("version: 1", "memory: lots", "not a size"),
        (GOOD, "- a list", "must hold keys and values"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, GOOD.replace(old, new))


def folder_cells(tmp_path, **workload):
    experiment = {"workloads": {"mine": {"folder": "mine", **workload}}}
    write_cells(experiment, tmp_path / "circuits", tmp_path)
    return read_cells(tmp_path / "circuits")[1]


def test_a_folder_is_a_workload_and_may_list_expected_values(tmp_path):
    assert folder_cells(tmp_path, optional=True) == []
    with pytest.raises(InputError, match="does not exist"):
        folder_cells(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "a bell.qasm").write_text(BELL, encoding="utf-16")
    listing = tmp_path / "expected.csv"
    listing.write_text("File, bits, real, imag\nmine/a bell.qasm, 01, 0.5, 0\n,,,\n", "utf-8-sig")
    (cell,) = folder_cells(tmp_path, expected="expected.csv")
    assert (cell.name, cell.qubits, cell.gates) == ("mine-a_bell", 2, 2)
    assert cell.published == {"bits": "01", "real": 0.5, "imag": 0.0}
    listing.write_text("file;bits;real;imag\nmine/a bell.qasm;01;0.5;0\n")
    assert folder_cells(tmp_path, expected="expected.csv") == [cell]
    listing.write_text("file,bits,real,imag\na bell.qasm,01,0.5,0\n")
    with pytest.raises(InputError, match="lists no file of mine"):
        folder_cells(tmp_path, expected="expected.csv")
    # A spreadsheet drops a leading zero, and may write a decimal comma.
    for line, message in (
        ("1,0.5,0", "'1' is not 2 bits"),
        ("01,0,5,0", "line 2"),
        ("01,nan,0", "finite"),
    ):
        listing.write_text(f"file,bits,real,imag\nmine/a bell.qasm,{line}\n")
        with pytest.raises(InputError, match=message):
            folder_cells(tmp_path, expected="expected.csv")


def test_a_series_holds_the_cells_that_differ_only_in_what_grows():
    def cell(qubits, depth):
        return Cell("w", "", {"qubits": qubits, "depth": depth}, grows=["qubits"])

    assert cell(5, 1).covers(cell(4, 1))
    assert not cell(4, 1).covers(cell(5, 1))
    assert not cell(5, 2).covers(cell(4, 1))


def test_the_simulators_digest_is_kept_until_its_source_changes(tmp_path, monkeypatch):
    source, parsed = tmp_path / "a.py", []
    monkeypatch.setenv("QUIPUCUT_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(journal, "simulator_sources", lambda: [source])
    monkeypatch.setattr(journal, "source_digest", lambda f: parsed.append(f) or source_digest(f))
    for text in ("a = 1", "a = 1", "a = 2"):
        source.write_text(text)
        assert journal.simulator_digest.__wrapped__() == source_digest([source])
    assert len(parsed) == 2


def test_only_a_change_of_code_changes_its_digest(tmp_path):
    def digest(text):
        (tmp_path / "a.py").write_text(text)
        return source_digest([tmp_path / "a.py"])

    plain = digest("def f():\n    return 1\n")
    assert digest('def f():\n    """Doc."""\n    return (1)  # why\n') == plain
    assert digest("def f():\n    return 2\n") != plain


@pytest.mark.parametrize("name", ["local-cluster", "slurm", "aws-batch"])
def test_a_profile_has_only_snakemakes_options_and_gives_each_node_one_timed_job(name):
    from snakemake.cli import get_argument_parser

    profile = yaml.safe_load((WORKFLOWS / "profiles" / name / "config.yaml").read_text())
    options = {text for action in get_argument_parser()._actions for text in action.option_strings}
    assert {f"--{key}" for key in profile} <= options
    assert profile.get("resources") == (["machine=1"] if name == "local-cluster" else None)
    assert name != "slurm" or "--exclusive" in profile["default-resources"]["slurm_extra"]


def test_a_study_borrows_the_circuits_of_experiments():
    config = load_config(WORKFLOWS, {"scale": "paper"})
    borrowed = config["studies"]["overhead"]["workloads"]
    assert (
        borrowed["corpus_syk"]
        == {"family": "syk"} | (config["experiments"]["corpus"]["workloads"]["syk"])
    )
    with pytest.raises(InputError, match="unknown experiment 'absent'"):
        load_config(WORKFLOWS, {"studies": {"overhead": {"circuits_of": ["absent"]}}})


def test_the_mqt_experiment_has_every_algorithm():
    workload = load_config(WORKFLOWS)["experiments"]["mqt"]["workloads"]["mqt"]
    asked = {cell.parameters["algorithm"] for cell in grid_points("mqt", workload)}
    assert asked == set(find_family("mqt").parameters["algorithm"].words)
