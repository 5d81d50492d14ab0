"""Writing a program as a stream, from some place in it, for as long as all shots run alike.

That stretch is a *segment*. It ends with the program, at a *question* (a test whose answers need
different instructions), or at a value that Python must work out before the kernels can go on.
"""

from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from quipucut.circuit.conditions import Condition
from quipucut.circuit.program import (
    Block,
    Continuation,
    Detector,
    Gates,
    If,
    Leave,
    Loop,
    Measure,
    Noise,
    Observable,
    Probe,
    Reset,
    Store,
    walk,
)
from quipucut.errors import BudgetError, UnsupportedError
from quipucut.programs import layout as ly
from quipucut.programs.classical import Slot, conditional_faults
from quipucut.programs.forms import Facts, Forms, is_constant
from quipucut.programs.stream import ONE, ZERO, Stream, has_cliffords
from quipucut.runtime.deadline import check_deadline

_CHECKED_EVERY = 256
"""Instructions between two looks at the clock."""


class Place(NamedTuple):
    """An instruction of a block, where to go on after the block, and a loop's round from 1."""

    block: Block
    at: int = 0
    outer: "Place | None" = None
    round: int = 0

    def position(self) -> tuple[int, ...]:
        """It grows as a shot goes on, and is the same for both branches of a condition."""
        *before, after = self.outer.position() if self.outer else (1,)
        return *before, after - 1, self.round, self.at

    def identity(self) -> tuple[int, ...]:
        """Equal only for equal places, for as long as their blocks are alive."""
        return *(self.outer.identity() if self.outer else ()), id(self.block), self.at, self.round


class Start(NamedTuple):
    """Where a segment starts, and all that its stream depends on."""

    place: Place
    max_rounds: int
    facts: Facts = Facts()
    num_detectors: int = 0
    switches_cliffords: bool = True
    """Whether Clifford gates under a condition become rotations. If not, they divide the shots."""
    common: Facts | None = None
    """The facts without the last answer, which all branches share. None in the first segment."""
    reads_probes: bool = False
    """Whether probes are wanted. A segment then ends before the state changes after one."""


def detector_slot(number: int) -> Slot:
    return "detector", number


def observable_slot(number: int) -> Slot:
    return "observable", number


def probe_slot(number: int) -> Slot:
    return "probe", number


