import json
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module

import pandas as pd
import pytest
import yaml
from pypdf import PdfReader

from quipucut.bench.report.__main__ import main
from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.claims import read_claims
from quipucut.bench.report.document import write_report
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.store.pieces import Piece, describe_run, write_record
from quipucut.errors import InputError
from tests.bench.report.rows import ROOT, analysis_of, row

REFERENCE = ROOT / "results" / "reference"


def squeezed(text):
    return re.sub(r"[\s\u200b\u2060]", "", text)


def text_of(pdf):
    return squeezed("".join(page.extract_text() for page in PdfReader(pdf).pages))


def test_names_stay_text_and_wrong_rows_are_explained(tmp_path):
    name, reason = '#panic("x") $a$ *b* <c>', "it drops the sign of #Y"
    rows = [
        row("mine", "first", "quipucut-auto", 1e-3, workload=name),
        row("mine", "first", "peer", "wrong", workload=name, explanation=reason),
        row("mine", "first", "other", "wrong", workload=name, detail="off by 2"),
    ]
    write_report(analysis_of(tmp_path, rows), [], [])
    text = text_of(tmp_path / "report.pdf")
    for expected in (name, reason, "Not explained. off by 2"):
        assert squeezed(expected) in text
    assert set(pd.read_csv(tmp_path / "claims.csv")["verdict"]) == {"not measured"}


def test_the_first_page_names_each_experiment_timed_under_load(tmp_path):
    loads = {"idle": 0.05, "unrecorded": None, "crowded": 1.5}
    for count in (2, 3):
        rows = [row(name, "a", "qsim", 1e-3, load=loads[name]) for name in list(loads)[:count]]
        write_report(analysis_of(tmp_path, rows), [], [])
        page = squeezed(PdfReader(tmp_path / "report.pdf").pages[0].extract_text())
        assert ("underload" in page) == ("crowded" in page) == (count == 3)
        assert "Experimentidle" not in page and "unrecorded" not in page


def test_the_first_page_names_each_experiment_that_was_not_timed_in_turns(tmp_path):
    rows = [row("lately", "a", "qsim", 1e-3), row("formerly", "a", "qsim", 1e-3, format=2)]
    write_report(analysis_of(tmp_path, rows), [], [])
    page = squeezed(PdfReader(tmp_path / "report.pdf").pages[0].extract_text())
    assert "nottimedinturns.Informerly,one" in page and "lately" not in page


def test_each_experiment_has_its_own_commit_and_machine(tmp_path):
    def piece(commit, cpu, started):
        hardware = {"cpu": cpu, "cores": 2, "memory_bytes": 8e9, "system": "Linux"}
        hardware |= {"vector_extensions": ["avx2"]} if cpu == "Zen" else {}
        return Piece(
            {}, [{"started": started, "commit": commit, "threads": 2, "hardware": hardware}]
        )

    analysis = analysis_of(tmp_path, [row("rct", "a", "qsim", 1e-3)])
    pieces = {
        "rct/rct": piece("abc123", "Zen", "2026"),
        "happy/happy": piece("def456", "M2", "2025"),
    }
    write_record(tmp_path / "run.json", describe_run("test", pieces))
    write_report(analysis, [], [])
    text = text_of(tmp_path / "report.pdf")
    assert "rctabc123Zen(avx2)," in text and "happydef456M2," in text


def test_a_run_older_than_a_topic_still_builds(tmp_path, monkeypatch):
    monkeypatch.setenv("QUIPUCUT_LOCK_FILE", str(tmp_path / "lock"))
    analysis = analysis_of(tmp_path, [row("rct", "a", "qsim", 1e-3)])
    analysis.find("rct.finished.qsim", [True], "mean")
    analysis.save("headline")
    places = [str(tmp_path), str(tmp_path / "figures"), "--paper", str(ROOT / "paper")]
    assert main(["build", *places, "--topics", "headline", "width"]) == 0
    verdicts = pd.read_csv(tmp_path / "claims.csv", index_col="id")["verdict"]
    assert verdicts[["rct-qsim-finished", "frame-wide-least"]].tolist() == ["holds", "not measured"]


