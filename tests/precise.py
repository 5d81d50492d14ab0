"""Amplitudes to 150 digits, by mpmath from the textbook matrices, and circuits with tiny ones."""

import mpmath
import numpy as np

from tests.oracles import random_gates

mp = mpmath.mp.clone()
mp.dps = 150


def _matrix(name, angle):
    """For a controlled gate, what its target gets."""
    cos, sin, half = mp.cos(angle / 2), mp.sin(angle / 2), mp.sqrt(0.5)
    eighths = {"z": 4, "cz": 4, "s": 2, "sdg": -2, "t": 1, "tdg": -1}
    if name in eighths:
        return 1, 0, 0, mp.expjpi(mp.mpf(eighths[name]) / 4)
    return {
        "h": (half, half, half, -half),
        "x": (0, 1, 1, 0),
        "y": (0, -1j, 1j, 0),
        "p": (1, 0, 0, mp.expj(angle)),
        "rx": (cos, -1j * sin, -1j * sin, cos),
        "ry": (cos, -sin, sin, cos),
        "rz": (mp.expj(-angle / 2), 0, 0, mp.expj(angle / 2)),
    }[name.removeprefix("c")]


def precise_state(num_qubits, gates):
    """Bit q of an index is qubit q. What is below 1e-130 is the rounding of a zero."""
    indices = np.arange(1 << num_qubits)
    state = np.array([mp.mpc(index == 0) for index in indices.tolist()], object)
    for name, *arguments in gates:
        angle = mp.mpf(arguments.pop(0) if isinstance(arguments[0], float) else 0)
        first, last = 1 << arguments[0], 1 << arguments[-1]
        unlike = (indices & first > 0) != (indices & last > 0)
        if name == "swap":
            state = state[np.where(unlike, indices ^ first ^ last, indices)]
        elif name == "rzz":
            state = state * np.array([mp.expj(-angle / 2), mp.expj(angle / 2)])[unlike * 1]
        elif name == "rxx":
            state = state * mp.cos(angle / 2) - state[indices ^ first ^ last] * (
                1j * mp.sin(angle / 2)
            )
        else:
            a, b, c, d = _matrix(name, angle)
            high = indices[indices & (first | last) == first | last]
            zero, one = state[high ^ last], state[high]
            if b:
                state[high ^ last], state[high] = zero * a + one * b, zero * c + one * d
            else:
                state[high ^ last], state[high] = zero * a, one * d
    return [value if abs(value) > 1e-130 else mp.mpc(0) for value in state]


def precise_value(amplitude):
    """An Amplitude as an mpmath number, even where a double underflows."""
    mantissa, exponent = amplitude.__reduce__()[1][:2]
    return mp.mpc(mantissa) * mp.mpf(2) ** exponent


def trotter(num_qubits, steps, angle):
    layer = [("rx", angle, qubit) for qubit in range(num_qubits)]
    layer += [("rzz", angle, qubit, qubit + 1) for qubit in range(num_qubits - 1)]
    return layer * steps


_KINDS = (
    ("rx", "ry", "rz", "cx", "cz", "rzz", "s", "x"),
    ("rx", "ry", "rz", "cx", "cp", "rxx", "crx", "t", "swap"),
    ("h", "s", "cx", "cx", "cz", "rz", "ry"),
    ("h", "t", "tdg", "cx", "rz", "rx", "cp"),
    ("ry", "cx", "cz"),
)


def tiny_angle_gates(num_qubits, count, seed):
    """Small angles of one scale or of many, on their own or between a circuit and its inverse."""
    rng = np.random.default_rng(seed)
    names, scale = _KINDS[seed % len(_KINDS)], rng.uniform(2, 16)
    gates = [("ry", float(10**-scale * (1 + qubit)), qubit) for qubit in range(num_qubits)]
    for name in rng.choice(names, count).tolist():
        wide = name in ("cx", "cz", "swap", "cp", "rzz", "rxx", "crx")
        arguments = rng.choice(num_qubits, 1 + wide, replace=False).tolist()
        if "r" in name or name == "cp":
            digits = scale if seed % 2 else rng.uniform(0, 18)
            arguments.insert(0, float(rng.choice([-1, 1, 1, 0.37]) * 10**-digits))
        gates.append((name, *arguments))
    if seed % 3:
        return gates
    outer = random_gates(num_qubits, 8, seed, ("h", "h", "cx", "t", "ry"))
    undone = [
        ("ry", -rest[0], rest[1]) if name == "ry" else ("tdg" if name == "t" else name, *rest)
        for name, *rest in reversed(outer)
    ]
    return outer + gates[num_qubits - 1 :][: count // 3] + undone
