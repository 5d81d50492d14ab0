"""The builder's noise, detectors and classical control. Any of them makes it build a Program."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self

from quipucut.circuit import kraus, limits
from quipucut.circuit.channels import Case, Channel, bit_flip, channel, depolarizing
from quipucut.circuit.conditions import Condition, Equals, TruthTable
from quipucut.circuit.kraus import KrausChannel
from quipucut.circuit.program import (
    Continuation,
    Detector,
    If,
    Instruction,
    KrausNoise,
    Leave,
    Loop,
    Measure,
    Noise,
    Observable,
    Probe,
    Store,
)
from quipucut.circuit.recorder import Recorder, is_whole
from quipucut.errors import InputError

Bits = int | Sequence[int]
Test = int | Callable[[int], object]

_MOST_DEPOLARIZED = 4
# The bit that is read, as a function of three: the true bit, whether a 0 would be misread, and
# whether a 1 would be.
READOUT = TruthTable(0b01001110)


class DynamicRecorder(Recorder):
    _loops = 0
    _line = 0

    def _add(self, instruction: Instruction) -> Self:
        self._dynamic = True
        self._timeline.current().append(instruction)
        return self

    def _known_bits(self, name: str, bits: Bits) -> tuple[int, ...]:
        listed: Any = tuple(bits) if hasattr(bits, "__iter__") else (bits,)
        for bit in listed:
            if not (is_whole(bit) and -self._num_scratch <= bit < len(self._bits)):
                raise InputError(
                    f"{name} names bit {bit!r}, but the circuit has {len(self._bits)} so far"
                )
        return tuple(map(int, listed))

    def _condition(self, name: str, bits: Bits, value: Test) -> Condition:
        listed = self._known_bits(name, bits)
        if callable(value) and isinstance(value, Hashable):
            return Condition(listed, value)
        if not (isinstance(value, bool) or is_whole(value)) or value < 0:  # type: ignore[operator]
            raise InputError(
                f"{name} takes a whole number of at least 0 or a function, not {value!r}"
            )
        return Condition(listed, Equals(int(value)))  # type: ignore[arg-type]

    def _product(
        self, name: str, paulis: str, qubits: Sequence[int]
    ) -> tuple[str, tuple[int, ...]]:
        if not isinstance(paulis, str) or len(paulis) != len(qubits) or paulis.strip("IXYZ"):
            raise InputError(f"{paulis!r} is not one of I, X, Y, Z for each of {list(qubits)}")
        self._check_qubits(name, qubits)
        active = (int(qubit) for qubit, axis in zip(qubits, paulis, strict=True) if axis != "I")
        return paulis.replace("I", ""), tuple(active)

    def at_line(self, line: int) -> None:
        """Name the line that the next noise comes from. For readers of formats."""
        self._line = line

    def scratch_bit(self) -> int:
        """A new classical bit that no result shows. Its number is negative."""
        limits.check_classical_bits(self._num_scratch + 1)
        self._num_scratch += 1
        return -self._num_scratch

    def measure_pauli(
        self, paulis: str, qubits: Sequence[int], bit: int | None = None, *, invert: bool = False
    ) -> Self:
        """Measure a product, whose letter i acts on `qubits[i]`. Its eigenvalue -1 reads 1."""
        axes, active = self._product("a measurement", paulis, qubits)
        self._touched.update(active)
        return self._add(Measure(axes, active, self._written_bit(bit), bool(invert)))

    def noise(self, errors: Channel, qubits: Sequence[int], bits: Sequence[int] = ()) -> Self:
        """A channel, independently on each group of as many qubits and bits as it takes."""
        width, flipped = errors.num_qubits, self._known_bits("noise", bits) if bits else ()
        sites = len(qubits) // width if width else len(bits) // max(errors.num_bits, 1)
        if (sites * width, sites * errors.num_bits) != (len(qubits), len(bits)):
            raise InputError(
                f"this channel takes its qubits in groups of {width}, not {len(qubits)}"
            )
        listed = tuple(qubits)
        distinct = set(listed)
        plain = set(map(type, distinct)) == {int} and len(distinct) == len(listed)
        if listed and not (plain and min(distinct) >= 0 and max(distinct) < self.num_qubits):
            for start in range(0, len(listed), width):
                self._check_qubits("noise", listed[start : start + width])
            listed = tuple(map(int, listed))
        if not (errors.cases and sites):
            return self
        self._touched |= distinct
        return self._add(Noise(errors, listed, flipped, self._line))

    def pauli_channel(self, probabilities: Mapping[str, float], qubits: Sequence[int]) -> Self:
        """At most one of the Pauli strings happens, as in `pauli_channel({"XZ": 0.01}, [0, 1])`."""
        if not isinstance(probabilities, Mapping):
            raise InputError(
                f"a channel maps Pauli strings to probabilities, not {probabilities!r}"
            )
        cases = (Case(probability, letters) for letters, probability in probabilities.items())
        return self.noise(channel(len(qubits), cases), qubits)

    def depolarize(self, probability: float, *qubits: int) -> Self:
        """With `probability`, one of the Pauli strings on the qubits other than the identity."""
        if not 1 <= len(qubits) <= _MOST_DEPOLARIZED:
            raise InputError(f"depolarize takes 1 to {_MOST_DEPOLARIZED} qubits, not {len(qubits)}")
        return self.noise(depolarizing(probability, len(qubits)), qubits)

    def any_noise(self, errors: Channel | KrausChannel, qubits: Sequence[int]) -> Self:
        """A channel of either kind, on just as many qubits as it takes. For readers of formats."""
        if isinstance(errors, Channel):
            return self.noise(errors, qubits)
        self._check_qubits("noise", qubits)
        self._touched.update(qubits)
        return self._add(KrausNoise(errors, tuple(map(int, qubits))))

    def amplitude_damping(self, probability: float, qubit: int, *, excited: float = 0.0) -> Self:
        """With `probability`, |1⟩ decays to |0⟩.

        At a finite temperature, `excited` is the population of |1⟩ that the qubit relaxes towards.
        """
        return self.any_noise(kraus.damping(probability, excited), [qubit])

    def kraus(self, matrices: Any, qubits: Sequence[int]) -> Self:
        """The channel ρ → Σ K·ρ·K† on one or two qubits, for a list of matrices K with Σ K†K = I.

        As in Qiskit, `qubits[0]` is the lowest bit of their index.
        """
        name = "a Kraus channel"
        if not (hasattr(qubits, "__len__") and 1 <= len(qubits) <= kraus.MOST_QUBITS):
            raise InputError(f"{name} takes a list of one or two qubits, not {qubits!r}")
        checked = kraus.checked_matrices(matrices, len(qubits), name)
        return self.any_noise(kraus.kraus_channel(checked, name), qubits)

    def readout_error(self, bit: int, probability: float, of_one: float | None = None) -> Self:
        """Flip a bit with `probability`, or with `of_one` if that is given and the bit is 1."""
        (bit,) = self._known_bits("a readout error", [bit])
        errors = bit_flip(probability), bit_flip(probability if of_one is None else of_one)
        if errors[0] == errors[1]:
            return self.noise(errors[0], (), [bit])
        misreads = self.scratch_bit(), self.scratch_bit()
        for error, misread in zip(errors, misreads, strict=True):
            # In a loop, the bit would still hold the last round's error.
            self.store(misread, (), 1).noise(error, (), [misread])
        return self.store(bit, (bit, *misreads), READOUT)

    def _check_outermost(self, name: str) -> None:
        if len(self._timeline.blocks) > 1:
            raise InputError(f"{name} cannot be under a condition or in a loop")

    def detector(self, bits: Bits) -> Self:
        """The next detector is the parity that these bits have now."""
        self._check_outermost("a detector")
        self._timeline.current().append(Detector(self._known_bits("a detector", bits)))
        self._num_detectors += 1
        return self

    def observable(
        self, index: int, bits: Bits = (), paulis: str = "", qubits: Sequence[int] = ()
    ) -> Self:
        """Add to observable `index` the parity of these bits, and as in Stim a Pauli product."""
        self._check_outermost("an observable")
        if not is_whole(index) or index < 0:
            raise InputError(f"an observable's index must be a whole number, not {index!r}")
        limits.check_limit(index + 1, limits.MAX_CLASSICAL_BITS, "observables")
        product = self._product("an observable", paulis, qubits)
        included = Observable(int(index), self._known_bits("an observable", bits), *product)
        self._timeline.current().append(included)
        self._num_observables = max(self._num_observables, int(index) + 1)
        return self

    def probe(self, paulis: str, qubits: Sequence[int], *, invert: bool = False) -> Self:
        """Note a product's exact expectation value in each shot of `run`, without measuring it."""
        self._check_outermost("a probe")
        axes, active = self._product("a probe", paulis, qubits)
        self._touched.update(active)
        self._timeline.current().append(Probe(self._num_probes, axes, active, bool(invert)))
        self._num_probes += 1
        return self

    def store(self, bit: int, bits: Bits, value: Test = 1) -> Self:
        """Set `bit` to whether the condition of `if_test` holds."""
        condition = self._condition("store", bits, value)
        return self._add(Store(self._written_bit(bit), condition))

    @contextmanager
    def _block(self, ended: Callable[[tuple[Any, ...]], object]) -> Iterator[Self]:
        self._timeline.open()
        self._dynamic = True
        try:
            yield self
        finally:
            block = self._timeline.close()
        ended(block)

    def if_test(self, bits: Bits, value: Test = 1) -> Any:
        """A `with` block that runs if `bits`, lowest first, spell `value`.

        `value` may also be a function of that number, which says whether to run.

        >>> from quipucut import CircuitBuilder
        >>> builder = CircuitBuilder(2).h(0).measure(0)
        >>> with builder.if_test(0):
        ...     builder = builder.h(1)
        >>> builder.build()
        <Program: 2 qubits, 2 gates, 0 not Clifford, 1 bits, 0 detectors>
        """
        condition = self._condition("if_test", bits, value)
        return self._block(lambda block: self._add(If(condition, block)))

    def else_(self) -> Any:
        """A `with` block that runs if the `if_test` just before it did not."""
        outer = self._timeline.current()
        if not outer or type(outer[-1]) is not If or outer[-1].otherwise:
            raise InputError("else_ must come straight after an if_test")
        return self._block(lambda block: outer.append(outer.pop()._replace(otherwise=block)))

    @contextmanager
    def while_loop(self, bits: Bits = (), value: Test = 0) -> Iterator[Self]:
        """A `with` block that repeats while `bits` spell `value`, or with none until `break_loop`.

        A query's `max_rounds` limits the rounds.
        """
        condition = self._condition("while_loop", bits, value)
        with self._block(lambda block: self._add(Loop(block))):
            if condition.bits or not condition.test(0):
                self._add(If(condition, (), (Leave(),)))
            self._loops += 1
            try:
                yield self
            finally:
                self._loops -= 1

    @contextmanager
    def section(self) -> Iterator[Self]:
        """A `with` block that runs once, and that `break_loop` leaves as it would a loop."""
        with self.while_loop():
            yield self
            self.break_loop()

    def break_loop(self, loops: int = 1) -> Self:
        """Leave the innermost loop, or the given number of nested loops."""
        if not is_whole(loops) or not 1 <= loops <= self._loops:
            raise InputError(f"break_loop cannot leave {loops!r} loops: {self._loops} are open")
        return self._add(Leave(int(loops)))

    def choice(self, choice: Continuation) -> Self:
        """Add instructions that are made only once some bits are known. For readers of formats."""
        self._known_bits("a choice", choice.bits)
        self._touched.update(range(self.num_qubits))
        return self._add(choice)
