"""Stim's unitary gates with the phases of Stim's matrices, and Clifft's additions to them."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from quipucut.circuit import Circuit, CircuitBuilder

_PAULIS = {
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
_ALIASES = {
    "CNOT": "CX",
    "ZCX": "CX",
    "ZCY": "CY",
    "ZCZ": "CZ",
    "H_XZ": "H",
    "SQRT_Z": "S",
    "SQRT_Z_DAG": "S_DAG",
    "SWAPCZ": "CZSWAP",
}

ROTATIONS: dict[str, tuple[int, int, Callable[..., Any]]] = {
    **{f"R_{axis}": (1, 1, getattr(CircuitBuilder, f"r{axis.lower()}")) for axis in "XYZ"},
    **{f"R_{axis * 2}": (2, 1, getattr(CircuitBuilder, f"r{axis.lower() * 2}")) for axis in "XYZ"},
    **dict.fromkeys(
        ("U", "U3"),
        (1, 3, lambda b, theta, phi, lam, q: b.u(theta, phi, lam, q).phase(-(phi + lam) / 2)),
    ),
}
"""Number of qubits, number of angles, and lowering(builder, *radians, *qubits)."""


def _axis(letters: str) -> np.ndarray:
    """The sum of the Paulis named, where N negates the next one."""
    return sum(
        (-matrix if f"N{axis}" in letters else matrix) * (axis in letters)
        for axis, matrix in _PAULIS.items()
    ) + np.zeros((2, 2))


def _pauli_controlled(control: str, target: str) -> CircuitBuilder:
    builder = CircuitBuilder(2)
    if control != "Z":
        (builder.sdg(0) if control == "Y" else builder).h(0)
    getattr(builder, f"c{target.lower()}")(0, 1)
    if control != "Z":
        builder.h(0)
    return builder.s(0) if control == "Y" else builder


@cache
def fixed_gates() -> dict[str, Circuit]:
    one, two = (lambda: CircuitBuilder(1)), (lambda: CircuitBuilder(2))
    builders = {name: getattr(one(), name.lower())(0) for name in "HSTXYZ"}
    builders |= {
        "I": one(),
        "II": two(),
        "SWAP": two().swap(0, 1),
        "ISWAP": two().iswap(0, 1),
        "CXSWAP": two().cx(0, 1).swap(0, 1),
        "SWAPCX": two().swap(0, 1).cx(0, 1),
        "CZSWAP": two().cz(0, 1).swap(0, 1),
        "CH": two().ch(0, 1),
        "CCX": CircuitBuilder(3).ccx(0, 1, 2),
        "CCZ": CircuitBuilder(3).ccz(0, 1, 2),
    }
    for axes in ("X", "Y", "XX", "YY", "ZZ"):
        root = CircuitBuilder(len(axes)).pauli_rotation(math.pi / 2, axes, range(len(axes)))
        builders[f"SQRT_{axes}"] = root.phase(math.pi / 4)
    for letters in ("XY", "YZ", "NXY", "NXZ", "NYZ"):
        # Stim's H_NXY is (X − Y)/√2.
        scale = math.sqrt(0.5) * (-1 if "N" in letters else 1)
        builders[f"H_{letters}"] = one().unitary(scale * _axis(letters), [0])
    for letters in ("XYZ", "NXYZ", "XNYZ", "XYNZ", "ZYX", "NZYX", "ZNYX", "ZYNX"):
        # A third of a turn about a diagonal. Each of reversing and negating flips its sense.
        sense = (1 if letters.lstrip("N")[0] == "X" else -1) * (-1 if "N" in letters else 1)
        builders[f"C_{letters}"] = one().unitary((np.eye(2) - 1j * sense * _axis(letters)) / 2, [0])
    for control in "XYZ":
        for target in "XYZ":
            builders[f"{control}C{target}".removeprefix("Z")] = _pauli_controlled(control, target)
    gates = {name: builder.build() for name, builder in builders.items()}
    for name in list(gates):
        if name in ("S", "T", "ISWAP") or name.startswith("SQRT"):
            gates[f"{name}_DAG"] = gates[name].inverse()
    return gates | {alias: gates[name] for alias, name in _ALIASES.items()}
