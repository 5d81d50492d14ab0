"""The loop that reads each statement and writes out its gate's template."""

import math

from quipucut.circuit.angles import half_turns
from quipucut.circuit.limits import MAX_CLASSICAL_BITS, MAX_QUBITS
from quipucut.circuit.tape import rotation_turns
from quipucut.circuit.whole import CONTROL
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan.layout import FAULT, Array
from quipucut.formats.scan.statements import line_call, qasm_statement
from quipucut.formats.scan.tokens import ends_line, gap

_TEMPLATE_MASK = ly.ROW * ly.TEMPLATE_SLOTS - 1


def set_sources(values: Array, count: int) -> None:
    """Store each of a gate's angles in half-turns, both as a phase and as a rotation.

    The last source is the phase that gives an Euler rotation the determinant 1.
    """
    for place in range(count):
        radians = values[ly.RADIANS + place]
        values[ly.SOURCES + 2 * place] = turns = half_turns(radians)
        values[ly.SOURCES + 2 * place + 1] = rotation_turns(radians)
        generic = abs(8 * turns - round(8 * turns)) > ly.NEAR
        values[ly.KEY + place] = ly.GENERIC if generic else radians
    if count == 3:
        mean = values[ly.RADIANS + 1] / 2 + values[ly.RADIANS + 2] / 2
        values[ly.SOURCES + ly.NUM_SOURCES - 1] = half_turns(-mean)


def step_angle(source: float, scale: float, shift: float, later_shift: float) -> float:
    """scale·source + shift + later_shift in [-1, 1], rounded and reduced after each sum."""
    turns = scale * source + shift
    turns = turns - 2 * round(turns / 2) + later_shift
    return turns - 2 * round(turns / 2)


def find_template(name: int, count: int, values: Array, templates: Array, keys: Array) -> int:
    """The slot of the key in `values`, or else the free slot for it."""
    slot = ly.ROW * name & _TEMPLATE_MASK
    for place in range(count):
        if values[ly.KEY + place] != ly.GENERIC:
            mantissa, exponent = math.frexp(values[ly.KEY + place])
            slot = 31 * (slot + ly.ROW * (int(mantissa * 1e9) + 7 * exponent)) & _TEMPLATE_MASK
    while templates[slot + ly.NAME] != ly.UNKNOWN:
        place = 0
        while place < count and keys[slot + place] == values[ly.KEY + place]:
            place += 1
        if place == count and templates[slot + ly.NAME] == name:
            break
        slot = (slot + ly.ROW) & _TEMPLATE_MASK
    return slot


def template_for(name: int, count: int, values: Array, templates: Array, keys: Array) -> int:
    """The slot for the angles in `values`: that of a formula, if there is one."""
    set_sources(values, count)
    while True:
        slot = find_template(name, count, values, templates, keys)
        if templates[slot + ly.NAME] == ly.UNKNOWN or templates[slot + ly.START] != ly.NO_FORMULA:
            return slot
        for place in range(count):
            values[ly.KEY + place] = values[ly.RADIANS + place]


def may_act(action: int, width: int, operands: Array, qubits: Array) -> bool:
    """Whether the operands differ and are not yet measured, or for a reset not yet used."""
    for place in range(width):
        qubit = operands[place]
        if qubits[ly.STATUS + qubit] > (ly.TOUCHED if action == ly.GATE else ly.FRESH):
            return False
        for other in range(place):
            if operands[other] == qubit:
                return False
    return True


def is_one_gate(steps: Array, first: int, last: int) -> bool:
    """Whether a template is one packed gate, and no phase. A longer one cannot take `ctrl`."""
    return bool(last == first + 1 and steps[ly.ROW * first + ly.KIND] != ly.GLOBAL_PHASE)


def add_prefixes(state: Array, operands: Array, qubits: Array, ops: Array, angles: Array) -> None:
    """A CONTROL row for each qubit of the modifier `ctrl`."""
    for place in range(state[ly.CONTROLS]):
        row, qubit = state[ly.NUM_OPS], operands[place]
        ops[3 * row], ops[3 * row + 1], ops[3 * row + 2] = CONTROL, qubit, qubit
        angles[row], state[ly.NUM_OPS], qubits[ly.STATUS + qubit] = 0.0, row + 1, ly.TOUCHED
        state[ly.NUM_PREFIXES] += 1


