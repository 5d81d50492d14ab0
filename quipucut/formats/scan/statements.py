"""One statement of OpenQASM, or one call on a line of Stim's format or qsim's.

Both leave the angles in `values`, and the qubits in `operands` and `state[REPEATS]`. They return
the position and the name. Reading a gate a second time changes nothing.
"""

import math

from quipucut.circuit.limits import MAX_CLASSICAL_BITS, MAX_CONTROLS, MAX_QUBITS
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan import tokens as tk
from quipucut.formats.scan.layout import FAULT, Array
from quipucut.formats.scan.tokens import (
    angle,
    expect,
    gap,
    integer,
    separator,
    spaces,
    word,
)

_AT = ord("@")
_REGISTER_MASK = ly.REGISTER_COLUMNS * ly.REGISTER_SLOTS - 1


def widen(data: bytes, at: int, state: Array, qubits: Array, count: int) -> int:
    """Let the circuit have at least `count` qubits."""
    if count > MAX_QUBITS:
        return FAULT
    for qubit in range(state[ly.NUM_QUBITS], count):
        qubits[ly.STATUS + qubit], qubits[ly.LAST_TIME + qubit] = ly.FRESH, 0
        state[ly.NUM_QUBITS] = qubit + 1
    return at


def find_register(
    data: bytes, start: int, names: Array, registers: Array, run: int
) -> tuple[int, int]:
    """A name, and the row that holds that register, or else the free row for it."""
    at, row = start, 0
    while names[ly.UNKNOWN + data[at]] >= 0 and data[at] < 128:
        row = (131 * row + ly.REGISTER_COLUMNS * data[at]) & _REGISTER_MASK
        at += 1
    while registers[row + ly.STAMP] == run:
        if registers[row + ly.NAME_LENGTH] == at - start:
            mine, theirs = start, registers[row + ly.NAME_START]
            while mine < at and data[mine] == data[theirs]:
                mine, theirs = mine + 1, theirs + 1
            if mine == at:
                break
        row = (row + ly.REGISTER_COLUMNS) & _REGISTER_MASK
    return at, row


def index(data: bytes, at: int) -> tuple[int, int]:
    """A number in square brackets, or -1 if there are none."""
    if data[at] != tk.OPEN_INDEX:
        return at, -1
    at, value = integer(data, spaces(data, at + 1))
    return expect(data, spaces(data, at), tk.CLOSE_INDEX), value


def declaration(
    data: bytes,
    at: int,
    action: int,
    names: Array,
    state: Array,
    registers: Array,
    qubits: Array,
    bits: Array,
) -> int:
    """The rest of `qreg q[2]` or `qubit[2] q`."""
    quantum = action == ly.QREG or action == ly.QUBIT
    start, size = index(data, at) if action >= ly.QUBIT else (at, ly.SCALAR)
    stop, row = find_register(data, start, names, registers, state[ly.RUN])
    at = spaces(data, stop)
    if action < ly.QUBIT:
        at, size = index(data, at)
    if (
        stop == start
        or data[start] <= tk.NINE
        or names[word(data, start, names)[1] + ly.ACTION] != ly.NONE
        or registers[row + ly.STAMP] == state[ly.RUN]
        or size == 0
        or (size == ly.SCALAR and action < ly.QUBIT)
        or (quantum and state[ly.HAS_PHYSICAL])
        or 2 * state[ly.NUM_REGISTERS] > ly.REGISTER_SLOTS
    ):
        return FAULT
    offset = state[ly.NUM_QUBITS if quantum else ly.NUM_BITS]
    state[ly.NUM_REGISTERS] += 1
    registers[row + ly.STAMP], registers[row + ly.IS_QUANTUM] = state[ly.RUN], quantum
    registers[row + ly.NAME_START], registers[row + ly.NAME_LENGTH] = start, stop - start
    registers[row + ly.OFFSET], registers[row + ly.SIZE] = offset, size
    total = offset + abs(size)
    if quantum:
        state[ly.HAS_REGISTER] = 1
        return widen(data, at, state, qubits, total)
    if total > MAX_CLASSICAL_BITS:
        return FAULT
    for bit in range(offset, total):
        bits[bit] = -1
    state[ly.NUM_BITS] = total
    return at


def operand(
    data: bytes, at: int, quantum: bool, names: Array, state: Array, registers: Array
) -> tuple[int, int, int]:
    """An operand's first qubit or bit, and its size if it is a whole register, or else 0."""
    at, row = find_register(data, at, names, registers, state[ly.RUN])
    at, place = index(data, spaces(data, at))
    size = registers[row + ly.SIZE]
    if registers[row + ly.STAMP] != state[ly.RUN] or registers[row + ly.IS_QUANTUM] != quantum:
        return FAULT, 0, 0
    if place < 0:
        return at, registers[row + ly.OFFSET], max(size, 0)
    return at if place < size else FAULT, registers[row + ly.OFFSET] + place, 0


def arguments(data: bytes, at: int, dialect: int, names: Array, values: Array) -> tuple[int, int]:
    """The angles in round brackets, if there are any, and their number."""
    count = 0
    while data[at] == (tk.COMMA if count else tk.OPEN) and count < ly.MAX_ANGLES:
        at = angle(data, spaces(data, at + 1), dialect, names, values, ly.RADIANS + count)
        at = spaces(data, at)
        count += 1
    return expect(data, at, tk.CLOSE) if count else at, count


