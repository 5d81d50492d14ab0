"""Cirq's measurement keys, as classical bits, and its conditions on them."""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import Any

import cirq
import sympy

from quipucut.circuit import CircuitBuilder, formulas
from quipucut.circuit.conditions import Condition
from quipucut.circuit.formulas import apply
from quipucut.errors import InputError
from quipucut.formats.noise import Mixture, draw_case, misread
from quipucut.text.source import quoted

_ASSOCIATIVE = sympy.Xor, sympy.And, sympy.Or, sympy.Add, sympy.Mul


def _resolve(condition: Any, widths: list[tuple[Any, int]], *digits: int) -> bool:
    data, rest = cirq.ClassicalDataDictionaryStore(), iter(digits)
    for key, width in widths:
        data.record_measurement(
            key, [next(rest) for _ in range(width)], cirq.LineQubit.range(width)
        )
    return bool(condition.resolve(data))


class MeasurementKeys:
    """Each measured qubit gets the next bit, which a loop writes again in every round.

    Attributes:
        bits: For each key, the bits of each of its measurements, with the highest first.
        channel_keys: The keys whose bits spell which case of a channel happened.
        tested: Whether any condition has been read.
    """

    def __init__(self) -> None:
        self.bits: dict[str, list[list[int]]] = {}
        self.channel_keys: set[str] = set()
        self.tested = False
        self._latest: dict[str, list[int]] = {}
        self._looped: set[str] = set()

    def _add(self, key: str, bits: list[int]) -> None:
        self.bits.setdefault(key, []).append(bits)
        self._latest[key] = bits

    def measure(self, builder: CircuitBuilder, gate: Any, qubits: Sequence[int]) -> None:
        first = builder.num_bits
        if isinstance(gate, cirq.PauliMeasurementGate):
            observable = gate.observable()
            axes = "".join("IXYZ"[code] for code in observable.pauli_mask)
            builder.measure_pauli(axes, qubits, invert=observable.coefficient != 1)
            self._add(gate.key, [first])
            return
        inverted = gate.full_invert_mask()
        for qubit, invert in zip(qubits, inverted, strict=True):
            if invert:
                builder.measure_pauli("Z", [qubit], invert=True)
            else:
                builder.measure(qubit)
        for places, matrix in gate.confusion_map.items():
            # Cirq confuses the outcomes before it inverts them.
            mask = sum(inverted[place] << at for at, place in enumerate(reversed(places)))
            order = [value ^ mask for value in range(len(matrix))]
            rows = [[matrix[true][read] for read in order] for true in order]
            misread(builder, [first + place for place in reversed(places)], rows)
        self._add(gate.key, list(range(first, builder.num_bits)))

    def draw(
        self, builder: CircuitBuilder, key: str, mixture: Mixture, qubits: Sequence[int]
    ) -> None:
        """A channel that records the number of the case that happened."""
        bits = list(range(builder.num_bits, builder.num_bits + mixture.num_bits))
        draw_case(builder.add_bits(len(bits)), mixture, qubits, bits)
        self.channel_keys.add(key)
        self._add(key, bits[::-1])

    def _digits(self, key: Any, index: int = -1) -> list[Any]:
        if (name := str(key)) not in self.bits:
            raise InputError(f"a condition reads the key {quoted(name)} before it is measured")
        if index == -1:
            return list(map(formulas.bit, self._latest[name]))
        if name in self._looped:
            raise InputError(
                f"only the last result of {quoted(name)} is kept, as a loop repeats it"
            )
        if not -len(self.bits[name]) <= index < len(self.bits[name]):
            raise InputError(f"the key {quoted(name)} has no measurement {index} yet")
        return list(map(formulas.bit, self.bits[name][index]))

    def _expression(self, node: Any) -> Any:
        if isinstance(node, sympy.Indexed):
            digits, (index,) = self._digits(node.base.name), node.indices
            if not (index.is_Integer and -len(digits) <= index < len(digits)):
                raise InputError(f"{node} is not one of the {len(digits)} bits of its key")
            return apply(sympy.Integer, digits[int(index)])
        if isinstance(node, sympy.Symbol):
            return apply(sympy.Integer, formulas.number_of(self._digits(node.name)[::-1]))
        if not node.free_symbols:
            return node
        arguments = map(self._expression, node.args)
        if node.func in _ASSOCIATIVE:
            # Two at a time, so that a parity of any length is recognised.
            return reduce(partial(apply, node.func), arguments)
        return apply(node.func, *arguments)

    def _value(self, condition: Any) -> Any:
        if isinstance(condition, cirq.SympyCondition):
            return self._expression(condition.expr)
        if isinstance(condition, cirq.KeyCondition | cirq.BitMaskKeyCondition):
            digits = self._digits(condition.key, condition.index)[::-1]
            if (mask := getattr(condition, "bitmask", None)) is not None:
                digits = [digit if mask >> at & 1 else 0 for at, digit in enumerate(digits)]
            compare = operator.eq if getattr(condition, "equal_target", False) else operator.ne
            return apply(compare, formulas.number_of(digits), getattr(condition, "target_value", 0))
        records = [
            (key, self._digits(key, index))
            for key in condition.keys
            for index in [*range(len(self.bits.get(str(key), ())) - 1), -1]
        ]
        widths = [(key, len(digits)) for key, digits in records]
        return apply(_resolve, condition, widths, *(one for _, some in records for one in some))

    def condition(self, conditions: Iterable[Any]) -> Condition:
        """The test that all of Cirq's conditions on one operation hold."""
        self.tested = True
        truths = (apply(bool, self._value(one)) for one in conditions)
        return formulas.condition(reduce(partial(apply, operator.and_), truths, True))

    def repeat(self, builder: CircuitBuilder, operation: Any, play: Callable[[Any], None]) -> None:
        """Record a `CircuitOperation` with `repeat_until`, given a function that plays moments."""
        keys = sorted(map(str, cirq.measurement_key_objs(operation)))
        self._looped.update(keys)
        # A round may test a key before it measures it, and then sees the round before.
        homes = {
            key: [builder.scratch_bit() for _ in self._latest[key]]
            for key in keys
            if key in self._latest
        }

        def store_for_next_round() -> None:
            for key, bits in homes.items():
                if len(bits) != len(self._latest[key]):
                    raise InputError(
                        f"the key {quoted(key)} changes its number of qubits in a loop"
                    )
                formulas.store_all(builder, bits, self._digits(key))
            self._latest |= homes

        store_for_next_round()
        with builder.while_loop():
            play(operation.replace(repeat_until=None).mapped_circuit())
            store_for_next_round()
            with builder.if_test(*self.condition([operation._mapped_repeat_until])):
                builder.break_loop()
