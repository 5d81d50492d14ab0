import math
from dataclasses import replace

import pandas as pd
import pytest

from quipucut.bench.report.claims import Claim, judge, read_claims
from quipucut.bench.report.findings import Finding, growth, summary
from quipucut.errors import InputError
from tests.bench.report.rows import ROOT


@pytest.mark.parametrize(
    ("rule", "neutral", "verdicts"),
    [
        ("more", 1, {7: "holds", 6: "holds", 5.9: "weaker", 1: "contradicted"}),
        ("more", None, {6: "holds", 5.9: "contradicted"}),
        ("less", 9, {0: "holds", 6: "holds", 8: "weaker", 9: "contradicted"}),
        ("about", None, {1.9: "contradicted", 2: "weaker", 4: "holds", 9: "holds"}),
        ("about", None, {9.1: "weaker", 19: "contradicted", math.nan: "not measured"}),
    ],
)
def test_the_rule(rule, neutral, verdicts):
    claim = Claim("id", "Table 1", "text", 6, "ratio", rule, neutral)
    assert {value: claim.verdict(Finding(value)) for value in verdicts} == verdicts


def test_a_mean_whose_interval_reaches_the_neutral_value_supports_nothing():
    claim = Claim("id", "Table 1", "text", 6, "ratio", "more", 1)
    assert claim.verdict(Finding(1.2, 9, 1.1, 1.3)) == "weaker"
    assert claim.verdict(Finding(1.2, 9, 0.9, 1.6)) == "contradicted"


def test_what_is_not_comparable_neither_holds_nor_fails():
    claim = Claim("id", "Table 1", "text", 2, "count", "more", 0, incomparable="cells")
    assert {claim.verdict(Finding(value)) for value in (0, 1, 136)} == {"not comparable"}
    assert (claim.verdict(Finding()), claim.reason(Finding())) == ("not measured", "")


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        ("higher", ["contradicted", "weaker", "holds", "not comparable", "not comparable"]),
        ("lower", ["not comparable", "not comparable", "holds", "weaker", "contradicted"]),
    ],
)
def test_doing_better_excuses_a_miss_on_that_side_only(side, expected):
    claim = Claim("id", "Table 1", "text", 6, "ratio", "about", ours_better=side)
    assert [claim.verdict(Finding(value)) for value in (1, 3, 7, 12, 36)] == expected


def test_a_variant_is_shown_and_decides_nothing():
    claim = Claim(
        "id", "Table 1", "text", 5, "ratio", "more", 1, "x.{method}", "rec", variant="free"
    )
    (row,) = judge([claim], {"x.rec": Finding(2.0), "x.free": Finding(9.0)}).to_dict("records")
    assert (row["verdict"], row["variant_measured"], row["variant_verdict"]) == (
        "weaker",
        9,
        "holds",
    )


def test_setup_is_shown_and_a_withheld_verdict_is_still_given():
    claim = Claim("id", "Table 1", "text", 5, "ratio", "more", 1, "x", setup="with.x")
    findings = {"x": Finding(2.0), "with.x": Finding(9.0)}
    plain, withheld = judge([claim, replace(claim, incomparable="basis")], findings).itertuples()
    assert (plain.verdict, plain.setup_measured, plain.setup_verdict) == ("weaker", 9, "holds")
    assert (withheld.verdict, withheld.by_rule) == ("not comparable", "weaker")


def test_our_circuits_excuse_only_the_figures_that_they_were_chosen_to_match():
    claims = read_claims(ROOT / "paper" / "claims.yaml")
    excused = {claim.id for claim in claims if claim.incomparable == "cells"}
    assert excused == {"kl-crossings", "hierarchical-frame"}


def test_no_speed_up_is_excused_for_falling_short():
    for claim in read_claims(ROOT / "paper" / "claims.yaml"):
        if (claim.unit, claim.rule) == ("ratio", "more") and "speed-up" in claim.claim.lower():
            assert claim.verdict(Finding(0.5)) == "contradicted" or not claim.finding, claim.id


def test_no_absolute_time_gets_a_verdict():
    claims = read_claims(ROOT / "paper" / "claims.yaml")
    assert {claim.incomparable for claim in claims if claim.unit == "seconds"} == {"hardware"}


