"""The kernels that have machine code of their own, and the types of their arguments.

Scalars have numba's names: `i8` is int64. `f8[]` is a C-contiguous vector of doubles, and `f8[,]`
a matrix. A scalar that converts safely is converted. A call with any other types still works, but
is compiled when it is first made.

A package declares its kernels, and those of its folders, in a file `kernel_signatures.py`. That has
up to three names:

- `ENTRIES` maps "module.kernel", within the package, to the types with which Python calls it.
  `warm` compiles these, and a test fails on a call that is not listed.
- `SHARED` does the same for large kernels that several others call. Each is compiled once, and is
  never inlined.
- `WARMING_ORDER` puts a package that most queries need ahead of the others, the lowest first.
"""

import math
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Final, Literal

Table = Literal["ENTRIES", "SHARED"]
Types = tuple[Any, ...]

ENTRIES: Final = "ENTRIES"
SHARED: Final = "SHARED"

_ROOT = Path(__file__).resolve().parents[3]
_DECLARATIONS = "kernel_signatures"


@cache
def _declarations(package: str) -> dict[str, Any]:
    """The names in a package's own file of signatures. There are none if it has no such file."""
    if not _ROOT.joinpath(*package.split("."), f"{_DECLARATIONS}.py").is_file():
        return {}
    return vars(import_module(f"{package}.{_DECLARATIONS}"))


@cache
def _parsed(signature: str) -> Types:
    from numba import typeof, types

    names = vars(types) | {
        "bytes": typeof(b""),
        "tuple": lambda *members: types.BaseTuple.from_types(members),
    }
    spelt = re.sub(r"\[(,*)\]", lambda axes: f"[{':,' * len(axes[1])}::1]", signature)
    return tuple(eval(f"[{spelt}]", names))


def declared(table: Table, kernel: Any) -> list[Types]:
    """A kernel's signature in one of the tables, or an empty list."""
    parts = [*kernel.__module__.split("."), kernel.__name__]
    for depth in range(len(parts) - 2, 0, -1):
        package, name = ".".join(parts[:depth]), ".".join(parts[depth:])
        if (found := _declarations(package).get(table, {}).get(name)) is not None:
            return [_parsed(found)]
    return []


def _converts(given: Any, wanted: Any) -> bool:
    from numba import types
    from numpy import can_cast

    if isinstance(given, types.BaseTuple) and isinstance(wanted, types.BaseTuple):
        return len(given) == len(wanted) and all(map(_converts, given, wanted))
    if isinstance(given, types.Number) and isinstance(wanted, types.Number):
        return can_cast(given.name, wanted.name)
    return bool(given == wanted)


def as_declared(kernel: Any, arguments: Types) -> Types:
    """The declared types of an entry point if these convert to them, and otherwise these."""
    for wanted in declared(ENTRIES, kernel):
        if all(map(_converts, arguments, wanted)):
            return wanted
    return arguments


def kernels(table: Table) -> list[Any]:
    """Every kernel that any package lists in this table, in the order of warming."""
    files = sorted((_ROOT / "quipucut").rglob(f"{_DECLARATIONS}.py"))
    packages = [".".join(file.parent.relative_to(_ROOT).parts) for file in files]
    packages.sort(key=lambda package: _declarations(package).get("WARMING_ORDER", math.inf))
    places = [
        f"{package}.{name}".rpartition(".")
        for package in packages
        for name in _declarations(package).get(table, {})
    ]
    return [getattr(import_module(module), name) for module, _, name in places]