def scan(
    data: bytes,
    dialect: int,
    start: int,
    end: int,
    room: int,
    names: Array,
    state: Array,
    operands: Array,
    registers: Array,
    qubits: Array,
    bits: Array,
    values: Array,
    templates: Array,
    keys: Array,
    steps: Array,
    terms: Array,
    ops: Array,
    angles: Array,
    phases: Array,
) -> int:
    """Read the gates that begin from `start` to `end`, or up to a gate without a template.

    When it has one, a `start` of RESUME goes on from that gate.

    Once `state[WORK]` exceeds the output's `room`, the rest is only counted. So a short text
    that expands beyond the limits costs neither time nor memory.
    """
    if start != ly.RESUME:
        for counter in range(ly.RUN + 1, ly.STATE_SIZE):
            state[counter] = 0
        state[ly.RUN], state[ly.POSITION] = state[ly.RUN] + 1, start
    at = start = state[ly.POSITION]
    name = ly.UNKNOWN
    while True:
        if dialect < ly.STIM or name == ly.UNKNOWN or ends_line(data[at]):
            at = start = gap(data, at, dialect)
            name = ly.UNKNOWN
        if at >= end:
            return ly.DONE
        if dialect < ly.STIM:
            at, name = qasm_statement(
                data, at, dialect, names, state, operands, registers, qubits, bits, values
            )
        else:
            at, name = line_call(data, at, name, dialect, names, state, operands, qubits, values)
        if at == FAULT:
            return ly.NOT_PLAIN
        action, width, repeats = names[name + ly.ACTION], names[name + ly.WIDTH], state[ly.REPEATS]
        first_step = last_step = 0
        if action == ly.GATE or action == ly.RESET:
            slot, count = ly.ROW * name & _TEMPLATE_MASK, names[name + ly.NUM_ANGLES]
            if count or templates[slot + ly.NAME] != name:
                slot = template_for(name, count, values, templates, keys)
            if templates[slot + ly.NAME] == ly.UNKNOWN:
                state[ly.POSITION], state[ly.WANTED], state[ly.FREE_SLOT] = start, name, slot
                return ly.NEEDS_TEMPLATE
            first_step, last_step = templates[slot + ly.START], templates[slot + ly.STOP]
        elif action == ly.MEASURE and dialect >= ly.STIM:
            if state[ly.NUM_BITS] == MAX_CLASSICAL_BITS:
                return ly.NOT_PLAIN
            operands[1] = state[ly.NUM_BITS]
            state[ly.NUM_BITS] += 1
        controls = state[ly.CONTROLS]
        if controls and last_step > first_step and not is_one_gate(steps, first_step, last_step):
            return ly.NOT_PLAIN
        state[ly.NUM_CALLS] += repeats
        state[ly.WORK] += repeats * (1 + controls + last_step - first_step)
        if action > ly.MEASURE or state[ly.WORK] > room:
            continue
        for repeat in range(repeats):
            for place in range(width + controls if repeat else 0):
                operands[place] += operands[ly.STRIDE + place]
            if action == ly.MEASURE:
                bits[operands[1]] = qubit = operands[0]
                qubits[ly.STATUS + qubit], state[ly.HAS_MEASURED] = ly.MEASURED, 1
            elif not may_act(action, width + controls, operands, qubits):
                return ly.NOT_PLAIN
            if action == ly.RESET:
                if state[ly.NUM_RESETS] == MAX_QUBITS:
                    return ly.NOT_PLAIN
                qubits[ly.RESETS + state[ly.NUM_RESETS]] = operands[0]
                state[ly.NUM_RESETS] += 1
            if controls and last_step > first_step:
                add_prefixes(state, operands, qubits, ops, angles)
            for count in range(first_step, last_step):
                step = ly.ROW * count
                turns = terms[step + ly.SCALE]
                if steps[step + ly.SOURCE] != ly.CONSTANT:
                    source = values[ly.SOURCES + steps[step + ly.SOURCE]]
                    shift, later_shift = terms[step + ly.SHIFT], terms[step + ly.LATER_SHIFT]
                    turns = step_angle(source, turns, shift, later_shift)
                kind = steps[step + ly.KIND]
                if kind == ly.GLOBAL_PHASE:
                    phases[state[ly.NUM_PHASES]] = turns
                    state[ly.NUM_PHASES] += 1
                    continue
                row = state[ly.NUM_OPS]
                ops[3 * row], angles[row], state[ly.NUM_OPS] = kind, turns, row + 1
                state[ly.NUM_ROTATIONS] += turns != 0
                state[ly.NUM_PREFIXES] += kind == CONTROL
                ops[3 * row + 1] = first = operands[controls + steps[step + ly.FIRST_PLACE]]
                ops[3 * row + 2] = second = operands[controls + steps[step + ly.SECOND_PLACE]]
                qubits[ly.STATUS + first] = qubits[ly.STATUS + second] = ly.TOUCHED
