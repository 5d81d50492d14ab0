"""From a user's file, in any format that `load` reads, to the OpenQASM that the harness keeps.

`load` says what the file means. Where Qiskit's parsers agree with it, their reading is used: the
peers then get the file's own gates, and still check our lowering of them.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from quipucut.bench.baselines.base import COMMON_GATES, program_qasm
from quipucut.bench.inputs.parsing import read_circuit, to_program, unitary_part, with_phase
from quipucut.circuit import Circuit
from quipucut.circuit.modifiers import of_whole
from quipucut.errors import InputError
from quipucut.formats.reading import as_circuit, load, loads
from quipucut.formats.writing import dumps
from quipucut.text.files import read_text
from quipucut.workloads.program import MULTI_CONTROLLED

QELIB_GATES = COMMON_GATES | {
    *("p", "u", "u1", "u2", "u3", "rx", "ry", "rz", "sx", "sxdg", "rxx", "rzz"),
    *("cy", "ch", "cp", "cu", "cu1", "cu3", "crx", "cry", "crz", "csx", "ccx", "cswap"),
}
_WHOLE = MULTI_CONTROLLED | {"ccz"}
_NOT_IN_VERSION_3 = {"sxdg", "rxx", "rzz", "cu1", "cu3", "csx"}
ROUNDING = 1e-12
_OTHER_INCLUDE = re.compile(r'\binclude\s*"(?!qelib1\.inc")')


def _written(circuit: Any, path: Path) -> tuple[str, float]:
    program = to_program(circuit, path, QELIB_GATES | _WHOLE)
    if any(gate.name in _WHOLE for gate in program.gates):
        program = to_program(circuit, path, (QELIB_GATES - _NOT_IN_VERSION_3) | _WHOLE)
    return program_qasm(program, ".17e"), program.phase


def _qiskit_readings(path: Path) -> Iterator[tuple[str, float]]:
    """The circuit as OpenQASM 2 and a phase, from each of Qiskit's parsers that takes the file."""
    text = read_text(path)
    # What the parsers lack, they refuse with errors of many kinds.
    with suppress(Exception):
        circuit = read_circuit(path)
        yield _written(circuit, path) if _OTHER_INCLUDE.search(text) else (text, 0.0)
    if "stdgates.inc" in text:
        from qiskit import qasm3

        with suppress(Exception):
            yield _written(unitary_part(qasm3.loads(text), path), path)


def _is_same(text: str, phase: float, circuit: Circuit) -> bool:
    try:
        other = loads(text)
    except InputError:
        return False
    turns = math.remainder(other.global_phase + phase / math.pi - circuit.global_phase, 2)
    return (
        other.num_qubits == circuit.num_qubits
        and np.array_equal(other.ops, circuit.ops)
        and np.allclose(other.angles, circuit.angles, rtol=ROUNDING, atol=0)
        and abs(turns) < ROUNDING
    )


def common_text(path: Path) -> str:
    """The file's unitary as OpenQASM that needs no other file, global phase included.

    Raises:
        InputError: If `load` refuses the file, or it is not unitary.
    """
    loaded = load(path)
    try:
        circuit = as_circuit(loaded)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for text, phase in _qiskit_readings(path):
        if _is_same(text, phase, circuit):
            return with_phase(text, phase)
    whole = circuit.whole
    gates = of_whole(circuit.num_qubits, whole._replace(global_phase=0.0))
    text, phase = dumps(gates, 3 if circuit.has_whole_gates else 2), 0.0
    if "@" in text:
        from qiskit import qasm3

        text, phase = _written(qasm3.loads(text), path)
    elif circuit.has_whole_gates:
        text = dumps(gates)
    return with_phase(text, phase + math.pi * whole.global_phase)
