"""A Qiskit circuit under an Aer noise model."""

from functools import cache, partial
from typing import Any

from qiskit.circuit import (
    CircuitInstruction,
    ControlFlowOp,
    ControlledGate,
    Gate,
    Instruction,
    QuantumCircuit,
)
from qiskit.circuit.library import PauliGate, XGate
from qiskit.exceptions import QiskitError

from quipucut.circuit import Circuit, CircuitBuilder, Program
from quipucut.circuit.kraus import MOST_QUBITS
from quipucut.circuit.program import program_of
from quipucut.errors import InputError
from quipucut.formats.noise import add_errors, misread
from quipucut.formats.qiskit.aer_errors import channels_of
from quipucut.formats.qiskit.reader import Converter, from_qiskit, plain_name
from quipucut.runtime.keywords import checks_keywords
from quipucut.text.source import quoted

_Place = tuple[int, ...] | None
"""The qubits of an error, or None for all that have none of their own."""
_NOISELESS = ("barrier", "quantum_channel")


class NoiseRules:
    """The errors of a NoiseModel. A device has hundreds, so each is converted when first used."""

    def __init__(self, model: Any) -> None:
        if not (hasattr(model, "noise_instructions") and hasattr(model, "to_dict")):
            raise InputError(f"expected an Aer NoiseModel, not {type(model).__name__}")
        self._errors: dict[str, dict[_Place, Any]] = {}
        self._readout: dict[_Place, Any] = {}
        self._passes = list(getattr(model, "_custom_noise_passes", ()))
        for error in model.to_dict()["errors"]:
            for place in error.get("gate_qubits", [None]):
                self._add(error, None if place is None else tuple(place))

    def _add(self, error: dict[str, Any], place: _Place) -> None:
        if error["type"] == "roerror":
            if len(error["probabilities"]) > 2:
                raise InputError(
                    f"the readout error on qubits {place} is correlated, "
                    "but each of Qiskit's measurements reads one qubit"
                )
            self._readout[place] = error["probabilities"]
            return
        qubits = (q for steps in error["instructions"] for step in steps for q in step["qubits"])
        width = 1 + max(qubits, default=0)
        for name in error["operations"]:
            convert = cache(
                partial(channels_of, error, width, f"the noise model's error on {quoted(name)}")
            )
            self._errors.setdefault(name, {})[place] = convert
            if width > MOST_QUBITS:
                # Only these errors can be refused, so they are checked now and not at their first
                # use.
                convert()

    def with_idle_errors(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit with relaxation in its delays, which a device's model adds by passes."""
        for add_noise in self._passes:
            try:
                circuit = add_noise(circuit)
            except QiskitError as error:
                raise InputError(
                    f"the noise model cannot relax this circuit: {error.message}"
                ) from None
        return circuit

    def names(self, operation: Any) -> bool:
        return _name_in_model(operation) in self._errors

    def on(self, name: str, qubits: tuple[int, ...]) -> list[Any]:
        """The errors that follow an instruction of this name or label on these qubits."""
        errors = self._errors.get(name, {})
        return list(errors.get(qubits, errors.get(None, tuple))())

    def disturb(self, builder: CircuitBuilder, name: str, qubits: tuple[int, ...]) -> None:
        for error in (errors := self.on(name, qubits)):
            if error.num_qubits > len(qubits):
                raise InputError(
                    f"the error on {quoted(name)} has {error.num_qubits} qubits, "
                    f"but the instruction has {len(qubits)}"
                )
        add_errors(builder, errors, qubits)

    def misread(self, builder: CircuitBuilder, qubit: int, bit: int) -> None:
        if matrix := self._readout.get((qubit,), self._readout.get(None)):
            misread(builder, [bit], matrix)


class _NoisyConverter(Converter):
    def __init__(self, rules: NoiseRules) -> None:
        super().__init__()
        self._rules = rules

    def _is_subcircuit(self, operation: Any) -> bool:
        """Whether the gates inside it get noise, as those of the user's own blocks do."""
        plain = getattr(operation, "base_class", None) in (Gate, Instruction)
        return isinstance(operation, ControlFlowOp) or (plain and not self._rules.names(operation))

    def play_steps(self, builder: CircuitBuilder, steps: Any, places: dict[Any, int]) -> None:
        if self._blocks_open or not all(map(self._is_subcircuit, self._open)):
            super().play_steps(builder, steps, places)
            return
        for position, step in enumerate(steps):
            try:
                self._play_noisy(builder, step, places)
            finally:
                if not self._open:
                    self.position = position

    def _play_noisy(self, builder: CircuitBuilder, step: Any, places: dict[Any, int]) -> None:
        """As in Aer, an error follows its instruction, unless that is a measurement."""
        operation, qubits = step.operation, tuple(places[qubit] for qubit in step.qubits)
        name = plain_name(operation)
        if name == "measure" and step.clbits:
            self._rules.disturb(builder, step.name, qubits)
            super().play_steps(builder, [step], places)
            self._rules.misread(builder, qubits[0], places[step.clbits[0]])
        elif isinstance(operation, ControlledGate) and _open_controls(operation):
            self._play_open_controls(builder, step, places)
        else:
            super().play_steps(builder, [step], places)
            if not (name in _NOISELESS or name.startswith("save_") or step.is_control_flow()):
                self._rules.disturb(builder, _name_in_model(operation), qubits)

    def _play_open_controls(
        self, builder: CircuitBuilder, step: Any, places: dict[Any, int]
    ) -> None:
        """Aer runs the usual gate between X gates on the open controls, each with its own noise."""
        closed = step.operation.to_mutable()
        closed.ctrl_state = None

        def flip() -> None:
            for qubit in (step.qubits[at] for at in _open_controls(step.operation)):
                Converter.play_steps(self, builder, [CircuitInstruction(XGate(), [qubit])], places)
                errors = self._rules.on(step.label or "x", own := (places[qubit],))
                add_errors(builder, (error for error in errors if error.num_qubits == 1), own)

        flip()
        self._play_noisy(builder, step.replace(operation=closed), places)
        flip()


def _name_in_model(operation: Any) -> str:
    """The name under which Aer looks up an instruction's error."""
    if isinstance(operation, PauliGate):
        return str(operation.params[0])
    label = None if plain_name(operation) == "reset" else getattr(operation, "label", None)
    return str(label or operation.name)


def _open_controls(gate: Any) -> list[int]:
    return [at for at in range(gate.num_ctrl_qubits) if not gate.ctrl_state >> at & 1]


def noisy(circuit: QuantumCircuit, rules: NoiseRules) -> Circuit | Program:
    return from_qiskit(rules.with_idle_errors(circuit), _NoisyConverter(rules))


@checks_keywords()
def with_noise(circuit: Any, noise_model: Any) -> Program:
    """A Qiskit circuit with the errors of an Aer NoiseModel, such as that of a device.

    As in Aer, an instruction gets the error that is set for its label, or else for its name, so
    transpile the circuit to the model's gates first.

    Args:
        circuit: A Qiskit `QuantumCircuit`, with its parameters bound.
        noise_model: An Aer `NoiseModel`.

    Returns:
        A Program for `run`, `sample`, `count` or `rates`.

    Raises:
        InputError: If an error on more than two qubits is not a mixture of unitaries.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"with_noise takes a Qiskit circuit, not {type(circuit).__name__}")
    return program_of(noisy(circuit, NoiseRules(noise_model)))
