"""Tolerances, cutoffs, and the limits on a propagation."""

import json
import math
from contextlib import nullcontext

import numpy as np
import pytest

import quipucut
from quipucut.backends.pauli import routes
from quipucut.cli.main import main
from quipucut.runtime import deadline
from quipucut.workloads.ising import kicked_ising, tilted_ising
from tests.backends.pauli.ising import kicked, published
from tests.oracles import needs_shared, ours, random_gates

DEEP = kicked(4, steps=20)


def grid(steps, scale):
    return quipucut.loads(tilted_ising(steps, 4, 4, scale).qasm())


def known_values():
    """Ising grids and random circuits of 16 qubits, with their values from a state vector."""
    rng = np.random.default_rng(7)
    for seed in range(40):
        if seed % 2:
            circuit = grid(int(rng.integers(4, 12)), rng.uniform(2, 7))
        else:
            names = "rx", "ry", "rz", "cp", "cp"
            circuit = ours(16, random_gates(16, 900, seed, names, rng.normal(0, 0.35, 9).tolist()))
        observable = ("Z5 Z6", "Z9", "X5 + 0.5*Z10")[seed % 3]
        yield circuit, observable, quipucut.expectation(circuit, observable, method="dense")


def published_values():
    return (published(column, turn) for column in ("4a", "4b", "5a") for turn in range(2, 15))


@pytest.mark.parametrize(
    "cases", [known_values, pytest.param(published_values, marks=needs_shared)]
)
def test_the_estimate_covers_the_error_and_is_near_it(cases):
    ratios = []
    for circuit, observable, exact in cases():
        scale = 1 / 127 if isinstance(observable, dict) else 1.0
        for cutoff in (1e-2, 3e-3, 1e-3):
            found = quipucut.expectation(circuit, observable, method="pauli", cutoff=scale * cutoff)
            error = abs(found - exact)
            assert 0 < found.error_estimate <= found.error_bound
            assert error <= found.error_bound
            ratios.append(found.error_estimate / error)
    assert len(ratios) >= 100
    assert np.mean(2 * np.array(ratios) >= 1) >= 0.9
    assert np.median(ratios) < 10


def test_a_sum_that_is_dropped_whole_is_not_taken_to_have_converged():
    """Z0 is spread thin by a circuit, and then gathered again by its inverse."""
    gates = random_gates(8, 600, 1, ("rx", "ry", "cp"))
    echo = ours(8, gates + [(name, -angle, *qubits) for name, angle, *qubits in gates[::-1]])
    found = quipucut.expectation(echo, "Z0", method="pauli", cutoff=0.02)
    assert found < 0.1 and 2 * found.error_estimate > 0.9


@pytest.mark.parametrize("tolerance", [0.3, 1e-2, 1e-4])
def test_a_tolerance_is_a_guarantee(tolerance):
    circuit, observable = grid(4, 1.0), "3*Z5 Z6 - X9"
    found = quipucut.expectation(circuit, observable, method="pauli", tolerance=tolerance)
    error = abs(found - quipucut.expectation(circuit, observable, method="dense"))
    assert 0 < error <= found.error_bound <= tolerance


def test_auto_estimates_only_with_consent_and_only_where_that_is_quicker():
    with pytest.raises(quipucut.BudgetError, match=r"cutoff \(--cutoff\)"):
        quipucut.expectation(DEEP, "Z62", max_seconds=0.1)
    found = quipucut.expectation(DEEP, "Z62", cutoff=1e-4)
    # Begušić, Gray and Chan estimate 0.849 to 0.853.
    assert found.method == "pauli" and 0.005 < abs(found - 0.851) < 2 * found.error_estimate < 0.1
    assert (found.cutoff, float(found)) == found.convergence[-1] == (1e-4, found)
    assert quipucut.plan(DEEP, observable="Z62", cutoff=1e-4).method == "pauli"
    small = quipucut.expectation(ours(8, random_gates(8, 400, 1)), "Z3", cutoff=1e-4)
    assert small.method != "pauli" and small.error_bound == small.cutoff == 0


