"""Decides which finished rows are right. Each function judges the rows of one cell, in place."""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import combinations
from typing import Any

from quipucut.errors import QuipuCutError

Row = dict[str, Any]

ZERO_STRING_TOLERANCE = 1e-5
"""The paper's absolute bound on ⟨0…0|U|0…0⟩, for every simulator."""
NEGLIGIBLE = 1e-7
"""An amplitude below this fraction of 2^(-n/2) counts as zero."""
FALSE_ALARM = 1e-7
"""The most that the chance can be of failing a correct sampler, on one cell."""
CUTTING = frozenset({"cut", "multilevel", "adaptive"})
SETTLED = ("outside", "published", "internal")
"""The kinds of confirmation after which no second opinion is needed."""


class DisagreementError(QuipuCutError):
    """An answer failed its check, or a simulator crashed."""

    exit_status = 1


def amplitude_of(row: Row, prefix: str = "") -> complex:
    return complex(row[prefix + "real"], row[prefix + "imag"])


def is_negligible(value: complex, num_qubits: int) -> bool:
    return abs(value) <= NEGLIGIBLE * 2.0 ** (-num_qubits / 2)


def _is_expectation(row: Row) -> bool:
    return row.get("query") == "expectation"


def _gap(row: Row, other: Row, prefix: str = "") -> tuple[float, float]:
    """How far apart two rows' amplitudes are, and how far they may be."""
    mine, theirs = amplitude_of(row, prefix), amplitude_of(other, prefix)
    phased = not (row["modulus_only"] or other["modulus_only"])
    gap = abs(mine - theirs) if phased else abs(abs(mine) - abs(theirs))
    allowed = max(row["tolerance"], other["tolerance"]) * abs(theirs)
    if _is_expectation(row):
        # The observable's weights add up to 1.
        allowed = max(row["tolerance"], other["tolerance"])
    elif prefix:
        allowed = ZERO_STRING_TOLERANCE
    elif is_negligible(theirs, row["qubits"]) and not row["nonzero"]:
        allowed = max(allowed, ZERO_STRING_TOLERANCE)
    slack = sum(one.get("statistics", {}).get("error_bound", 0.0) for one in (row, other))
    return gap, allowed + slack


def _conflict(row: Row, other: Row, prefixes: Sequence[str] = ("", "zero_")) -> str:
    """What two rows disagree on: empty if nothing."""
    for prefix in [""] if _is_expectation(row) else prefixes:
        gap, allowed = _gap(row, other, prefix)
        if not gap <= allowed:
            mine, theirs = amplitude_of(row, prefix), amplitude_of(other, prefix)
            if _is_expectation(row):
                return (
                    f"the mean is {mine.real:.6g}, but {other['simulator']} has {theirs.real:.6g}"
                )
            what = "the all-zeros amplitude" if prefix else "the amplitude"
            return f"{what} is {mine:.6g}, but {other['simulator']} has {theirs:.6g}"
    return ""


def _route(row: Row) -> tuple[str, bool]:
    return row["method"], row["inverse"]


def unrelated(first: str, second: str) -> bool:
    """Whether two of our methods share no simulation code: a cut's leaves are the backends."""
    pair = {first, second}
    return len(pair) == 2 and ("graph" in pair or not pair & CUTTING)


def _confirmation(rows: Sequence[Row]) -> str:
    """How well rows that agree confirm each other. A modulus alone confirms nothing."""
    phased = [row for row in rows if not row["modulus_only"]]
    if len({row["adapter"] for row in phased}) > 1:
        return "outside"
    routes = {_route(row) for row in phased if row["ours"]}
    if any(unrelated(first[0], second[0]) for first, second in combinations(routes, 2)):
        return "internal"
    return "related" if len(routes) > 1 else "none"


def _votes(rows: Sequence[Row]) -> float:
    """One for each adapter, and a half more for ours if two unrelated methods agree."""
    doubled = _confirmation([row for row in rows if row["ours"]]) == "internal"
    return len({row["adapter"] for row in rows}) + doubled / 2


def _fail(row: Row, symptom: str, detail: str) -> None:
    row.update(status="wrong", symptom=symptom, detail=detail)


def _check_alone(row: Row, published: Row | None) -> None:
    """Fail an amplitude that is not finite, is wrongly zero, or differs from a published one."""
    value = amplitude_of(row)
    if not (cmath.isfinite(value) and cmath.isfinite(amplitude_of(row, "zero_"))):
        _fail(row, "not-finite", "an amplitude is not finite")
    elif row["nonzero"] and is_negligible(value, row["qubits"]):
        _fail(row, "zero", f"the amplitude is {value:.3g}, where it is known not to be zero")
    elif published:
        listed = {"simulator": "the list of expected values", "modulus_only": False, **published}
        listed |= {"tolerance": 0.0, "zero_real": listed["real"], "zero_imag": listed["imag"]}
        prefixes = [""] * (listed["bits"] == row["bits"]) + ["zero_"] * ("1" not in listed["bits"])
        if conflict := _conflict(row, listed, prefixes):
            _fail(row, "different", conflict)


def judge_amplitudes(rows: Sequence[Row], published: Row | None = None) -> str:
    """Mark the wrong rows, and return how the others were checked."""
    for row in rows:
        if row["status"] == "ok":
            _check_alone(row, published)
    return _vote(rows, published)


def judge_expectations(rows: Sequence[Row]) -> str:
    """Mark the wrong rows, and return how the others were checked."""
    for row in rows:
        if row["status"] == "ok" and not math.isfinite(row["real"]):
            _fail(row, "not-finite", "the mean is not finite")
    return _vote(rows, None)


