"""Words, numbers and expressions.

Each function takes a position and returns the one after what it read. After a fault that is
FAULT, where nothing more can be read, so a statement is checked once, at its end.
"""

import math

from quipucut.formats.scan.layout import (
    ACTION,
    FAULT,
    FRAME,
    NUM_VALUES,
    PI,
    QASM3,
    ROOT,
    STACK,
    STIM,
    Array,
)

TAB, LF, CR, SPACE, HASH, DOLLAR, OPEN, CLOSE, STAR, PLUS, COMMA, MINUS = b"\t\n\r #$()*+,-"
POINT, SLASH, ZERO, NINE, SEMICOLON, EQUALS, GREATER, OPEN_INDEX, CLOSE_INDEX = b"./09;=>[]"
UPPER_E, LOWER_E, DELETE = b"Ee\x7f"

_MOST_DIGITS = 9
_LONGEST_NUMBER = 400
# OpenQASM 3 works exactly with integers, and up to here so does a float. Stim's angles are rounded
# to integers on the way.
_LARGEST_WHOLE = 2.0**52


def spaces(data: bytes, at: int) -> int:
    while data[at] == SPACE or data[at] == TAB:
        at += 1
    return at


def expect(data: bytes, at: int, byte: int) -> int:
    """One byte, and the spaces after it."""
    if data[at] != byte:
        return FAULT
    return at + 1 if data[at + 1] > SPACE else spaces(data, at + 1)


def ends_line(byte: int) -> bool:
    return (byte == LF) | (byte == CR) | (byte == HASH)


def separator(data: bytes, at: int) -> int:
    """The spaces between two fields of a line, or none at its end."""
    if data[at] == LF:
        return at
    if data[at] == SPACE and data[at + 1] > SPACE:
        return at + 1
    after = spaces(data, at)
    return after if after > at or ends_line(data[at]) else FAULT


def comment(data: bytes, at: int, is_block: bool) -> int:
    """The rest of a comment. A control character in it makes the file a binary one."""
    while True:
        byte = data[at]
        if byte == LF or byte == CR:  # noqa: SIM109
            if not is_block:
                return at
        elif (byte < SPACE and byte != TAB) or byte == DELETE:
            return FAULT
        elif is_block and byte == STAR and data[at + 1] == SLASH:
            return at + 2
        at += 1


def gap(data: bytes, at: int, dialect: int) -> int:
    """White space, line ends and comments."""
    while True:
        byte = data[at]
        if byte == LF or byte == SPACE or byte == CR or byte == TAB:  # noqa: SIM109
            at += 1
        elif byte != (SLASH if dialect < STIM else HASH):
            return at
        elif byte == HASH:
            at = comment(data, at, False)
        elif data[at + 1] == SLASH or data[at + 1] == STAR:
            at = comment(data, at + 2, data[at + 1] == STAR)
        else:
            return FAULT


def word(data: bytes, at: int, names: Array) -> tuple[int, int]:
    """A name, and its row of the trie."""
    name = ROOT
    while True:
        following = names[name + data[at]]
        if following < 0:
            return at, name
        at, name = at + 1, following


def integer(data: bytes, at: int) -> tuple[int, int]:
    """A whole number of a few digits. OpenQASM 2 forbids leading zeros."""
    start, value = at, 0
    while ZERO <= data[at] <= NINE:
        value = 10 * value + data[at] - ZERO
        at += 1
        if at - start > _MOST_DIGITS:
            return FAULT, 0
    if at == start or (data[start] == ZERO and at > start + 1):
        return FAULT, 0
    return at, value


def digits(data: bytes, at: int) -> int:
    while ZERO <= data[at] <= NINE:
        at += 1
    return at


def decimal(data: bytes, start: int, stop: int) -> float:
    """The nearest float to a well-formed number. Compiled code has its own version."""
    return float(data[start:stop])


def number(data: bytes, start: int) -> tuple[int, float, bool]:
    """A number without a sign, and whether it has a point or an exponent."""
    at = point = digits(data, start)
    if data[at] == POINT:
        at = digits(data, at + 1)
    valid = (point > start or at > point + 1) and (data[start] != ZERO or point == start + 1)
    if data[at] == LOWER_E or data[at] == UPPER_E:
        exponent = at + (2 if data[at + 1] == MINUS or data[at + 1] == PLUS else 1)
        at = digits(data, exponent)
        valid &= at > exponent
    if not valid or at - start > _LONGEST_NUMBER:
        return FAULT, 0.0, False
    return at, decimal(data, start, at), at > point


def angle(data: bytes, at: int, dialect: int, names: Array, values: Array, place: int) -> int:
    """A signed number, or in OpenQASM an expression in + - * / and pi. It goes to `values[place]`.

    At each depth of brackets the value so far is `total + product`, and `real` says whether the
    product is not an integer in the eyes of OpenQASM 3, which would round a quotient.
    """
    top = STACK
    total, product, divides, real = 0.0, 1.0, False, False
    while True:
        if data[at] == MINUS:
            product = -product
            at = spaces(data, at + 1) if dialect < STIM else at + 1
        if data[at] == OPEN and dialect < STIM and top < NUM_VALUES:
            values[top], values[top + 1] = total, product
            values[top + 2], values[top + 3] = divides, real
            top += FRAME
            total, product, divides, real = 0.0, 1.0, False, False
            at = spaces(data, at + 1)
            continue
        if data[at] <= NINE:
            at, factor, real_factor = number(data, at)
        else:
            at, name = word(data, at, names)
            at, factor, real_factor = (
                at if names[name + ACTION] == PI else FAULT,
                math.pi,
                True,
            )
        if dialect >= STIM:
            values[place] = product * factor
            return at if factor <= _LARGEST_WHOLE else FAULT
        while True:
            real |= real_factor
            if divides and factor == 0:
                return FAULT
            product = product / factor if divides else product * factor
            if not (math.isfinite(factor) and math.isfinite(total + product)):
                return FAULT
            if dialect == QASM3 and not real and (divides or abs(product) > _LARGEST_WHOLE):
                return FAULT
            whole_factor = 0.0 if real_factor else abs(factor)
            if dialect == QASM3 and max(abs(total), whole_factor) > _LARGEST_WHOLE:
                return FAULT
            at = spaces(data, at)
            if data[at] != CLOSE or top == STACK:
                break
            at, factor, real_factor = at + 1, total + product, real
            top -= FRAME
            total, product = values[top], values[top + 1]
            divides, real = values[top + 2] != 0, values[top + 3] != 0
        byte = data[at]
        divides = byte == SLASH
        if byte == PLUS or byte == MINUS:  # noqa: SIM109
            total, product, real = total + product, 1.0 if byte == PLUS else -1.0, False
        elif byte != STAR and byte != SLASH:
            values[place] = total + product
            return at if top == STACK else FAULT
        at = spaces(data, at + 1)
