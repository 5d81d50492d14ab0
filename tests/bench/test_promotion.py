"""A reference run that is made over several sittings."""

import fcntl
import json
import os
import shutil

import pytest

from quipucut.bench.__main__ import main
from quipucut.bench.inputs.config import load_config
from quipucut.bench.measure.machine import machine_lock
from quipucut.bench.store.journal import Journal
from quipucut.bench.store.measurements import read_rows
from quipucut.bench.store.pieces import piece_of, pieces_of, provenance, read_run, record_study
from quipucut.bench.store.runs import collect, write_experiment
from quipucut.errors import InputError
from tests.bench.harness import WORKFLOWS, isolated  # noqa: F401

# The columns and the run.json of format 1.
HEADER = (
    "format,experiment,workload,cell,parameters,seed,qubits,gates,t_count,simulator,ours,role,"
    "query,status,seconds,repeats,min_seconds,first_seconds,convert_seconds,timeout,threads,bits,"
    "real,imag,zero_real,zero_imag,modulus_only,shots,deviation,allowed,check,method,"
    "predicted_seconds,statistics,detail,explanation,version,commit,identity\n"
)
LINE = (
    '1,{0},{1},{1}-1,"{{""t"": 2}}",1.0,4,9,2,qsim,False,{2},amplitude,ok,0.25,3.0,0.2,0.3,0.01,'
    '2.0,2,0010,0.5,-0.25,0.1,0.0,False,,1e-09,1e-05,outside,,,"{{""way"": ""a""}}",,,'
    "0.22,old,abc\n"
)
STORED = {"corpus": ["syk", "trotter"], "rct": ["rct", "retired"]}


def session(commit, day):
    hardware = {"cpu": f"{commit} chip", "cores": 2, "memory_bytes": 8e9, "system": "Linux"}
    facts = {"hardware": hardware, "threads": 2, "commit": commit, "versions": {"numba": commit}}
    return {"started": f"2026-01-{day:02}T00:00:00", **facts}


def settings(name, workloads, timeout):
    simulators = {"qsim": {"adapter": "qsim", "options": {}, "tolerance": 1e-3}}
    own = {"name": name, "timeout": timeout, "workloads": {one: {} for one in workloads}}
    return own | {"simulators": simulators}


@pytest.fixture
def reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "results" / "reference"
    (folder / "studies").mkdir(parents=True)
    lines = [LINE.format(name, one, "timed") for name in STORED for one in STORED[name]]
    lines.insert(2, LINE.format("corpus", "known-marginals", "check"))
    (folder / "measurements.csv").write_text(HEADER + "".join(lines))
    run = {"format": 1, "scale": "paper", **session("old", 1), "sessions": [session("old", 1)]}
    run["experiments"] = {name: settings(name, STORED[name], 2) for name in STORED}
    (folder / "run.json").write_text(json.dumps(run))
    for name in ("bonds", "chunks"):
        (folder / "studies" / f"{name}.csv").write_text("format,cell,status\n1,old,ok\n")
    (folder / "report.pdf").write_text("drawn")
    return folder


def sit(reference, commit, day, name, workloads, scale="paper", left_out=None, **changes):
    """Save an experiment's rows as the workflow does."""
    results = reference.parent / scale
    journal = Journal(results / "journal.jsonl")
    journal.add(commit, session=session(commit, day))
    pattern = read_rows(reference / "measurements.csv")[0]
    pattern |= {"experiment": name, "commit": commit, "measured_in": commit, "seconds": 0.5}
    rows = [pattern | {"workload": one, "cell": f"{one}-1", **changes} for one in workloads]
    gate = {"workload": "known-marginals", "cell": "known-marginals-1", "role": "check"}
    experiment = settings(name, workloads, 60) | ({"left_out": left_out} if left_out else {})
    write_experiment(
        results / "experiments" / f"{name}.csv", experiment, [*rows, pattern | gate], journal
    )
    collect(results, list(STORED))
    return results


def commits(reference):
    return [(piece_of(row), row["commit"]) for row in read_rows(reference / "measurements.csv")]


def test_each_class_keeps_its_own_record_and_the_rest_of_an_old_reference_stays(reference, capsys):
    before = read_rows(reference / "measurements.csv")
    sit(reference, "first", 2, "corpus", ["syk"], left_out=["trotter"])
    sit(reference, "first", 2, "rct", ["rct"], status="wrong")
    for name in ("corpus/syk", "corpus"):
        assert main(["promote", "paper", name]) == 0
        after = read_rows(reference / "measurements.csv")
        assert [row for row in after if row["commit"] == "old"] == before[1:]
        assert len(after) == len(before) + 1 and after[0]["commit"] == "first"
    assert (reference / "report.pdf").read_text() == "drawn"
    pieces = pieces_of(read_run(reference / "run.json"))
    assert [pieces[f"corpus/{one}"].settings["timeout"] for one in STORED["corpus"]] == [60, 2]
    assert pieces["corpus/trotter"].versions == {"numba": "old"}
    assert pieces["corpus/syk"].versions == {"numba": "first", "qsim": "0.22"}

    sit(reference, "second", 3, "corpus", ["trotter"], left_out=["syk"])
    assert main(["promote", "paper", "corpus/trotter"]) == 0
    run = read_run(reference / "run.json")
    assert [(one["pieces"], one["commit"], one["dates"]) for one in provenance(run)] == [
        ("corpus/syk", "first", "2026-01-02"),
        ("corpus/trotter", "second", "2026-01-03"),
        ("rct, studies", "old", "2026-01-01"),
    ]
    assert list(run["experiments"]["corpus"]["workloads"]) == STORED["corpus"]
    capsys.readouterr()
    assert main(["compare"]) == 0
    assert "reference: commit first, first chip, 2 cores" in capsys.readouterr().out


