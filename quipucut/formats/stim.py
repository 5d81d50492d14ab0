"""Stim's text format, with Clifft's T gates and rotations. Angles are in half-turns."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.errors import InputError
from quipucut.formats.modifiers import repeated
from quipucut.formats.source import (
    CONDITIONAL,
    SourceError,
    code_lines,
    quoted,
    real_number,
    whole_number,
)
from quipucut.formats.stim_gates import ROTATIONS, fixed_gates

_INSTRUCTION = re.compile(r"(\w+)(?:\[([^\]]*)\])?\s*(?:\(([^)]*)\))?(.*)")
_TAG_WITH_HASH = re.compile(r"^([ \t]*\w+\[)[^\]\n#]*#[^\]\n]*\]", re.MULTILINE)
_TAG_FOR_A_GATE = re.compile(r"T|(R_[XYZ]+|R_PAULI|U3)\(.*")
_NOISE = re.compile(r"\w*_ERROR|E|DEPOLARIZE\d|PAULI_CHANNEL_\d|HERALDED_\w+")
_ANNOTATIONS = ("TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "I_ERROR", "II_ERROR")
_OTHER_MEASUREMENTS = ("MX", "MY", "MRX", "MRY", "MXX", "MYY", "MZZ", "MPP", "MPAD", "EXP_VAL")
_PRODUCT_TURNS = {"SPP": 0.5, "SPP_DAG": -0.5}
_DIRECT = {
    **{name: getattr(CircuitBuilder, name.lower()) for name in (*"HSTXYZ", "CX", "CZ", "SWAP")},
    "CNOT": CircuitBuilder.cx,
    "S_DAG": CircuitBuilder.sdg,
    "T_DAG": CircuitBuilder.tdg,
}
_COLLAPSING: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("M", "MZ"), lambda builder, qubit: builder.measure(qubit)),
    **dict.fromkeys(("R", "RZ"), lambda builder, qubit: builder.reset(qubit)),
    **dict.fromkeys(("MR", "MRZ"), lambda builder, qubit: builder.measure(qubit).reset(qubit)),
    "RX": lambda builder, qubit: builder.reset(qubit).h(qubit),
    "RY": lambda builder, qubit: builder.reset(qubit).h(qubit).s(qubit),
}


@dataclass(slots=True)
class _Block:
    """Its steps are blocks, and (line, lowering, angles, qubits for each call, qubits)."""

    line: int = 1
    times: int = 1
    steps: list[Any] = field(default_factory=list)
    size: int = 0
    unitary: bool = True


def _compose(block: Circuit, builder: CircuitBuilder, *qubits: int) -> None:
    builder.compose(block, qubits)


def _rotate(axes: str, phase: float, builder: CircuitBuilder, angle: float, *qubits: int) -> None:
    builder.pauli_rotation(angle, axes, qubits).phase(phase)


def _qubits(words: Sequence[str]) -> list[int]:
    try:
        return [whole_number(word, "a qubit") for word in words]
    except InputError:
        if any(word.lower().startswith(("rec[", "sweep[")) for word in words):
            raise InputError(CONDITIONAL) from None
        raise


def _radians(name: str, arguments: list[float], count: int) -> tuple[float, ...]:
    if len(arguments) != count:
        raise InputError(f"{name} takes {count} angles in brackets, not {len(arguments)}")
    return tuple(math.pi * (math.remainder(a, 4) if math.isfinite(a) else a) for a in arguments)


class _Reader:
    """Turns lines into steps. A loop is read to its end, and counted, before any of it runs."""

    def __init__(self) -> None:
        self.open = [_Block()]
        self.num_qubits = 0

    def _add(
        self, line: int, lowering: Any, angles: tuple[float, ...], width: int, qubits: list[int]
    ) -> None:
        self._see(qubits)
        self.open[-1].steps.append((line, lowering, angles, width, qubits))
        self._grow(len(qubits) // width)

    def _see(self, qubits: list[int]) -> None:
        self.num_qubits = max(self.num_qubits, max(qubits, default=-1) + 1)
        limits.check_qubits(self.num_qubits)

    def _grow(self, gates: int) -> None:
        self.open[-1].size += gates
        limits.check_gates(self.open[-1].size)

    def _close(self) -> None:
        if len(self.open) == 1:
            raise InputError("this } closes nothing")
        block = self.open.pop()
        self.open[-1].unitary &= block.unitary
        if block.size:
            self.open[-1].steps.append(block)
            self._grow(block.size * block.times)

    def _add_products(self, line: int, name: str, arguments: list[float], targets: str) -> None:
        if name == "R_PAULI":
            (angle,), phase = _radians(name, arguments, 1), 0.0
        else:
            _radians(name, arguments, 0)
            angle = math.pi * _PRODUCT_TURNS[name]
            phase = angle / 2
        for product in "*".join(part.strip() for part in targets.upper().split("*")).split():
            factors = [factor.removeprefix("!") for factor in product.split("*")]
            if not all(factor[:1] in ("X", "Y", "Z") for factor in factors):
                raise InputError(f"{quoted(product)} is not a Pauli product such as X0*Z1")
            lowering = partial(_rotate, "".join(factor[0] for factor in factors), phase)
            qubits = _qubits([factor[1:] for factor in factors])
            self._add(line, lowering, ((-1) ** product.count("!") * angle,), len(qubits), qubits)
            self._grow(len(qubits))

    def read(self, line: int, code: str) -> None:
        if code == "}":
            self._close()
            return
        parts = _INSTRUCTION.fullmatch(code)
        if not parts:
            raise InputError(f"{quoted(code)} is not a Stim instruction")
        name, tag, listed, targets = parts[1].upper(), parts[2], parts[3] or "", parts[4]
        arguments = [real_number(word.strip()) for word in listed.split(",") if listed.strip()]
        if tag and _TAG_FOR_A_GATE.fullmatch(tag):
            raise InputError(
                f"Stim ignores the tag in {name}[{tag[:40]}], while other tools read it as a gate; "
                "write T, T_DAG or a rotation such as R_Z(0.25)"
            )
        if name == "REPEAT":
            if not targets.endswith("{"):
                raise InputError("a loop must open as REPEAT count {")
            limits.check_nesting(len(self.open), "loops")
            self.open.append(_Block(line, whole_number(targets[:-1].strip(), "a loop's count")))
        elif name in _PRODUCT_TURNS or name == "R_PAULI":
            self._add_products(line, name, arguments, targets)
        elif name not in _ANNOTATIONS:
            self._read_gate(line, name, arguments, targets.split())

    def _read_gate(self, line: int, name: str, arguments: list[float], words: list[str]) -> None:
        lowering: Callable[..., Any]
        if block := fixed_gates().get(name):
            width, count = block.num_qubits, 0
            lowering = _DIRECT.get(name) or partial(_compose, block)
        elif name in ROTATIONS:
            width, count, lowering = ROTATIONS[name]
        elif name in _COLLAPSING:
            if arguments and name in ("RX", "RY", "RZ"):
                raise InputError(f"{name} is a reset; the rotation is R_{name[1]}(half-turns)")
            if any(arguments):
                raise InputError(f"noise is not supported, and this {name} is noisy")
            if any(word.startswith("!") for word in words):
                raise InputError("an inverted measurement is not supported; put X before it")
            self.open[-1].unitary = False
            width, count, lowering, arguments = 1, 0, _COLLAPSING[name], []
        elif name == "QUBIT_COORDS" or (_NOISE.fullmatch(name) and not any(arguments)):
            self._see(_qubits([word.lstrip("XYZ") for word in words]))
            return
        elif _NOISE.fullmatch(name):
            raise InputError(f"noise is not supported, and {name} is a noise channel")
        elif name in _OTHER_MEASUREMENTS:
            raise InputError(f"{name} is not supported: only final measurements of Z, with M, are")
        else:
            raise InputError(f"{quoted(name)} is not one of Stim's gates")
        qubits = _qubits(words)
        if len(qubits) % width:
            raise InputError(f"{name} takes its qubits in groups of {width}, not {len(qubits)}")
        self._add(line, lowering, _radians(name, arguments, count), width, qubits)


def _on_used_qubits(circuit: Circuit) -> tuple[Circuit, list[int]]:
    used, places = np.unique(circuit.ops[:, 1:], return_inverse=True)
    ops = np.column_stack([circuit.ops[:, 0], places.reshape(-1, 2)])
    return Circuit(len(used), ops, circuit.angles, circuit.global_phase), used.tolist()


def _play_loop(builder: CircuitBuilder, loop: _Block) -> None:
    if not loop.unitary or loop.times < 2:
        for _ in range(loop.times):
            _play(builder, loop)
        return
    body = CircuitBuilder(builder.num_qubits)
    _play(body, loop)
    block, qubits = _on_used_qubits(body.build())
    try:
        builder.compose(repeated(block, loop.times), qubits)
    except InputError as error:
        raise SourceError(error, loop.line) from None


def _play(builder: CircuitBuilder, block: _Block) -> None:
    for step in block.steps:
        if isinstance(step, _Block):
            _play_loop(builder, step)
            continue
        line, lowering, angles, width, qubits = step
        try:
            for start in range(0, len(qubits), width):
                lowering(builder, *angles, *qubits[start : start + width])
        except InputError as error:
            raise SourceError(error, line) from None


def is_instruction(code: str) -> bool:
    """Whether a line starts with the name of one of Stim's instructions."""
    name = parts[1].upper() if (parts := _INSTRUCTION.match(code)) else ""
    tables = (fixed_gates(), ROTATIONS, _COLLAPSING, _ANNOTATIONS, _OTHER_MEASUREMENTS)
    named = name in ("REPEAT", "QUBIT_COORDS", "R_PAULI", *_PRODUCT_TURNS)
    return named or any(name in table for table in tables) or bool(_NOISE.fullmatch(name))


def read_stim(text: str) -> Circuit:
    reader, builder = _Reader(), CircuitBuilder(0)
    outermost = reader.open[0]
    for line, code in code_lines(_TAG_WITH_HASH.sub(r"\1]", text)):
        try:
            reader.read(line, code)
        except InputError as error:
            raise SourceError(error, line) from None
        builder.num_qubits = reader.num_qubits
        _play(builder, outermost)
        outermost.steps.clear()
    if len(reader.open) > 1:
        raise SourceError("this loop is never closed", reader.open[-1].line)
    return builder.build()
