"""Seeded plain lists of gates in each format, spelt in many ways, and damaged copies of them."""

import math
import re

from quipucut.formats import qsim
from quipucut.formats.qiskit.gates import standard_gates
from quipucut.formats.stim import gates as stim_gates

_REGISTERS = ("q", "qr", "anc_1", "a", "b", "Data", "_w", "q0", "re", "a_long_name_of_a_register")
_BITS = ("c", "meas", "m_q0", "C1")
_COMMENTS = ("", " note", " h q[0]; H 0", ' "quoted', " Zürich π", "\t/ * # {")
_PIECES = (
    *'0123456789 \t\n\r;,[]()+-*/.=>$#"{}^_eEqchHxMπ@!\0\f\x7f\xa0\u200b',
    *("pi", "//", "/*", "*/", "->", "1e999", "00", "/0", "/2", "1/2", "99999999999", "nan", "inf"),
    *("qreg ", "creg ", "qubit ", "bit ", "measure ", "reset ", "barrier ", "gate ", "gphase(1);"),
    *("[0]", "q[0]", ",q[1]", "$0", "(0.5)", "()", "rec[-1]", "TICK", "R ", "m ", "0x1p3", "1_0"),
)


def _number(rng, unit):
    """`unit` is half a turn."""
    value = rng.choice(
        [
            rng.uniform(0, unit),
            rng.uniform(0, 5 * unit),
            rng.randrange(33) * unit / 8,
            rng.randrange(17) * unit / 4 + rng.choice([1e-15, 1e-13, 1e-11, 1e-9]),
            10 ** rng.uniform(-20, 12),
        ]
    )
    layout = rng.choice(["", "", "", ".15g", ".3f", ".25f", "#.0f", ".0f", ".8e", ".17E"])
    text = format(value, layout)
    return text[1:] if re.match(r"0\.\d", text) and rng.random() < 0.1 else text


def _signed(rng, unit):
    return rng.choice(["", "-"]) + _number(rng, unit)


def _expression(rng):
    whole, other = rng.randrange(1, 9), rng.choice([1, 2, 3, 4, 8, 16, 2**40])
    first, second = rng.uniform(0.1, 3), rng.uniform(0.1, 3)
    return rng.choice(
        [
            *[_signed(rng, math.pi)] * 8,
            *("0", "pi", "-pi", "pi/2", "pi/2", "π/4", f"pi/{other}", f"-{whole}*pi/{other}"),
            f"pi*{_signed(rng, 1)}",
            f"{first} - {second}*pi + {first} * {second}",
            f"-(pi / {other}) + {whole}",
            f"{first}*(-({whole} + {second})*( pi-{first} ))",
            f"{whole}.0/{other}",
        ]
    )


def _end(rng, mark):
    comment = mark + rng.choice(_COMMENTS)
    return rng.choice(
        ["\n"] * 9 + ["\r\n", "\r", " \n\n", "\n\t", f" {comment}\n", f"\n{comment}\r\n"]
    )


