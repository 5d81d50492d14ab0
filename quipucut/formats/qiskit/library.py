"""Qiskit's and Aer's instructions that are given by numbers, lowered from those numbers.

Their definitions come from numerical synthesis, which drops what is below 1e-10 and some phases.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Gate, library

from quipucut.circuit import Circuit, CircuitBuilder, limits, modifiers
from quipucut.circuit.standard import from_standard_gates, number
from quipucut.circuit.synthesis.matrices import matrix_of, phase_between
from quipucut.circuit.synthesis.precision import (
    ROUNDING,
    checked_entries,
    has_residue,
    nearest_isometry,
)
from quipucut.errors import InputError
from quipucut.formats.qiskit.evolution import lower_evolution

_QISKITS_ZERO = 1e-10

Lowering = Callable[[CircuitBuilder, Any, list[int]], Any]


def _permute(builder: CircuitBuilder, gate: Any, qubits: list[int]) -> None:
    """Move what qubit `pattern[k]` holds to qubit k."""
    pattern = gate.pattern.tolist()
    for start in range(len(pattern)):
        here = start
        while pattern[here] not in (start, here):
            source = pattern[here]
            builder.swap(qubits[here], qubits[source])
            pattern[here], here = here, source
        pattern[here] = here


def _from_matrix(builder: CircuitBuilder, gate: Any, qubits: list[int]) -> None:
    limits.check_limit(len(qubits), limits.MAX_MATRIX_QUBITS, "qubits in a matrix gate")
    for value in gate.params:
        if not isinstance(value, np.ndarray) and not math.isfinite(number(value)):
            raise InputError(f"the parameter {value} of {gate.name} is not finite")
    builder.unitary(gate.to_matrix(), qubits)


def _multiplexer(builder: CircuitBuilder, gate: Any, qubits: list[int]) -> None:
    # The gate has dropped the controls that make no difference, and counts the rest from the end.
    simplified, kept = gate.simp_contr
    controls = [qubits[-back] for back in sorted(kept, reverse=True)] if simplified else qubits[1:]
    builder.multiplexer(gate.params, controls, qubits[0])


def _multiplexed_rotation(builder: CircuitBuilder, gate: Any, qubits: list[int]) -> None:
    sign = -1 if gate.name.endswith("_dg") else 1
    angles = [sign * number(value) for value in gate.params]
    builder.multiplexed_rotation(angles, gate.name[3].upper(), qubits[1:], qubits[0])


def _pauli_rotation(builder: CircuitBuilder, gate: Any, qubits: list[int]) -> None:
    builder.pauli_rotation(number(gate.params[0]), gate.pauli().to_label()[::-1], qubits)


def _basis_state(builder: CircuitBuilder, gate: Any, qubits: list[int]) -> None:
    # `params` holds the index as a complex number, which loses its bits past the first 53.
    given = getattr(gate, "_params_arg", None)
    index = int(gate.params[0].real)
    index = given if isinstance(given, int) and float(given) == index else index
    if index >> len(qubits):
        raise InputError(f"{index} is not a basis state of {len(qubits)} qubits")
    for place, qubit in enumerate(qubits):
        if index >> place & 1:
            builder.x(qubit)


_LOWERINGS: dict[Any, Lowering] = {
    **dict.fromkeys((library.UnitaryGate, library.HamiltonianGate, library.RVGate), _from_matrix),
    **dict.fromkeys(
        (library.UCPauliRotGate, library.UCRXGate, library.UCRYGate, library.UCRZGate),
        _multiplexed_rotation,
    ),
    library.UCGate: _multiplexer,
    library.DiagonalGate: lambda builder, gate, qubits: builder.diagonal(gate.params, qubits),
    library.PermutationGate: _permute,
    library.PauliEvolutionGate: lambda b, gate, at: lower_evolution(b, gate, number(gate.time), at),
    library.PauliProductRotationGate: _pauli_rotation,
}


def lowering_of(operation: Any) -> Lowering | None:
    """How to lower a gate whose parameters fix its whole matrix, or None for any other."""
    kind = getattr(operation, "base_class", type(operation))
    if kind is library.UCGate and operation.up_to_diagonal:
        return None
    if kind is library.StatePreparation and len(operation.params) == 1:
        return None if isinstance(operation.params[0], str) else _basis_state
    # The inverse of a multiplexed rotation is a plain gate that keeps its angles.
    if kind is Gate and operation.name in ("ucrx_dg", "ucry_dg", "ucrz_dg"):
        whole = len(operation.params) == 1 << operation.num_qubits - 1
        return _multiplexed_rotation if whole else None
    return _LOWERINGS.get(kind)


def _preparation(state: np.ndarray) -> Circuit:
    width = len(state).bit_length() - 1
    return CircuitBuilder(width).prepare(state, range(width)).build()


def _completed(columns: np.ndarray) -> Circuit:
    """A unitary that begins with these orthonormal columns."""
    size, count = columns.shape
    width = size.bit_length() - 1
    if count == 1:
        return _preparation(columns[:, 0])
    columns = nearest_isometry(
        checked_entries(columns, (size, count), "an isometry"), "an isometry"
    )
    builder = CircuitBuilder(width)
    if width <= limits.MAX_MATRIX_QUBITS:
        others = np.linalg.qr(columns, mode="complete")[0][:, count:]
        return builder.unitary(np.hstack([columns, others]), range(width)).build()
    # Householder's QR: each column takes one reflection, which is P·(1 − 2|0⟩⟨0|)·P†.
    mirrors, phases = [], np.ones(size, complex)
    for index in range(count):
        mirror = columns[:, index] * (np.arange(size) >= index)
        phases[index] = -np.exp(1j * np.angle(mirror[index]))
        mirror[index] -= phases[index]
        mirror /= np.linalg.norm(mirror)
        columns = columns - 2 * np.outer(mirror, mirror.conj() @ columns)
        mirrors.append(mirror)
    flip = modifiers.controlled(CircuitBuilder(0).phase(math.pi).build(), [0] * width)
    builder.diagonal(phases, range(width))
    for block in map(_preparation, reversed(mirrors)):
        builder.compose(block.inverse()).compose(flip).compose(block)
    return builder.build()


def isometry(columns: np.ndarray, synthesised: Callable[[], Circuit] | None) -> Circuit:
    """A unitary that begins with these columns.

    Where the other columns can matter, pass Qiskit's synthesis. It is kept if it is exact, so that
    results agree with Qiskit's simulators.
    """
    size, count = columns.shape
    if synthesised and count < size <= 1 << limits.MAX_MATRIX_QUBITS:
        sizes = np.abs(columns)
        if sizes[sizes > ROUNDING * has_residue(columns[sizes < ROUNDING])].min() > _QISKITS_ZERO:
            block = synthesised()
            turns = phase_between(columns, matrix_of(block, count), 100 * ROUNDING)
            if turns is not None:
                builder = CircuitBuilder(block.num_qubits).compose(block)
                return builder.phase(math.pi * turns).build()
    return _completed(columns)


def state_vector(operation: Any) -> np.ndarray | None:
    """The state that a gate prepares, unless it is given by a label or a number."""
    values = operation.params
    return None if len(values) == 1 or isinstance(values[0], str) else np.array(values, complex)


def _set_matrix_product(builder: CircuitBuilder, state: Any, qubits: Sequence[int]) -> None:
    """Each site takes its left bond, held on its own qubit and the next ones, to its right bond."""
    sites, weights = state
    for index, (site, weight) in enumerate(zip(sites, [*weights, [1.0]], strict=True)):
        tensor = np.array(site, complex) * np.asarray(weight)
        _, left, right = tensor.shape
        columns = np.zeros((2 << (right - 1).bit_length(), left), complex)
        columns[: 2 * right] = tensor.transpose(2, 0, 1).reshape(-1, left)
        block = _completed(columns)
        builder.compose(block, qubits[index : index + block.num_qubits])


def _pure_state(density: np.ndarray) -> np.ndarray:
    """The vector of a pure density matrix, phased so that its largest entry is positive."""
    column = density[:, np.abs(np.diag(density)).argmax()]
    state = column / np.linalg.norm(column)
    if np.abs(np.outer(state, state.conj()) - density).max() > 100 * ROUNDING:
        raise InputError("noise is not supported, and this density matrix is a mixed state")
    return state


def _set_stabilizer(builder: CircuitBuilder, tableau: Any, qubits: Sequence[int]) -> None:
    from qiskit.quantum_info import Clifford

    builder.compose(from_standard_gates(Clifford.from_dict(tableau).to_circuit()), qubits)


INITIAL_STATES: dict[str, Callable[[CircuitBuilder, Any, Sequence[int]], Any]] = {
    "set_statevector": CircuitBuilder.prepare,
    "set_unitary": CircuitBuilder.unitary,
    "set_stabilizer": _set_stabilizer,
    "set_matrix_product_state": _set_matrix_product,
    "set_density_matrix": lambda builder, state, at: builder.prepare(_pure_state(state), at),
}
"""Aer's instructions by name, as lowering(builder, state, qubits) for qubits that are still |0⟩."""
