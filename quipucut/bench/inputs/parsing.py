"""From a circuit file to each peer's own gates, through Qiskit's parser alone.

Nothing here uses quipu-cut's lowering, so a fault in it cannot reach the baselines.
"""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from quipucut.bench.baselines.base import Gate, Program
from quipucut.bench.baselines.qiskit_gates import as_version_2, qiskit_circuit, qiskit_gate
from quipucut.errors import InputError
from quipucut.text.files import read_text
from quipucut.workloads import program as written
from quipucut.workloads.from_qiskit import multi_controlled, transpiled
from quipucut.workloads.toffolis import add_ccz

IDLE = frozenset({"barrier", "delay", "id"})
NEWER_NAMES = {"u1": "p", "u3": "u", "cu1": "cp"}
"""Gates of `qelib1.inc` that Qiskit, and so an adapter, knows under another name as well."""
_PHASE = "u1({0}) q[0]; x q[0]; u1({0}) q[0]; x q[0]; // global phase\n"
_PHASE_LINE = re.compile(
    r"^u1\((-?\d\.\d+e[-+]\d+)\) q\[0\]; x q\[0\]; u1\(\1\) q\[0\]; x q\[0\]; // global phase$",
    re.MULTILINE,
)


def with_phase(text: str, phase: float) -> str:
    """OpenQASM 2 on the register q, times exp(i·phase).

    That language has no statement for it, so it is four gates on one line. `read_circuit` makes
    them a phase again, so that no peer pays for them or refuses their angle.
    """
    if not (phase := math.remainder(phase, math.tau)):
        return text
    end = text.index("\n", text.index("\nqreg ") + 1) + 1
    return text[:end] + _PHASE.format(f"{phase:.17e}") + text[end:]


def unitary_part(circuit: Any, path: str | Path) -> Any:
    """A QuantumCircuit, with its final measurements removed."""
    if "measure" in circuit.count_ops():
        circuit.remove_final_measurements()
    if found := sorted({"measure", "reset", "if_else"} & set(circuit.count_ops())):
        raise InputError(f"{path} is not unitary: it has {' and '.join(found)} before its end")
    if not circuit.num_qubits:
        raise InputError(f"{path} has no qubits")
    return circuit


def read_circuit(path: str | Path) -> Any:
    """The QuantumCircuit of a cell's or an OpenQASM 2 file, without its final measurements."""
    from qiskit import qasm2

    text, custom = as_version_2(read_text(path))
    try:
        circuit = qasm2.loads(
            _PHASE_LINE.sub("", text),
            include_path=(Path(path).parent,),
            custom_instructions=[*qasm2.LEGACY_CUSTOM_INSTRUCTIONS, *custom],
        )
    except qasm2.QASM2Error as error:
        raise InputError(f"{path}: {error.message}") from None
    circuit.global_phase += sum(map(float, _PHASE_LINE.findall(text)))
    return unitary_part(circuit, path)


def _rewrite(name: str, angles: Sequence[float]) -> tuple[float, list[tuple[Any, ...]]] | None:
    """A phase and (name, *angles) in time order, where Qiskit's definition is circular or hides a
    Clifford gate in a general one."""
    match name, *angles:
        case ("u", theta, phi, lam):
            return 0.0, [("p", lam), ("ry", theta), ("p", phi)]
        case ("ry", theta):
            return 0.0, [("sdg",), ("rx", theta), ("s",)]
        case ("rx", theta):
            return 0.0, [("h",), ("rz", theta), ("h",)]
        case ("rz", float(theta)):
            return -theta / 2, [("p", theta)]
        case ("p", float(theta)):
            return theta / 2, [("rz", theta)]
        case ("y",):
            return math.pi / 2, [("z",), ("x",)]
        case ("x",):
            return 0.0, [("h",), ("z",), ("h",)]
        case ("z",):
            return 0.0, [("s",), ("s",)]
    return None


