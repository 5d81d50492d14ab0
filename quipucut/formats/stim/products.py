"""Stim's gates about a Pauli product: SPP, Tsim's TPP, and R_PAULI."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from quipucut.errors import InputError
from quipucut.text.source import quoted, whole_number

PRODUCT_TURNS = {"SPP": 0.5, "SPP_DAG": -0.5, "TPP": 0.25, "TPP_DAG": -0.25}
"""The phase that each gives to the product's -1 eigenspace, in half-turns."""


class Product(NamedTuple):
    """±`axes` on `qubits`, times the identity on the others of those `named`."""

    sign: int
    axes: str
    qubits: list[int]
    named: list[int]


def _product(word: str) -> Product:
    axes: dict[int, int] = {}
    quarter_turns = 2 * word.count("!")
    for factor in word.split("*"):
        factor = factor.removeprefix("!")
        if factor[:1] not in ("X", "Y", "Z"):
            raise InputError(f"{quoted(word)} is not a Pauli product such as X0*Z1")
        qubit, axis = whole_number(factor[1:], "a qubit"), "IXYZ".index(factor[0])
        if (earlier := axes.get(qubit, 0)) not in (0, axis):
            # XY = iZ, and so on in a cycle.
            quarter_turns += 1 if (axis - earlier) % 3 == 1 else -1
        axes[qubit] = earlier ^ axis
    if quarter_turns % 2:
        raise InputError(f"the product {quoted(word)} is not Hermitian")
    qubits = [qubit for qubit, axis in axes.items() if axis]
    letters = "".join("IXYZ"[axes[qubit]] for qubit in qubits)
    return Product(-1 if quarter_turns % 4 else 1, letters, qubits, list(axes))


def products(targets: str) -> Iterator[Product]:
    """The products on a line, with the factors on each qubit multiplied out.

    >>> list(products("X0*Y0 * X1*Y1*Z2*Z2"))
    [Product(sign=-1, axes='ZZ', qubits=[0, 1], named=[0, 1, 2])]
    """
    return map(_product, "*".join(part.strip() for part in targets.upper().split("*")).split())


def phase_rotation(name: str, sign: int) -> tuple[float, float]:
    """The angle and global phase that make a rotation about P the gate `name` on sign·P."""
    angle = math.pi * PRODUCT_TURNS[name]
    # Tsim takes TPP !P for TPP_DAG P, which differs by a global phase from TPP on -P.
    return sign * angle, angle / 2 * (sign if name.startswith("TPP") else 1)
