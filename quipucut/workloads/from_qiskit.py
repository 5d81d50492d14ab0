"""Another package's circuit as a family's program, lowered by Qiskit and not by quipu-cut."""

from typing import Any

from quipucut.workloads.program import Gate, Program

_GATES = "h x y z s sdg t tdg sx sxdg p rx ry rz u cx cy cz ch swap cp crx cry crz rzz ccx cswap"


def as_program(circuit: Any, gates: str = _GATES) -> Program:
    """A QuantumCircuit in these gates, unoptimised, without final measurements or its phase."""
    from qiskit import transpile

    unitary = circuit.remove_final_measurements(inplace=False)
    lowered = transpile(
        unitary, basis_gates=gates.split(), optimization_level=0, qubits_initially_zero=False
    )
    index = {qubit: place for place, qubit in enumerate(lowered.qubits)}
    program = Program(lowered.num_qubits)
    program.extend(
        Gate(step.name, tuple(map(index.__getitem__, step.qubits)), tuple(map(float, step.params)))
        for step in lowered.data
        if step.name != "barrier"
    )
    return program
