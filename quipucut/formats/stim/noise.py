"""Stim's noise channels, Clifft's on three qubits, and amplitude damping."""

import math
from functools import lru_cache, partial

from quipucut.circuit import CircuitBuilder
from quipucut.circuit.channels import (
    Case,
    Channel,
    channel,
    checked_probability,
    depolarizing,
    pauli_strings,
)
from quipucut.circuit.kraus import damping
from quipucut.errors import InputError
from quipucut.formats.stim.steps import Step, counted, qubits_of
from quipucut.text.source import quoted, whole_number

WIDTHS = {
    **{f"{axis}_ERROR": 1 for axis in "XYZ"},
    **{f"{name}{width}": width for name in ("DEPOLARIZE", "PAULI_CHANNEL_") for width in (1, 2, 3)},
    **dict.fromkeys(("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"), 1),
}
CORRELATED = ("E", "CORRELATED_ERROR", "ELSE_CORRELATED_ERROR")
# Stim lets the probabilities of a channel add up to this much more than 1.
_STIMS_ROUNDING = 1e-7


@lru_cache(maxsize=256)
def _channel(name: str, *arguments: float) -> Channel:
    width, heralds = WIDTHS[name], int(name.startswith("HERALDED"))
    strings = ["I"] * heralds + pauli_strings(width)
    given = list(arguments)
    if "PAULI_CHANNEL" in name:
        chances = counted(name, given, len(strings), "probabilities")
        if 1 < (total := math.fsum(chances)) <= 1 + _STIMS_ROUNDING:
            chances = [chance / total for chance in chances]
    else:
        chance = checked_probability(*counted(name, given, 1, "probability"))
        if name.startswith("DEPOLARIZE"):
            return depolarizing(chance, width)
        strings, chances = (strings, [chance / 4] * 4) if heralds else ([name[0]], [chance])
    cases = (Case(*case, heralds) for case in zip(chances, strings, strict=True))
    return channel(width, cases, heralds)


def noise_step(name: str, arguments: list[float], words: list[str]) -> Step:
    errors = _channel(name, *arguments)
    if errors.num_bits:
        # Stim allows a ! on the target of a herald, and gives it no effect.
        words = [word.removeprefix("!") for word in words]
    qubits = qubits_of(words, name, errors.num_qubits)
    if not (errors.cases or errors.num_bits):
        return Step(qubits)

    def play(builder: CircuitBuilder) -> None:
        first = builder.num_bits
        if errors.num_bits:
            # A herald has its place in the record even if it never fires.
            builder.add_bits(len(qubits))
        builder.noise(errors, qubits, range(first, builder.num_bits))

    sites = len(qubits) // errors.num_qubits
    return Step(qubits, play, sites, unitary=False, bits=sites * errors.num_bits)


def damping_step(arguments: list[float], words: list[str]) -> Step:
    if not 1 <= len(arguments) <= 2:
        raise InputError(
            "amplitude damping takes its probability in brackets, and then optionally the "
            f"population of |1⟩ that it relaxes towards, not {len(arguments)} numbers"
        )
    errors, qubits = damping(*arguments), qubits_of(words)

    def play(builder: CircuitBuilder) -> None:
        for qubit in qubits:
            builder.any_noise(errors, [qubit])

    return Step(qubits, play, len(qubits), unitary=False) if arguments[0] else Step(qubits)


class CorrelatedErrors:
    """Lines of which at most one happens: E, and each ELSE_CORRELATED_ERROR after it.

    Adjacent lines become one channel. Where other lines come between, a scratch bit remembers
    whether an earlier error happened.
    """

    def __init__(self) -> None:
        self._happened: int | None = None
        self._adjacent: list[tuple[float, dict[int, int]]] = []

    def step(self, name: str, arguments: list[float], targets: str, adjacent: bool) -> Step:
        chance = checked_probability(*counted(name, arguments, 1, "probability"))
        axes: dict[int, int] = {}
        for word in targets.upper().replace("*", " ").replace("!", "").split():
            if word[0] not in "XYZ":
                raise InputError(f"{quoted(word)} is not a Pauli target such as X0")
            qubit = whole_number(word[1:], "a qubit")
            axes[qubit] = axes.get(qubit, 0) ^ "IXYZ".index(word[0])
        continues = name.startswith("ELSE")
        if continues and adjacent:
            self._adjacent.append((chance, axes))
            return Step(list(axes))
        self._adjacent = errors = [(chance, axes)]
        play = partial(self._play, errors=errors, continues=continues)
        return Step(list(axes), play, 1, unitary=False, scratch_bits=int(not continues))

    def _play(
        self, builder: CircuitBuilder, errors: list[tuple[float, dict[int, int]]], continues: bool
    ) -> None:
        qubits = list(dict.fromkeys(qubit for _, axes in errors for qubit in axes))
        cases, left = [], 1.0
        for chance, axes in errors:
            cases.append(Case(left * chance, "".join("IXYZ"[axes.get(q, 0)] for q in qubits), 1))
            left *= 1 - chance
        together = channel(len(qubits), cases, 1)
        if self._happened is None or not continues:
            self._happened = builder.scratch_bit()
            builder.noise(together, qubits, [self._happened])
        elif together.cases:
            with builder.if_test(self._happened, 0):
                builder.noise(together, qubits, [self._happened])
