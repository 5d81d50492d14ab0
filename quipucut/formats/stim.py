"""Stim's text format, with Clifft's and Tsim's T gates and rotations. Angles are in half-turns."""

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
from quipucut.formats.stim_products import PRODUCT_TURNS, phase_rotation, products
from quipucut.formats.stim_tags import TSIM_U3, tagged_gate

_INSTRUCTION = re.compile(r"(\w+)(?:\[([^\]]*)\])?\s*(?:\(([^)]*)\))?(.*)")
_TAG_WITH_HASH = re.compile(r"^[ \t]*\w+\[[^\]\n#]*#[^\]\n]*\]", re.MULTILINE)
_SWEEP_BIT = re.compile(r"sweep\[\d+\]", re.IGNORECASE)
_NAMED_QUBIT = re.compile(r"(?<!\S)!?[XYZxyz]?(\d+)(?!\S)")
_NOISE = re.compile(r"\w*_ERROR|E|DEPOLARIZE\d|PAULI_CHANNEL_\d|HERALDED_\w+")
_ANNOTATIONS = ("TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "I_ERROR", "II_ERROR")
_OTHER_MEASUREMENTS = ("MX", "MY", "MRX", "MRY", "MXX", "MYY", "MZZ", "MPP", "MPAD", "EXP_VAL")
_CLASSICAL_SIDES = {
    **dict.fromkeys(("CX", "CNOT", "ZCX", "CY", "ZCY"), (0,)),
    **dict.fromkeys(("XCZ", "YCZ"), (1,)),
    **dict.fromkeys(("CZ", "ZCZ"), (0, 1)),
}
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


def _rotate(
    axes: str, qubits: list[int], phase: float, builder: CircuitBuilder, angle: float, *named: int
) -> None:
    builder.pauli_rotation(angle, axes, qubits).phase(phase)


def _qubits(words: Sequence[str]) -> list[int]:
    try:
        return [whole_number(word, "a qubit") for word in words]
    except InputError:
        if any(word.lower().startswith("rec[") for word in words):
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
        angles = _radians(name, arguments, int(name == "R_PAULI"))
        for sign, axes, qubits, named in products(targets):
            angle, phase = (sign * angles[0], 0.0) if angles else phase_rotation(name, sign)
            lowering = partial(_rotate, axes, qubits, phase)
            self._add(line, lowering, (angle,), len(named), named)
            self._grow(len(named))

    def _add_swept(self, line: int, name: str, lowering: Any, words: list[str]) -> None:
        """Sweep bits are 0, as in Stim's samplers, so a gate that one controls does nothing."""
        if len(words) % 2:
            raise InputError(f"{name} takes its qubits in groups of 2, not {len(words)}")
        for pair in zip(words[::2], words[1::2], strict=True):
            swept = [side for side, word in enumerate(pair) if _SWEEP_BIT.fullmatch(word)]
            if any(side not in _CLASSICAL_SIDES.get(name, ()) for side in swept):
                raise InputError(
                    f"a sweep bit can only control a Pauli gate, unlike in {name} here"
                )
            qubits = _qubits([word for side, word in enumerate(pair) if side not in swept])
            if swept:
                self._see(qubits)
            else:
                self._add(line, lowering, (), 2, qubits)

    def read(self, line: int, code: str) -> None:
        """A brace may be followed by more on its line."""
        while code:
            if code[0] == "}":
                self._close()
                code = code[1:].lstrip()
            else:
                code = self._read_instruction(line, code).lstrip()

    def _read_instruction(self, line: int, code: str) -> str:
        """Returns what is left of the line."""
        parts = _INSTRUCTION.fullmatch(code)
        if not parts:
            raise InputError(f"{quoted(code)} is not a Stim instruction")
        name, tag, listed, targets = parts[1].upper(), parts[2], parts[3] or "", parts[4]
        arguments = [real_number(word.strip()) for word in listed.split(",") if listed.strip()]
        if tag and (tagged := tagged_gate(name, tag)):
            _radians(name, arguments, 0)
            name, arguments = tagged
        if name == "REPEAT":
            count, brace, rest = targets.partition("{")
            if not brace:
                raise InputError("a loop must open as REPEAT count {")
            limits.check_nesting(len(self.open), "loops")
            self.open.append(_Block(line, whole_number(count.strip(), "a loop's count")))
            return rest
        if name in PRODUCT_TURNS or name == "R_PAULI":
            self._add_products(line, name, arguments, targets)
        elif name in _ANNOTATIONS:
            # Stim counts every qubit that is named, here too.
            self._see(_qubits(_NAMED_QUBIT.findall(targets)))
        else:
            self._read_gate(line, name, arguments, targets.split())
        return ""

    def _read_gate(self, line: int, name: str, arguments: list[float], words: list[str]) -> None:
        lowering: Callable[..., Any]
        if block := fixed_gates().get(name):
            width, count = block.num_qubits, 0
            lowering = _DIRECT.get(name) or partial(_compose, block)
            if width == 2 and not arguments and any(map(_SWEEP_BIT.fullmatch, words)):
                self._add_swept(line, name, lowering, words)
                return
        elif name == TSIM_U3:
            width, count, lowering = 1, 3, CircuitBuilder.u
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
            qubits = _qubits([word.lstrip("XYZxyz") for word in words])
            self._see(qubits)
            if name.startswith("HERALDED"):
                # Each herald has its place in the record, though it never fires.
                self.open[-1].unitary = False
                self._add(line, lambda builder, qubit: builder.add_bits(1), (), 1, qubits)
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
    named = name in ("REPEAT", "QUBIT_COORDS", "R_PAULI", *PRODUCT_TURNS)
    return named or any(name in table for table in tables) or bool(_NOISE.fullmatch(name))


def read_stim(text: str) -> Circuit:
    reader, builder = _Reader(), CircuitBuilder(0)
    outermost = reader.open[0]
    for line, code in code_lines(_TAG_WITH_HASH.sub(lambda tag: tag[0].replace("#", " "), text)):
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
