"""Cirq's circuits with symbols, read with the derivatives of their angles."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from itertools import groupby, product
from typing import Any

import cirq
import numpy as np
import sympy

from quipucut.circuit import CircuitBuilder, limits
from quipucut.circuit.parametrised import (
    FEEDBACK,
    Generator,
    Parametrised,
    ParametrisedRecorder,
    Varying,
)
from quipucut.errors import InputError
from quipucut.formats.cirq.gates import has_own_matrix
from quipucut.formats.cirq.reader import CirqPlayer, expanded_size
from quipucut.formats.cirq.records import MeasurementKeys
from quipucut.runtime.deadline import check_deadline
from quipucut.text.source import quoted

_Controls = tuple[tuple[Any, int], ...]
"""Qubits, each with the value that it must have."""

_PAULIS = dict(zip("IXYZ", map(cirq.unitary, (cirq.I, cirq.X, cirq.Y, cirq.Z)), strict=True))
_MOST_EIGEN_QUBITS = 4
_ROUNDING = 1e-14
# The decompositions of these keep the global phase, which a control would make a relative one.
_PHASE_KEPT = cirq.FSimGate, cirq.PhasedXPowGate, cirq.PhasedXZGate, cirq.PhasedISwapPowGate


@lru_cache(maxsize=4096)
def _derivatives(formula: sympy.Expr) -> list[tuple[str, sympy.Expr]]:
    """An expression's derivative by each of its symbols, under the symbol's name.

    SymPy takes a symbol to be complex, unless it is told otherwise.
    """
    real = {symbol: sympy.Symbol(symbol.name, real=True) for symbol in formula.free_symbols}
    back, formula = {new: old for old, new in real.items()}, formula.xreplace(real)
    return [(symbol.name, formula.diff(symbol).xreplace(back)) for symbol in back]


@lru_cache(maxsize=256)
def _pauli_terms(entries: bytes, width: int) -> list[tuple[str, float]]:
    """The Pauli strings of a Hermitian matrix, with their weights."""
    matrix = np.frombuffer(entries, complex).reshape(1 << width, -1)
    weights = {
        "".join(word): np.vdot(reduce(np.kron, map(_PAULIS.get, word)), matrix).real / len(matrix)
        for word in product("IXYZ", repeat=width)
    }
    return [(word, weight) for word, weight in weights.items() if abs(weight) > _ROUNDING]


def _power_generator(gate: Any) -> list[tuple[str, float]] | None:
    """G such that the gate is exp(-i·exponent·G), if only its exponent has symbols."""
    if not isinstance(gate, cirq.EigenGate) or gate.num_qubits() > _MOST_EIGEN_QUBITS:
        return None
    # This gate's eigenvectors have a parameter of their own.
    if cirq.is_parameterized(getattr(gate, "phase_exponent", 0)):
        return None
    parts = gate._eigen_components()
    matrix = -math.pi * sum((turns + gate.global_shift) * space for turns, space in parts)
    return _pauli_terms(np.asarray(matrix, complex).tobytes(), gate.num_qubits())


def _with_controls(operation: Any, controls: _Controls) -> Any:
    if not controls:
        return operation
    qubits, values = zip(*controls, strict=True)
    return cirq.ControlledOperation(qubits, operation, values)


class _ParametrisedPlayer:
    def __init__(self, qubits: Sequence[Any], values: dict[str, float]) -> None:
        self._places = {qubit: place for place, qubit in enumerate(qubits)}
        self._numbers = {name: place for place, name in enumerate(values)}
        self._resolver = cirq.ParamResolver(dict(values.items()))
        self.recorder = ParametrisedRecorder(builder := CircuitBuilder(len(qubits)))
        self._fixed = CirqPlayer(builder, self._places, MeasurementKeys(), 0)

    def _varying(self, formula: Any) -> Varying:
        value_of = self._resolver.value_of
        try:
            derivatives = {
                self._numbers[name]: float(value_of(derivative))
                for name, derivative in _derivatives(formula)
            }
            return Varying(float(value_of(formula)), derivatives)
        except (ArithmeticError, KeyError, TypeError, ValueError):
            cause = f"the exponent {quoted(str(formula))} has no real value or no derivative here"
            raise InputError(cause) from None

    def _generator(
        self, terms: list[tuple[str, float]], qubits: Sequence[Any], controls: _Controls
    ) -> Generator:
        """The terms, times the projector (I ± Z)/2 of each control."""
        limits.check_gates(len(terms) << len(controls))
        for _, value in reversed(controls):
            halves = ("I", 0.5), ("Z", 0.5 - value)
            terms = [(one + word, half * weight) for one, half in halves for word, weight in terms]
        places = [self._places[qubit] for qubit in (*(one for one, _ in controls), *qubits)]
        return [
            (word.replace("I", ""), [places[at] for at, one in enumerate(word) if one != "I"], size)
            for word, size in terms
        ]

    def play(self, operations: Iterable[Any], controls: _Controls = (), depth: int = 0) -> None:
        limits.check_nesting(depth, "subcircuits")
        for varying, run in groupby(operations, cirq.is_parameterized):
            if not varying:
                self._fixed.play([[_with_controls(operation, controls) for operation in run]])
                continue
            for operation in run:
                check_deadline()
                self._apply(operation.untagged, controls, depth + 1)

    def _apply(self, operation: Any, controls: _Controls, depth: int) -> None:
        gate, qubits = operation.gate, operation.qubits
        if not cirq.is_parameterized(operation):
            self.play([operation], controls, depth)
        elif isinstance(gate, cirq.ControlledGate):
            count = gate.num_controls()
            target = gate.sub_gate.on(*qubits[count:])
            self._control(gate.control_values, qubits[:count], target, controls, depth)
        elif isinstance(operation, cirq.ControlledOperation):
            values, target = operation.control_values, operation.sub_operation
            self._control(values, operation.controls, target, controls, depth)
        elif (terms := _power_generator(gate)) is not None:

            def play() -> None:
                self.play([cirq.resolve_parameters(operation, self._resolver)], controls, depth)

            generator = self._generator(terms, qubits, controls)
            self.recorder.evolve(self._varying(gate.exponent), generator, play)
        elif controls or not isinstance(gate, cirq.GlobalPhaseGate | cirq.WaitGate):
            self.play(_pieces(operation, bool(controls), depth), controls, depth)

    def _control(
        self, values: Any, qubits: Sequence[Any], target: Any, outer: _Controls, depth: int
    ) -> None:
        # The settings of the controls exclude each other, so they can be applied in turn.
        for setting in sorted({tuple(map(int, row)) for row in values.expand()}):
            self.play([target], (*outer, *zip(qubits, setting, strict=True)), depth)


def _pieces(operation: Any, is_controlled: bool, depth: int) -> Iterable[Any]:
    """The operations that one with symbols is made of."""
    if isinstance(operation, cirq.ClassicallyControlledOperation):
        raise InputError(FEEDBACK)
    if isinstance(operation, cirq.CircuitOperation):
        if operation.repeat_until or cirq.is_parameterized(operation.repetitions):
            raise InputError("a gradient needs a fixed number of repetitions of each subcircuit")
        limits.check_gates(expanded_size([operation], {}, depth)[0])
        return list(operation.mapped_circuit().all_operations())
    gate, name = operation.gate, quoted(str(operation))
    if is_controlled and has_own_matrix(type(gate)) and not isinstance(gate, _PHASE_KEPT):
        raise InputError(f"{name} has no gradient under a control; write it with simpler gates")
    if (pieces := cirq.decompose_once(operation, None)) is None:
        raise InputError(f"{name} has symbols and no decomposition, so it has no gradient")
    return list(pieces)


def parameter_names(circuit: Any) -> list[str]:
    """The names of the circuit's symbols, in alphabetical order."""
    # Cirq does not list the symbols of a PhasedFSimGate.
    hidden = (one for one in circuit.all_operations() if isinstance(one.gate, cirq.PhasedFSimGate))
    return sorted(cirq.parameter_names([circuit, *map(cirq.decompose_once, hidden)]))


def parametrised(circuit: Any, values: dict[str, float]) -> Parametrised:
    """The circuit at these values, whose names are in the order of `parameter_names`."""
    qubits = sorted(circuit.all_qubits())
    if qudit := next((qubit for qubit in qubits if qubit.dimension != 2), None):
        raise InputError(f"{qudit} is not a qubit: it has {qudit.dimension} levels")
    player = _ParametrisedPlayer(qubits, values)
    try:
        # A value that is not finite is refused, so numpy need not warn of it.
        with np.errstate(all="ignore"):
            player.play(circuit.all_operations())
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from None
    return player.recorder.finish(qubits)