def test_a_cutoff_below_every_weight_gives_the_exact_value():
    circuit = kicked(5, steps=4)
    found = quipucut.expectation(circuit, "Z62", method="pauli", cutoff=1e-300)
    assert found == pytest.approx(quipucut.expectation(circuit, "Z62", method="graph"), abs=1e-14)
    assert found.error_bound == found.error_estimate == 0


def test_the_cutoff_rises_to_fit_the_memory():
    with pytest.warns(quipucut.PrecisionWarning, match="raised the cutoff from 1e-09"):
        found = quipucut.expectation(DEEP, "Z62", method="pauli", cutoff=1e-9, max_memory="8MB")
    assert 1e-4 < found.cutoff < 1e-2
    assert found == quipucut.expectation(DEEP, "Z62", method="pauli", cutoff=found.cutoff)


@pytest.mark.parametrize("asked", [{}, {"tolerance": 1e-3}])
@pytest.mark.parametrize("limit", [{"max_memory": "8MB"}, {"max_seconds": 0.05}])
def test_a_guarantee_is_never_given_up_for_a_limit(asked, limit):
    with pytest.raises(quipucut.BudgetError, match=next(iter(limit))):
        quipucut.expectation(DEEP, "Z62", method="pauli", **asked, **limit)


def test_a_cutoff_that_would_take_too_long_is_refused():
    with pytest.raises(quipucut.TimeBudgetError, match="max_seconds"):
        quipucut.expectation(DEEP, "Z62", method="pauli", cutoff=1e-6, max_seconds=0.2)


def test_a_timeout_stops_every_thread(monkeypatch):
    """On a clock that ticks once for each look at it, so that nothing is timed."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(deadline, "monotonic", lambda: next(ticks))
    with pytest.raises(quipucut.TimeBudgetError, match=r"timeout .* to allow more$"):
        quipucut.expectation(DEEP, "Z62", method="pauli", timeout=100, threads=2, max_memory="1GB")


@pytest.mark.parametrize("cutoff", [-1e-3, math.nan, math.inf, "1e-3", True])
def test_a_bad_cutoff_is_refused(cutoff):
    with pytest.raises(quipucut.InputError, match="cutoff must be"):
        quipucut.expectation(DEEP, "Z62", cutoff=cutoff)


def test_a_cutoff_is_only_for_observables_and_excludes_a_tolerance():
    with pytest.raises(quipucut.InputError, match="not both"):
        quipucut.expectation(DEEP, "Z62", cutoff=1e-3, tolerance=0.1)
    for query in (quipucut.amplitude, quipucut.marginals, quipucut.plan):
        with pytest.raises(quipucut.KeywordError):
            query(DEEP, cutoff=1e-3)


def test_the_command_and_its_plot(tmp_path, capsys):
    (file := tmp_path / "deep.qasm").write_text(kicked_ising(20, 1 / 8).qasm())
    words = ["expectation", str(file), "--pauli", "Z62", "--cutoff", "1e-3"]
    assert main([*words, "--json", "--plot", str(plot := tmp_path / "values.svg")]) == 0
    record, found = (
        json.loads(capsys.readouterr().out),
        quipucut.expectation(DEEP, "Z62", cutoff=1e-3),
    )
    assert (record["value"], record["error_estimate"]) == (found, found.error_estimate)
    assert record["convergence"] == list(map(list, found.convergence))
    assert "Z62" in plot.read_text()
    assert main(words) == 0
    assert capsys.readouterr().out == f"{found:.12g} ± {found.error_estimate:.2g}\n"
    assert main([*words[:-2], "--plot", str(plot)]) == 2
    assert "--plot needs --cutoff" in capsys.readouterr().err


def test_progress_is_reported_in_order_up_to_the_end(monkeypatch):
    fractions = []
    monkeypatch.setattr(routes, "PILOT_SECONDS", 0.0)
    monkeypatch.setattr(routes, "progress", lambda *_: nullcontext(fractions.append))
    quipucut.expectations(DEEP, ["Z62", "Z10"], method="pauli", cutoff=2e-4, threads=1)
    assert min(fractions) > 0 and sum(fractions) == pytest.approx(1, abs=0.01)