def test_auto_never_decides_a_verdict_on_the_paper():
    claim = Claim("id", "Table 1", "text", 5, "ratio", "more", 1, "speed.{method}", "multilevel")
    findings = {"speed.multilevel": Finding(0.5, 3), "speed.auto": Finding(50.0, 4)}
    (row,) = judge([claim], findings).to_dict("records")
    assert (row["measured"], row["cells"], row["verdict"]) == (0.5, 3, "contradicted")
    assert (row["auto"], row["auto_cells"], row["auto_verdict"]) == (50, 4, "holds")
    assert judge([claim], {"speed.auto": Finding(50.0, 4)})["verdict"][0] == "not measured"


def test_a_geometric_mean_has_its_interval_and_count():
    found = summary([1, 100, math.nan] * 50, "geomean")
    assert (found.value, found.cells) == (pytest.approx(10), 100)
    # The logarithms to base 10 have a standard error of 0.1.
    assert (found.low, found.high) == pytest.approx((10**0.804, 10**1.196), rel=0.07)


def test_claims_agree_with_the_published_tables():
    claims = read_claims(ROOT / "paper" / "claims.yaml")
    values = {claim.id: claim.published for claim in claims}
    assert len(values) == len(claims)
    tables = {path.stem: pd.read_csv(path) for path in ROOT.glob("paper/published/*.csv")}
    for rival in ("frame", "qsim"):
        ratios = tables["hierarchical"][f"{rival}_ratio"]
        assert (values[f"{rival}-least"], values[f"{rival}-most"]) == (ratios.min(), ratios.max())
    blocks, frames = tables["hierarchical"], tables["frame_growth"].query("t <= qubits")
    assert values["frame-wide-least"] == blocks.query("4 * t > 16")["frame_ratio"].min()
    fitted = growth(blocks["t"] / 2, blocks["frame_ratio"]).value
    assert values["frame-wide-growth"] == pytest.approx(fitted, abs=0.005)
    tracking = summary(frames["mean"] / 2.0 ** frames["t"], "geomean").value
    assert values["frame-tracking"] == pytest.approx(tracking, abs=0.0005)
    for name, wins, mean, unfinished in tables["corpus"].itertuples(index=False):
        prefix = "corpus-" + name.lower().replace("-", "")
        found = [values[f"{prefix}-{part}"] for part in ("wins", "mean", "unfinished")]
        assert found == pytest.approx([wins / 100, mean, unfinished])
    for rival in ("aer", "maestro"):
        ratios = tables["happy"][f"{rival}_ratio"]
        assert [values[f"happy-{rival}-{n}"] for n in tables["happy"]["qubits"]] == ratios.tolist()
        overall = summary(ratios.repeat(tables["happy"]["cells"]), "geomean").value
        assert values[f"happy-{rival}-mean"] == pytest.approx(overall, rel=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs the keys version and claims"),
        ("version: 1\nclaims: [a]", "not a list of claims"),
        ("version: 2\nclaims: []", "format 2"),
        ("version: 1\nclaims: [{id: a}]", "not a list of claims"),
        ("version: 1\nclaims: [{", "not a list of claims"),
        ("version: 1\nclaims: [{%s, published: 1, rule: most}]", "claim a needs a rule"),
        ("version: 1\nclaims: [{%s, published: lots, rule: more}]", "must be numbers"),
        (
            "version: 1\nclaims: [{%s, published: 1, rule: more, incomparable: x}]",
            "one of hardware",
        ),
        ("version: 1\nclaims: [{%s, published: 1, rule: more, ours_better: [1]}]", "one of higher"),
    ],
)
def test_a_bad_list_of_claims_is_refused(tmp_path, text, message):
    path = tmp_path / "claims.yaml"
    path.write_text(text.replace("%s", "id: a, where: b, claim: c, unit: ratio"))
    with pytest.raises(InputError, match=message):
        read_claims(path)


def test_an_empty_value_is_as_good_as_none(tmp_path):
    path = tmp_path / "claims.yaml"
    fields = "id: a, where: b, claim: c, unit: ratio, published: 1, rule: more"
    path.write_text(f"version: 1\nclaims: [{{{fields}, note: , incomparable: }}]")
    assert read_claims(path) == [Claim("a", "b", "c", 1, "ratio", "more")]
