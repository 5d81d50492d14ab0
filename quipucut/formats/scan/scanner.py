"""The loop that reads each statement and writes out its gate's template."""

import math

from quipucut.circuit.angles import half_turns
from quipucut.circuit.tape import rotation_turns
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan.layout import Array
from quipucut.formats.scan.statements import line_call, qasm_statement
from quipucut.formats.scan.tokens import ends_line, fault, gap

# In eighths of a half-turn, and far more than any lowering takes for rounding.
_NEAR = 1e-10


def set_sources(values: Array, count: int) -> None:
    """What a step's angle may be made from: each angle as a phase and as a rotation.

    The last source is the phase that gives an Euler rotation the determinant 1.
    """
    for place in range(count):
        radians = values[ly.RADIANS + place]
        values[ly.SOURCES + 2 * place] = turns = half_turns(radians)
        values[ly.SOURCES + 2 * place + 1] = rotation_turns(radians)
        generic = abs(8 * turns - round(8 * turns)) > _NEAR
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
    slot = name
    for place in range(count):
        if values[ly.KEY + place] != ly.GENERIC:
            mantissa, exponent = math.frexp(values[ly.KEY + place])
            slot = 31 * (slot + int(mantissa * 1e9) + 7 * exponent) & (ly.TEMPLATE_SLOTS - 1)
    while templates[slot, ly.NAME] != ly.UNKNOWN:
        place = 0
        while place < count and keys[slot, place] == values[ly.KEY + place]:
            place += 1
        if place == count and templates[slot, ly.NAME] == name:
            break
        slot = (slot + 1) & (ly.TEMPLATE_SLOTS - 1)
    return slot


def template_for(name: int, count: int, values: Array, templates: Array, keys: Array) -> int:
    """The slot for the angles in `values`: that of a formula, if there is one."""
    set_sources(values, count)
    while True:
        slot = find_template(name, count, values, templates, keys)
        if templates[slot, ly.NAME] == ly.UNKNOWN or templates[slot, ly.START] != ly.NO_FORMULA:
            return slot
        for place in range(count):
            values[ly.KEY + place] = values[ly.RADIANS + place]


def may_act(action: int, width: int, operands: Array, qubits: Array) -> bool:
    """Whether the operands differ and are not yet measured, or for a reset not yet used."""
    for place in range(width):
        qubit = operands[place, ly.FIRST]
        if qubits[qubit, ly.STATUS] > (ly.TOUCHED if action == ly.GATE else ly.FRESH):
            return False
        for other in range(place):
            if operands[other, ly.FIRST] == qubit:
                return False
    return True


def scan(
    data: bytes,
    dialect: int,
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
    """Read on from `state[POSITION]`, to the end or to the first gate that has no template.

    Once `state[WORK]` exceeds the room in the output, the rest is only counted. So a short text
    that expands beyond the limits costs neither time nor memory.
    """
    at = start = state[ly.POSITION]
    name = ly.UNKNOWN
    while True:
        if dialect < ly.STIM or name == ly.UNKNOWN or ends_line(data[at]):
            at = start = gap(data, at, dialect)
            name = ly.UNKNOWN
            if at == fault(data) - 1:
                return ly.DONE
        if dialect < ly.STIM:
            at, name = qasm_statement(
                data, at, dialect, names, state, operands, registers, qubits, bits, values
            )
        else:
            at, name = line_call(data, at, name, dialect, names, state, operands, qubits, values)
        if at == fault(data):
            return ly.NOT_PLAIN
        action, width, repeats = names[name, ly.ACTION], names[name, ly.WIDTH], state[ly.REPEATS]
        first_step = last_step = 0
        if action == ly.GATE or action == ly.RESET:
            slot, count = name, names[name, ly.NUM_ANGLES]
            if count or templates[slot, ly.NAME] != name:
                slot = template_for(name, count, values, templates, keys)
            if templates[slot, ly.NAME] == ly.UNKNOWN:
                state[ly.POSITION], state[ly.WANTED], state[ly.FREE_SLOT] = start, name, slot
                return ly.NEEDS_TEMPLATE
            first_step, last_step = templates[slot, ly.START], templates[slot, ly.STOP]
        elif action == ly.MEASURE and dialect >= ly.STIM:
            if state[ly.NUM_BITS] == len(bits):
                return ly.NOT_PLAIN
            operands[1, ly.FIRST] = state[ly.NUM_BITS]
            state[ly.NUM_BITS] += 1
        state[ly.NUM_CALLS] += repeats
        state[ly.WORK] += repeats * (1 + last_step - first_step)
        if action > ly.MEASURE or state[ly.WORK] > len(angles):
            continue
        for repeat in range(repeats):
            for place in range(width if repeat else 0):
                operands[place, ly.FIRST] += operands[place, ly.STRIDE]
            if action == ly.MEASURE:
                bits[operands[1, ly.FIRST]] = qubit = operands[0, ly.FIRST]
                qubits[qubit, ly.STATUS], state[ly.HAS_MEASURED] = ly.MEASURED, 1
            elif not may_act(action, width, operands, qubits):
                return ly.NOT_PLAIN
            for step in range(first_step, last_step):
                turns = terms[step, ly.SCALE]
                if steps[step, ly.SOURCE] != ly.CONSTANT:
                    source = values[ly.SOURCES + steps[step, ly.SOURCE]]
                    shift, later_shift = terms[step, ly.SHIFT], terms[step, ly.LATER_SHIFT]
                    turns = step_angle(source, turns, shift, later_shift)
                kind = steps[step, ly.KIND]
                if kind == ly.GLOBAL_PHASE:
                    phases[state[ly.NUM_PHASES]] = turns
                    state[ly.NUM_PHASES] += 1
                    continue
                row = state[ly.NUM_OPS]
                ops[row, 0], angles[row], state[ly.NUM_OPS] = kind, turns, row + 1
                ops[row, 1] = first = operands[steps[step, ly.FIRST_PLACE], ly.FIRST]
                ops[row, 2] = second = operands[steps[step, ly.SECOND_PLACE], ly.FIRST]
                qubits[first, ly.STATUS] = qubits[second, ly.STATUS] = ly.TOUCHED
