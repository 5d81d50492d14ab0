"""Bounds on input, far above real use. Readers check them before they allocate or expand."""

from quipucut.errors import InputError

MAX_QUBITS = 100_000
MAX_CLASSICAL_BITS = 1_000_000
MAX_GATES = 30_000_000
"""Gates as written, once definitions, loops and whole-register arguments are expanded."""
MAX_PACKED_GATES = 200_000_000
"""Elementary gates, once lowered: a Toffoli gate becomes 15, and a wider one far more."""
MAX_NESTING = 100
"""The depth of gate definitions, blocks, includes and brackets."""
MAX_DEFINITIONS = 10_000
MAX_INCLUDES = 1_000
MAX_MATRIX_QUBITS = 8
MAX_CONTROLS = 256


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**15 else f"about 2^{count.bit_length() - 1}"
        raise InputError(f"too many {what}: {shown}, and the limit is {limit:,}")


def check_qubits(count: int) -> None:
    check_limit(count, MAX_QUBITS, "qubits")


def check_classical_bits(count: int) -> None:
    check_limit(count, MAX_CLASSICAL_BITS, "classical bits")


def check_gates(count: int) -> None:
    check_limit(count, MAX_GATES, "gates after expansion")


def check_nesting(depth: int, what: str) -> None:
    check_limit(depth, MAX_NESTING, f"levels of nested {what}")
