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
from quipucut.bench.report.findings import Finding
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
        assert "idle" not in page and "unrecorded" not in page


def test_the_first_page_names_each_experiment_that_was_not_timed_in_turns(tmp_path):
    rows = [row("lately", "a", "qsim", 1e-3), row("formerly", "a", "qsim", 1e-3, format=2)]
    write_report(analysis_of(tmp_path, rows), [], [])
    page = squeezed(PdfReader(tmp_path / "report.pdf").pages[0].extract_text())
    assert "nottimedinturns.Informerly,one" in page and "lately" not in page


def piece(commit, cpu, started, **versions):
    hardware = {"cpu": cpu, "cores": 2, "memory_bytes": 8e9, "system": "Linux"}
    hardware |= {"vector_extensions": ["avx2"]} if cpu == "Zen" else {}
    session = {"started": started, "commit": commit, "threads": 2, "hardware": hardware}
    return Piece({}, [session], versions)


def pages_of(analysis, pieces=None, scale="paper"):
    """The report's pages, for a run whose topics found nothing but what `analysis` holds."""
    write_record(analysis.results / "run.json", describe_run(scale, pieces or {}))
    topics = ["rct", "happy"]
    for topic in topics:
        analysis.save(topic)
    write_report(analysis, topics, [])
    pages = PdfReader(analysis.results / "report.pdf").pages
    return [squeezed(page.extract_text()).replace("\xad", "") for page in pages[:3]]


def test_the_first_page_gives_the_commit_of_the_rows_behind_the_verdicts(tmp_path):
    analysis = analysis_of(tmp_path, [row("rct", "a", "qsim", 1e-3)])
    pieces = {"rct/rct": piece("abc123", "M2", "2025"), "mqt/mqt": piece("fff", "Zen", "2026")}
    page = pages_of(analysis, pieces)[0]
    assert "gitcheckoutabc123&&makereproduce" in page and "hardwarewasM2" in page
    assert "fff" not in page and "differentmachines" not in page
    page = pages_of(analysis, pieces | {"happy/happy": piece("def456+changes", "Zen", "2027")})[0]
    assert "2commits:abc123anddef456+changes" in page and "gitcheckoutCOMMIT" in page
    assert "differentmachines" in page and "uncommittededits" in page
    page = pages_of(analysis, pieces | {"happy/happy": Piece({}, [])})[0]
    assert "notonrecord" in page and "gitcheckoutCOMMIT" in page


@pytest.mark.parametrize(
    ("ratio", "said"),
    [
        (Finding(50.0, 9, 40, 60), ["oneframe?Yes,thoughbyless", "selectorpay?Yes.", "fasterthan"]),
        (Finding(0.2, 9, 0.1, 0.3), ["oneframe?Notasarule", "pay?Notonceits", "slowerthan"]),
        (Finding(1.5, 9, 0.9, 2), ["oneframe?Notasarule", "pay?Notclearly", "aboutasfastas"]),
    ],
)
def test_the_conclusion_follows_the_numbers(tmp_path, ratio, said):
    outcome = 1e-3 if ratio.value > 1 else "wrong"
    rows = [row("rct", "a", "quipucut-cut", 1e-3), row("rct", "b", "quipucut-cut", outcome)]
    analysis = analysis_of(tmp_path, rows)
    names = [f"hierarchical.frame.{how}.rec" for how in ("min", "median", "max")]
    names += ["wide.least.rec", "wide.growth.rec", "hierarchical.qsim.median.multilevel"]
    names += ["selection.measured.geomean", "selection.total.geomean", "per_path.cut"]
    names += ["corpus.qsim.speedup.adaptive", "peers.rct.fastest peer.seconds.adaptive"]
    analysis.findings |= dict.fromkeys(names, ratio)
    page = pages_of(analysis)[1]
    assert [words for words in said if words not in page] == []
    comparisons = ("fasterthan", "slowerthan", "aboutasfastas")
    assert [words for words in comparisons if words in page] == said[-1:]
    assert ("mechanismisreal" in page) == (ratio.low > 1)
    assert ("failedtheirchecks" in page) == (outcome == "wrong")
    assert "NWQ-Sim" not in page


def test_the_first_two_pages_keep_their_places_under_every_warning(tmp_path):
    names = ["rct", "happy", "hierarchical", "hierarchical_wide", "corpus", "cost_model", "mixing"]
    rows = [row(name, "a", "qsim", 1e-3, load=1.5, format=2) for name in names]
    rows += [row("rct", "a", name, "unavailable") for name in ("nwqsim", "stn")]
    pieces = {f"rct/{n}": piece(f"{n:012}", f"cpu {n}", f"2026-01-{n + 10}") for n in range(12)}
    first, second, third = pages_of(analysis_of(tmp_path, rows), pieces, "smoke")
    assert "makereproduceSCALE=smoke" in first and "lackedNWQ-SimandSTN" in first
    assert second.startswith("1Conclusion") and third.startswith("2Howwemeasured")


def test_each_experiment_has_its_own_commit_machine_and_versions(tmp_path):
    analysis = analysis_of(tmp_path, [row("rct", "a", "qsim", 1e-3)])
    pieces = {
        "rct/rct": piece("abc123", "Zen", "2026", qsim="1.0"),
        "happy/happy": piece("def456", "M2", "2025", qsim="2.0"),
    }
    write_record(tmp_path / "run.json", describe_run("test", pieces))
    write_report(analysis, [], [])
    text = text_of(tmp_path / "report.pdf")
    assert "rctabc123Zen(avx2)," in text and "happydef456M2," in text
    assert "qsim1.0;2.0inhappy" in text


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
    command = [*re.search(r"```sh\n(.*scale=smoke.*)\n```", guide)[1].split(), "all"]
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
    check = re.search(r"```py\n(.*?)```", guide, re.DOTALL)[1]
    exec(check.replace("results/paper", str(results)), {})
    assert (tmp_path / "figures" / "smoke" / "chains_scaling.png").exists()
    rows = pd.read_csv(results / "measurements.csv")
    text = text_of(results / "report.pdf")
    for workload in ("tilted_ghz", "my_circuits", "chain"):
        assert set(rows.loc[rows["workload"] == workload, "status"]) == {"ok"}
        assert workload in text
