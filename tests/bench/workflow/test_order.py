"""The order of a run, and what it says beforehand."""

import re

import pytest

from quipucut.bench.inputs.config import load_config
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.store.measurements import write_rows
from quipucut.bench.workflow.estimates import ROW_SECONDS, ExpectedTimes
from tests.bench.harness import PROJECT, WORKFLOWS, bare_workflows, isolated  # noqa: F401
from tests.bench.workflow.clone import clone, snakemake

FAMILIES = ["hierarchical", "rct", "happy"]
ADDITIONS = ["abstracts", "reach", "frontier", "rotations", "mqt", "mine"]
MINE = {"workloads": {"rct": {}}, "queries": {"amplitude": ["qsim"]}, "priority": 500}
LOCAL = {"experiments": {"mine": MINE, "extra": MINE | {"on_request": True}}}
# Snakemake schedules the real rules, and each job only notes when it starts and ends.
PRETENDING = """
def pretend(name, real):
    def run(input, output, *rest):
        with open("events", "a", buffering=1) as events:
            print("start", name, file=events)
            if name == "announce_paper":
                real(input, output, *rest)
            for path in output:
                Path(path).touch()
            print("end", name, file=events)

    return run


for one in workflow.rules:
    one.run_func = pretend(one.name, one.run_func)
"""


def planned(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))


def test_the_families_come_first_then_the_paper_and_then_the_additions(tmp_path):
    clone(tmp_path, LOCAL, experiments=True)
    with (tmp_path / "Snakefile").open("a") as snakefile:
        snakefile.write(PRETENDING)
    status, output = snakemake(tmp_path)
    assert status == 0, output
    events = (tmp_path / "events").read_text().splitlines()

    def worked_on_before(event):
        earlier = "\n".join(events[: events.index(event)])
        return list(dict.fromkeys(re.findall(r"start (?:generate|measure|study)_(\w+)", earlier)))

    for name in FAMILIES:
        assert f"{name}_compared" in TOPICS[name].tables
        assert sorted(worked_on_before(f"end analyse_{name}")) == sorted(FAMILIES)
    assert events.index("end analyse_hierarchical") < events.index("start measure_rct")
    assert events.index("end analyse_rct") < events.index("start measure_happy")
    assert events.index("end build_report") < events.index("start announce_paper")
    paper, everything = worked_on_before("end announce_paper"), worked_on_before("end all")
    assert {"corpus", "mixing", "selector"} <= set(paper) and not set(ADDITIONS) & set(paper)
    assert set(everything) - set(paper) == {*ADDITIONS, "programs"}
    assert not {"extra", "mechanisms", "noisy_race", "observables", "hard"} & set(everything)
    assert output.index("The paper is done") < output.index("rule generate_mine:")
    for index, event in enumerate(events):
        if re.match("start (measure|study)_", event):
            assert events[index + 1] == event.replace("start", "end")

    assert planned(snakemake(tmp_path, "--dry-run")[1]) == {"all"}


@pytest.mark.parametrize(
    ("arguments", "config", "measured"),
    [
        (["extra"], [], ["extra"]),
        (["headline"], [], FAMILIES),
        ([], ["only=hard/sycamore"], ["hard"]),
        ([], ["only=corpus/happy"], ["corpus"]),
    ],
)
def test_a_target_or_one_workload_runs_alone(tmp_path, arguments, config, measured):
    clone(tmp_path, LOCAL, experiments=True)
    rules = planned(snakemake(tmp_path, *arguments, "--dry-run", config=config)[1])
    timed = {rule for rule in rules if rule.startswith(("measure_", "study_", "time_"))}
    assert timed == {f"measure_{name}" for name in measured}


def test_the_target_paper_stops_at_the_report_and_a_dry_run_gives_minutes(tmp_path):
    clone(tmp_path, LOCAL, experiments=True)
    (tmp_path / "results" / "reference").symlink_to(PROJECT / "results" / "reference")
    output = snakemake(tmp_path, "paper", "--dry-run", config=["scale=paper"])[1]
    rules = planned(output)
    assert {"build_report", "announce_paper", "measure_corpus", "compile_quimb"} <= rules
    assert not rules & {"time_kernels", "study_programs", *(f"measure_{x}" for x in ADDITIONS)}
    table = re.findall(r"^quipu-cut: (\w+) +(\d+) +(\d+)", output, re.MULTILINE)
    alone = {name: int(minutes) for name, minutes, _ in table}
    assert 0 < alone["happy"] < alone["headline"] < alone["paper"] and "mqt" not in alone


def test_the_reference_is_redrawn_with_what_ran_on_request(tmp_path):
    clone(tmp_path, LOCAL, experiments=True)
    (tmp_path / "results" / "reference").symlink_to(PROJECT / "results" / "reference")
    output = snakemake(tmp_path, "--dry-run", "--forceall", config=["scale=reference"])[1]
    assert {"build_report", "analyse_mechanisms"} <= planned(output)


def test_the_minutes_follow_the_references_rows_and_the_present_limit(tmp_path):
    shared = {"experiment": "mine", "query": "amplitude", "simulator": "qsim", "timeout": 60}
    shared |= {"qubits": 4, "gates": 1, "t_count": 0, "threads": 1}
    rows = [
        {"cell": "a-first", "status": "ok", "first_seconds": 0.5, "seconds": 0.25, "repeats": 4},
        {"cell": "a-second", "status": "timeout", "detail": "killed after 60 s"},
        {"cell": "a-third", "status": "timeout", "detail": "refused: it would take a day"},
    ]
    write_rows(tmp_path / "results/reference/measurements.csv", [shared | row for row in rows])
    for name in ("first", "second", "third", "unknown"):
        (tmp_path / f"{name}.qasm").touch()
    mine = MINE | {"workloads": {"a": {"folder": "."}}, "timeout": 10}
    settings = load_config(bare_workflows(tmp_path / "workflows"), {"experiments": {"mine": mine}})
    parts = ExpectedTimes(settings, tmp_path).parts("experiments/mine.csv")
    assert [part - ROW_SECONDS for part in parts] == pytest.approx([1.5, 10, 0, 1.5])
    settings["experiments"]["mine"]["queries"]["amplitude"].append("new")
    doubled = ExpectedTimes(settings, tmp_path).parts("experiments/mine.csv")
    assert doubled == pytest.approx([2 * part for part in parts])


def test_at_smoke_scale_the_families_meet_the_papers_peers_and_nothing_is_fetched():
    config = load_config(WORKFLOWS, {"scale": "smoke"})
    for name in FAMILIES:
        peers = {one.split("-")[0] for one in config["experiments"][name]["queries"]["amplitude"]}
        assert {"qsim", "aer", "quimb"} <= peers
    for entry in [*config["experiments"].values(), *config["studies"].values()]:
        assert not [one for one in entry.get("workloads", {}).values() if "git" in one]


def test_a_workload_that_smoke_leaves_out_can_be_selected():
    config = load_config(WORKFLOWS, {"scale": "smoke", "only": "corpus/happy", "side_by_side": 2})
    corpus = config["experiments"]["corpus"]
    assert list(corpus["workloads"]) == ["happy"] and corpus["workloads"]["happy"]["limit"] == 2
    assert corpus["side_by_side"] == 2
