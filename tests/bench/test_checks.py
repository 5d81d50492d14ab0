"""The agreement checks, on rows made by hand."""

import numpy as np
import pytest
from scipy.stats import binom

from quipucut.bench.verify.checks import (
    FALSE_ALARM,
    failures,
    judge_amplitudes,
    judge_samples,
    marginal_bound,
)

TINY = (3 + 4j) * 2.0**-53


def row(name, value=TINY, zero=0j, **fields):
    ours = name in ("graph", "frame", "dense", "adaptive")
    return {
        "simulator": name,
        "adapter": "quipucut" if ours else name,
        "ours": ours,
        "method": name if ours else "",
        "inverse": False,
        "status": "ok",
        "qubits": 100,
        "bits": "10" * 50,
        "nonzero": True,
        "tolerance": 1e-5,
        "modulus_only": False,
        "real": value.real,
        "imag": value.imag,
        "zero_real": zero.real,
        "zero_imag": zero.imag,
    } | fields


def wrong(*rows, published=None):
    judge_amplitudes(rows, published)
    return [one["simulator"] for one in rows if one["status"] == "wrong"]


@pytest.mark.parametrize("value", [0j, -TINY, TINY.conjugate(), TINY * 1.0001, complex("inf")])
def test_the_check_is_relative_so_it_bites_on_a_tiny_amplitude(value):
    assert wrong(row("graph"), row("a", TINY * (1 + 1e-6)), row("b", value)) == ["b"]


def test_the_all_zeros_amplitude_is_checked_too():
    assert wrong(row("graph"), row("a", zero=5e-6 + 0j), row("b", zero=3e-5 + 0j)) == ["b"]


def test_the_all_zeros_bound_is_absolute_whatever_the_tolerance():
    rough = row("single", zero=0.4002 + 0j, tolerance=1e-3)
    assert wrong(row("graph", zero=0.4 + 0j), row("a", zero=0.4 + 0j), rough) == ["single"]


def test_only_a_single_precision_peer_gets_its_stated_slack():
    rough = TINY * (1 + 1e-4)
    assert wrong(row("graph"), row("a"), row("single", rough, tolerance=1e-3)) == []
    # It agrees with both sides, so it must not make the rough one right.
    assert wrong(row("graph", rough), row("a"), row("b"), row("single", rough, tolerance=1e-3)) == [
        "graph"
    ]


def test_two_peers_outvote_all_of_our_methods():
    ours = [row(name, -TINY) for name in ("graph", "frame", "dense")]
    assert wrong(*ours, row("a"), row("b")) == ["graph", "frame", "dense"]


def test_with_no_majority_nobody_gets_a_speed():
    assert wrong(row("graph"), row("a", -TINY)) == ["graph", "a"]


def test_a_published_value_outranks_any_majority():
    published = {"bits": "10" * 50, "real": TINY.real, "imag": TINY.imag}
    right = row("graph")
    assert wrong(right, row("a", -TINY), row("b", -TINY), published=published) == ["a", "b"]
    assert right["check"] == "published"


def test_a_published_zero_checks_the_all_zeros_amplitude():
    published = {"bits": "0" * 100, "real": 0.0, "imag": 0.0}
    assert wrong(row("graph", zero=1e-3 + 0j), published=published) == ["graph"]


@pytest.mark.parametrize(
    ("others", "check"),
    [
        ([], "none"),
        ([row("a")], "outside"),
        ([row("a", complex(abs(TINY)), modulus_only=True)], "none"),
        ([row("graph")], "internal"),
        ([row("dense")], "internal"),
        ([row("adaptive")], "related"),
        ([row("frame", inverse=True)], "related"),
        ([row("frame")], "none"),
    ],
)
def test_a_row_says_how_well_it_was_confirmed(others, check):
    ours = row("frame")
    assert wrong(ours, *others) == []
    assert ours["check"] == check


def test_agreeing_on_zero_confirms_nothing():
    rows = [row(name, 0j, nonzero=False) for name in ("graph", "a")]
    assert wrong(*rows) == []
    assert {one["check"] for one in rows} == {"none"}


@pytest.mark.parametrize("probability", [0, 1e-4, 0.01, 0.146, 0.5, 1])
@pytest.mark.parametrize("shots", [100, 10_000])
def test_the_marginal_bound_has_its_stated_false_alarm_rate(probability, shots):
    ones = np.arange(shots + 1)
    outside = abs(ones / shots - probability) > marginal_bound(probability, shots, 50)
    assert 50 * binom.pmf(ones[outside], shots, probability).sum() <= FALSE_ALARM


def test_samples_without_exact_marginals_are_marked_and_short_shots_are_wrong():
    rows = [row("a", qubits=2, shots=100, ones=ones) for ones in ([50, 0], [50])]
    judge_samples(rows, None)
    assert (rows[0]["status"], rows[0]["check"], rows[1]["status"]) == ("ok", "none", "wrong")


def test_an_error_fails_the_run_only_if_it_is_ours():
    fields = {"experiment": "e", "cell": "c", "query": "sample", "detail": "", "explanation": ""}
    rows = [row(name, status="error", **fields) for name in ("graph", "a")]
    assert [" graph " in line for line in failures(rows)] == [True]
