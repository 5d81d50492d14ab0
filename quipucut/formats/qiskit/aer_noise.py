"""A Qiskit circuit under an Aer noise model."""

from typing import Any

from qiskit.circuit import ControlFlowOp, Gate, Instruction, QuantumCircuit

from quipucut.circuit import Circuit, CircuitBuilder, Program
from quipucut.circuit.program import program_of
from quipucut.errors import InputError
from quipucut.formats.noise import misread, not_pauli
from quipucut.formats.qiskit.aer_errors import channels_of
from quipucut.formats.qiskit.reader import Converter, from_qiskit
from quipucut.runtime.keywords import checks_keywords
from quipucut.text.source import quoted

_Place = tuple[int, ...] | None
"""The qubits of an error, or None for all that have none of their own."""


class NoiseRules:
    """The errors of a NoiseModel, each known to be a Pauli channel or a readout error."""

    def __init__(self, model: Any) -> None:
        if not (hasattr(model, "noise_instructions") and hasattr(model, "to_dict")):
            raise InputError(f"expected an Aer NoiseModel, not {type(model).__name__}")
        if getattr(model, "_custom_noise_passes", None):
            raise not_pauli("the noise model's relaxation during delays")
        self._errors: dict[str, dict[_Place, Any]] = {}
        self._readout: dict[_Place, Any] = {}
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
            channels = channels_of(error, width, f"the noise model's error on {quoted(name)}")
            self._errors.setdefault(name, {})[place] = channels

    def names(self, operation: Any) -> bool:
        return (operation.label or operation.name) in self._errors

    def disturb(self, builder: CircuitBuilder, name: str, qubits: tuple[int, ...]) -> None:
        errors = self._errors.get(name, {})
        for channel in errors.get(qubits, errors.get(None, ())):
            if channel.num_qubits > len(qubits):
                raise InputError(
                    f"the error on {quoted(name)} has {channel.num_qubits} qubits, "
                    f"but the instruction has {len(qubits)}"
                )
            builder.noise(channel, qubits[: channel.num_qubits])

    def misread(self, builder: CircuitBuilder, qubit: int, bit: int) -> None:
        if matrix := self._readout.get((qubit,), self._readout.get(None)):
            misread(builder, [bit], matrix)


class _NoisyConverter(Converter):
    def __init__(self, rules: NoiseRules) -> None:
        super().__init__()
        self._rules = rules

    def _is_subcircuit(self, operation: Any) -> bool:
        """Its parts get their noise. Those of a library's gate are not what the user wrote."""
        plain = getattr(operation, "base_class", None) in (Gate, Instruction)
        return isinstance(operation, ControlFlowOp) or (plain and not self._rules.names(operation))

    def play_steps(self, builder: CircuitBuilder, steps: Any, places: dict[Any, int]) -> None:
        if self._blocks_open or not all(map(self._is_subcircuit, self._open)):
            super().play_steps(builder, steps, places)
            return
        for position, step in enumerate(steps):
            qubits = tuple(places[qubit] for qubit in step.qubits)
            try:
                # As in Aer, an error follows its instruction, unless that is a measurement.
                if step.name == "measure":
                    self._rules.disturb(builder, "measure", qubits)
                    super().play_steps(builder, [step], places)
                    self._rules.misread(builder, qubits[0], places[step.clbits[0]])
                else:
                    super().play_steps(builder, [step], places)
                    name = "reset" if step.name == "reset" else step.label or step.name
                    self._rules.disturb(builder, name, qubits)
            finally:
                if not self._open:
                    self.position = position


def noisy(circuit: QuantumCircuit, rules: NoiseRules) -> Circuit | Program:
    return from_qiskit(circuit, _NoisyConverter(rules))


@checks_keywords()
def with_noise(circuit: Any, noise_model: Any) -> Program:
    """A Qiskit circuit with the Pauli and readout errors of an Aer NoiseModel.

    As in Aer, an instruction gets the error that is set for its label, or else for its name, so
    transpile the circuit to the model's gates first.

    Raises:
        InputError: With the instruction whose error is any other channel.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"with_noise takes a Qiskit circuit, not {type(circuit).__name__}")
    return program_of(noisy(circuit, NoiseRules(noise_model)))
