"""The mean of an observable after noise or feedback, which only shots can give."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quipucut.circuit import Program
from quipucut.circuit.program import Gates
from quipucut.circuit.tape import Tape
from quipucut.observables.conversion import Observable
from quipucut.observables.terms import AXIS, MINUS, PLUS, X, Y, Z, factors_of
from quipucut.runtime.threads import spans

Sample = Callable[[Program, int], np.ndarray]
"""Gives shots of every qubit."""

_AXES = {X: "X", Y: "Y", Z: "Z"}
_BATCH_BYTES = 1 << 24


def _groups(observable: Observable) -> list[tuple[dict[int, int], Observable]]:
    """Terms that agree on the axis of each qubit, so that one shot measures them all."""
    groups: list[tuple[dict[int, int], Observable]] = []
    for term in filter(None, observable):
        own = {qubit: letter & AXIS for qubit, letter in factors_of(term)}
        fitting = (one for one in groups if all(one[0].get(q, own[q]) == own[q] for q in own))
        if (group := next(fitting, None)) is None:
            groups.append(group := ({}, {}))
        group[0].update(own)
        group[1][term] = observable[term]
    return groups


def _turned(program: Program, axes: dict[int, int]) -> Program:
    tape = Tape()
    for qubit, axis in axes.items():
        tape.turn_to_z(_AXES[axis], qubit)
    return replace(program, body=(*program.body, Gates(*tape.circuit(program.num_qubits).packed)))


def _values(terms: Observable, shots: np.ndarray) -> np.ndarray:
    total = np.zeros(len(shots))
    for term, weight in terms.items():
        product = np.full(len(shots), weight)
        for qubit, letter in factors_of(term):
            by_outcome = (0, 1) if letter & MINUS else (1, 0) if letter & PLUS else (1, -1)
            product *= np.array(by_outcome)[shots[:, qubit]]
        total += product
    return total


def sampled_mean(
    program: Program, observable: Observable, precision: float, sample: Sample
) -> tuple[float, float]:
    """The mean and its standard error, which is at most `precision`.

    A group whose weights add up to b has a variance of at most b². With B the sum of all the b,
    b·B/precision² shots for each group keep the whole variance within precision².
    """
    groups = _groups(observable)
    bounds = [sum(map(abs, terms.values())) for _, terms in groups]
    mean, variance = observable.get(b"", 0.0), 0.0
    for (axes, terms), bound in zip(groups, bounds, strict=True):
        count, turned = math.ceil(bound * sum(bounds) / precision**2), _turned(program, axes)
        first = second = 0.0
        for lo, hi in spans(count, _BATCH_BYTES // (program.num_qubits + 8)):
            values = _values(terms, sample(turned, hi - lo))
            first, second = first + values.sum() / count, second + (values**2).sum() / count
        mean, variance = mean + first, variance + max(second - first**2, 0.0) / count
    return mean, math.sqrt(variance)
