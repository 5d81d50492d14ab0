"""Stim's text format, with Clifft's and Tsim's T gates and rotations. Angles are in half-turns."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from operator import eq
from typing import Any

import numpy as np

from quipucut.circuit import Circuit, CircuitBuilder, Program, limits
from quipucut.circuit.modifiers import of_whole, repeated
from quipucut.circuit.program import AnnotatedCircuit
from quipucut.errors import InputError
from quipucut.formats.stim import noise as stim_noise
from quipucut.formats.stim import records as stim_records
from quipucut.formats.stim.gates import ROTATIONS, fixed_gates
from quipucut.formats.stim.products import PRODUCT_TURNS, Product, phase_rotation, products
from quipucut.formats.stim.steps import BeforeTheRecord, Step, counted, qubits_of
from quipucut.formats.stim.tags import TSIM_U3, dropped_meaning, is_damping, tagged_gate
from quipucut.runtime.deadline import check_deadline
from quipucut.text.source import SourceError, code_lines, quoted, real_number, whole_number

_INSTRUCTION = re.compile(r"(\w+)(?:\[([^\]]*)\])?\s*(?:\(([^)]*)\))?(.*)")
_TAG_WITH_HASH = re.compile(r"(?:^|[{}])[ \t]*\w+\[[^\]\n#]*#[^\]\n]*\]", re.MULTILINE)
_DECIMALS = re.compile(r"-?[0-9]++\.?[0-9]*+(?>(?:, *+-?[0-9]++\.?[0-9]*+)*)")
_MOST_REMEMBERED = 1000
# Up to this many steps are counted before any is played, so that loops which pass the limits only
# together are refused before they are unrolled.
_MOST_WAITING = 1000
_IGNORED = ("TICK", "SHIFT_COORDS", "QUBIT_COORDS", "I_ERROR", "II_ERROR")
_ROTATIONS: dict[str, tuple[int, int, Any]] = {**ROTATIONS, TSIM_U3: (1, 3, CircuitBuilder.u)}
_DAMPING = "I_ERROR[amplitude_damping]"
_PARITIES = ("DETECTOR", "OBSERVABLE_INCLUDE")
_NEED_ARGUMENT = {*stim_noise.WIDTHS, *stim_noise.CORRELATED, "OBSERVABLE_INCLUDE"}
_LEAVING_THE_QUBIT = (
    *("LOSS", "LOSS_INTERACTION", "HERALD_LOSS_EVENT", "LEVEL_TRANSITION"),
    *("LEAKAGE", "LEAKAGE_INTERACTION", "HERALD_LEAKAGE_EVENT"),
)


@dataclass(slots=True)
class _RepeatBlock:
    """The body of a REPEAT, or the whole circuit, with the totals of one pass through it.

    Each of its steps is an inner block, or (line, name, play) for a line's `Step`.
    """

    line: int = 1
    times: int = 1
    steps: list[Any] = field(default_factory=list)
    size: int = 0
    bits: int = 0
    scratch_bits: int = 0
    unitary: bool = True


def _arguments(listed: str) -> list[float]:
    if _DECIMALS.fullmatch(listed):
        return list(map(float, listed.split(",")))
    # As in Stim, an argument that is left out is 0.
    return [real_number(word.strip() or "0") for word in listed.split(",") if listed.strip()]


def _radians(name: str, arguments: list[float], count: int) -> tuple[float, ...]:
    turns = counted(name, arguments, count, "angles")
    return tuple(math.pi * (math.remainder(a, 4) if math.isfinite(a) else a) for a in turns)


def _place(name: str, qubits: list[int], builder: CircuitBuilder) -> None:
    builder.tape_for(qubits).tile(fixed_gates()[name], qubits)


def _fixed_step(name: str, words: list[str]) -> Step:
    width = fixed_gates()[name].num_qubits
    qubits = qubits_of(words, name, width)
    for later in range(1, width):
        if any(any(map(eq, qubits[at::width], qubits[later::width])) for at in range(later)):
            raise InputError(f"{name} names one qubit twice in a gate")
    return Step(qubits, partial(_place, name, qubits), len(qubits) // width)


def _rotation_step(name: str, arguments: list[float], words: list[str]) -> Step:
    width, count, lowering = _ROTATIONS[name]
    qubits, angles = qubits_of(words, name, width), _radians(name, arguments, count)

    def play(builder: CircuitBuilder) -> None:
        for start in range(0, len(qubits), width):
            lowering(builder, *angles, *qubits[start : start + width])

    return Step(qubits, play, len(qubits) // width)


def _product_step(name: str, angles: tuple[float, ...], product: Product) -> Step:
    sign, axes, qubits, named = product
    angle, phase = (sign * angles[0], 0.0) if angles else phase_rotation(name, sign)

    def play(builder: CircuitBuilder) -> None:
        builder.pauli_rotation(angle, axes, qubits).phase(phase)

    return Step(named, play, 1 + len(named))


def _probe_step(product: Product) -> Step:
    def play(builder: CircuitBuilder) -> None:
        builder.probe(product.axes, product.qubits, invert=product.sign < 0)

    return Step(product.named, play, 1, unitary=False)


def _steps(name: str, arguments: list[float], targets: str) -> Iterator[Step]:
    words = targets.split()
    if gate := fixed_gates().get(name):
        _radians(name, arguments, 0)
        if gate.num_qubits != 2 or "[" not in targets or len(words) % 2:
            yield _fixed_step(name, words)
            return
        for pair in zip(words[::2], words[1::2], strict=True):
            classical = any(map(stim_records.CLASSICAL_TARGET.match, pair))
            yield (
                stim_records.feedback_step(name, pair) if classical else _fixed_step(name, [*pair])
            )
    elif name in stim_noise.WIDTHS:
        yield stim_noise.noise_step(name, arguments, words)
    elif name == _DAMPING:
        yield stim_noise.damping_step(arguments, words)
    elif name == "DETECTOR":
        yield stim_records.detector_step(words)
    elif name in _IGNORED:
        yield Step(qubits_of(words))
    elif name in stim_records.COLLAPSING:
        yield stim_records.collapsing_step(name, arguments, words)
    elif name in stim_records.PRODUCT_MEASUREMENTS:
        yield stim_records.product_step(name, arguments, targets)
    elif name == "OBSERVABLE_INCLUDE":
        yield stim_records.observable_step(arguments, words)
    elif name in _ROTATIONS:
        yield _rotation_step(name, arguments, words)
    elif name in PRODUCT_TURNS or name == "R_PAULI":
        angles = _radians(name, arguments, int(name == "R_PAULI"))
        yield from map(partial(_product_step, name, angles), products(targets))
    elif name == "READOUT_NOISE":
        yield stim_records.readout_noise_step(arguments, words)
    elif name in _LEAVING_THE_QUBIT:
        raise InputError(
            f"Clifft's {name} models loss or leakage, which is not simulated; "
            "HERALDED_ERASE is the nearest Pauli channel"
        )
    elif name == "EXP_VAL":
        counted(name, arguments, 0, "arguments")
        yield from map(_probe_step, products(targets))
    else:
        raise InputError(f"{quoted(name)} is not one of Stim's gates")


class _Reader:
    """Turns lines into steps. A loop is read to its end, and counted, before any of it runs."""

    def __init__(self) -> None:
        self.open = [_RepeatBlock()]
        self.num_qubits = 0
        self.in_correlated_errors = False
        self.dropped: dict[str, str] = {}
        """A warning for the first ignored tag of each meaning."""
        self._remembered: dict[str, tuple[str, list[Step]]] = {}
        self._correlated = stim_noise.CorrelatedErrors()

    def _add(self, line: int, name: str, steps: list[Step]) -> None:
        for qubits, play, size, unitary, bits, scratch_bits in steps:
            if qubits and max(qubits) >= self.num_qubits:
                self.num_qubits = max(qubits) + 1
                limits.check_qubits(self.num_qubits)
            if size:
                self.open[-1].steps.append((line, name, play))
                self.open[-1].unitary &= unitary
                self._grow(size, bits, scratch_bits)

    def _grow(self, gates: int, bits: int, scratch_bits: int) -> None:
        block = self.open[-1]
        block.size += gates
        limits.check_gates(block.size)
        if bits or scratch_bits:
            block.bits += bits
            block.scratch_bits += scratch_bits
            limits.check_classical_bits(max(block.bits, block.scratch_bits))

    def _close(self) -> None:
        if len(self.open) == 1:
            raise InputError("this } closes nothing")
        block = self.open.pop()
        self.open[-1].unitary &= block.unitary
        self.in_correlated_errors = False
        if block.size:
            self.open[-1].steps.append(block)
            self._grow(*(block.times * n for n in (block.size, block.bits, block.scratch_bits)))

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
        adjacent, self.in_correlated_errors = self.in_correlated_errors, False
        # Circuits of codes repeat their lines.
        if code in self._remembered:
            self._add(line, *self._remembered[code])
            return ""
        parts = _INSTRUCTION.fullmatch(code)
        if not parts:
            raise InputError(f"{quoted(code)} is not a Stim instruction")
        name, tag, listed, targets = parts[1].upper(), parts[2], parts[3] or "", parts[4]
        arguments = _arguments(listed) if listed else []
        if not arguments and parts[3] is not None and name in _NEED_ARGUMENT:
            arguments = [0.0]
        if tag and (tagged := tagged_gate(name, tag)):
            _radians(name, arguments, 0)
            name, arguments = tagged
            targets = targets.replace("sweep[0]", "") if name == "READOUT_NOISE" else targets
        elif tag and is_damping(name, tag):
            name = _DAMPING
        elif tag and (meaning := dropped_meaning(name, tag, arguments)):
            cause = f"the tag {quoted(tag)} on {name} is ignored, as in Stim"
            warning = f"line {line}: {cause}, so if it stands for {meaning}, that is not simulated"
            self.dropped.setdefault(meaning, warning)
        if name == "REPEAT":
            count, brace, rest = targets.partition("{")
            if not brace:
                raise InputError("a loop must open as REPEAT count {")
            limits.check_nesting(len(self.open), "loops")
            self.open.append(_RepeatBlock(line, whole_number(count.strip(), "a loop's count")))
            return rest
        if name in stim_noise.CORRELATED:
            self.in_correlated_errors = True
            self._add(line, name, [self._correlated.step(name, arguments, targets, adjacent)])
            return ""
        steps = list(_steps(name, arguments, targets))
        self._add(line, name, steps)
        if len(self._remembered) < _MOST_REMEMBERED:
            self._remembered[code] = name, steps
        return ""


def _on_used_qubits(circuit: Circuit) -> tuple[Circuit, list[int]]:
    used, places = np.unique(circuit.whole.ops[:, 1:], return_inverse=True)
    ops = np.column_stack([circuit.whole.ops[:, 0], places.reshape(-1, 2)])
    return of_whole(len(used), circuit.whole._replace(ops=ops)), used.tolist()


def _play_loop(builder: CircuitBuilder, loop: _RepeatBlock, dangling: list[SourceError]) -> None:
    if not loop.unitary or loop.times < 2:
        for _ in range(loop.times):
            _play(builder, loop, dangling)
        return
    body = CircuitBuilder(builder.num_qubits)
    _play(body, loop, dangling)
    block, qubits = _on_used_qubits(body.build())
    try:
        builder.compose(repeated(block, loop.times), qubits)
    except InputError as error:
        raise SourceError(error, loop.line) from None


def _play(builder: CircuitBuilder, block: _RepeatBlock, dangling: list[SourceError]) -> None:
    """`dangling` gets the first detector or observable that names no measurement."""
    for step in block.steps:
        check_deadline()
        if isinstance(step, _RepeatBlock):
            _play_loop(builder, step, dangling)
            continue
        line, name, play = step
        builder.at_line(line)
        try:
            play(builder)
        except InputError as error:
            if not (isinstance(error, BeforeTheRecord) and name in _PARITIES):
                raise SourceError(error, line) from None
            dangling[:] = dangling or [SourceError(error, line)]


def is_instruction(code: str) -> bool:
    """Whether a line starts with the name of one of Stim's instructions."""
    name = parts[1].upper() if (parts := _INSTRUCTION.match(code)) else ""
    gates = fixed_gates(), ROTATIONS, PRODUCT_TURNS, ("REPEAT", "R_PAULI", "EXP_VAL"), _IGNORED
    records = stim_records.COLLAPSING, stim_records.PRODUCT_MEASUREMENTS, _PARITIES
    noise = stim_noise.WIDTHS, stim_noise.CORRELATED, ("READOUT_NOISE",), _LEAVING_THE_QUBIT
    return any(name in table for table in (*gates, *records, *noise))


