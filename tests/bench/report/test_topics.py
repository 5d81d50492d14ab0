import math
from importlib import import_module

import pandas as pd
import pytest

from quipucut.bench.inputs.cells import family_cells
from quipucut.bench.inputs.config import load_config
from quipucut.bench.report.cells import routes
from quipucut.bench.report.topics import (
    TOPICS,
    corpus,
    cost_model,
    depth,
    headline,
    hierarchical,
    mechanisms,
    width,
)
from tests.bench.report.rows import ROOT, analysis_of, row


def test_the_suites_have_the_published_sizes():
    config = load_config(ROOT / "workflows", {"scale": "paper"})

    def sizes(entry):
        return {
            name: len(list(family_cells(name, one))) for name, one in entry["workloads"].items()
        }

    classes = sizes(config["experiments"]["corpus"])
    assert (len(classes), sum(classes.values())) == (10, 571)
    suites = sizes(config["experiments"]["mixing"])
    assert (suites.pop("hierarchical"), sum(suites.values())) == (405, 105)
    assert sum(sizes(config["studies"]["selector"]).values()) == 148
    assert sizes(config["studies"]["frame_growth"])["rct"] == 80


def test_a_contest_counts_losses_and_keeps_skipped_cells_apart(tmp_path):
    outcomes = {
        "win": (0.01, 0.32, 0.08),
        "loss": (0.2, 0.1, "timeout"),
        "we fail": ("timeout", 0.1, 0.1),
        "they fail": (0.1, "memory", "timeout"),
        "they skip": (0.1, "memory", "skipped"),
        "they are wrong": (0.1, "wrong", "timeout"),
        "we need longer than they had": (5.0, "timeout", "timeout"),
    }
    simulators = "quipucut-auto", "maestro-statevector", "maestro-mps"
    rows = [
        row("corpus", cell, *pair)
        for cell, results in outcomes.items()
        for pair in zip(simulators, results, strict=True)
    ]
    rows.append(row("corpus", "win", "nwqsim", "unavailable"))
    measurements = analysis_of(tmp_path, rows).measurements
    found = corpus.scores_against(measurements, "auto", "maestro-*")
    assert found["wins"][:2] == (pytest.approx(1 / 3), 3)
    assert found["speedup"][:2] == (pytest.approx(2), 2)
    assert (found["unfinished"].value, found["skipped"].value) == (1, 1)
    assert not any(
        one.cells for one in corpus.scores_against(measurements, "auto", "nwqsim").values()
    )


def test_routes_follow_what_the_leaves_ran(tmp_path):
    statistics = {
        "frame": {},
        "dense": {"backend": "dense"},
        "mps": {"leaves": 1, "leaf_backends": ["mps"]},
        "cut": {"leaves": 2, "leaf_backends": ["frame", "frame"]},
        "mixed": {"leaves": 3, "leaf_backends": ["frame", "dense", "frame"]},
    }
    rows = [
        row("e", cell, "quipucut-auto", 1.0, statistics=one) for cell, one in statistics.items()
    ]
    for name in ("graph", "sparse"):
        rows.append(row("e", name, "quipucut-auto", 1, statistics=statistics["dense"], method=name))
    rows.append(row("e", "unfinished", "quipucut-auto", "timeout"))
    found = routes(analysis_of(tmp_path, rows).measurements, "auto")
    assert found.to_dict() == {name: name for name in [*statistics, "graph", "sparse"]}


