"""An OpenQASM 3 program's qubits and classical bits, numbered in the order of declaration."""

from quipucut.circuit import Circuit, CircuitBuilder, Program, formulas, limits
from quipucut.circuit.program import program_of
from quipucut.errors import InputError
from quipucut.formats.qasm.v3.values import Bits, QubitRegister, Storage, is_unknown
from quipucut.text.source import whole_number


class Registers:
    def __init__(self) -> None:
        self.builder = CircuitBuilder(0)
        self._physical: bool | None = None
        self._bits: list[Bits] = []
        self._outputs: set[int] = set()
        """The places in `_bits` of the registers that are declared as `output`."""
        self._num_bits = 0
        self._outcomes: dict[formulas.Tabulated, int] = {}
        """The qubit that each outcome was measured from."""

    def _widen(self, num_qubits: int, physical: bool) -> None:
        limits.check_qubits(num_qubits)
        if self._physical not in (None, physical):
            raise InputError("physical qubits such as $0 cannot be mixed with declared ones")
        self._physical = physical
        self.builder.num_qubits = max(self.builder.num_qubits, num_qubits)

    def add_qubits(self, size: int | None) -> QubitRegister:
        start = self.builder.num_qubits
        self._widen(start + (1 if size is None else size), physical=False)
        return QubitRegister(range(start, self.builder.num_qubits), single=size is None)

    def physical(self, name: str) -> QubitRegister:
        qubit = whole_number(name.removeprefix("$"), "a qubit's number")
        self._widen(qubit + 1, physical=True)
        return QubitRegister([qubit], single=True)

    def add_bits(self, bits: Bits, output: bool = False) -> None:
        if output:
            self._outputs.add(len(self._bits))
        self._num_bits += len(bits.items)
        limits.check_classical_bits(self._num_bits)
        self._bits.append(bits)

    def measure(self, qubits: QubitRegister) -> Bits:
        """Measure into scratch bits: which register keeps an outcome is known only at the end."""
        outcomes = []
        for qubit in qubits.items:
            self.builder.measure(qubit, bit := self.builder.scratch_bit())
            outcomes.append(outcome := formulas.bit(bit))
            self._outcomes[outcome] = qubit
        return Bits(list(map(Storage, outcomes)), qubits.single, from_measure=True)

    def circuit(self) -> Circuit | Program:
        """The finished circuit, with the last value of each register in its classical bits.

        A unitary circuit leaves out the registers that only hold the program's own constants. If it
        stores no outcome at all, it gets one bit for each measured qubit.
        """
        results = [
            bits
            for at, bits in enumerate(self._bits)
            if at in self._outputs or is_unknown(bits) or 1 not in bits.values
        ]
        values = [value for bits in results for value in bits.values]
        if self.builder.is_dynamic or not all(v == 0 or v in self._outcomes for v in values):
            self.builder.add_bits(self._num_bits)
            for bit, value in enumerate(value for bits in self._bits for value in bits.values):
                if value != 0:
                    self.builder.store(bit, *formulas.condition(value))
            return self.builder.build()
        built, held = self.builder.build(), [self._outcomes.get(value, -1) for value in values]
        measured = held if max(held, default=-1) >= 0 else dict.fromkeys(self._outcomes.values())
        return built.with_measured(measured)

    def paused(self) -> Program:
        """The program up to a pause, whose continuations will set the bits."""
        return program_of(self.builder.add_bits(self._num_bits).build())