def qasm(rng, version, length):
    physical = version == 3 and rng.random() < 0.15
    size = rng.randint(1, 3)
    names = rng.sample(_REGISTERS, rng.randint(1, 5))
    sizes = {name: rng.choice([size, size, 5, 70]) for name in names}
    bits = dict.fromkeys(rng.sample(_BITS, rng.randrange(3)), size)
    newer = version == 3 and rng.random() < 0.8
    lines = [f"OPENQASM {version}{rng.choice(['', '.0'])};"] * (rng.random() < 0.9)
    library = "qelib1" if version == 2 else "stdgates"
    lines += [f'include "{library}.inc";'] * (rng.random() < 0.8 or (version == 3 and not lines))
    for kind, old, new, group in (("q", "qreg", "qubit", sizes), ("c", "creg", "bit", bits)):
        for name, count in group.items():
            if not (physical and kind == "q"):
                lines.append(f"{new}[{count}] {name};" if newer else f"{old} {name}[{count}];")
    qubits = [f"{name}[{at}]" for name in names for at in range(sizes[name])]
    wholes = [name for name in names if sizes[name] == size]
    if physical:
        qubits, wholes = [f"${at}" for at in range(rng.choice([5, 70]))], []
    elif newer and rng.random() < 0.1:
        lines.append("qubit alone;")
        qubits.append("alone")
    lines += [f"reset {rng.choice(qubits + wholes)};" for _ in range(rng.randrange(2))]
    gates = [(name, *gate[1:]) for name, gate in standard_gates().items()]
    for _ in range(length):
        name, num_angles, width = rng.choice([gate for gate in gates if gate[2] <= len(qubits)])
        operands = rng.sample(qubits, width)
        for place, operand in enumerate(operands):
            whole = operand.partition("[")[0]
            alone = sum(other.partition("[")[0] == whole for other in operands) == 1
            if whole in wholes and alone and rng.random() < 0.2:
                operands[place] = whole
        if rng.random() < 0.05:
            name, num_angles = "barrier", 0
        elif rng.random() < 0.1:
            name = name.upper()
        listed = rng.choice([",", ", "]).join(_expression(rng) for _ in range(num_angles))
        call = f"{name}{rng.choice(['', '', ' '])}({listed})" if num_angles else name
        comma = rng.choice([",", ", ", " ,", ",\n  "])
        lines.append(f"{call} {comma.join(operands)};")
        if version == 3 and rng.random() < 0.05:
            lines.append(f"gphase({_expression(rng)});")
    layout = "{1} = measure {0};" if newer or physical else "measure {0} -> {1};"
    for name in bits:
        if wholes and rng.random() < 0.3:
            lines.append(layout.format(rng.choice(wholes), name))
        for _ in range(rng.randrange(3)):
            lines.append(layout.format(rng.choice(qubits), f"{name}[{rng.randrange(size)}]"))
    lines.append(f"barrier {qubits[0]};")
    ends = [rng.choice([_end(rng, "//")] * 9 + ["", " /* x q;\n*/ "]) for _ in lines]
    return _end(rng, "//") + "".join(map("".join, zip(lines, ends, strict=True)))


def stim(rng, length):
    qubits = range(rng.choice([3, 5, 70]))
    gates = [(name, block.num_qubits, 0) for name, block in stim_gates.fixed_gates().items()]
    gates += [(name, *gate[:2]) for name, gate in stim_gates.ROTATIONS.items()] * 5
    lines = [f"QUBIT_COORDS(1, 2.5) {rng.choice(qubits)}"] * rng.randrange(2)
    lines += [f"{rng.choice(['R', 'RZ', 'RX', 'RY'])} 2 0"] * rng.randrange(2)
    for _ in range(length):
        name, width, num_angles = rng.choice(gates)
        targets = [qubit for _ in range(rng.randint(1, 3)) for qubit in rng.sample(qubits, width)]
        listed = rng.choice([",", ", "]).join(_signed(rng, 1) for _ in range(num_angles))
        name = name.lower() if rng.random() < 0.1 else name
        call = f"{name}({listed})" if num_angles else name
        lines.append(rng.choice([" ", " ", "\t", "  "]).join([call, *map(str, targets)]))
        lines += ["TICK"] * (rng.random() < 0.1)
    if rng.random() < 0.5:
        lines += [f"M {rng.choice(qubits)} 1", "MZ 0"]
        lines += ["SHIFT_COORDS(1)"]
    return "".join(_end(rng, "#") + line for line in lines)


def qsim_text(rng, length):
    qubits = range(rng.choice([2, 5, 70]))
    lines, time = [str(len(qubits))], 0
    for _ in range(length):
        name, (width, num_angles, _) = rng.choice(list(qsim.GATES.items()))
        time += rng.randrange(2)
        name = name.upper() if rng.random() < 0.1 else name
        angles = [_signed(rng, math.pi) for _ in range(num_angles)]
        fields = [time, name, *rng.sample(qubits, width), *angles]
        lines.append(rng.choice([" ", " ", "\t", "  "]).join(map(str, fields)))
    lines += [f"{time} m 1 0", f"{time + 1} m {rng.choice(qubits)}"] * rng.randrange(2)
    return "".join(_end(rng, "#") + line for line in lines)


WRITERS = {
    "qasm2": lambda rng, length: qasm(rng, 2, length),
    "qasm3": lambda rng, length: qasm(rng, 3, length),
    "stim": stim,
    "qsim": qsim_text,
}


def mutated(rng, text):
    """With one or two tokens or lines inserted, dropped, repeated or changed."""
    for _ in range(rng.choice([1, 1, 2])):
        parts = rng.choice([list(text), re.findall(r"\w+|\W", text), text.splitlines(True)]) or [""]
        at = rng.randrange(len(parts))
        part, new = parts[at], rng.choice([rng.choice(_PIECES), rng.choice(parts)])
        parts[at] = rng.choice(["", new, new, part + new, part + new, part.swapcase()])
        text = "".join(parts)
    return text
