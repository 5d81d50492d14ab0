"""The first round: one amplitude or the observables of an easy circuit, before any planning.

Pricing the methods takes tens of microseconds, which is more than most near-Clifford circuits
need. So the methods that have a `Shortcut` in their rows simply attempt the amplitude:

    price(circuit) -> nanoseconds
    attempt(circuit, text, rival, keywords) -> Found | None
    interpreted(circuit) -> pairs (seconds, attempt(text) -> Found | None)

Those without a price go first. `rival` is the least price, inf if there is none, and None if the
method was named and so has no rival. If they all give up, the cheapest of the others is run, as
long as it is too quick to be worth planning. `text` is the bit string in ASCII.
The attempt of a method that cuts must heed the keywords `partition` and `leaves`, or give up.

For the values of Pauli strings, an attempt offers a route that is too quick to be worth planning:

    attempt(circuit, terms, options) -> Route | None
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import MOST_LOWERED_UNPLANNED, UNPLANNED_NANOSECONDS
from quipucut.methods.options import Options
from quipucut.methods.routes import Route
from quipucut.methods.rows import AMPLITUDES, MEANS, Shortcut, load
from quipucut.methods.table import allowed, method_names, names, table_lookup
from quipucut.observables.terms import Term
from quipucut.planner.precision import is_settled
from quipucut.planner.result import Amplitude
from quipucut.runtime.jit.tiers import PlainFirst

Found = tuple[complex, int, float, bool]
"""A mantissa, a power of two, log₂ of the rounding error, and True if the value is already known
to be well above that error."""
Attempt = Callable[..., Found | None]

INTERPRETED = PlainFirst(compile_seconds=8)
"""For circuits that are too wide for a numpy state vector."""

# Limits above these cannot be reached by the few milliseconds of the first round.
_SPARE_BYTES = 100e6
_SPARE_SECONDS = 0.1


def _are_neutral(keywords: dict[str, Any]) -> bool:
    """Whether these keywords are valid and could not change how an easy circuit is treated."""
    for name, value in keywords.items():
        if name == "method":
            neutral = value in method_names()
        elif name == "threads":
            neutral = value is None or (type(value) is int and value > 0)
        elif name == "tolerance":
            neutral = type(value) is float and 0 <= value < 1
        elif name == "max_memory":
            neutral = value is None or (type(value) in (int, float) and value >= _SPARE_BYTES)
        elif name == "max_seconds":
            neutral = value is None or (type(value) in (int, float) and value >= _SPARE_SECONDS)
        elif name == "schedule":
            neutral = value == "static"
        elif name == "device":
            neutral = value is None or value == "cpu"
        elif name in ("partition", "leaves"):
            known = name == "partition" or value in names("leaf")
            neutral = value is None or (known and keywords.get("method") in names("cuts"))
        else:
            neutral = name in ("bit_order", "timeout") or (
                value is None and name in ("client", "checkpoint")
            )
        if not neutral:
            return False
    return True


@table_lookup
def _shortcuts(method: str, kind: str = AMPLITUDES) -> list[tuple[str, Shortcut]]:
    return [
        (row.name, shortcut)
        for row in allowed(method, "first_round")
        for shortcut in row.first_round
        if shortcut.kind == kind and (shortcut.for_auto or method != "auto")
    ]


@table_lookup
def _loaded(
    method: str,
) -> tuple[list[tuple[str, Attempt]], list[tuple[str, Attempt, Callable[[Circuit], float]]]]:
    """The attempts without a price, and those with one."""
    every = _shortcuts(method)
    return (
        [(name, load(one.attempt)) for name, one in every if not one.price],
        [(name, load(one.attempt), load(one.price)) for name, one in every if one.price],
    )


def _can_attempt(circuit: Circuit, method: str, kind: str = AMPLITUDES) -> bool:
    """Whether whole gates are worth lowering for the attempts, which need elementary ones."""
    return circuit.lowered_size <= MOST_LOWERED_UNPLANNED and bool(_shortcuts(method, kind))


def _settled(circuit: Circuit, name: str, found: Found) -> Amplitude | None:
    mantissa, exponent, error, sure = found
    value = Amplitude.of(mantissa, exponent, name, 0.0, error)
    return value if sure or is_settled(circuit, value) else None


def first_round(circuit: Circuit, text: bytes, keywords: dict[str, Any]) -> Amplitude | None:
    """The amplitude, or None if the circuit is not easy or the value's precision is in doubt."""
    method = "auto"
    if keywords:
        if not _are_neutral(keywords):
            return None
        method = keywords.get("method", method)
    if circuit.has_whole_gates:
        if not _can_attempt(circuit, method):
            return None
        circuit = circuit.lowered()
    unpriced, priced = _loaded(method)
    least, cheapest = math.inf, None
    for one in priced:
        if (nanoseconds := one[2](circuit)) < least:
            least, cheapest = nanoseconds, one
    rival = least if method == "auto" else None
    for name, attempt in unpriced:
        if found := attempt(circuit, text, rival, keywords):
            return _settled(circuit, name, found)
    if cheapest and least < UNPLANNED_NANOSECONDS:
        name, attempt, _ = cheapest
        if found := attempt(circuit, text, rival, keywords):
            return _settled(circuit, name, found)
    return None


def first_means(circuit: Circuit, terms: list[Term], options: Options) -> Route | None:
    """A route to each Pauli string's value, or None if they are not easy within the limits."""
    if circuit.has_whole_gates:
        if not _can_attempt(circuit, options.method, MEANS):
            return None
        circuit = circuit.lowered(options.max_memory)
    for _, shortcut in _shortcuts(options.method, MEANS):
        route: Route | None = load(shortcut.attempt)(circuit, terms, options)
        if route and route.memory <= options.max_memory and route.seconds <= options.max_seconds:
            return route
    return None


def _every_string(
    name: str, attempt: Attempt, circuit: Circuit, bits: np.ndarray, keywords: dict[str, Any]
) -> list[Amplitude]:
    """Each string's amplitude, or an empty list if any needs more work or a check of precision."""
    values = []
    for row in bits:
        found = attempt((row + ord("0")).tobytes())
        if not found or (value := _settled(circuit, name, found)) is None:
            return []
        values.append(value)
    return values


def interpreted_round(
    circuit: Circuit,
    bits: np.ndarray,
    keywords: dict[str, Any],
    by_kernels: Callable[[Circuit, np.ndarray, dict[str, Any]], list[Amplitude]],
) -> list[Amplitude]:
    """What `by_kernels` gives, but from interpreted attempts while those are the quicker."""
    shortcuts = _shortcuts(keywords.get("method", "auto")) if _are_neutral(keywords) else []
    if circuit.has_whole_gates and circuit.lowered_size > MOST_LOWERED_UNPLANNED:
        shortcuts = []
    listings = [(name, load(one.interpreted)) for name, one in shortcuts if one.interpreted]
    for name, attempts in listings:
        for seconds, attempt in attempts(circuit.lowered()):
            plain = partial(_every_string, name, attempt)
            total = len(bits) * seconds
            if values := INTERPRETED.run(plain, by_kernels, total, circuit, bits, keywords):
                return values
    if listings:
        INTERPRETED.kernels_only = True
    return by_kernels(circuit, bits, keywords)
