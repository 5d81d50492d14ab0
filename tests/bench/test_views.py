"""Tables, figures and whole-run commands, on rows whose right answers are worked out by hand."""

import json
import shutil

import pandas as pd
import pytest

from quipucut.bench.__main__ import main
from quipucut.bench.store.measurements import ROW_FORMAT, read_measurements, write_rows
from quipucut.bench.studies import kernel_rate
from quipucut.bench.views import families, frontier, headline, mqt, scaling, speed, summary
from quipucut.bench.views.ratios import bootstrap_interval
from quipucut.bench.views.tables import write_table
from quipucut.errors import InputError


def cell(experiment, number, times, query="amplitude", **parameters):
    """Rows for one cell. A time that is text is a status."""
    shared = {"experiment": experiment, "workload": experiment, "cell": f"{experiment}-{number}"}
    shared |= {"parameters": parameters, "qubits": parameters.get("qubits", 16), "gates": 9}
    shared |= {"t_count": parameters.get("t", 1), "role": "timed", "query": query, "timeout": 60}
    shared |= {"threads": 2, "bits": "01", "real": 0.5, "imag": 0.0, "check": "outside", "shots": 9}
    for name, time in times.items():
        ours = name in ("auto", "multilevel", "dense", "adaptive")
        outcome = {"status": time} if isinstance(time, str) else {"status": "ok", "seconds": time}
        if not isinstance(time, str):
            outcome |= {"total_seconds": time + 1, "method": "graph" * (name == "auto")}
        yield shared | outcome | {"simulator": "quipucut-" * ours + name, "ours": ours}


def rows():
    for seed, qsim in enumerate((9.0, 40.0, 50.0)):
        times = {"auto": 1.0, "multilevel": 4.0, "qsim": qsim, "quizx": "wrong", "clifft": 8.0}
        times["adaptive"] = 17.0
        yield from cell("hierarchical", seed, times, t=2, d_top=1, d_mid=0)
    yield from cell("hierarchical", 0, {"auto": 1.0, "qsim": 7.0, "clifft": 0.1}, "sample")
    yield from cell("rct", 0, {"auto": 1.0, "multilevel": "timeout", "qsim": 8.0}, qubits=12, t=5)
    yield from cell("rct", 1, {"auto": "timeout", "qsim": 8.0}, qubits=16, t=5)
    for seed, mps in enumerate((50.0, "skipped")):
        times = {"auto": 1.0, "aer-mps": mps, "aer-statevector": 800.0, "maestro-mps": 8.0}
        yield from cell("happy", seed, times, qubits=5, t=1)
    for t, times in {
        40: {"auto": 1.0, "pyzx": 5.0, "quizx": "wrong", "qsim": "memory"},
        55: {"auto": 9.0, "pyzx": "timeout", "quizx": "wrong", "qsim": "memory"},
        60: {"auto": "timeout", "pyzx": "skipped", "quizx": "timeout", "qsim": "memory"},
    }.items():
        yield from cell("frontier", t, times, t=t)
    yield from cell("rotations", 0, {"dense": 1.0, "aer-statevector": 3.5, "qsim": 0.3}, qubits=24)


@pytest.fixture
def measured(tmp_path):
    write_rows(path := tmp_path / "measurements.csv", rows())
    return path


def test_the_mqt_table_compares_only_cells_that_both_sides_finished(measured, tmp_path):
    mqt.draw("mqt", [measured], tmp_path, tmp_path)
    assert pd.read_csv(tmp_path / "mqt.csv").empty
    assert pd.read_csv(tmp_path / "mqt_queries.csv").empty
    sizes = {
        12: {"auto": 1.0, "ddsim": 8.0, "qsim": 9.0},
        24: {"auto": 4.0, "ddsim": 2.0, "qsim": "wrong"},
        48: {"auto": 1.0, "ddsim": "timeout", "qsim": "memory"},
        120: {"auto": "timeout", "ddsim": "skipped", "qsim": "memory"},
    }
    cells = (cell("mqt", n, times, algorithm="qft", qubits=n) for n, times in sizes.items())
    write_rows(measured, [row for rows in cells for row in rows])
    mqt.draw("mqt", [measured], tmp_path, tmp_path)
    [entry] = pd.read_csv(tmp_path / "mqt.csv").to_numpy().tolist()
    assert entry == ["qft", "amplitude", 120, 48, 24, "DDSIM", pytest.approx(2), 0.5]
    [entry] = pd.read_csv(tmp_path / "mqt_queries.csv").to_numpy().tolist()
    assert entry == ["amplitude", 4, 1, 0, 2, 1, pytest.approx(2), 0.5]