class Lowering:
    """One segment, written as a stream.

    Attributes:
        end: The place at which it ends, or None at the end of the program.
        question: The Condition or Continuation that divides the shots there, if any does.
        detectors: The bits of each detector of the segment, by its number.
        noise: The instructions whose sites the stream holds, in their order.
        probes: Those to be read from the state at the segment's end.
    """

    def __init__(self, start: Start) -> None:
        self.start, self.stream = start, Stream()
        self.forms = Forms(self.stream, start.facts)
        self.detectors: dict[int, tuple[int, ...]] = {}
        self.probes: list[Probe] = []
        self._straight = _STRAIGHT
        self.noise: list[Noise] = []
        self.has_switched_cliffords = False
        self._skipped: list[Block] = []
        self.question: Condition | Continuation | None = None
        self._observables: dict[Slot, set[int]] = {}
        """The symbols of each observable so far, which may grow in every round of a code."""
        self.end = self._lower(start.place)
        for slot, symbols in self._observables.items():
            self.forms.write(slot, frozenset(symbols))

    def _gates(self, one: Gates) -> bool:
        self.stream.add_gates(one)
        return True

    def _measure(self, one: Measure) -> bool:
        result = self.stream.measure(one.axes, one.qubits)
        self.forms.write(one.bit, result | ONE if one.inverted else result)
        return True

    def _reset(self, one: Reset) -> bool:
        self.stream.measure("Z", one, ly.RESET)
        return True

    def _flip(self, bits: tuple[int, ...], symbols: Any) -> None:
        for bit, symbol in zip(bits, symbols, strict=True):
            self.forms.write(bit, self.forms.read(bit) ^ {symbol})

    def _noise(self, one: Noise) -> bool:
        if not self.forms.can_read(one.bits):
            return False
        self.noise.append(one)
        if flips := self.stream.add_noise(one.channel, one.qubits, len(one.bits)):
            self._flip(one.bits, flips)
        return True

    def _detector(self, one: Detector) -> bool:
        if readable := self.forms.can_read(one.bits):
            number = self.start.num_detectors + len(self.detectors)
            self.detectors[number] = one.bits
            self.forms.write(detector_slot(number), self.forms.parity(one.bits))
        return readable

    def _observable(self, one: Observable) -> bool:
        if readable := self.forms.can_read(one.bits):
            slot = observable_slot(one.number)
            pauli = self.stream.measure(one.axes, one.qubits, ly.PEEK) if one.axes else ZERO
            if slot not in self._observables:
                self._observables[slot] = set(self.forms.read(slot))
            self._observables[slot] ^= self.forms.parity(one.bits) ^ pauli
        return readable

    def _probe(self, one: Probe) -> bool:
        if self.start.reads_probes:
            self.probes.append(one)
            self._straight = _AFTER_PROBE
        return True

    def _store(self, one: Store) -> bool:
        if (form := self.forms.computed(one.condition)) is not None:
            self.forms.write(one.bit, form)
        elif self.forms.can_read(one.condition.bits):
            self.forms.defer(one.bit, one.condition)
        else:
            return False
        return True

    def _conditional_noise(self, one: Noise, condition: Condition, wanted: bool) -> None:
        width, num_bits, _ = one.channel
        count = 2 * width + num_bits
        source = partial(conditional_faults, one.channel, one.num_sites, condition, wanted)
        symbols = self.stream.add_input(source, one.num_sites * count)
        for site in range(one.num_sites):
            own = iter(symbols[site * count : (site + 1) * count])
            for qubit in one.qubits[site * width : (site + 1) * width]:
                for axis in "XZ":
                    self.stream.feed_back(axis, [qubit], frozenset([next(own)]))
            self._flip(one.bits[site * num_bits : (site + 1) * num_bits], own)

    def _switched(self, one: If) -> bool:
        """If both branches are only gates and noise, write them as switched by the condition."""
        condition, inside = one.condition, one.then + one.otherwise
        noise = [each for each in inside if type(each) is Noise]
        gates = [each for each in inside if type(each) is Gates]
        cliffords = any(map(has_cliffords, gates))
        if len(noise) + len(gates) < len(inside) or cliffords > self.start.switches_cliffords:
            self.question = condition
            return False
        readable = all(self.forms.can_read(each.bits) for each in noise)
        if noise and not (readable and self.forms.are_inputs(condition.bits)):
            return False
        if (form := self.forms.computed(condition)) is None:
            return False
        self.has_switched_cliffords |= cliffords
        for wanted, block in ((True, one.then), (False, one.otherwise)):
            for each in block:
                if isinstance(each, Noise):
                    self._conditional_noise(each, condition, wanted)
                elif isinstance(each, Gates):
                    self.stream.switch(each, form if wanted else form ^ ONE)
        return True

    def _check_rounds(self, rounds: int) -> None:
        if rounds > self.start.max_rounds:
            raise TooManyRounds(
                f"a loop went past the limit of {self.start.max_rounds:,} rounds; "
                "raise max_rounds (--max-rounds) if it is meant to"
            )

    def _choose(self, one: Continuation) -> Block | None:
        forms = list(map(self.forms.read, one.bits)) if self.forms.can_read(one.bits) else None
        if forms is None or not all(map(is_constant, forms)):
            self.question = one
            return None
        self._check_rounds(one.rounds)
        return one.resume(sum(bool(form) << place for place, form in enumerate(forms)))

    def _follow(self, one: Any, after: Place) -> Place | None:
        """Where a condition, loop or continuation leads, or None if the segment must end."""
        if self.probes:
            return None
        if type(one) is Loop:
            return Place(one.body, 0, after, 1)
        if type(one) is Leave:
            place: Any = after
            for _ in range(one.loops):
                while not place.round:
                    place = place.outer
                self._skipped.append(place.block)
                place = place.outer
            return Place(*place)
        if type(one) is Continuation:
            return None if (block := self._choose(one)) is None else Place(block, 0, after)
        if type(one) is not If:
            return None
        if is_constant(form := self.forms.of(one.condition)):
            self._skipped += one.then, one.otherwise
            return Place(one.then if form else one.otherwise, 0, after)
        return after if self._switched(one) else None

    def _lower(self, place: Place) -> Place | None:
        while True:
            check_deadline()
            block, at, outer, number = place
            while at < len(block) and (straight := self._straight.get(type(block[at]))):
                if not straight(self, block[at]):
                    break
                at += 1
                if at % _CHECKED_EVERY == 0:
                    check_deadline()
            if at < len(block):
                if (ahead := self._follow(block[at], Place(block, at + 1, outer, number))) is None:
                    return Place(block, at, outer, number)
                place = ahead
            elif number:
                self._check_rounds(number)
                place = Place(block, 0, outer, number + 1)
            elif outer is None:
                return None
            else:
                place = outer

    def _common_facts(self) -> Facts:
        """What holds after the segment, and would hold here after any other branch too.

        Once the shots have divided, a bit that any branch may have written counts as unknown.
        Branches can then rejoin.
        """
        values = self.forms.constants()
        if self.start.common is None:
            return self.start.facts.given(values)
        for one in walk(tuple(chain.from_iterable(self._skipped))):
            if isinstance(one, Measure | Store | Noise):
                values.update(dict.fromkeys(one.bits if isinstance(one, Noise) else [one.bit]))
        return self.start.common.given(dict.fromkeys(values))

    def next_start(self, answer: int) -> Start:
        """For the shots that give this answer to the question."""
        assert self.end is not None
        facts = common = self._common_facts()
        question = self.question
        if isinstance(question, Continuation):
            facts = facts.given({bit: answer >> at & 1 for at, bit in enumerate(question.bits)})
        elif question is not None:
            facts = _deduced(facts, question, bool(answer))
        detectors = self.start.num_detectors + len(self.detectors)
        return self.start._replace(
            place=self.end, facts=facts, num_detectors=detectors, common=common
        )


