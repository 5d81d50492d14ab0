"""The source files behind a generator or an adapter, so that an edit to any of them is noticed."""

import ast
import hashlib
from contextlib import suppress
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

_INSTALLED = ("site-packages", "dist-packages")


@cache
def _imported(source: bytes, package: str) -> list[str]:
    """The names in a file's import statements, among which some are not modules."""
    names: list[str] = []
    # Whoever imports the file reports its errors.
    with suppress(SyntaxError, ImportError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return names


def source_files(module: str) -> list[Path]:
    """The module's file, and those of its own project that it imports, however indirectly.

    Its project is whatever lies in the same folder of the import path, or for an installed module
    its package. Of quipu-cut, only the parts that generators are built from count.
    """
    top = module.partition(".")[0]
    if not (spec := find_spec(top)):
        return []
    root = Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]))).parent

    def is_own(name: str) -> bool:
        if (first := name.partition(".")[0]) == "quipucut":
            return name.startswith("quipucut.workloads.")
        return first == top or root.name not in _INSTALLED

    found: set[Path] = set()
    waiting = [module]
    while waiting:
        path = root.joinpath(*waiting.pop().split("."))
        for file in (path / "__init__.py", path.with_suffix(".py")):
            if file not in found and file.is_file():
                found.add(file)
                package = ".".join(file.parent.relative_to(root).parts)
                waiting += filter(is_own, _imported(file.read_bytes(), package))
    return sorted(found)


def source_stamp(module: str) -> str:
    """A hash of `source_files`."""
    contents = (file.read_bytes() for file in source_files(module))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:20]
