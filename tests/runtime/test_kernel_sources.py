"""Rules for the source of kernels, whose breach no run would show reliably."""

import ast
from pathlib import Path

import pytest

import quipucut

PACKAGE = Path(quipucut.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_bytes())
    for path in PACKAGE.rglob("*.py")
}
NUMBER_TYPES = {f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)}
PUBLIC = {"numba", "numba.core.event", *(f"numba.{name}" for name in NUMBER_TYPES)}
"""What the rest of the package may import: casts, and the documented events of the compiler."""


def internals(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (prefix + alias.name for alias in node.names):
                if name.split(".")[0] in ("numba", "llvmlite") and name not in PUBLIC:
                    yield name


def test_only_the_jit_folder_imports_the_internals_of_numba():
    users = {name for name, tree in SOURCES.items() if any(internals(tree))}
    assert "runtime/jit/compiler.py" in users
    assert {name for name in users if not name.startswith("runtime/jit/")} == set()


def _bitwise_operands(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
        return _bitwise_operands(node.left) + _bitwise_operands(node.right)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert):
        return _bitwise_operands(node.operand)
    return [ast.unparse(node)]


def carry_tricks(tree):
    """Bitwise operations between a word and its own predecessor, successor or negative."""
    for node in ast.walk(tree):
        combined = node
        if isinstance(node, ast.AugAssign):
            combined = ast.BinOp(node.target, node.op, node.value)
        if isinstance(combined, ast.BinOp):
            operands = _bitwise_operands(combined)
            if any({f"{word} - 1", f"{word} + 1", f"-{word}"} & set(operands) for word in operands):
                yield ast.unparse(node)


@pytest.mark.parametrize(
    "line",
    [
        "x &= x - 1",
        "y = x & (x - 1)",
        "y = x - 1 ^ x",
        "a[i] &= a[i] - 1",
        "y = k & x & -x",
        "y = x | x + 1",
        "y = ~x & x - 1",
    ],
)
def test_carry_tricks_are_recognised(line):
    assert list(carry_tricks(ast.parse(line)))


def test_kernels_take_lowest_bits_through_the_wrapping_primitives():
    """LLVM assumes that int64 never overflows, which `word - 1` does if only bit 63 is set."""
    kernels = [
        (name, node)
        for name, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
        and {"kernel", "nonallocating"} & set(map(ast.unparse, node.decorator_list))
    ]
    assert len(kernels) > 100
    assert [(name, trick) for name, node in kernels for trick in carry_tricks(node)] == []
