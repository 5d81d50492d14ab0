"""Every result, appended as it ends under a hash of its task, so that a killed run resumes."""

import ast
import fcntl
import hashlib
import inspect
import json
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

from quipucut.bench.baselines.base import Simulator, find_adapter
from quipucut.bench.inputs.sources import source_stamp
from quipucut.bench.measure.machine import PACKAGE
from quipucut.bench.store.files import write_atomically
from quipucut.bench.store.measurements import FORMAT, check_format
from quipucut.runtime.jit.cache import cache_directory, read, write

NOT_THE_SIMULATOR = ("bench", "cli", "qiskit", "workloads")


def identity(**task: Any) -> str:
    return hashlib.sha256(json.dumps(task, sort_keys=True).encode()).hexdigest()[:20]


def simulator_sources() -> list[Path]:
    files = sorted(PACKAGE.rglob("*.py"))
    return [file for file in files if file.relative_to(PACKAGE).parts[0] not in NOT_THE_SIMULATOR]


def source_digest(files: Iterable[Path]) -> str:
    """A hash of some code that ignores its comments, docstrings and layout."""
    digest = hashlib.sha256()
    for file in files:
        tree = ast.parse(file.read_bytes())
        for node in ast.walk(tree):
            if isinstance(body := getattr(node, "body", None), list):
                body[:] = [line for line in body if not _is_docstring(line)]
        digest.update(ast.dump(tree).encode())
    return digest.hexdigest()[:12]


def _is_docstring(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def simulator_stamp() -> str:
    """A quick hash of the simulator's source, which changes with a comment too."""
    return identity(code=[file.read_text(encoding="utf-8") for file in simulator_sources()])


@cache
def simulator_digest() -> str:
    """Parsing the whole simulator takes seconds, so its digest is kept beside the kernels."""
    name = f"{sys.implementation.cache_tag}.digest"
    path = cache_directory() / "kernels" / f"simulator-{simulator_stamp()}" / name
    if not (digest := read(path)):
        write(path, digest := source_digest(simulator_sources()).encode())
    return digest.decode()


def code_digest(adapter_name: str) -> str:
    """Changes when the adapter's code does, and for our own rows when the simulator does."""
    adapter = find_adapter(adapter_name)
    lineage = adapter.__mro__[: adapter.__mro__.index(Simulator)]
    own = source_digest(dict.fromkeys(Path(inspect.getfile(one)) for one in lineage))
    module, outside, _ = adapter_name.partition(":")
    own += source_stamp(module) if outside else ""
    return own + simulator_digest() if adapter.ours else own


class Journal:
    """A file of JSON lines. The last record of an identity is the one that counts."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.records: dict[str, dict[str, Any]] = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            try:
                record = json.loads(line)
            except ValueError:
                continue  # What a killed run was writing.
            check_format(record.get("format"), path)
            self.records[record["identity"]] = record

    def add(self, key: str, **fields: Any) -> dict[str, Any]:
        record = self.records[key] = {"format": FORMAT, "identity": key, **fields}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", encoding="utf-8") as file:
            # Lanes share the file, and so may jobs on several nodes, whose appends NFS would mix.
            fcntl.flock(file, fcntl.LOCK_EX)
            # The newline comes first, so that a torn line cannot swallow the next.
            file.write("\n" + json.dumps(record))
        return record

    def forget(self, unwanted: Callable[[dict[str, Any]], bool]) -> int:
        """Drop records, so that they are measured again, and say how many."""
        before = len(self.records)
        self.records = {key: one for key, one in self.records.items() if not unwanted(one)}
        write_atomically(self.path, "\n".join(map(json.dumps, self.records.values())))
        return before - len(self.records)