def test_hierarchical_ratios_are_of_medians_over_seeds(tmp_path):
    times = {"qsim": [8, 9, 100], "quipucut-multilevel": [1, 3, 200], "quipucut-auto": [1, 1, 1]}
    times |= {"quipucut-frame": [5, 60, 70], "quipucut-rec": [12, 12, 12]}
    rows = [
        row("hierarchical", f"{d_top}-{seed}", simulator, value * scale, parameters=parameters)
        for d_top in (0, 1)
        for parameters in [{"t": 2, "d_top": d_top, "d_mid": 0}]
        for simulator, values in times.items()
        for scale in [1e-3 * 2 ** (d_top * (simulator == "quipucut-multilevel"))]
        for seed, value in enumerate(values)
    ]
    analysis = analysis_of(tmp_path, rows)
    hierarchical.analyse(analysis)
    values = {name: finding.value for name, finding in analysis.findings.items()}
    assert values["hierarchical.qsim.max.multilevel"] == pytest.approx(3)
    assert values["hierarchical.qsim.min.multilevel"] == pytest.approx(1.5)
    assert values["hierarchical.wins.multilevel"] == pytest.approx(2 / 3)
    assert values["hierarchical.per_crossing.multilevel"] == pytest.approx(2)
    table = pd.read_csv(tmp_path / "tables" / "hierarchical_compared.csv")
    assert table["speed-up over SF: published"].tolist() == [683, 349]
    assert table["speed-up over SF: Rec"].tolist() == pytest.approx([5, 5])
    assert values["hierarchical.wins.rec"] == pytest.approx(1 / 3)
    assert table["speed-up over qsim: published"].tolist() == [47.85, 17.10]
    assert table["speed-up over qsim: auto"].tolist() == pytest.approx([9, 9])


def test_each_clock_has_its_own_fastest_peer(tmp_path):
    times = {"quipucut-auto": (1, 4), "qsim": (10, 80), "aer-mps": (30, 32)}
    rows = [row("rct", "a", name, own, total_seconds=total) for name, (own, total) in times.items()]
    headline.analyse(analysis_of(tmp_path, rows))
    table = pd.read_csv(tmp_path / "tables" / "clocks.csv").query("family == 'rct'")
    both = table.set_index("over")[["from the object: auto", "from the text: auto"]]
    assert both.loc["qsim"].tolist() == ["10×", "20×"]
    assert both.loc["fastest peer"].tolist() == ["10×", "8×"]


def test_times_with_setup_are_from_the_text_and_through_cirq(tmp_path):
    times = {"quipucut-multilevel": (1, 4), "qsim": (10, 80), "qsim-cirq": (100, 120)}
    times["quimb-tn"] = (200, 300)
    grids = {"hierarchical": {"t": 2, "d_top": 0, "d_mid": 0}, "rct_depth": {"t": 5, "depth": 4}}
    rows = [
        row(experiment, "a", name, own, total_seconds=total, parameters=grid, qubits=12)
        for experiment, grid in grids.items()
        for name, (own, total) in times.items()
    ]
    analysis = analysis_of(tmp_path, rows)
    hierarchical.analyse(analysis)
    depth.analyse(analysis)
    for name in ("hierarchical.qsim.median.multilevel", "rct.12.5.multilevel"):
        assert [analysis.findings[clock + name].value for clock in ("", "setup.")] == [10, 30]
    (line,) = pd.read_csv(tmp_path / "tables" / "hierarchical_setup.csv").to_dict("records")
    assert line["measured: qsim through Cirq"] == 120
    assert line["measured: quimb's contraction"] == 300
    assert line["published: qsim"] == pytest.approx(0.03419)


def mechanism_findings(folder, study, columns, *lines):
    rows = pd.DataFrame(lines, columns=columns.split())
    fixed = {"format": 1, "status": "ok", "family": "rct", "qubits": 16}
    (folder / "studies").mkdir()
    rows.assign(**{name: value for name, value in fixed.items() if name not in rows}).to_csv(
        folder / "studies" / f"{study}.csv", index=False
    )
    analysis = analysis_of(folder, [])
    mechanisms.analyse(analysis)
    return {name: finding.value for name, finding in analysis.findings.items()}


def test_a_schedule_too_long_to_run_still_counts_against_it(tmp_path):
    found = mechanism_findings(
        tmp_path,
        "schedules",
        "cell variant status seconds sum_seconds predicted_seconds inlined joined",
        ("a", "slice_all", "ok", 9, 8, 1, 0, False),
        ("a", "static", "ok", 4, 1, 1, 2, False),
        ("a", "online", "ok", 2, 2, 1, 2, True),
        ("b", "static", "ok", 4, 2, 1, 2, True),
        ("b", "online", "timeout", None, None, 200, None, None),
        ("c", None, "timeout", None, None, None, None, None),
    )
    assert found["schedules.gap.online"] == 100 and math.isnan(found["schedules.gap.wider"])
    assert found["schedules.online.whole"] == pytest.approx(5)
    assert found["schedules.split_again"] == 0.5


