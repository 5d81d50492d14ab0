"""numba frees an array after its last mention, whatever rows of it are still in use.

No run shows that reliably, as freed memory keeps its contents until another thread takes it.
"""

import ast
from pathlib import Path

import quipucut


def held_rows(function):
    """(row, array) for each `row = row_at(array, ...)` whose array the caller does not hold."""
    given = {one.arg for one in function.args.args}
    for node in ast.walk(function):
        if isinstance(node, ast.Assign):
            sides = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
            for row, value in zip(*sides, strict=False):
                if ast.unparse(value).startswith("row_at("):
                    array = ast.unparse(value.args[0])
                    if array.isidentifier() and array not in given:
                        yield row.id, array


def dangling(source):
    for function in ast.walk(ast.parse(source)):
        if not isinstance(function, ast.FunctionDef):
            continue
        nodes = list(ast.walk(function))
        loops = [node for node in nodes if isinstance(node, ast.For | ast.While)]
        names = [node for node in nodes if isinstance(node, ast.Name)]
        for row, array in held_rows(function):
            made = max(n.lineno for n in names if n.id == array and isinstance(n.ctx, ast.Store))
            used, alive = (max(n.lineno for n in names if n.id == one) for one in (row, array))
            # A mention in a loop keeps an array that was made before it until that loop ends.
            ends = [one.end_lineno for one in loops if made < one.lineno <= alive <= one.end_lineno]
            if used > max([alive, *ends]):
                yield f"{function.name}: {row} outlives {array}"


def test_the_check_tells_a_row_that_outlives_its_array():
    start = "def f():\n work = np.zeros((2, 9))\n"
    before = " n, row = 1, row_at(work, 0)\n for i in range(9):\n  row[i] = i"
    inside = " for i in range(9):\n  row = row_at(work, 0)\n  row[i] = i"
    assert list(dangling(start + before)) == ["f: row outlives work"]
    assert not list(dangling(start + inside))


def test_no_row_outlives_its_array():
    files = Path(quipucut.__file__).parent.rglob("*.py")
    sources = (text for file in files if "row_at(" in (text := file.read_text(encoding="utf-8")))
    assert [fault for source in sources for fault in dangling(source)] == []
