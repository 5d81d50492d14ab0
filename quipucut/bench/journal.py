"""Every result, appended as it ends under a hash of its task, so that a killed run resumes."""

import ast
import hashlib
import json
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.machine import PACKAGE
from quipucut.bench.measurements import FORMAT, check_format, write_atomically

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


def _sources(adapter_name: str) -> list[Path]:
    adapter = find_adapter(adapter_name)
    own = Path(sys.modules[adapter.__module__].__file__ or "")
    return [own, *(simulator_sources() if adapter.ours else [])]


@cache
def code_digest(adapter_name: str) -> str:
    """Changes when the adapter does, and for our own rows when the simulator does."""
    return source_digest(_sources(adapter_name))


@cache
def text_digest(adapter_name: str) -> str:
    """A hash of the same files that is far quicker, but changes with a comment too."""
    return identity(text=[file.read_text(encoding="utf-8") for file in _sources(adapter_name)])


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
            # The newline comes first, so that a torn line cannot swallow the next.
            file.write("\n" + json.dumps(record))
        return record

    def forget(self, unwanted: Callable[[dict[str, Any]], bool]) -> int:
        """Drop records, so that they are measured again, and say how many."""
        before = len(self.records)
        self.records = {key: one for key, one in self.records.items() if not unwanted(one)}
        write_atomically(self.path, "\n".join(map(json.dumps, self.records.values())))
        return before - len(self.records)
