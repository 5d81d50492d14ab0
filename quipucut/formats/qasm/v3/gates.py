"""The gates that an OpenQASM 3 program can call without defining them, and its gate modifiers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from quipucut.circuit import Circuit, CircuitBuilder, modifiers
from quipucut.circuit.standard import LOWERINGS
from quipucut.errors import InputError
from quipucut.formats.noise import Errors, add_errors
from quipucut.formats.qasm.dialects import BRAKET, QUANTINUUM, VendorGate
from quipucut.formats.qasm.text import RENAMED
from quipucut.formats.qasm.v3.values import QubitRegister
from quipucut.formats.qiskit.gates import standard_gates
from quipucut.formats.qiskit.reader import from_qiskit
from quipucut.text.source import quoted


@dataclass(frozen=True, slots=True, eq=False)
class GateDefinition:
    """A gate that can be called.

    Attributes:
        lower: Takes a builder, the angles and the qubits.
        size: The gates that one call expands to, at least.
        depth: How deeply its definition nests other definitions.
        defaults: The values of its last angles, where a call leaves them out.
    """

    num_angles: int
    num_qubits: int
    lower: Callable[..., Any]
    size: int = 1
    depth: int = 0
    defaults: tuple[float, ...] = ()

    def block(self, angles: Sequence[float]) -> Circuit:
        builder = CircuitBuilder(self.num_qubits)
        self.lower(builder, *angles, *range(self.num_qubits))
        return builder.build()


GLOBAL_PHASE = GateDefinition(1, 0, CircuitBuilder.phase)


def _through_qiskit(name: str, builder: CircuitBuilder, *arguments: Any) -> None:
    constructor, num_angles, num_qubits = standard_gates()[name]
    single = QuantumCircuit(num_qubits)
    single.append(constructor(*arguments[:num_angles]), single.qubits)
    builder.compose(from_qiskit(single), arguments[num_angles:])


@cache
def _known_gates() -> dict[str, GateDefinition]:
    known = {}
    for name, (constructor, num_angles, num_qubits) in standard_gates().items():
        # An alias such as cnot has the lowering of the gate that it stands for.
        example = constructor(*[0.0] * num_angles)
        lower = LOWERINGS.get(example.name) if len(example.params) == num_angles else None
        known[name] = GateDefinition(
            num_angles, num_qubits, lower or partial(_through_qiskit, name)
        )
    for name, gate in (QUANTINUUM | BRAKET).items():
        if isinstance(gate, VendorGate):
            known[name] = GateDefinition(
                gate.num_angles, gate.num_qubits, gate.lower, defaults=gate.defaults
            )
        else:
            known[name] = known[gate]
    # Under this name Quantinuum's ZZ is not taken for Braket's zz in capitals.
    return known | {f"{RENAMED}ZZ": known["ZZ"]}


def known_gate(name: str) -> GateDefinition:
    """Standard gates need no include, and may be in capitals."""
    if gate := _known_gates().get(name.lower()) or _known_gates().get(name):
        return gate
    raise InputError(f"the gate {quoted(name)} was never declared")


def pragma_gate(effect: np.ndarray | Errors) -> GateDefinition:
    """Noise, or a matrix whose first qubit is the highest bit of its index, as in Braket."""
    if isinstance(effect, list):
        return GateDefinition(
            0, effect[0].num_qubits, lambda builder, *qubits: add_errors(builder, effect, qubits)
        )
    width = len(effect).bit_length() - 1
    return GateDefinition(0, width, lambda builder, *qubits: builder.unitary(effect, qubits[::-1]))


def modified(block: Circuit, powers: Sequence[float], controls: Sequence[int]) -> Circuit:
    """The block raised to each of `powers` in turn, and controlled on the values `controls`.

    The control qubits come first. Controls commute with powers, and cost least when they are all
    added at once.
    """
    for exponent in powers:
        block = modifiers.power(block, exponent)
    return modifiers.controlled(block, controls) if controls else block


def broadcast(operands: Sequence[QubitRegister]) -> tuple[int, Iterator[tuple[int, ...]]]:
    """How many gates a call on whole registers stands for, and the qubits of each."""
    sizes = {len(operand.items) for operand in operands if not operand.single} or {1}
    if len(sizes) > 1:
        listed = " and ".join(map(str, sorted(sizes)))
        raise InputError(f"the registers of one gate must have one size, not {listed}")
    count = sizes.pop()
    return count, (
        tuple(operand.items[0 if operand.single else at] for operand in operands)
        for at in range(count)
    )