def controlled_name(data: bytes, at: int, names: Array) -> tuple[int, int, int]:
    """The rest of `ctrl(3) @ x`, with two or more controls on a one-qubit gate."""
    at, count = integer(data, expect(data, at, tk.OPEN))
    mark = expect(data, spaces(data, at), tk.CLOSE)
    at = expect(data, mark, _AT)
    # Straight before a name, the @ would begin an annotation.
    at, name = word(data, at if at > mark + 1 else FAULT, names)
    is_gate = names[name + ly.ACTION] == ly.GATE and names[name + ly.WIDTH] == 1
    if at == FAULT or not (is_gate and 2 <= count <= MAX_CONTROLS):
        return FAULT, 0, ly.UNKNOWN
    return spaces(data, at), count, name


def qasm_statement(
    data: bytes,
    start: int,
    dialect: int,
    names: Array,
    state: Array,
    operands: Array,
    registers: Array,
    qubits: Array,
    bits: Array,
    values: Array,
) -> tuple[int, int]:
    at, name = word(data, start, names)
    at, controls = spaces(data, at), 0
    if names[name + ly.ACTION] == ly.CTRL:
        at, controls, name = controlled_name(data, at, names)
    action, state[ly.CONTROLS] = names[name + ly.ACTION], controls
    if at == FAULT:
        return FAULT, name
    if ly.QREG <= action <= ly.BIT:
        at = declaration(data, at, action, names, state, registers, qubits, bits)
        state[ly.REPEATS] = 0
        return expect(data, at, tk.SEMICOLON), name
    assigns = action == ly.NONE and dialect == ly.QASM3
    if assigns:
        at, width = start, 2
    else:
        count, width = 0, names[name + ly.WIDTH] + controls
        if data[at] == tk.OPEN:
            at, count = arguments(data, at, dialect, names, values)
        if count != names[name + ly.NUM_ANGLES] or not ly.GATE <= action <= ly.BARRIER:
            return FAULT, name
    read, repeats, wholes = 0, 0, 0
    while read < width or (action == ly.BARRIER and data[at] == tk.COMMA):
        if read and assigns:
            at, name = word(data, expect(data, at, tk.EQUALS), names)
            at = spaces(data, at) if names[name + ly.ACTION] == ly.MEASURE else FAULT
        elif read and action == ly.MEASURE:
            at = expect(data, at + 1, tk.GREATER) if data[at] == tk.MINUS else FAULT
        elif read:
            at = gap(data, at + 1, dialect) if data[at] == tk.COMMA else FAULT
        # A measurement's qubit is its first operand, whichever way it is written.
        place = 1 - read if assigns else 0 if action == ly.BARRIER else read
        quantum = place == 0 or action == ly.GATE
        if data[at] == tk.DOLLAR and dialect == ly.QASM3 and quantum and not state[ly.HAS_REGISTER]:
            at, first = integer(data, at + 1)
            at, size = widen(data, spaces(data, at), state, qubits, first + 1), 0
            state[ly.HAS_PHYSICAL] = 1
        else:
            at, first, size = operand(data, at, quantum, names, state, registers)
        if size and action != ly.BARRIER:
            at = FAULT if wholes and size != repeats else at
            repeats, wholes = size, wholes + 1
        operands[place], operands[ly.STRIDE + place] = first, size > 0
        read += 1
    if wholes == 1 and names[name + ly.ACTION] == ly.MEASURE:
        return FAULT, name
    state[ly.REPEATS] = max(repeats, 1)
    return expect(data, at, tk.SEMICOLON), name


def line_call(
    data: bytes,
    at: int,
    name: int,
    dialect: int,
    names: Array,
    state: Array,
    operands: Array,
    qubits: Array,
    values: Array,
) -> tuple[int, int]:
    """The first call of a line if `name` is UNKNOWN, and otherwise that name's next call."""
    state[ly.REPEATS] = 1
    if dialect == ly.QSIM and not state[ly.NUM_QUBITS]:
        at, count = integer(data, at)
        at, state[ly.REPEATS] = widen(data, spaces(data, at), state, qubits, count), 0
        return at if count and tk.ends_line(data[at]) else FAULT, name
    if name == ly.UNKNOWN and dialect == ly.QSIM:
        at, state[ly.TIME] = integer(data, at)
        at, name = word(data, separator(data, at), names)
        at = separator(data, at)
    elif name == ly.UNKNOWN:
        at, name = word(data, at, names)
        at, count = arguments(data, spaces(data, at), dialect, names, values)
        needed = names[name + ly.NUM_ANGLES]
        if at == FAULT or (count != needed and needed != ly.ANY_NUMBER):
            return FAULT, name
        for place in range(ly.RADIANS, ly.RADIANS + count):
            values[place] = math.pi * (values[place] - 4 * float(round(values[place] / 4)))
    action = names[name + ly.ACTION]
    if action == ly.ANNOTATION:
        return at if tk.ends_line(data[at]) else FAULT, name
    for place in range(names[name + ly.WIDTH]):
        at, qubit = integer(data, at)
        at = separator(data, at)
        if qubit >= state[ly.NUM_QUBITS]:
            at = widen(data, at, state, qubits, qubit + 1) if dialect == ly.STIM else FAULT
        if at == FAULT or qubits[ly.LAST_TIME + qubit] > state[ly.TIME]:
            return FAULT, name
        qubits[ly.LAST_TIME + qubit] = state[ly.TIME]
        operands[place] = qubit
    if dialect == ly.QSIM and action == ly.GATE:
        for place in range(ly.RADIANS, ly.RADIANS + names[name + ly.NUM_ANGLES]):
            at = separator(data, angle(data, at, dialect, names, values, place))
        at = at if tk.ends_line(data[at]) else FAULT
    return FAULT if action == ly.NONE else at, name