def test_each_line_of_the_speed_table_is_computed(measured, tmp_path):
    kernel_rate.main(6, rates := tmp_path / "rates.csv")
    pd.read_csv(rates).assign(rate=lambda frame: 0.5 + frame.index).to_csv(rates)
    speed.draw("speed", [measured, rates], tmp_path, tmp_path)
    table = pd.read_csv(tmp_path / "speed.csv")
    expected = [9, 40, 2.25, 10, 8, 200, 8, 8, 8, -1, 15, 3.5, 0.3, 0.5, 7]
    assert table["measured"].fillna(-1).round(9).tolist() == expected
    lost = table["note"].str.contains("finished only by the rival: 1", na=False)
    assert table.index[lost].tolist() == [4, 7, 8]
    assert (table["on total time"][0], table["method"][0]) == (5, "graph (3)")
    assert "adaptive's geometric mean: 0.471×" in table["note"][7]
    assert "QuiZX ends in time up to 55" in table["note"][10]
    assert set(pd.read_csv(tmp_path / "speed_cells.csv")["peer"].dropna()) == {
        *("clifft", "qsim", "maestro-mps", "pyzx")
    }


def test_family_tables_have_medians_statuses_and_best_methods(measured, tmp_path):
    for name in ("hierarchical", "rct", "happy"):
        families.draw(name, [measured], tmp_path, tmp_path)
    (line,) = pd.read_csv(tmp_path / "hierarchical.csv").to_dict("records")
    assert (line["qsim"], line["qsim / multilevel"], line["which"]) == (40, 10, "Clifft")
    rct = pd.read_csv(tmp_path / "rct.csv")
    assert (rct["multilevel"][0], rct["qsim / auto"][0], rct["auto"][1]) == (
        "timeout",
        8,
        "timeout",
    )
    happy = pd.read_csv(tmp_path / "happy.csv").iloc[-1]
    assert (happy["Aer / auto"], happy["wins over Maestro"]) == (pytest.approx(200), 2)
    for name in ("wall_time", "speedup", "happy"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_the_headline_has_both_clocks_the_method_and_adaptive(measured, tmp_path):
    headline.draw("headline", [measured], tmp_path, tmp_path)
    table = pd.read_csv(tmp_path / "headline.csv")
    line = table[table["circuits"] == "Hierarchical"].iloc[0]
    assert line[list(headline.RATIOS)].tolist() == pytest.approx([8, 9 / 2, 8 / 17, 9 / 18])
    assert (line["auto's method"], "Clifft" in line["against"]) == ("graph (3)", True)
    assert (table["cells"][0], table["only the rival finished"][0]) == (6, 1)
    assert "busy" not in (tmp_path / "headline.md").read_text()
    write_rows(measured, [row | {"load": 1.0} for row in rows()])
    headline.draw("headline", [measured], tmp_path, tmp_path)
    assert "The machine was busy" in (tmp_path / "headline.md").read_text()


def test_the_frontier_is_the_median_seed():
    times = {40: [1, 9, 2], 50: [3, None, 5], 60: [4, None, None]}
    rows = [("auto", t, "ok" if time else "timeout", time) for t in times for time in times[t]]
    frame = pd.DataFrame(rows, columns=["simulator", "t_count", "status", "seconds"])
    assert frontier.median_times(frame).values.tolist() == [["auto", 40, 2], ["auto", 50, 5]]


def test_frontier_and_summary(measured, tmp_path):
    frontier.draw("frontier", [measured], tmp_path, tmp_path)
    assert "| 55 | 9 s | timeout | wrong | memory |" in (tmp_path / "frontier.md").read_text()
    for name in ("frontier", "absent"):
        summary.draw(name, [measured], tmp_path, tmp_path)
    text = (tmp_path / "frontier_summary.md").read_text()
    assert (
        "| pyzx | 3 | 1 | 1 timeout, 1 skipped | 5 s | 5× | 6 s | 3× |" in text and "60 s" in text
    )
    assert "no cells" in (tmp_path / "absent_summary.md").read_text()


def test_names_are_escaped(tmp_path):
    frame = pd.DataFrame({"d_top": ["a|b & 5% #1 {x}^~\\", "[_y_]"], "n": [1234.5, None]})
    write_table(frame, tmp_path / "t.1", "50% µs")
    latex = (tmp_path / "t.1.tex").read_text()
    assert latex.isascii() and r"\caption{50\% $\mu$s}" in latex and r"d\_top & n \\" in latex
    assert (
        r"a\textbar{}b \& 5\% \#1 \{x\}\textasciicircum{}\textasciitilde{}\textbackslash{}" in latex
    )
    assert r"| a\|b & 5% #1 {x}^\~\\ | 1,230 |" in (tmp_path / "t.1.md").read_text()
    assert pd.read_csv(tmp_path / "t.1.csv").equals(frame)


def test_a_name_is_never_a_formula_an_entity_or_a_new_line(tmp_path):
    names = ["=1+1", "@SUM(A1)", "a--b `c`", "&lt;\r\n| x"]
    write_table(pd.DataFrame({"=head": names, "n": [-1, 2, 3, 4]}), tmp_path / "t", "caption")
    stored = pd.read_csv(tmp_path / "t.csv")
    assert list(stored["'=head"])[:2] == ["'=1+1", "'@SUM(A1)"] and stored["n"][0] == -1
    assert (tmp_path / "t.md").read_text().splitlines()[-1] == r"| \&lt;  \| x | 4 |"
    assert r"a-{}-b \textasciigrave{}c\textasciigrave{} & 3" in (tmp_path / "t.tex").read_text()


def test_every_experiment_has_its_cells_and_a_line_only_where_all_finished(measured, tmp_path):
    summary.draw("happy", [measured], tmp_path, tmp_path)
    table = pd.read_csv(tmp_path / "happy_by_cell.csv")
    assert list(table["aer-mps time"]) == ["50.0", "skipped"]
    assert (tmp_path / "happy_scaling.png").exists()
    happy = read_measurements(measured, "happy")
    lines = {
        name: list(scaling.scaling_line(own, happy["qubits"]).dropna())
        for name, own in happy.groupby("simulator")
    }
    assert lines["aer-mps"] == [] and lines["maestro-mps"] == pytest.approx([8])
    name, sizes = scaling.size_of(read_measurements(measured, "frontier"))
    assert (name, set(sizes)) == ("t", {40, 55, 60})
    summary.draw("absent", [measured], tmp_path, tmp_path)
    assert pd.read_csv(tmp_path / "absent_by_cell.csv").empty


def test_the_bootstrap_interval_is_near_the_normal_one():
    low, high = bootstrap_interval([1, 100] * 200)
    # The logarithms to base 10 have mean 1 and standard error 1/20.
    assert (low, high) == pytest.approx((10 ** (1 - 0.098), 10 ** (1 + 0.098)), rel=0.03)


def test_bits_stay_text_and_an_unknown_format_is_refused(measured):
    assert set(read_measurements(measured)["bits"]) == {"01"}
    measured.write_text(measured.read_text().replace(f"\n{ROW_FORMAT},", "\n99,"))
    with pytest.raises(InputError, match="has format 99"):
        read_measurements(measured)


def test_promote_then_compare(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUIPUCUT_LOCK_FILE", str(tmp_path / "lock"))
    results, reference = tmp_path / "results" / "paper", tmp_path / "results" / "reference"

    def save(**changes):
        write_rows(
            results / "measurements.csv", [row | changes for row in cell("e", 0, {"qsim": 1})]
        )

    save(status="wrong")
    about = {"format": 1, "commit": "c", "hardware": {"cpu": "x"}, "threads": 2}
    about["experiments"] = {"e": {"simulators": {"qsim": {"tolerance": 1e-3}}}}
    (results / "run.json").write_text(json.dumps(about))
    (results / "journal.jsonl").touch()
    (tmp_path / "figures" / "paper").mkdir(parents=True)
    assert main(["promote"]) == 2 and not reference.exists()
    save()
    assert main(["promote"]) == 0
    assert sorted(path.name for path in reference.iterdir()) == ["measurements.csv", "run.json"]
    save(seconds=3.0, real=0.50001)
    assert main(["compare"]) == 0 and "3×" in capsys.readouterr().out
    save(real=-0.5)
    assert main(["compare"]) == 1 and "cell e-0: qsim" in capsys.readouterr().err
    shutil.rmtree(reference)
    assert main(["compare"]) == 2
