"""The paper's claims, and the rule that turns a measurement into a verdict.

In claims.csv, times are in seconds and shares from 0 to 1. `cells` counts the cells behind a value,
and `low` and `high` are a geometric mean's 95% bootstrap interval. The columns `auto…` and
`variant…` hold the same for auto, and for the same cut with the other kind of leaves. `setup…` are
for times that include setting up, and `by_rule` is the verdict before any reason to withhold it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from quipucut.bench.report.findings import UNITS, Finding
from quipucut.bench.store.measurements import check_format
from quipucut.errors import InputError
from quipucut.text.files import read_text

VERDICTS = ("holds", "weaker", "contradicted", "not comparable", "not measured")
REASONS = {
    "hardware": "it is a time or a constant of other hardware",
    "cells": "we chose our circuits to match this figure",
    "basis": "it depends on the basis in which a frame is kept",
    "better": "it is a cost or a loss of the paper's own method, and ours does better",
}
"""Why a measurement may say nothing about a claim. docs/experiments.md says when each applies."""
_INCOMPARABLE = tuple(reason for reason in REASONS if reason != "better")
_SIDES = {"higher": 1, "lower": -1}
RULES = ("more", "less", "about")
CLOSE, FAR = 1.5, 3.0
"""A value within these factors of one claimed `about` holds, or is weaker."""


@dataclass(frozen=True)
class Claim:
    """One published number.

    Attributes:
        rule: Whether the claim is that the value is at least ("more"), at most ("less") or
            "about" the published one.
        neutral: The value at which nothing is left of the claim, such as a speed-up of 1. Without
            one, the claim is all or nothing.
        finding: The name of what we measure. "{method}" in it stands for `method`, and for auto.
        variant: A further method to show beside `method`. Like auto, it decides nothing.
        setup: The name of the same finding with qsim called through Cirq, and both sides' set-up
            included, as in the paper's times. It is shown, and decides nothing.
        incomparable: A key of REASONS, if no value could settle the claim.
        ours_better: "higher" or "lower": for a cost or a loss of the paper's own method, the side
            on which our implementation of it is the faster. A miss on the other side still counts.
    """

    id: str
    where: str
    claim: str
    published: float
    unit: str
    rule: str
    neutral: float | None = None
    finding: str = ""
    method: str = ""
    note: str = ""
    variant: str = ""
    incomparable: str = ""
    ours_better: str = ""
    setup: str = ""

    def verdict(self, finding: Finding) -> str:
        """Judge a measured value.

        >>> claim = Claim("qsim", "Table 3", "Speed-up", 5, "ratio", "more", neutral=1)
        >>> [claim.verdict(Finding(value)) for value in (5, 2, 1, math.nan)]
        ['holds', 'weaker', 'contradicted', 'not measured']
        """
        return "not comparable" if self.reason(finding) else self.by_rule(finding)

    def reason(self, finding: Finding) -> str:
        """The key of REASONS for a measured value that is not comparable; otherwise empty."""
        if math.isnan(finding.value):
            return ""
        better = _SIDES.get(self.ours_better, 0) * (finding.value - self.published) > 0
        return self.incomparable or (
            "better" if better and self.by_rule(finding) != "holds" else ""
        )

    def by_rule(self, finding: Finding) -> str:
        """The verdict from the numbers alone, whether or not they are comparable."""
        if math.isnan(measured := finding.value):
            return "not measured"
        if self.rule == "about":
            holds = self.published / CLOSE <= measured <= self.published * CLOSE
            partly = self.published / FAR <= measured <= self.published * FAR
        else:
            sign = 1 if self.rule == "more" else -1
            holds = sign * measured >= sign * self.published
            ends = [end for end in (measured, finding.low, finding.high) if not math.isnan(end)]
            partly = all(
                self.neutral is not None and sign * (end - self.neutral) > 0 for end in ends
            )
        return "holds" if holds else "weaker" if partly else "contradicted"


def read_claims(path: Path) -> list[Claim]:
    try:
        content = yaml.safe_load(read_text(path))
        if not isinstance(content, dict):
            raise TypeError("it needs the keys version and claims")
        check_format(content["version"], path)
        claims = [
            Claim(**{key: value for key, value in entry.items() if value is not None})
            for entry in content["claims"]
        ]
    except (yaml.YAMLError, AttributeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a list of claims: {error}") from None
    for claim in claims:
        if claim.rule not in RULES or claim.unit not in UNITS:
            raise InputError(
                f"{path}: claim {claim.id} needs a rule among {', '.join(RULES)} "
                f"and a unit among {', '.join(UNITS)}"
            )
        if not all(
            isinstance(value, int | float) for value in (claim.published, claim.neutral or 0)
        ):
            raise InputError(f"{path}: published and neutral of claim {claim.id} must be numbers")
        for key, choices in (("incomparable", _INCOMPARABLE), ("ours_better", tuple(_SIDES))):
            if getattr(claim, key) not in ("", *choices):
                raise InputError(
                    f"{path}: {key} of claim {claim.id} must be one of {', '.join(choices)}, "
                    f"not {getattr(claim, key)!r}"
                )
    return claims


def _judge(claim: Claim, findings: Mapping[str, Finding]) -> dict[str, Any]:
    def found(method: str, name: str = claim.finding) -> Finding:
        return findings.get(name.replace("{method}", method), Finding())

    measured, auto = found(claim.method), found("auto") if claim.method else Finding()
    variant = found(claim.variant) if claim.variant else Finding()
    setup = found(claim.method, claim.setup)
    return {
        "id": claim.id,
        "claim": claim.claim,
        "published": claim.published,
        "measured": measured.value,
        "verdict": claim.verdict(measured),
        **{name: getattr(measured, name) for name in Finding._fields[1:]},
        "method": claim.method,
        "auto": auto.value,
        "auto_verdict": claim.verdict(auto) if claim.method else "",
        **{f"auto_{name}": getattr(auto, name) for name in Finding._fields[1:]},
        **{name: getattr(claim, name) for name in ("unit", "rule", "neutral", "where", "note")},
        "reason": claim.reason(measured),
        "variant": claim.variant,
        "variant_measured": variant.value,
        "variant_verdict": claim.verdict(variant) if claim.variant else "",
        "setup_measured": setup.value,
        "setup_verdict": claim.verdict(setup) if claim.setup else "",
        "by_rule": claim.by_rule(measured),
    }


def judge(claims: list[Claim], findings: Mapping[str, Finding]) -> pd.DataFrame:
    """A row for each claim: measured with the paper's method, and with auto beside it."""
    return pd.DataFrame([_judge(claim, findings) for claim in claims])
