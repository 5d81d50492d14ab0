"""A folder of circuit files as a workload."""

from pathlib import Path

from quipucut.errors import InputError

SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".stim", ".qsim")


def has_circuit_suffix(path: Path) -> bool:
    """A file without one may still be a circuit: qsim's own samples have none."""
    return path.suffix.lower() in SUFFIXES


def circuit_files(folder: str | Path, pattern: str = "*.qasm") -> list[Path]:
    """The files of `folder` that match `pattern`, sorted, without hidden ones."""
    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise InputError(f"the workload folder {folder} does not exist")
    try:
        matches = sorted(folder.glob(pattern))
    except (ValueError, NotImplementedError):
        raise InputError(f"{pattern!r} is not a pattern relative to {folder}") from None
    # A link to nothing stays, so that it is reported and not passed over.
    present = (path for path in matches if path.is_file() or not path.exists())
    files = [path for path in present if not path.name.startswith(".")]
    if not files:
        raise InputError(f"no file in {folder} matches {pattern!r}")
    return files
