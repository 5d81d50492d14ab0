"""What Qiskit's transpiler may leave in a circuit for quipu-cut."""

from collections.abc import Collection
from functools import cache
from typing import Any

from qiskit import circuit
from qiskit.circuit import Gate, Instruction, library
from qiskit.quantum_info import Clifford
from qiskit.transpiler import CouplingMap, Target

from quipucut.errors import InputError
from quipucut.formats.qiskit.library import INITIAL_STATES
from quipucut.qiskit.saved import SAVES

# These have any width, so a target lists their classes. PauliEvolutionGate is not among them: as
# for Aer or a device, transpiling turns it into the product formula that the user has chosen.
_ANY_WIDTH = {
    "annotated": circuit.AnnotatedOperation,
    "clifford": Clifford,
    "diagonal": library.DiagonalGate,
    "hamiltonian": library.HamiltonianGate,
    "isometry": library.Isometry,
    "linear_function": library.LinearFunction,
    "mcphase": library.MCPhaseGate,
    "mcx": library.MCXGate,
    "multiplexer": library.UCGate,
    "pauli": library.PauliGate,
    "pauli_product_rotation": library.PauliProductRotationGate,
    "permutation": library.PermutationGate,
    "qft": library.QFTGate,
    "rv": library.RVGate,
    "state_preparation": library.StatePreparation,
    "state_preparation_dg": library.StatePreparation,
    "ucrx": library.UCRXGate,
    "ucry": library.UCRYGate,
    "ucrz": library.UCRZGate,
    "unitary": library.UnitaryGate,
}
_NOT_GATES = {
    "box": circuit.BoxOp,
    "break_loop": circuit.BreakLoopOp,
    "continue_loop": circuit.ContinueLoopOp,
    "for_loop": circuit.ForLoopOp,
    "if_else": circuit.IfElseOp,
    "initialize": library.Initialize,
    "store": circuit.Store,
    "switch_case": circuit.SwitchCaseOp,
    "while_loop": circuit.WhileLoopOp,
    **dict.fromkeys(("kraus", "quantum_channel", "roerror", *INITIAL_STATES, *SAVES), Instruction),
}


@cache
def _standard() -> dict[str, Any]:
    return dict(library.get_standard_gate_name_mapping())


def simulator_target(basis: Collection[str] | None = None, coupling: Any = None) -> Target:
    """Every instruction, or of the gates only those in `basis`, between the coupled qubits.

    Without a coupling map the target has no number of qubits, so a circuit may have any width.
    """
    if not isinstance(basis, list | tuple | set | None):
        raise InputError(f"basis_gates must be a list of names, not {basis!r}")
    if coupling is not None and not isinstance(coupling, CouplingMap):
        try:
            coupling = CouplingMap(coupling)
        except (TypeError, ValueError, OverflowError):
            raise InputError("coupling_map must be a list of pairs of qubits") from None
    target = Target("quipu-cut", num_qubits=coupling and coupling.size())
    for name, operation in _standard().items():
        if basis is not None and name not in basis and isinstance(operation, Gate):
            continue
        if coupling is None or not operation.num_qubits:
            target.add_instruction(operation)
        elif operation.num_qubits == 1:
            target.add_instruction(operation, {(one,): None for one in coupling.physical_qubits})
        elif operation.num_qubits == 2:
            target.add_instruction(operation, dict.fromkeys(coupling.get_edges()))
    wide = {} if coupling is not None else _ANY_WIDTH
    for name, kind in (wide | _NOT_GATES).items():
        if basis is None or name in basis or name in _NOT_GATES:
            target.add_instruction(kind, name=name)
    return target
