"""A run in format 1, as stored/ holds it, still opens, resumes, draws and compares."""

import csv
import shutil
from pathlib import Path

from quipucut.bench.store.compare import compare
from quipucut.bench.store.journal import Journal
from quipucut.bench.store.measurements import read_rows, write_rows
from quipucut.bench.views import summary
from tests.bench.harness import fake, isolated, run  # noqa: F401

STORED = Path(__file__).parent / "stored"


def test_rows_keep_every_value_and_claim_no_clock_that_they_lack(tmp_path):
    rows = read_rows(STORED / "measurements.csv")
    assert {(row["format"], row["total_seconds"], row["load"]) for row in rows} == {(1, None, None)}
    with (STORED / "measurements.csv").open() as file:
        assert [row["seconds"] for row in rows] == [
            float(line["seconds"]) for line in csv.DictReader(file)
        ]
    write_rows(tmp_path / "again.csv", rows)
    assert read_rows(tmp_path / "again.csv") == rows
    summary.draw("trial", [tmp_path / "again.csv"], tmp_path, tmp_path)
    assert "| twin | 1 | 1 |" in (tmp_path / "trial_summary.md").read_text()


def test_a_journal_resumes_and_its_run_compares(tmp_path):
    (results := tmp_path / "results" / "paper").mkdir(parents=True)
    shutil.copy(STORED / "journal.jsonl", results)
    queries = {"amplitude": ["honest", "twin"], "sample": ["honest"]}
    rows = run(
        tmp_path,
        {"honest": fake("Honest"), "twin": fake("Twin")},
        widths=[3],
        queries=queries,
        workload={"bits": "zeros"},
        settings={"checkers": [], "remeasure_changed": False},
    )
    now, then = (Journal(folder / "journal.jsonl").records for folder in (results, STORED))
    assert then.items() <= now.items() and not any("task" in now[key] for key in {*now} - {*then})
    kept = ("status", "check", "seconds", "real", "imag", "identity")
    assert [[row[key] for key in kept] for row in rows] == [
        [row[key] for key in kept] for row in read_rows(STORED / "measurements.csv")
    ]
    lines, problems = compare(results, STORED)
    assert not problems and "1×" in lines[-1]