def _vote(rows: Sequence[Row], published: Row | None) -> str:
    """The answer with the most votes is taken as right. With no majority, every row is wrong."""
    finished = [row for row in rows if row["status"] == "ok"]
    if not finished:
        return "none"
    candidates = [row for row in finished if not row["modulus_only"]] or finished
    # A rough answer may agree with two precise ones that differ, so it does not speak for them.
    candidates = [
        one
        for one in candidates
        if not any(
            row["tolerance"] < one["tolerance"] and not _conflict(row, one) for row in candidates
        )
    ]
    agreeing = [[row for row in finished if not _conflict(row, one)] for one in candidates]
    ranked = sorted(
        zip(candidates, agreeing, strict=True),
        key=lambda pair: (-_votes(pair[1]), pair[0]["ours"]),
    )
    leader, majority = ranked[0]
    rival = next(
        (one for one, its in ranked if _votes(its) == _votes(majority) and _conflict(one, leader)),
        None,
    )
    check = "none" if rival else _confirmation(majority)
    if check != "outside" and not rival and published and published["bits"] == leader["bits"]:
        check = "published"
    is_zero = is_negligible(amplitude_of(leader), leader["qubits"])
    for row in finished:
        row["deviation"], row["allowed"] = _gap(row, leader)
        if conflict := _conflict(row, leader) or (rival and _conflict(row, rival)):
            _fail(row, "different", conflict + (", and neither has a majority" if rival else ""))
        elif _is_expectation(row) and abs(leader["real"]) <= row["allowed"]:
            row.update(check="trivial", detail="an answer of 0 would pass")
        elif is_zero and not _is_expectation(row):
            row.update(check="none", detail="no string with a non-zero amplitude was found")
        else:
            row["check"] = check
    return check


def marginal_bound(probability: float, shots: int, num_qubits: int) -> float:
    """Bernstein's bound on a marginal's sampling error, with a union bound over the qubits.

    >>> round(marginal_bound(0.5, 10_000, 16), 3), round(marginal_bound(0.0, 10_000, 16), 4)
    (0.032, 0.0013)
    """
    level = math.log(2 * num_qubits / FALSE_ALARM) / shots
    variance = max(probability * (1 - probability), 0.0)
    return level / 3 + math.sqrt(level**2 / 9 + 2 * variance * level)


def exposes_a_coin(probability: float, shots: int, num_checks: int) -> bool:
    """Whether fair coins would fail the check of an event that has this probability.

    >>> exposes_a_coin(0.6, 10_000, 16), exposes_a_coin(0.55, 10_000, 16)
    (True, False)
    """
    bounds = (marginal_bound(chance, shots, num_checks) for chance in (probability, 0.5))
    return abs(probability - 0.5) > sum(bounds)


def parity_name(qubits: Iterable[int]) -> str:
    return " ".join(map(str, qubits))


def judge_samples(
    rows: Sequence[Row],
    exact: Sequence[float] | None,
    known: bool = False,
    parities: Mapping[str, float] | None = None,
) -> None:
    """Hold each sampler to the exact marginals, and to the chances that `parities` are odd.

    Those values are ours unless they are `known`.
    """
    finished = [row for row in rows if row["status"] == "ok"]
    for row in finished:
        row["check"] = "none"
        if len(row["ones"]) != row["qubits"]:
            _fail(row, "different", f"its shots have {len(row['ones'])} bits, not {row['qubits']}")
        elif exact is not None:
            _judge_counts(row, exact, parities or {})
    passed = [row for row in finished if row["status"] == "ok"]
    outside = known or any(not row["ours"] and row["check"] == "internal" for row in passed)
    for row in finished:
        if row["status"] != "ok":
            row["check"] = ""
        elif outside and row["check"] == "internal":
            row["check"] = "outside"


def _judge_counts(row: Row, exact: Sequence[float], parities: Mapping[str, float]) -> None:
    shots = row["shots"]
    events = [(f"qubit {q} is 1", ones, exact[q]) for q, ones in enumerate(row["ones"])]
    events += [
        (f"the parity of qubits {name} is odd", odd, chance)
        for name, chance in parities.items()
        if (odd := row.get("odd", {}).get(name)) is not None
    ]
    gaps = [abs(count / shots - chance) for _, count, chance in events]
    bounds = [marginal_bound(chance, shots, len(events)) for _, _, chance in events]
    row.update(deviation=max(gaps), allowed=max(bounds))
    if not all(gap <= bound for gap, bound in zip(gaps, bounds, strict=True)):
        what, count, chance = events[max(range(len(events)), key=lambda i: gaps[i] / bounds[i])]
        _fail(row, "different", f"{what} in {count / shots:.4f} of shots, not {chance:.4f}")
    elif any(exposes_a_coin(chance, shots, len(events)) for _, _, chance in events):
        row["check"] = "internal"
    else:
        row.update(check="trivial", detail="no marginal or parity was found that a coin gets wrong")


def explanation(row: Row, known_faults: Iterable[dict[str, Any]]) -> str:
    """The reason in `known_faults` for a peer's wrong row. Our own rows are never excused."""
    for fault in [] if row["ours"] or row["status"] != "wrong" else known_faults:
        matches = (
            fnmatchcase(str(row.get(key, "")), fault.get(key, "*"))
            for key in ("simulator", "workload", "cell", "query", "symptom")
        )
        if all(matches):
            return str(fault["reason"])
    return ""


def failures(rows: Iterable[Row]) -> list[str]:
    """What fails a run: a wrong row that is not explained, and an error of ours."""
    return [
        f"{row['experiment']}: cell {row['cell']}, {row['query']}: "
        f"{row['simulator']} has status {row['status']}: {row['detail']}"
        for row in rows
        if (row["status"] == "wrong" and not row["explanation"])
        or (row["status"] == "error" and row["ours"])
    ]