def _in_other_terms(gate: Gate, native: frozenset[str]) -> list[Gate]:
    """A multi-controlled gate as the nearest that is native, if there is one."""
    name, qubits, _ = gate
    turn = Gate("h", qubits[-1:])
    if name in native:
        return [gate]
    if name == "ccz" and "ccx" not in native:
        add_ccz(parts := written.Program(0), *qubits)
        return parts.gates
    # Qiskit splits a wide X into fewer gates than a wide Z.
    return [turn, Gate(f"{name[:2]}x", qubits), turn] if name in ("ccz", "mcz") else [gate]


def to_program(circuit: Any, path: str | Path, native: frozenset[str]) -> Program:
    """Expand every gate that is not in `native`, keeping the global phase.

    Multi-controlled gates go through Qiskit's transpiler, as they would for the peer's users.
    """
    program = _expanded(circuit, path, native)
    if all(gate.name in native for gate in program.gates):
        return program
    # The transpiler splits each distinct gate once, and may borrow any of the other qubits.
    gates, phase, splits = [], program.phase, {}
    for gate in program.gates:
        if gate.name in native:
            gates.append(gate)
            continue
        width = len(gate.qubits)
        if (key := (gate.name, width, *gate.angles)) not in splits:
            alone = Program("", circuit.num_qubits, [gate._replace(qubits=range(width))])
            splits[key] = _expanded(transpiled(qiskit_circuit(alone)), path, native)
        # The nearest qubits are borrowed first, which suits a matrix product state.
        wires = list(gate.qubits)
        if any(max(one.qubits) >= width for one in splits[key].gates):
            wires += sorted(set(range(circuit.num_qubits)) - set(wires), key=_distance(gate))
        gates += [one._replace(qubits=[wires[q] for q in one.qubits]) for one in splits[key].gates]
        phase += splits[key].phase
    return Program(str(path), circuit.num_qubits, gates, phase)


def _distance(gate: Gate) -> Callable[[int], int]:
    return lambda qubit: min(abs(qubit - own) for own in gate.qubits)


def _expanded(circuit: Any, path: str | Path, native: frozenset[str]) -> Program:
    """The circuit in `native` gates, and in multi-controlled ones."""
    gates: list[Gate] = []

    def add_simple(name: str, qubits: list[int], angles: Sequence[float]) -> float | None:
        name = name if name in native else NEWER_NAMES.get(name, name)
        if name in native:
            gates.append(Gate(name, qubits, angles))
            return 0.0
        if not (rule := _rewrite(name, angles)):
            return None
        return rule[0] + sum(add_simple(part[0], qubits, part[1:]) or 0.0 for part in rule[1])

    def add_whole(whole: Gate) -> float:
        phase = 0.0
        for gate in _in_other_terms(whole, native):
            if gate.name in written.MULTI_CONTROLLED:
                gates.append(gate)
            elif (added := add_simple(gate.name, list(gate.qubits), gate.angles)) is not None:
                phase += added
            else:
                phase += add_circuit(qiskit_gate(gate).definition, gate.qubits)
        return phase

    def add_circuit(block: Any, wires: Sequence[int]) -> float:
        phase = float(block.global_phase)
        wire_of = dict(zip(block.qubits, wires, strict=True))
        for step in block.data:
            if step.name in IDLE:
                continue
            qubits = [wire_of[qubit] for qubit in step.qubits]
            if len(qubits) > 2 and (whole := multi_controlled(step.operation, qubits)):
                phase += sum(add_whole(gate) for gate in whole)
                continue
            # A file may define a gate of its own under a standard name.
            if step.is_standard_gate():
                added = add_simple(step.name, qubits, [float(angle) for angle in step.params])
                if added is not None:
                    phase += added
                    continue
            if step.operation.definition is None:
                raise InputError(f"{path}: gate {step.name} has no definition")
            phase += add_circuit(step.operation.definition, qubits)
        return phase

    phase = add_circuit(circuit, range(circuit.num_qubits))
    return Program(str(path), circuit.num_qubits, gates, phase)
