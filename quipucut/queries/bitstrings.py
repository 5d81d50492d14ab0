"""Bit strings as users write them, turned into rows in which entry i is qubit i."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quipucut.errors import InputError
from quipucut.text.source import quoted


def is_reversed(bit_order: str) -> bool:
    if bit_order not in ("natural", "qiskit"):
        raise InputError(f"bit_order must be 'natural' or 'qiskit', not {bit_order!r}")
    return bit_order == "qiskit"


def _spelled(bits: Any) -> str:
    try:
        return "".join("01"[int(bit)] if bit in (0, 1) else repr(bit) + "?" for bit in bits)
    except (TypeError, ValueError):
        raise InputError(
            f"bits must be a string such as '0110' or a sequence of 0s and 1s, not {bits!r}"
        ) from None


def bit_bytes(bits: Any, num_qubits: int, bit_order: str = "natural") -> bytes:
    """One bit string as the characters 0 and 1, qubit 0 first. None means all zeros."""
    reverse = bit_order != "natural" and is_reversed(bit_order)
    if bits is None:
        return b"0" * num_qubits
    text = bits if isinstance(bits, str) else _spelled(bits)
    if text.strip("01"):
        text = "".join(text.split()).replace("_", "")
        if stray := text.strip("01"):
            raise InputError(
                f"the bit string {quoted(text)} contains {stray[0]!r}; "
                "only 0, 1, spaces and underscores are allowed"
            )
    if len(text) != num_qubits:
        raise InputError(
            f"the bit string {quoted(text)} has {len(text)} bits, "
            f"but the circuit has {num_qubits} qubits"
        )
    return (text[::-1] if reverse else text).encode()


def parse_bits(strings: Iterable[Any], num_qubits: int, bit_order: str = "natural") -> np.ndarray:
    """uint8 (count, num_qubits), from strings or from rows of 0s and 1s such as `sample` gives."""
    reverse = is_reversed(bit_order)
    if isinstance(strings, str | bytes) or not isinstance(strings, Iterable):
        raise InputError(f"expected a list of bit strings, not {quoted(str(strings))}")
    if (
        isinstance(strings, np.ndarray)
        and strings.dtype.kind in "biu"
        and strings.shape[1:] == (num_qubits,)
        and ((strings == 0) | (strings == 1)).all()
    ):
        return np.array(strings[:, :: -1 if reverse else 1], np.uint8, order="C")
    parts = [bit_bytes(bits, num_qubits, bit_order) for bits in strings]
    return np.frombuffer(b"".join(parts), np.uint8).reshape(len(parts), num_qubits) & 1