def test_only_a_win_by_splitting_again_counts_for_refactoring(tmp_path):
    selectors = {"pays": (1, False), "joined": (1, True), "slower": (8, False)}
    lines = [
        (cell, 2, *variant)
        for cell, (seconds, joined) in selectors.items()
        for variant in [
            ("slice_all", 4, 0, False),
            ("one_frame", 9, None, None),
            ("selector", seconds, 4, joined),
        ]
    ]
    columns = "cell windows variant seconds inlined joined"
    found = mechanism_findings(tmp_path, "refactoring", columns, *lines)
    assert (found["refactoring.pays"], found["refactoring.gain"]) == (1, pytest.approx(2**0.5))


def test_a_switch_must_beat_the_better_backend(tmp_path):
    times = {2: (1, 9, 2, 1), 8: (6, 9, 2, 2)}
    lines = [
        ("a", 50, tail, variant, seconds, 0.5 if seconds == 2 else None)
        for tail, own in times.items()
        for variant, seconds in zip(mechanisms.SWITCHED, own, strict=True)
    ]
    columns = "cell depth tail variant seconds switched_after"
    found = mechanism_findings(tmp_path, "switching", columns, *lines)
    assert [found[f"switching.{name}"] for name in ("pays", "gain", "chosen")] == [1, 3, 0.5]


def test_expectation_values_grow_by_their_own_factor(tmp_path):
    lines = [
        (str(crossing), crossing, variant, factor**crossing)
        for crossing in (1, 3)
        for variant, factor in (("amplitude", 2), ("global", 4), ("local", 1))
    ]
    columns = "cell cross_gates variant seconds"
    found = mechanism_findings(tmp_path, "cut_expectation", columns, *lines)
    names = "growth.amplitude", "growth.global", "local"
    assert [found[f"expectation.{name}"] for name in names] == pytest.approx([2, 4, 16])


def test_quick_and_long_amplitudes_answer_different_claims_about_workers(tmp_path):
    times = {"quick": (0.001, 0.05, 0.1), "long": (1.0, 1.2, 0.8)}
    lines = [(cell, *pair) for cell, own in times.items() for pair in enumerate(own)]
    found = mechanism_findings(tmp_path, "dask_workers", "cell workers seconds", *lines)
    assert (found["workers.quick"], found["workers.second"]) == pytest.approx((0.02, 1.5))


def test_random_circuits_are_judged_at_the_fitted_depth_alone(tmp_path):
    trials = [(4, 0.001, 3), (4, 0.002, 7), (4, "timeout", None), (10, 0.5, 20)]
    rows = []
    for seed, (layers, outcome, crossings) in enumerate(trials):
        fields = {"qubits": 12, "parameters": {"t": 5, "depth": layers}}
        rows.append(row("rct_depth", str(seed), "qsim", 0.004, **fields))
        fields["statistics"] = {"cross_gates": crossings}
        rows.append(row("rct_depth", str(seed), "quipucut-multilevel", outcome, **fields))
    analysis = analysis_of(tmp_path, rows)
    depth.analyse(analysis)
    assert analysis.findings["rct.12.5.multilevel"][:2] == (2, 3)
    assert analysis.findings["rct.crossover.multilevel"][:2] == (pytest.approx(2 / 3), 3)
    assert not analysis.findings["rct.crossover.multilevel-frames"].cells
    assert pd.read_csv(tmp_path / "tables" / "rct_depth.csv")["crossings"].tolist() == [7, 20]


def test_the_wide_sweep_counts_a_frames_timeout_as_its_limit(tmp_path):
    frames = {6: 0.0025, 8: 0.05, 10: "timeout"}
    rows = [
        row("hierarchical_wide", str(t), simulator, outcome, qubits=28, parameters={"t": t})
        for t, frame in frames.items()
        for simulator, outcome in (("quipucut-frame", frame), ("quipucut-rec", 0.001))
    ]
    analysis = analysis_of(tmp_path, rows)
    width.analyse(analysis)
    assert analysis.findings["wide.least.rec"][:2] == (pytest.approx(50), 2)
    assert analysis.findings["wide.growth.rec"].value == pytest.approx(20)


