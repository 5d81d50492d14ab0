"""A folder of circuit files as a workload."""

from pathlib import Path

from quipucut.errors import InputError


def circuit_files(folder: str | Path, pattern: str = "*.qasm") -> list[Path]:
    """The files of `folder` that match `pattern`, sorted, without hidden ones."""
    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise InputError(f"the workload folder {folder} does not exist")
    try:
        matches = sorted(folder.glob(pattern))
    except (ValueError, NotImplementedError):
        raise InputError(f"{pattern!r} is not a pattern relative to {folder}") from None
    files = [path for path in matches if path.is_file() and not path.name.startswith(".")]
    if not files:
        raise InputError(f"no file in {folder} matches {pattern!r}")
    return files
