"""Runs of formats 1 and 2, as the releases wrote them, still open, resume, draw and compare."""

import csv
import shutil
from pathlib import Path

import pytest

from quipucut.bench.store.compare import compare
from quipucut.bench.store.journal import Journal
from quipucut.bench.store.measurements import read_rows, write_rows
from quipucut.bench.views import summary
from tests.bench.harness import fake, isolated, run  # noqa: F401

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=["1", "2"])
def stored(request):
    return STORED / request.param


def test_rows_keep_every_value_and_claim_nothing_that_they_lack(tmp_path, stored):
    rows = read_rows(stored / "measurements.csv")
    with (stored / "measurements.csv").open() as file:
        lines = list(csv.DictReader(file))
    for row, line in zip(rows, lines, strict=True):
        assert row["format"] == int(stored.name)
        assert (row["peak_memory"], row["turns"], row["side_by_side"]) == (None, 0, 1)
        for name in ("seconds", "total_seconds", "load"):
            assert row[name] == (float(line[name]) if name in line else None)
    write_rows(tmp_path / "again.csv", rows)
    assert read_rows(tmp_path / "again.csv") == rows
    summary.draw("trial", [tmp_path / "again.csv"], tmp_path, tmp_path)
    assert "| twin | 1 | 1 |" in (tmp_path / "trial_summary.md").read_text()


def test_a_journal_resumes_and_its_run_compares(tmp_path, stored):
    (results := tmp_path / "results" / "paper").mkdir(parents=True)
    shutil.copy(stored / "journal.jsonl", results)
    queries = {"amplitude": ["honest", "twin"], "sample": ["honest"]}
    rows = run(
        tmp_path,
        {"honest": fake("Honest"), "twin": fake("Twin")},
        widths=[3],
        queries=queries,
        workload={"bits": "zeros"},
        settings={"checkers": [], "remeasure_changed": False},
    )
    now, then = (Journal(folder / "journal.jsonl").records for folder in (results, stored))
    assert then.items() <= now.items() and not any("task" in now[key] for key in {*now} - {*then})
    kept = ("status", "check", "seconds", "real", "imag", "identity")
    assert [[row[key] for key in kept] for row in rows] == [
        [row[key] for key in kept] for row in read_rows(stored / "measurements.csv")
    ]
    lines, problems = compare(results, stored)
    assert not problems and "1×" in lines[-1]


def test_an_apostrophe_in_an_older_file_is_the_users_own(tmp_path):
    text = (STORED / "2" / "measurements.csv").read_text().replace("twin", "'=twin")
    (tmp_path / "old.csv").write_text(text)
    write_rows(tmp_path / "new.csv", rows := read_rows(tmp_path / "old.csv"))
    assert rows[1]["simulator"] == "'=twin" and read_rows(tmp_path / "new.csv") == rows


@pytest.mark.parametrize(
    "text",
    ["=1+1", "+a", "-a", "@a", "\t=a", "\r=a", " =a", "'=a", "''-a", "'a", "a\u2028b", "a\nb"],
)
def test_users_text_is_no_formula_and_reads_back(tmp_path, text):
    row = read_rows(STORED / "2" / "measurements.csv")[0] | {"cell": text, "detail": text}
    write_rows(tmp_path / "rows.csv", [row])
    with (tmp_path / "rows.csv").open(newline="", encoding="utf-8") as file:
        (line,) = csv.DictReader(file)
    assert line["cell"][0] in "'a" and float(line["real"]) == row["real"] < 0
    assert read_rows(tmp_path / "rows.csv") == [row]