def test_a_topic_on_request_is_left_out_until_it_is_analysed(tmp_path, monkeypatch):
    monkeypatch.setenv("QUIPUCUT_LOCK_FILE", str(tmp_path / "lock"))
    analysis_of(tmp_path, [row("rct", "a", "qsim", 1e-3)])
    (tmp_path / "studies").mkdir()
    lines = ["format,family,cell,status,workers,seconds", "1,x,a,ok,0,1", "1,x,a,ok,1,1.7"]
    (tmp_path / "studies" / "dask_workers.csv").write_text("\n".join([*lines, "1,x,a,ok,2,1"]))
    places = [str(tmp_path), str(tmp_path / "figures"), "--paper", str(ROOT / "paper")]

    def run(command):
        assert main([command, *places, "--topics", "mechanisms"]) == 0

    run("build")
    assert squeezed("none of these studies") in text_of(tmp_path / "report.pdf")
    assert not (tmp_path / "tables").exists()
    run("analyse")
    run("build")
    assert squeezed("two workers run at 1.7×") in text_of(tmp_path / "report.pdf")
    verdicts = pd.read_csv(tmp_path / "claims.csv", index_col="id")["verdict"]
    assert verdicts[["workers-second", "online-gap"]].tolist() == ["weaker", "not measured"]


def test_findings_of_an_unknown_format_are_refused(tmp_path):
    analysis = analysis_of(tmp_path, [])
    analysis.save("corpus")
    path = tmp_path / "findings" / "corpus.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(InputError, match="format 99"):
        analysis.load("corpus")


@pytest.mark.skipif(not REFERENCE.is_dir(), reason="there is no reference run")
def test_the_reference_measurements_alone_give_the_committed_claims(tmp_path):
    shutil.copytree(REFERENCE / "studies", tmp_path / "studies")
    shutil.copy(REFERENCE / "run.json", tmp_path)
    places = [REFERENCE / "measurements.csv"], tmp_path, tmp_path / "figures", ROOT / "paper"
    whole = Analysis(*places)
    for name, topic in TOPICS.items():
        analysis = Analysis(*places)
        analysis.measurements = whole.measurements  # Reading them takes a second each time.
        import_module(f"quipucut.bench.report.topics.{name}").analyse(analysis)
        analysis.save(name)
        assert (set(analysis.tables), set(analysis.drawn)) == ({*topic.tables}, {*topic.figures})
    write_report(whole, list(TOPICS), [])
    rebuilt, committed = (pd.read_csv(place / "claims.csv") for place in (tmp_path, REFERENCE))
    pd.testing.assert_frame_equal(rebuilt, committed)
    for claim in read_claims(ROOT / "paper" / "claims.yaml"):
        for name in filter(None, (claim.finding, claim.setup)):
            assert name.format(method=claim.method) in whole.findings


def test_following_the_guide_puts_a_new_class_in_the_tables_and_the_report(tmp_path):
    guide = (ROOT / "docs" / "adding-a-workload.md").read_text(encoding="utf-8")
    shutil.copy(ROOT / "Snakefile", tmp_path)
    shutil.copytree(ROOT / "paper", tmp_path / "paper")
    # The experiments that the guide does not touch are left out, to save their time.
    shutil.copytree(
        ROOT / "workflows",
        tmp_path / "workflows",
        ignore=shutil.ignore_patterns("experiments", "local.yaml"),
    )
    files = re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", guide, re.DOTALL)
    files.append(("my_circuits/bell.qasm", "OPENQASM 2.0; qreg q[2]; U(1,0,0) q[0]; CX q[0],q[1];"))
    # A copy of the package would compile every kernel again, so the new file joins the real one.
    # Its folder has another name, since one called quipucut would hide the real package.
    files = [(name.replace("quipucut/", "added/"), text) for name, text in files]
    families = tmp_path / "added" / "workloads" / "families"
    hook = f"import quipucut.workloads.families as f; f.__path__.append({str(families)!r})"
    files += [("site/sitecustomize.py", hook), ("results/smoke/flags/kernels", "")]
    for name, text in files:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    corpus = yaml.safe_load((ROOT / "workflows/experiments/corpus.yaml").read_text())
    del corpus["experiments"]["corpus"]["workloads"]
    (tmp_path / "workflows/experiments/corpus.yaml").write_text(yaml.safe_dump(corpus))
    # The default target adds the guide's own experiments, which follow the paper.
    command = [*re.search(r"```sh\n(.*)\n```", guide)[1].split(), "all"]
    variables = {"PYTHONPATH": str(tmp_path / "site"), "QUIPUCUT_LOCK_FILE": str(tmp_path / "lock")}
    done = subprocess.run(
        [sys.executable, "-m", *command],
        cwd=tmp_path,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    results = tmp_path / "results" / "smoke"
    for table in ("corpus_summary", "corpus_classes"):
        assert "tilted_ghz" in (results / "tables" / f"{table}.csv").read_text(encoding="utf-8")
    rows = pd.read_csv(results / "measurements.csv")
    text = text_of(results / "report.pdf")
    for workload in ("tilted_ghz", "my_circuits", "chain"):
        assert set(rows.loc[rows["workload"] == workload, "status"]) == {"ok"}
        assert workload in text
