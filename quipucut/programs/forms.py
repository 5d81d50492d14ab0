"""The classical bits of a segment as forms: XORs of results, faults and inputs.

A condition that is such an XOR costs nothing, since it only changes signs. Any other has to be
worked out in Python, before or after the segment.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

from quipucut.circuit.conditions import Condition, Parity
from quipucut.errors import InputError
from quipucut.programs.classical import Slot, kind_of, stored, tested
from quipucut.programs.stream import ONE, ZERO, Form, Stream

_MOST_TRIED = 6
"""A condition on up to so many unknowns is tried on all their values, to see if it is an XOR."""


class Facts(NamedTuple):
    """What is known of the classical bits as a segment starts.

    Attributes:
        varying: The slots that may differ from shot to shot.
        ones: Those that are 1 in all shots. Any other slot holds 0.
        answers: The condition that divided the shots, with its value for these.
    """

    varying: frozenset[Slot] = frozenset()
    ones: frozenset[Slot] = frozenset()
    answers: tuple[tuple[Condition, Form], ...] = ()

    def given(self, values: dict[Slot, Any]) -> "Facts":
        """With these slots constant, or varying where the value is None."""
        varying = {slot for slot, value in values.items() if value is None}
        ones = {slot for slot, value in values.items() if value}
        stale = values.keys()
        return Facts(frozenset(self.varying - stale | varying), frozenset(self.ones - stale | ones))


def is_constant(form: Form | None) -> bool:
    return form is not None and form <= ONE


class Forms:
    """The form of each slot, as far as a segment has been lowered."""

    def __init__(self, stream: Stream, facts: Facts) -> None:
        self._stream, self._facts = stream, facts
        self._inputs: dict[Slot, Form] = {}
        self._answers: dict[Condition, Form | None] = dict(facts.answers)
        self.written: dict[Slot, Form] = {}
        self.late: dict[Slot, Condition] = {}
        """Slots that are worked out from others once the segment has run."""

    def read(self, slot: Slot) -> Form:
        if slot in self.written:
            return self.written[slot]
        if slot not in self._facts.varying:
            return ONE if slot in self._facts.ones else ZERO
        if slot not in self._inputs:
            self._inputs[slot] = frozenset(self._stream.add_input(partial(stored, slot)))
        return self._inputs[slot]

    def write(self, slot: Slot, form: Form) -> None:
        self.written[slot] = form
        self.late.pop(slot, None)
        self._answers.clear()

    def can_read(self, slots: Iterable[Slot]) -> bool:
        return not self.late or self.late.keys().isdisjoint(slots)

    def are_inputs(self, slots: Iterable[Slot]) -> bool:
        """Whether they hold now what they held before the segment."""
        return self.can_read(slots) and self.written.keys().isdisjoint(slots)

    def parity(self, slots: Iterable[Slot]) -> Form:
        symbols: set[int] = set()
        for slot in slots:
            symbols ^= self.read(slot)
        return frozenset(symbols)

    def _as_xor(self, condition: Condition) -> Form | None:
        """Try a test on all values of its few unknowns, unless it is a parity outright."""
        bits, test = condition
        if type(test) is Parity:
            return self.parity(bits) ^ (ZERO if test.odd else ONE)
        plain, unknowns = 0, dict[Form, int]()
        for place, form in enumerate(map(self.read, bits)):
            plain |= (0 in form) << place
            if unknown := form - ONE:
                unknowns[unknown] = unknowns.get(unknown, 0) | 1 << place
        if len(unknowns) > _MOST_TRIED:
            return None
        try:
            numbers, values = [plain], [bool(test(plain))]
            form = ONE if values[0] else ZERO
            for unknown, places in unknowns.items():
                flips = bool(test(plain ^ places)) != values[0]
                numbers += [number ^ places for number in numbers]
                values += [value != flips for value in values]
                form ^= unknown if flips else ZERO
            return form if [bool(test(number)) for number in numbers] == values else None
        except InputError:
            # Such as a division by zero, on a value that perhaps no shot has.
            return None

    def of(self, condition: Condition) -> Form | None:
        """The condition, if it is an XOR of symbols."""
        if condition not in self._answers:
            readable = self.can_read(condition.bits)
            self._answers[condition] = self._as_xor(condition) if readable else None
        return self._answers[condition]

    def computed(self, condition: Condition) -> Form | None:
        """As `of`, or a new input if the condition can be worked out before the segment."""
        if self.of(condition) is None and self.are_inputs(condition.bits):
            symbols = self._stream.add_input(partial(tested, condition))
            self._answers[condition] = frozenset(symbols)
        return self.of(condition)

    def defer(self, slot: Slot, condition: Condition) -> None:
        """Leave a slot for Python to work out, from copies of the bits as they are now."""
        copies: Any = tuple(("copy", slot, place) for place in range(len(condition.bits)))
        self.written.update(zip(copies, list(map(self.read, condition.bits)), strict=True))
        self.written.pop(slot, None)
        self.late[slot] = Condition(copies, condition.test)
        self._answers.clear()

    def constants(self) -> dict[Slot, bool | None]:
        """The value of each bit and observable that was written, or None if it is not constant."""
        values = {slot: bool(f) if is_constant(f) else None for slot, f in self.written.items()}
        values |= dict.fromkeys(self.late)
        return {slot: values[slot] for slot in values if kind_of(slot) in ("bit", "observable")}
