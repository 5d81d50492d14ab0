"""Writing a circuit as OpenQASM."""

import math
from itertools import groupby
from typing import Any

from quipucut.circuit import Program, gates
from quipucut.circuit.whole import CONTROL
from quipucut.errors import InputError
from quipucut.formats.reading import converted
from quipucut.runtime.keywords import checks_keywords


def _radians(turns: float) -> str:
    numerator, denominator = turns.as_integer_ratio()
    if denominator > 1 << 20:
        mantissa, _, exponent = repr(turns * math.pi).partition("e")
        # OpenQASM 2 wants a decimal point before an exponent.
        return f"{float(mantissa)}e{exponent}" if exponent else mantissa
    multiple = {1: "pi", -1: "-pi"}.get(numerator, f"{numerator}*pi")
    return multiple if denominator == 1 else f"{multiple}/{denominator}"


_THREE_QUBIT_GATES = {
    (2, "cx"): "ccx {0},{1},{2};",
    (2, "cz"): "h {2};\nccx {0},{1},{2};\nh {2};",
    (2, "swap"): "cx {2},{1};\nccx {0},{1},{2};\ncx {2},{1};",
    (3, "cx"): "ccx {0},{1},{2};",
    (3, "cz"): "ctrl(2) @ z {0},{1},{2};",
    (3, "swap"): "cswap {0},{1},{2};",
}
"""By the version and the gate that has one control. The original qelib1.inc has only ccx."""


def _controlled(gate: str, controls: list[tuple[int, int]], qubits: str, version: int) -> str:
    kinds, operands = [kind for kind, _ in controls], [f"q[{at}]" for _, at in controls]
    if kinds == [CONTROL] and (version, gate) in _THREE_QUBIT_GATES:
        return _THREE_QUBIT_GATES[version, gate].format(*operands, *qubits.split(","))
    modifiers = [
        f"{'ctrl' if kind == CONTROL else 'negctrl'}({len(list(run))}) @ "
        for kind, run in groupby(kinds)
    ]
    return f"{''.join(modifiers)}{gate} {','.join(operands)},{qubits};"


@checks_keywords()
def dumps(circuit: Any, version: int = 2) -> str:
    """A circuit as OpenQASM 2 or 3, with its global phase and measurements.

    OpenQASM 2 has no statement for a global phase, so there it is four gates on qubit 0. Nor has it
    modifiers, so a circuit with controlled gates beyond ccx, ccz and cswap is written lowered.

    Args:
        circuit: A Circuit, or a Qiskit, Cirq or Stim circuit of gates and final measurements.
        version: The version of OpenQASM, 2 or 3.

    Returns:
        The text, in elementary gates and controlled ones.

    >>> from quipucut import CircuitBuilder
    >>> print(dumps(CircuitBuilder(2).h(0).t(0).cx(0, 1).build()), end="")
    OPENQASM 2.0;
    include "qelib1.inc";
    qreg q[2];
    h q[0];
    t q[0];
    cx q[0],q[1];
    """
    if version not in (2, 3):
        raise InputError(f"the OpenQASM version must be 2 or 3, not {version!r}")
    if isinstance(circuit := converted(circuit), Program):
        raise InputError(
            "dumps writes only gates and final measurements, and this circuit has "
            f"{' and '.join(circuit.features())}; keep its source, or pickle it"
        )
    if circuit.num_slots:
        raise InputError("a leaf of a cut cannot be written as OpenQASM")
    if version == 2 and circuit.has_whole_gates and not circuit.whole.has_only_three_qubit_gates():
        circuit = circuit.lowered()
    width, bits, (ops, angles, phase) = circuit.num_qubits, len(circuit.measured), circuit.whole
    if version == 2:
        lines = ["OPENQASM 2.0;", 'include "qelib1.inc";']
        # The original qelib1.inc has no swap.
        lines += ["gate swap a,b { cx a,b; cx b,a; cx a,b; }"] * (gates.SWAP in ops[:, 0])
        lines += [f"qreg q[{width}];"]
        lines += [f"creg c[{bits}];"] * bool(bits)
        lines += [f"u1({_radians(phase)}) q[0];", "x q[0];"] * (2 if phase else 0)
        names = {gates.PHASE: "u1", gates.CPHASE: "cu1"}
    else:
        lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{width}] q;"]
        lines += [f"bit[{bits}] c;"] * bool(bits)
        lines += [f"gphase({_radians(phase)});"] * bool(phase)
        names = {gates.PHASE: "p", gates.CPHASE: "cp"}
    controls: list[tuple[int, int]] = []
    for (kind, first, second), turns in zip(ops.tolist(), angles.tolist(), strict=True):
        if kind >= CONTROL:
            controls.append((kind, first))
            continue
        if kind == gates.PHASE and abs(turns) == 0.25:
            gate = "t" if turns > 0 else "tdg"
        else:
            gate = f"{names[kind]}({_radians(turns)})" if kind in names else gates.NAMES[kind]
        qubits = f"q[{first}],q[{second}]" if kind >= gates.CX else f"q[{first}]"
        if controls:
            lines.append(_controlled(gate, controls, qubits, version))
            controls.clear()
        else:
            lines.append(f"{gate} {qubits};")
    layout = "measure q[{1}] -> c[{0}];" if version == 2 else "c[{0}] = measure q[{1}];"
    lines += [layout.format(*pair) for pair in enumerate(circuit.measured) if pair[1] >= 0]
    return "\n".join(lines) + "\n"