class TooManyRounds(BudgetError):
    """A shot has gone round a loop more than `max_rounds` times."""


def check_pauli_observables(start: Start) -> None:
    """Refuse them unless all shots run one Clifford circuit, up to Pauli gates.

    As in Stim, such an observable asks whether the errors so far have flipped a Pauli product.
    That has no answer once a rotation has turned a Pauli error into a superposition.
    """
    while True:
        lowering = Lowering(start)
        if lowering.stream.has_rotations or lowering.question is not None:
            raise UnsupportedError(
                "an observable can include Pauli targets only in a Clifford circuit whose feedback "
                "is Pauli gates; measure the product with MPP instead"
            )
        if lowering.end is None:
            return
        start = lowering.next_start(0)


def _deduced(facts: Facts, condition: Condition, holds: bool) -> Facts:
    """The answer, and the value of the condition's only varying bit if the answer tells it."""
    if len(unknown := facts.varying.intersection(condition.bits)) == 1:
        cases = [facts.given(dict.fromkeys(unknown, value)) for value in (0, 1)]
        results = [Forms(Stream(), case).of(condition) for case in cases]
        if set(results) == {ZERO, ONE}:
            facts = cases[results.index(ONE if holds else ZERO)]
    return facts._replace(answers=((condition, ONE if holds else ZERO),))


_STRAIGHT: dict[type, Any] = {
    Gates: Lowering._gates,
    Measure: Lowering._measure,
    Reset: Lowering._reset,
    Noise: Lowering._noise,
    Detector: Lowering._detector,
    Observable: Lowering._observable,
    Probe: Lowering._probe,
    Store: Lowering._store,
}
"""The instructions that never jump. Each returns False, having done nothing, if the segment must
end first."""
_AFTER_PROBE: dict[type, Any] = {kind: _STRAIGHT[kind] for kind in (Probe, Detector, Observable)}