def test_a_whole_experiment_replaces_all_that_it_had(reference, capsys):
    sit(reference, "new", 2, "rct", ["rct"])
    assert main(["promote", "paper", "rct"]) == 0
    assert "no longer have them: rct/retired" in capsys.readouterr().out
    assert commits(reference)[3:] == [("rct/rct", "new"), ("rct/known-marginals", "new")]
    sit(reference, "new", 2, "corpus", STORED["corpus"])
    assert main(["promote", "paper", "corpus"]) == 0
    assert {commit for _, commit in commits(reference)} == {"new"}


def test_a_study_is_a_piece(reference):
    results = reference.parent / "paper"
    (results / "studies").mkdir(parents=True)
    for name, status in {"bonds": "ok", "chunks": "error"}.items():
        path = results / "studies" / f"{name}.csv"
        path.write_text(f"format,cell,status,detail\n1,new,{status},why\n")
        record_study(path, {"t": 3}, [session("new", 2), None, session("new", 2)])
    collect(results, [])
    before = commits(reference)
    assert main(["promote", "paper", "studies"]) == 2
    assert main(["promote", "paper", "bonds"]) == 0
    assert ["new" in path.read_text() for path in sorted(reference.glob("studies/*"))] == [1, 0]
    bonds = pieces_of(read_run(reference / "run.json"))["studies/bonds"]
    assert (bonds.settings, bonds.sessions) == ({"t": 3}, [session("new", 2)])
    assert commits(reference) == before


def test_the_first_piece_starts_a_reference(reference):
    sit(reference, "new", 2, "rct", ["rct"])
    shutil.rmtree(reference)
    assert main(["promote", "paper", "rct"]) == 0
    assert list(read_run(reference / "run.json")["pieces"]) == ["rct/rct"]


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"status": "wrong"}, ["paper", "rct"], "has status wrong"),
        ({}, ["paper", "rct", "rtc"], "no piece 'rtc'; it has rct/rct"),
        ({}, ["paper"], "the run lacks corpus"),
        ({}, ["rct"], "name a scale first"),
        ({"scale": "smoke"}, ["smoke", "rct"], "takes no piece of scale smoke"),
        ({"workload": "other"}, ["paper", "rct"], "rct/rct has no rows"),
    ],
)
def test_a_refusal_changes_nothing(reference, capsys, changes, arguments, message):
    def content():
        return {path: path.read_bytes() for path in reference.rglob("*.*")}

    before = content()
    sit(reference, "new", 2, "rct", ["rct"], **changes)
    assert main(["promote", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert content() == before


def test_a_later_format_is_refused(reference):
    (reference / "run.json").write_text('{"format": 3}')
    with pytest.raises(InputError, match="has format 3"):
        read_run(reference / "run.json")


def test_only_narrows_an_experiment_and_everyone_has_the_same_limit():
    whole = load_config(WORKFLOWS)
    narrow = load_config(WORKFLOWS, {"only": "corpus/syk,corpus/rct", "timeout": 2})
    corpus = narrow["experiments"]["corpus"]
    assert list(corpus["workloads"]) == ["rct", "syk"] and len(corpus["left_out"]) == 8
    assert narrow["studies"] == whole["studies"]
    for config, limit in ((whole, 60), (narrow, 2)):
        corpus = config["experiments"]["corpus"]
        assert (corpus["timeout"], corpus["timeouts"]) == (limit, {})
    for wrong in ("corpus/sky", "syk"):
        with pytest.raises(InputError, match=f"only: '{wrong}'"):
            load_config(WORKFLOWS, {"only": wrong})


def test_the_lock_is_open_for_writing_by_everyone(tmp_path, monkeypatch):
    modes = []
    monkeypatch.setattr(
        fcntl, "flock", lambda file, _: modes.append(fcntl.fcntl(file, fcntl.F_GETFL))
    )
    for _ in ("created", "found"):
        with machine_lock(exclusive=True):
            assert modes.pop() & os.O_ACCMODE == os.O_RDWR
    assert (tmp_path / "lock").stat().st_mode & 0o777 == 0o666
    monkeypatch.setenv("QUIPUCUT_LOCK_FILE", str(tmp_path / "absent" / "lock"))
    with pytest.raises(InputError, match="cannot lock"), machine_lock(exclusive=True):
        pass