def _exact_line(one: Any) -> str:
    check_deadline()
    if one.name == "REPEAT":
        return f"REPEAT {one.repeat_count} {{\n{exact_text(one.body_copy())}\n}}"
    if not (arguments := one.gate_args_copy()):
        return str(one)
    # A tag may hold brackets, but the targets cannot.
    head, _, rest = str(one).rpartition("(")
    return f"{head}({', '.join(map(repr, arguments))}){rest.partition(')')[2]}"


def exact_text(circuit: Any) -> str:
    """The text of a `stim.Circuit`, whose `str` rounds probabilities to six digits."""
    text = str(circuit)
    return "\n".join(map(_exact_line, circuit)) if "(" in text else text


def read_stim(text: str) -> Circuit | Any:
    reader, builder = _Reader(), CircuitBuilder(0)
    outermost, dangling = reader.open[0], list[SourceError]()
    for line, code in code_lines(_TAG_WITH_HASH.sub(lambda tag: tag[0].replace("#", " "), text)):
        check_deadline()
        try:
            reader.read(line, code)
        except InputError as error:
            raise SourceError(error, line) from None
        builder.num_qubits = reader.num_qubits
        if len(outermost.steps) >= _MOST_WAITING and not reader.in_correlated_errors:
            _play(builder, outermost, dangling)
            outermost.steps.clear()
    if len(reader.open) > 1:
        raise SourceError("this loop is never closed", reader.open[-1].line)
    _play(builder, outermost, dangling)
    circuit = builder.build()
    for warning in reader.dropped.values():
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    if not dangling:
        return circuit
    if isinstance(circuit, Program):
        raise dangling[0]
    # People delete a circuit's measurements to ask for its amplitudes.
    warnings.warn(f"{dangling[0]}, so all detectors are ignored", RuntimeWarning, stacklevel=2)
    return circuit.without_parities() if isinstance(circuit, AnnotatedCircuit) else circuit
