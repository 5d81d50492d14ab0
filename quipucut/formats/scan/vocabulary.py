"""The names that the scanner knows in each format, and what they mean."""

from collections.abc import Callable
from functools import cache, partial
from string import ascii_letters, digits
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit import Circuit, CircuitBuilder
from quipucut.formats.scan import layout as ly


class Meaning(NamedTuple):
    action: int
    width: int = 0
    num_angles: int = 0
    lowering: Callable[..., Any] | None = None
    """lowering(builder, *radians, *qubits)"""


_QASM_ALIASES = {"cnot": "cx", "phase": "p", "cphase": "cp"}
_DEFINED_BY_QISKIT = ("c3sx", "c3sqrtx", "rcccx", "rc3x")
# A register with one of these names is left to the full reader.
_RESERVED = """
    OPENQASM include gate opaque if else for while in def defcal defcalgrammar cal extern box let
    break continue end return switch case default input output const readonly mutable bool int uint
    float angle complex array void duration stretch durationof delay inv pow ctrl negctrl pragma
    true false im tau euler sizeof real imag sin cos tan exp ln log sqrt asin acos atan arcsin
    arccos arctan mod popcount rotl rotr ceiling floor nop qubit bit gphase qreg creg measure reset
    barrier pi
"""
_NAME_BYTES = [*(ascii_letters + digits + "_").encode(), *range(128, 256)]
_RESET = Meaning(ly.RESET, 1, 0, CircuitBuilder.id)


def _compose(block: Circuit, builder: CircuitBuilder, *qubits: int) -> None:
    builder.compose(block, qubits)


def _controlled_not(builder: CircuitBuilder, *qubits: int) -> None:
    builder.mcx(qubits[:-1], qubits[-1])


def _by_definition(name: str, builder: CircuitBuilder, *qubits: int) -> None:
    from quipucut.circuit.standard import from_standard_gates
    from quipucut.formats.qiskit.gates import standard_gates

    builder.compose(from_standard_gates(standard_gates()[name][0]().definition), qubits)


def _qasm_gates() -> dict[str, Meaning]:
    from quipucut.circuit.standard import ARITIES, LOWERINGS

    gates = {
        name: Meaning(ly.GATE, *arity, LOWERINGS[name])
        for name, arity in ARITIES.items()
        if name != "global_phase"
    }
    return {
        **gates,
        **{alias: gates[name] for alias, name in _QASM_ALIASES.items()},
        **{n: Meaning(ly.GATE, 4, 0, partial(_by_definition, n)) for n in _DEFINED_BY_QISKIT},
        "c3x": Meaning(ly.GATE, 4, 0, _controlled_not),
        "c4x": Meaning(ly.GATE, 5, 0, _controlled_not),
        "u0": Meaning(ly.GATE, 1, 1, lambda builder, duration, qubit: builder.id(qubit)),
    }


def _qasm_keywords(dialect: int) -> dict[str, Meaning]:
    keywords = {
        "qreg": Meaning(ly.QREG),
        "creg": Meaning(ly.CREG),
        "measure": Meaning(ly.MEASURE, 2),
        "reset": _RESET,
        "barrier": Meaning(ly.BARRIER, 1),
        **dict.fromkeys(("pi", "π"), Meaning(ly.PI)),
    }
    if dialect == ly.QASM3:
        keywords["qubit"], keywords["bit"] = Meaning(ly.QUBIT), Meaning(ly.BIT)
        keywords["ctrl"] = Meaning(ly.CTRL)
        keywords["gphase"] = Meaning(ly.GATE, 0, 1, CircuitBuilder.phase)
    return keywords


def _stim_names() -> dict[str, Meaning]:
    from quipucut.formats.stim.gates import ROTATIONS, fixed_gates

    return {
        **{
            name: Meaning(ly.GATE, block.num_qubits, 0, partial(_compose, block))
            for name, block in fixed_gates().items()
        },
        **{name: Meaning(ly.GATE, *rotation) for name, rotation in ROTATIONS.items()},
        **dict.fromkeys(("M", "MZ"), Meaning(ly.MEASURE, 1)),
        **dict.fromkeys(("R", "RZ"), _RESET),
        "RX": Meaning(ly.RESET, 1, 0, CircuitBuilder.h),
        "RY": Meaning(ly.RESET, 1, 0, lambda builder, qubit: builder.h(qubit).s(qubit)),
        "QUBIT_COORDS": Meaning(ly.COORDINATES, 1, ly.ANY_NUMBER),
        "TICK": Meaning(ly.ANNOTATION),
        "SHIFT_COORDS": Meaning(ly.ANNOTATION, 0, ly.ANY_NUMBER),
    }


def _qsim_names() -> dict[str, Meaning]:
    from quipucut.formats.qsim import GATES

    gates = {name: Meaning(ly.GATE, *gate) for name, gate in GATES.items()}
    return {**gates, "m": Meaning(ly.MEASURE, 1)}


def _meanings(dialect: int) -> dict[str, Meaning]:
    if dialect >= ly.STIM:
        names = _stim_names() if dialect == ly.STIM else _qsim_names()
        return {case(name): names[name] for name in names for case in (str.lower, str.upper)}
    gates = _qasm_gates()
    return {
        **gates,
        **{name.upper(): gate for name, gate in gates.items()},
        **dict.fromkeys(_RESERVED.split(), Meaning(ly.RESERVED)),
        **_qasm_keywords(dialect),
    }


@cache
def vocabulary(dialect: int) -> tuple[np.ndarray, dict[int, Meaning]]:
    """The trie of a format's names, and the meaning of each row at which a name ends."""
    following: dict[int, int] = {}
    meanings = {}
    for name, meaning in _meanings(dialect).items():
        row = ly.ROOT
        for byte in name.encode():
            row = following.setdefault(row + byte, ly.NAME_COLUMNS * (2 + len(following)))
        meanings[row] = meaning
    empty = np.full(ly.NAME_COLUMNS, ly.NONE, np.int32)
    empty[:256] = -1
    empty[_NAME_BYTES] = ly.UNKNOWN
    trie = np.tile(empty, 2 + len(following))
    trie[list(following)] = list(following.values())
    columns = np.add.outer(list(meanings), [ly.ACTION, ly.WIDTH, ly.NUM_ANGLES])
    trie[columns] = [meaning[:3] for meaning in meanings.values()]
    return trie, meanings
