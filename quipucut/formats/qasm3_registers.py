"""An OpenQASM 3 program's qubits and classical bits, numbered in the order of declaration."""

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.circuit.program import as_unitary
from quipucut.errors import InputError
from quipucut.formats.qasm3_values import Bits, Cell, Outcome, Qubits
from quipucut.formats.source import quoted, whole_number


class Registers:
    def __init__(self) -> None:
        self.builder = CircuitBuilder(0)
        self._physical: bool | None = None
        self._bits: dict[str, Bits] = {}
        self._num_bits = 0
        self._measured: dict[int, None] = {}

    def _widen(self, num_qubits: int, physical: bool) -> None:
        limits.check_qubits(num_qubits)
        if self._physical not in (None, physical):
            raise InputError("physical qubits such as $0 cannot be mixed with declared ones")
        self._physical = physical
        self.builder.num_qubits = max(self.builder.num_qubits, num_qubits)

    def add_qubits(self, size: int | None) -> Qubits:
        start = self.builder.num_qubits
        self._widen(start + (1 if size is None else size), physical=False)
        return Qubits(range(start, self.builder.num_qubits), single=size is None)

    def physical(self, name: str) -> Qubits:
        qubit = whole_number(name.removeprefix("$"), "a qubit's number")
        self._widen(qubit + 1, physical=True)
        return Qubits([qubit], single=True)

    def add_bits(self, name: str, bits: Bits) -> None:
        self._num_bits += len(bits.items)
        limits.check_classical_bits(self._num_bits)
        self._bits[name] = bits

    def measure(self, qubits: Qubits) -> Bits:
        for qubit in qubits.items:
            # The builder only has to refuse later gates. Where the outcome ends up is known last.
            self.builder.measure(qubit, 0)
            self._measured[qubit] = None
        return Bits([Cell(Outcome(qubit)) for qubit in qubits.items], qubits.single)

    def _classical_bits(self) -> list[int]:
        """The qubit that each bit holds, or -1. A register that holds data is left out."""
        held = []
        for name, bits in self._bits.items():
            contents = [cell.content for cell in bits.items]
            if 1 not in contents:
                held += [item.qubit if isinstance(item, Outcome) else -1 for item in contents]
            elif any(isinstance(item, Outcome) for item in contents):
                raise InputError(
                    f"{quoted(name)} holds both measurements and a bit that is set to 1, "
                    "which is not supported"
                )
        return held

    def circuit(self) -> Circuit:
        """If no outcome is stored in a bit, each measured qubit gets one."""
        built, held = as_unitary(self.builder.build()), self._classical_bits()
        measured = held if max(held, default=-1) >= 0 else self._measured
        return Circuit(built.num_qubits, *built.packed, built.global_phase, tuple(measured))
