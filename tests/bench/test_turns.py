"""How a cell is timed: in turns, with its memory, side by side, and with progress."""

import os
import signal
import subprocess
import sys
from itertools import groupby

import pytest

from quipucut.bench.inputs.cells import read_cells
from quipucut.bench.measure import turns
from quipucut.bench.measure.runner import measure_experiment
from quipucut.bench.measure.tasks import Tasks
from quipucut.bench.store.journal import Journal
from quipucut.cli.main import main
from tests.bench.harness import eventually, fake, is_running, isolated, prepare, run  # noqa: F401

PEERS_ONLY = {"workload": {"bits": "zeros"}, "settings": {"checkers": []}}
two_cores = pytest.mark.skipif(
    len(getattr(os, "sched_getaffinity", lambda _: [])(0)) < 2, reason="needs two cores to pin"
)


def measure(folder, progress=None, **settings):
    experiment, cells = read_cells(folder / "circuits")
    tasks = Tasks(experiment | settings, folder / "circuits", Journal(folder / "journal"), folder)
    return measure_experiment(tasks, cells, progress)


def test_drift_does_not_decide_a_ratio_and_both_clocks_take_turns(tmp_path):
    # The machine is three times as slow from the eighth call on. One after the other, `quick`
    # would look the slower.
    log, costs = tmp_path / "log", {"slow": 2e-3, "quick": 1e-3}
    simulators = {
        name: fake("Drifts", log=str(log), label=name, cost=cost) for name, cost in costs.items()
    }
    slow, quick = run(tmp_path, simulators, **PEERS_ONLY)
    assert (slow["seconds"], quick["seconds"]) == pytest.approx((6e-3, 3e-3))
    assert slow["turns"] == quick["turns"] == 5
    spells = [line for line, _ in groupby(log.read_text().splitlines())]
    forth = ["slow first", "slow second", "quick first", "quick second"]
    back = forth[2:] + forth[:2]
    assert spells == forth + (forth + back) * 2 + forth


def test_a_timeout_in_a_shared_worker_costs_the_others_no_turn(tmp_path):
    simulators = {"a": fake("Honest"), "b": fake("Honest", pause=0.005)}
    simulators["hangs"] = fake("Honest", pause=600)
    rows = run(tmp_path, simulators, timeouts={"hangs": 0.2}, **PEERS_ONLY)
    assert [(row["status"], row["turns"] > 0) for row in rows] == [
        ("ok", True),
        ("ok", True),
        ("timeout", False),
    ]


def test_a_slow_call_takes_turns_only_if_it_is_close_to_ours(tmp_path):
    seconds = {"ours": 1.0, "close": 3.0, "far": 5.0, "farther": 6.0, "quick": 1e-3}
    simulators = {name: fake("OursWrongPhase" if name == "ours" else "Honest") for name in seconds}
    experiment = {"simulators": simulators, "threads": 1, "memory": 1e9}
    tasks = Tasks(experiment, tmp_path, Journal(tmp_path / "journal"), tmp_path)
    records = {name: {"seconds": time} for name, time in seconds.items()}
    assert turns._entrants(tasks, records, 0.5) == ["ours", "close", "quick"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux resets a peak")
def test_peak_memory_is_of_the_rows_own_way_even_in_a_shared_worker(tmp_path):
    simulators = {"large": fake("Holds", megabytes=100), "small": fake("Holds", megabytes=0)}
    simulators["killed"] = fake("Holds", megabytes=0, hang=600)
    large, small, killed = run(tmp_path, simulators, timeouts={"killed": 2}, **PEERS_ONLY)
    assert large["statistics"]["way"] == "quick" and 5e6 < small["peak_memory"] < 2e8
    assert large["peak_memory"] - small["peak_memory"] == pytest.approx(1e8, rel=0.1)
    assert killed["status"] == "timeout" and killed["peak_memory"] > 3e8


@two_cores
def test_cells_side_by_side_run_at_once_on_disjoint_cores_and_say_so(tmp_path):
    (place := tmp_path / "place").mkdir()
    simulators = {"meets": fake("Meets", place=str(place))}
    prepare(tmp_path, simulators, widths=[3, 4, 5], timeout=20, **PEERS_ONLY)
    told, before = [], os.sched_getaffinity(0)
    rows = measure(tmp_path, lambda *counts: told.append(counts), side_by_side=2)
    assert [(row["qubits"], row["status"], row["side_by_side"]) for row in rows] == [
        (width, "ok", 2) for width in (3, 4, 5)
    ]
    first, second = pinned = [file.read_text() for file in place.iterdir()]
    assert not set(first.split()) & set(second.split())
    assert {row["cores"] for row in rows} == set(pinned) and os.sched_getaffinity(0) == before
    assert told == [(done, 3) for done in range(4)]
    # Times taken in company do not stand in for times that are asked for alone.
    assert {(row["side_by_side"], row["cores"]) for row in measure(tmp_path)} == {(1, "")}


def test_no_more_cells_run_at_once_than_have_cores(tmp_path, capsys):
    prepare(tmp_path, {"honest": fake("Honest")}, **PEERS_ONLY)
    (row,) = measure(tmp_path, side_by_side=3, threads=10**4)
    assert row["side_by_side"] == 1 and "side_by_side is cut to 1" in capsys.readouterr().err
    assert main(["bench", "a.qasm", "--side-by-side", "10000"]) == 2
    assert "needs 10000 cores" in capsys.readouterr().err


@pytest.mark.parametrize("lanes", [1, pytest.param(2, marks=two_cores)])
def test_ctrl_c_reads_as_an_interruption_and_leaves_no_process(tmp_path, lanes):
    pids = tmp_path / "pids"
    prepare(tmp_path, {"hangs": fake("Hangs", pids=str(pids))}, widths=[3, 4], **PEERS_ONLY)
    script = f"""import pathlib, signal, tests.bench.test_turns as test
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    test.measure(pathlib.Path.cwd(), side_by_side={lanes})
except KeyboardInterrupt:
    raise SystemExit(130)"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert eventually(lambda: pids.exists() and len(pids.read_text().split()) == 3 * lanes)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=30)[1]
    assert (process.returncode, said) == (130, "trial: interrupted after 0 of 2 cells\n")
    assert eventually(lambda: not any(is_running(int(pid)) for pid in pids.read_text().split()))