@pytest.mark.parametrize("name", TOPICS)
def test_a_topic_without_rows_finds_nothing_and_writes_all_its_files(tmp_path, name):
    analysis = analysis_of(tmp_path, [row("other", "a", "quipucut-auto", 0.1)])
    import_module(f"quipucut.bench.report.topics.{name}").analyse(analysis)
    assert all(math.isnan(finding.value) for finding in analysis.findings.values())
    assert {*analysis.tables} == {*TOPICS[name].tables}
    assert {*analysis.drawn} == {*TOPICS[name].figures}


def test_the_cost_models_summary_shows_poor_predictions_and_choices(tmp_path):
    (tmp_path / "studies").mkdir()
    # The other studies are absent, as from a run that is older than they are.
    (tmp_path / "studies" / "batch.csv").write_text("format,family,cell,status\n")
    turns = ["format,cell,status,method,seconds", "1,a,ok,dense,0.002", "1,a,ok,auto,0.012"]
    turns += ["1,a,ok,adaptive,0.002", "1,wide,timeout,,"]
    (tmp_path / "studies" / "overhead.csv").write_text("\n".join(turns))
    turns += ["1,b,ok,auto,0.003", "1,b,ok,graph,0.002", "1,c,ok,auto,0.0009", "1,c,ok,cut,0.0001"]
    (tmp_path / "studies" / "choice.csv").write_text("\n".join(turns))
    rows = [
        row("cost_model", cell, f"quipucut-{method}", seconds, predicted_seconds=predicted)
        for cell, method, seconds, predicted in [
            ("quick", "auto", 1e-4, 1.0),
            ("quick", "dense", 1e-5, 1.0),
            ("good", "auto", 0.019, 0.05),
            ("good", "dense", 0.01, 0.04),
            ("poor", "auto", 0.032, 0.01),
            ("poor", "dense", 0.01, 0.01),
        ]
    ]
    analysis = analysis_of(tmp_path, rows)
    cost_model.analyse(analysis)
    assert analysis.findings["prediction.close.all"][:2] == (0.5, 4)
    assert (
        analysis.findings["choice.close"][:2] == analysis.findings["choice.apart"][:2] == (0.5, 2)
    )
    assert analysis.findings["dense_promise.apart"][:2] == (pytest.approx(2), 3)
    assert analysis.findings["dense_promise.auto"][:2] == (pytest.approx(3), 1)
    assert analysis.findings["dense_promise.adaptive"][:2] == (pytest.approx(0.5), 1)
    table = pd.read_csv(tmp_path / "tables" / "cost_checks.csv")
    assert table["measured"][:7].tolist() == ["50%", "50%", "50%", "50%", "0.5×", "3×", "2×"]
    assert table["cells"].tolist() == [4, 2, 2, 2, 1, 1, 3, 0, 0, 0, 0]


@pytest.mark.parametrize("with_control", [True, False])
def test_the_control_does_not_excuse_a_slow_second_thread(tmp_path, with_control):
    study = pd.DataFrame({"threads": [1, 2], "seconds": [0.6, 0.5], "pair_seconds": [None, 0.96]})
    study = study.assign(format=1, family="mismatched", cell="a", status="ok", qubits=24, paths=8)
    (tmp_path / "studies").mkdir()
    study = study if with_control else study.drop(columns="pair_seconds")
    study.to_csv(tmp_path / "studies" / "threads.csv", index=False)
    analysis = analysis_of(tmp_path, [row("cost_model", "a", "quipucut-auto", 0.1)])
    cost_model.analyse(analysis)
    assert analysis.findings["threads.worst"].value == pytest.approx(1.2)
    assert pd.read_csv(tmp_path / "tables" / "cost_checks.csv")["measured"].iloc[-1] == "1.2×"
    control = pd.read_csv(tmp_path / "tables" / "scaling.csv")["two processes"].dropna()
    assert control.tolist() == pytest.approx([1.25] * with_control)
