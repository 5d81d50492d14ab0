"""OpenQASM 3's control flow, where it depends on a measurement.

Each outcome is measured into a scratch bit of its own, and a variable holds a formula of such bits.
Both arms of a branch are recorded, and the variables that they set are merged. A loop carries each
value that it sets from round to round in a further scratch bit, called its *home*. A *cell* is the
`Storage` of one variable or bit.

Some values must be known as the program is read, such as the bound of a `for`. There the program
pauses with a `Continuation`, and is read again for each value that a shot gives. A `Continuation`
cannot stand inside a block. So the statement that opens the block is marked, and the program is
read again with the pause before that statement.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from quipucut.circuit import CircuitBuilder, formulas
from quipucut.circuit.bitsets import BitSet
from quipucut.circuit.formulas import Tabulated, Unknown, apply
from quipucut.circuit.program import Continuation
from quipucut.errors import InputError
from quipucut.formats.qasm.v3.values import Storage, as_one_value

# A gate's arguments may depend on this many parities. It is recorded once for each of their values.
_MOST_SPLITS = 4

Place = tuple[Any, ...]
"""Identifies a statement or an expression, in the same way each time that the text is read."""


class Mark(Enum):
    LOOP = "recorded as a loop, although its condition is known"
    PAUSE = "decided at a pause, and not recorded as a block"


class Decision(NamedTuple):
    """The outcomes that a shot had at one pause, as a number, and the marks set before it."""

    marks: dict[Place, Mark]
    number: int


class Jump(Exception):
    """Ends the statements of a block early."""


class Break(Jump):
    pass


class Continue(Jump):
    pass


class _AllArmsJumped(Jump):
    """Every arm of a branch has recorded its own break or continue, so nothing follows it."""


class ReadAgain(Exception):
    """A statement has been given a `Mark`, so the program must be read again from its start."""


class Paused(Exception):
    """Reading stops until some outcomes are known.

    The arguments are the bits that must be known, and the rounds that loops have made.
    """


class _Undecided(Exception):
    """A gate's angle or qubit depends on the parity that is this exception's argument."""


@dataclass(slots=True)
class OpenLoop:
    node: Any
    decisions_before: int
    passes: int = 0
    """How many passes an unrolled `while` has made."""
    homes: dict[Storage, int] | None = None
    """If it is recorded as a loop, the bit in which each cell passes from round to round."""
    has_section: bool = False


@dataclass(slots=True)
class _Block:
    place: Place
    homes: dict[Storage, int] | None = None
    before: dict[Storage, tuple[Any, int]] = field(default_factory=dict)
    """The earlier value and the depth of each outer cell that it has set."""


def _place(node: Any) -> Place:
    span = node.span
    return type(node).__name__, span.start_line, span.start_column, span.end_line, span.end_column


class Control:
    """Records branches and loops on a builder.

    Args:
        decisions: The outcomes at each pause that this reading goes past.
        marks: How statements after the last pause must be recorded. More may be added.

    Attributes:
        in_gate: A gate's body is lowered apart from the program, so it holds no blocks.
        changes: Counts the changes to what any variable is known to hold.
        splittable: The gate whose arguments are being evaluated, while that has had no effect.
    """

    def __init__(
        self, builder: CircuitBuilder, decisions: Sequence[Decision], marks: dict[Place, Mark]
    ) -> None:
        self._builder, self._decisions, self._last_marks = builder, decisions, marks
        self._decided = self._splits = self.changes = 0
        self._facts: dict[BitSet, int] = {}
        self._blocks: list[_Block] = []
        self._loops: list[OpenLoop] = []
        self.in_gate = False
        self.splittable: Any = None

    @property
    def depth(self) -> int:
        return len(self._blocks)

    def _mark(self, node: Any) -> Mark | None:
        replaying = self._decided < len(self._decisions)
        marks = self._decisions[self._decided].marks if replaying else self._last_marks
        return marks.get(_place(node)) if marks else None

    def _again(self, place: Place, mark: Mark = Mark.PAUSE) -> ReadAgain:
        self._last_marks[place] = mark
        return ReadAgain()

    def set(self, cell: Storage, value: Any, depth: int) -> None:
        """Assign to a cell that was declared inside `depth` blocks."""
        self.changes += 1
        if crossed := self._blocks[depth:]:
            for block in crossed:
                if block.homes is not None and cell not in block.homes:
                    raise self._again(block.place)
            crossed[-1].before.setdefault(cell, (cell.value, depth))
        cell.value = value

    def change_in_place(self, depth: int) -> None:
        """Allow a change that cannot be undone, to an array declared inside `depth` blocks."""
        self.changes += 1
        if depth < len(self._blocks):
            raise self._again(self._blocks[depth].place)

    def _missing(self, value: Unknown) -> list[BitSet]:
        return [parity for parity in formulas.parities_of(value) if parity not in self._facts]

    def _stored(self, value: Any) -> int:
        self._builder.store(bit := self._builder.scratch_bit(), *formulas.condition(value))
        return bit

    def known(self, value: Any) -> Any:
        """The value itself, for which the program may have to pause."""
        if not isinstance(value := as_one_value(value), Unknown):
            return value
        if missing := self._missing(value):
            few = len(missing) + self._splits <= _MOST_SPLITS
            if few and self.splittable and not self._mark(self.splittable):
                raise _Undecided(missing[0])
            self._choose(missing)
        return formulas.given(value, self._facts)

    def _choose(self, parities: list[BitSet]) -> None:
        if self._blocks:
            raise self._again(self._blocks[0].place)
        bits = tuple(
            min(one) if len(one) == 1 else self._stored(Tabulated((one,), (0, 1)))
            for one in parities
        )
        if self._decided == len(self._decisions):
            made = (min(one.passes, self._decided - one.decisions_before) for one in self._loops)
            raise Paused(bits, max(made, default=0))
        number = self._decisions[self._decided].number
        # This marks where the instructions that are already known end.
        self._builder.choice(Continuation(bits, lambda number: ()))
        self._facts |= {parity: number >> place & 1 for place, parity in enumerate(parities)}
        self._decided += 1

    def _settled(self, node: Any, test: Any) -> Any:
        """A Boolean, which is left unknown only if the statement can be recorded as a block."""
        if not isinstance(test, Unknown):
            return test
        self.splittable = None
        if not self._missing(test):
            return self.known(test)
        if not (self.in_gate or self._mark(node) is Mark.PAUSE):
            if any(block.place == _place(node) for block in self._blocks):
                # A subroutine has called itself, and only the outcomes say how often.
                raise self._again(_place(node))
            return test
        # The test is stored in one bit, so there are two continuations however many bits it reads.
        return self.known(
            test if len(self._missing(test)) == 1 else formulas.bit(self._stored(test))
        )

    def branch(
        self, node: Any, test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]
    ) -> Any:
        """The result of one of two functions, which may run statements."""
        if isinstance(test := self._settled(node, test), Unknown):
            return self._both(_place(node), test, then, otherwise)
        return then() if test else otherwise()

    def _both(self, place: Place, test: Unknown, *arms: Callable[[], Any]) -> Any:
        with self._builder.if_test(*formulas.condition(test)):
            ends = self._arm(place, arms[0])
        with self._builder.else_():
            ends += self._arm(place, arms[1])
        if not ends:
            raise _AllArmsJumped

        def merged(values: list[Any]) -> Any:
            return apply(formulas.either, test, *values) if len(values) == 2 else values[0]

        for cell, (_, depth) in {**ends[0][1], **ends[-1][1]}.items():
            self.set(cell, merged([new.get(cell, [cell.value])[0] for _, new in ends]), depth)
        return merged([result for result, _ in ends])

    def _arm(self, place: Place, run: Callable[[], Any]) -> list[tuple[Any, dict[Storage, Any]]]:
        """Record one arm of a branch, and then restore the cells that it has set.

        Returns its result and those cells' new values, or nothing if it ends in a jump.
        """
        self._blocks.append(block := _Block(place))
        try:
            result = run()
            ends = [(result, {one: (one.value, old[1]) for one, old in block.before.items()})]
        except Jump as jump:
            self._record(jump)
            ends = []
        self._blocks.pop()
        for cell, (value, _) in block.before.items():
            cell.value = value
        self.changes += 1
        return ends

    def _record(self, jump: Jump) -> None:
        """Record a jump out of the innermost block."""
        if isinstance(jump, _AllArmsJumped):
            return
        loop = self._loops[-1] if isinstance(jump, Break | Continue) else None
        if loop is not None and loop.homes is not None:
            self._store_in_homes(loop.homes)
            self._builder.break_loop(1 + (loop.has_section and isinstance(jump, Break)))
        elif loop is not None and loop.passes and not self._mark(loop.node):
            raise self._again(_place(loop.node), Mark.LOOP)
        else:
            raise self._again(self._blocks[-1].place)

    def split(self, node: Any, run: Callable[[Any], None]) -> None:
        """Run a gate's statement, once for each value of what its arguments depend on."""
        self.splittable = None if self.in_gate else node
        try:
            return run(node)
        except _Undecided as undecided:
            (parity,) = undecided.args
        finally:
            self.splittable = None

        def given(value: int) -> None:
            self._facts[parity] = value
            self._splits, self.changes = self._splits + 1, self.changes + 1
            try:
                self.split(node, run)
            except (InputError, ArithmeticError):
                # This value may never come up.
                raise self._again(_place(node)) from None
            self._splits -= 1
            del self._facts[parity]

        self._both(_place(node), Tabulated((parity,), (0, 1)), lambda: given(1), lambda: given(0))

    @contextmanager
    def loop(self, node: Any) -> Iterator[OpenLoop]:
        self._loops.append(loop := OpenLoop(node, self._decided))
        try:
            yield loop
        except Break:
            pass
        finally:
            self._loops.pop()

    def next_pass(self, loop: OpenLoop, test: Any) -> bool | None:
        """Whether a `while` makes another pass, or None if the rest is for `repeat`."""
        test = self._settled(loop.node, test)
        if isinstance(test, Unknown) or (test and self._mark(loop.node) is Mark.LOOP):
            return None
        return bool(test)

    def _store_in_homes(self, homes: dict[Storage, int]) -> None:
        formulas.store_all(self._builder, list(homes.values()), [cell.value for cell in homes])

    def repeat(
        self,
        loop: OpenLoop,
        first: Any,
        cells: dict[Storage, tuple[tuple[Any, Any], int]],
        body: Callable[[], None],
        test: Callable[[], Any],
    ) -> None:
        """Record `if (first) do body while (test)`.

        `cells` are those that it may set, each with its two possible values and its depth.
        """
        builder, place = self._builder, _place(loop.node)
        if any(block.place == place for block in self._blocks):
            raise self._again(place)
        loop.homes = homes = {cell: builder.scratch_bit() for cell in cells}
        resting = {cell: Tabulated((BitSet.of(homes[cell]),), cells[cell][0]) for cell in cells}

        def rest() -> None:
            for cell, value in resting.items():
                self.set(cell, value, cells[cell][1])

        self._store_in_homes(homes)
        rest()
        self._blocks.append(_Block(place, homes))
        entry = nullcontext() if first is True else builder.if_test(*formulas.condition(first))
        with entry, builder.while_loop():
            with builder.section() if loop.has_section else nullcontext():
                try:
                    body()
                    self._store_in_homes(homes)
                except Jump as jump:
                    self._record(jump)
            rest()
            try:
                done = apply(operator.not_, test())
            except Jump:
                raise self._again(place) from None
            if done is not False:
                with builder.if_test(*formulas.condition(done)):
                    self._store_in_homes(homes)
                    builder.break_loop()
            self._store_in_homes(homes)
        rest()
        self._blocks.pop()
