"""A parametrised circuit, lowered once, with a formula for each angle that varies."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Gate, Instruction, ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.circuit.standard import LOWERINGS, number
from quipucut.errors import InputError
from quipucut.formats.qiskit.reader import Converter
from quipucut.formats.queue import CODES, STEP, angle_sources, template_steps
from quipucut.formats.scan import layout as ly


class Template(NamedTuple):
    """A circuit's packed gates for general angles. At special ones they are right, but longer.

    Attributes:
        circuit: With arbitrary angles in the places that vary.
        arguments: What the parametrised gates take, in radians: numbers and expressions.
        formulas: Rows of `STEP`, whose sources count through all the arguments.
        places: The gate that each formula is for, or -1 if it adds to the global phase.
    """

    circuit: Circuit
    arguments: list[Any]
    formulas: np.ndarray
    places: np.ndarray

    def bind(self, radians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each gate's angle and the global phase, for each row of the arguments' values."""
        formulas, gates = self.formulas, self.places >= 0
        sources = angle_sources(radians.ravel()).reshape(len(radians), -1)
        turns = formulas["scale"] * sources[:, formulas["source"]]
        for shift in ("shift", "later_shift"):
            turns += formulas[shift]
            turns -= 2 * np.round(turns / 2)
        angles = np.tile(self.circuit.angles, (len(radians), 1))
        angles[:, self.places[gates]] = turns[:, gates]
        return angles, (self.circuit.global_phase + turns[:, ~gates].sum(axis=1) + 1) % 2 - 1


def is_generic(radians: Any) -> Any:
    """Whether an angle is far enough from the multiples of π/8 to get the usual lowering."""
    eighths = np.arctan2(np.sin(radians), np.cos(radians)) * (8 / math.pi)
    return np.abs(eighths - np.round(eighths)) > ly.NEAR


def _varies(value: Any) -> bool:
    return isinstance(value, ParameterExpression) and bool(value.parameters)


class _TemplateRecorder:
    def __init__(self, circuit: QuantumCircuit) -> None:
        self.builder = CircuitBuilder(circuit.num_qubits).add_bits(circuit.num_clbits)
        self._converter = Converter()
        self._stand_ins = self._generic_angles()
        self.arguments: list[Any] = []
        self.formulas: list[tuple[Any, ...]] = []
        self.places: list[int] = []

    @staticmethod
    def _generic_angles() -> Iterator[float]:
        rng = np.random.default_rng(0)
        while True:
            yield from (
                math.pi / 8 * (rng.integers(1, 7, 256) + rng.uniform(0.1, 0.9, 256))
            ).tolist()

    def play(self, circuit: QuantumCircuit, wires: Sequence[int], depth: int = 0) -> None:
        """`wires` are the places of its qubits and then of its bits."""
        limits.check_nesting(depth, "gate definitions")
        places = dict(zip([*circuit.qubits, *circuit.clbits], wires, strict=True))
        if _varies(circuit.global_phase):
            self._gate("global_phase", [circuit.global_phase], [])
        else:
            self.builder.phase(number(circuit.global_phase))
        for varying, steps in groupby(circuit.data, lambda step: step.is_parameterized()):
            if not varying:
                self._converter.play_steps(self.builder, list(steps), places)
                continue
            for step in steps:
                own = [places[wire] for wire in (*step.qubits, *step.clbits)]
                if step.is_standard_gate() and step.name in LOWERINGS:
                    self._gate(step.name, step.params, own)
                elif _is_block(step.operation):
                    self.play(step.operation.definition, own, depth + 1)
                else:
                    raise InputError(f"the lowering of {step.name} depends on its angles")

    def _gate(self, name: str, arguments: list[Any], qubits: list[int]) -> None:
        radians = [next(self._stand_ins) if _varies(one) else number(one) for one in arguments]
        key = [
            ly.GENERIC if _varies(one) or is_generic(value) else value
            for one, value in zip(arguments, radians, strict=True)
        ]
        if (steps := template_steps(CODES[name], tuple(key))) is None:
            raise InputError(f"no formula gives the angles of {name}")
        tape = self.builder._tape
        place, phases = len(tape.angles), len(tape.phases)
        LOWERINGS[name](self.builder, *radians, *qubits)
        del tape.phases[phases:]
        for kind, first, second, source, *terms in np.frombuffer(steps, STEP).tolist():
            is_gate = kind != ly.GLOBAL_PHASE
            if source != ly.CONSTANT:
                self.formulas.append(
                    (kind, first, second, 2 * len(self.arguments) + source, *terms)
                )
                self.places.append(place if is_gate else -1)
            elif not is_gate:
                tape.global_phase(terms[0])
            place += is_gate
        self.arguments += arguments
        limits.check_gates(len(self.arguments))


def _is_block(operation: Any) -> bool:
    """Whether it is a circuit made into a gate, which has no meaning but its definition."""
    return operation.base_class in (Gate, Instruction) and operation.definition is not None


def template_of(circuit: QuantumCircuit) -> Template | None:
    """None if the circuit has to be converted for each set of values, if only to be refused."""
    lowering = _TemplateRecorder(circuit)
    try:
        lowering.play(circuit, [*range(circuit.num_qubits), *range(circuit.num_clbits)])
        built = lowering.builder.build()
        lowered = built.lowered() if isinstance(built, Circuit) else built
    except (InputError, QiskitError):
        return None
    used = {one for value in lowering.arguments if _varies(value) for one in value.parameters}
    if type(lowered) is not Circuit or not used <= set(circuit.parameters):
        return None
    formulas, places = np.array(lowering.formulas, STEP), np.array(lowering.places, np.intp)
    if built.has_whole_gates:
        places = np.where(places < 0, -1, lowering.builder._tape.lowered_places()[0][places])
    return Template(lowered, lowering.arguments, formulas, places)
