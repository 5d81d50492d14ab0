"""A file of finished path ranges, from which an interrupted sum resumes.

It is JSON, one object a line: a header with the job and its plan, then each range's partial sums
with a checksum. Lines are only appended, so a torn write can damage no more than its own range.
A range's rounding errors are an optional key, with a checksum of their own.

Version 1 held only a digest of its plan. Version 2 listed a graph's sliced vertices, where version
3 lists its sliced parities. A file that is resumed keeps its header, and so its version.
"""

import hashlib
import json
import math
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import Rounded
from quipucut.circuit.circuit import Circuit
from quipucut.errors import InputError

_FORMAT = "quipucut-checkpoint"
_VERSION = 3
_FIRST_RELEASE = "46442b0"
_LONGEST_HEADER = 1 << 26
_OPENING = json.dumps({"format": _FORMAT})[:-1].encode()
_UNREADABLE = OSError, AttributeError, ValueError, TypeError, KeyError, RecursionError


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()[:32]


def _work(circuit: Circuit, bits: np.ndarray) -> dict[str, str]:
    return {
        "circuit": _digest(circuit.num_qubits, circuit.global_phase, *circuit.packed),
        "list of bit strings": _digest(bits.shape, bits),
    }


def job_identity(evaluator: Evaluator, bits: np.ndarray) -> dict[str, Any]:
    """What a checkpoint must agree on before its sums are used: the work, and the plan, which
    defines each path.

    Version 1 stored only `printed`, a digest of the plan as it is shown.
    """
    method, paths, bound = evaluator.method, hex(evaluator.paths), evaluator.error_bound
    recipe = evaluator.recipe() if evaluator.paths > 1 else {}
    return {
        **_work(evaluator.circuit, bits),
        "plan": {"method": method, "paths": paths, "error_bound": bound, "recipe": recipe},
        "printed": _digest(method, paths, bound, evaluator.describe()),
    }


def _header(path: Any) -> Any:
    with open(os.fspath(path), "rb") as file:
        return json.loads(file.readline(_LONGEST_HEADER))


def _migrated(plan: Any, version: int) -> Any:
    """A stored plan in today's terms. Slicing a vertex is fixing a parity with that one member."""
    if version != 2 or not {"sliced", "tree"} <= plan["recipe"].keys():
        return plan
    recipe = dict(plan["recipe"])
    recipe["parities"] = [[[vertex], True] for vertex in recipe.pop("sliced")]
    return plan | {"recipe": recipe}


def stored_plan(path: Any, circuit: Circuit, bits: np.ndarray) -> tuple[int, dict[str, Any] | None]:
    """A file's version, and its plan if that is undamaged and is for this work, or else None.

    This raises nothing. `open_checkpoint` reports whatever is wrong with the file.
    """
    try:
        header = _header(path)
        version, job = header["version"], header["job"]
        whole = version in (2, _VERSION) and header["crc32"] == _checksum(job)
        ours = whole and _work(circuit, bits).items() <= job.items()
        return version, _migrated(job["plan"], version) if ours else None
    except _UNREADABLE:
        return _VERSION, None


def has_printed_plan(path: Any, evaluator: Evaluator, bits: np.ndarray) -> bool:
    """Whether a file of version 1 has the digest of this plan."""
    try:
        return bool(_header(path)["job"]["plan"] == job_identity(evaluator, bits)["printed"])
    except _UNREADABLE:
        return False


def _checksum(fields: Any) -> int:
    return zlib.crc32(json.dumps(fields).encode())


def _read_errors(record: dict[str, Any], count: int) -> np.ndarray | float:
    errors = record.get("log2_errors")
    if errors is None or record.get("errors_crc32") != _checksum(errors) or len(errors) != count:
        return math.nan
    return np.array(list(map(float, errors)))


class Checkpoint:
    """An open checkpoint.

    Attributes:
        ranges: Into how many ranges the job was split when it started.
        finished: The partial sums on file, by the index of their range. Errors that the file
            lacks are NaN.
    """

    def __init__(self, file: IO[bytes], name: str, job: dict[str, Any], ranges: int) -> None:
        self._file, self.name = file, name
        self.ranges = ranges
        self.finished: dict[int, Rounded] = {}
        file.seek(0)
        header = file.readline(_LONGEST_HEADER)
        ours = header.startswith(_OPENING) or _OPENING.startswith(header)
        if ours and not header.endswith(b"\n") and len(header) < _LONGEST_HEADER:
            file.truncate(0)
            kept = {part: value for part, value in job.items() if part != "printed"}
            opening = {"format": _FORMAT, "version": _VERSION, "job": kept}
            self._append(opening | {"crc32": _checksum(kept), "ranges": ranges})
            return
        self._read_header(header, job)
        line = header
        for line in file:
            self._read_range(line)
        if not line.endswith(b"\n"):
            file.write(b"\n")

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}; name another checkpoint file, or delete this one")

    def _read_header(self, line: bytes, job: dict[str, Any]) -> None:
        try:
            header = json.loads(line)
        except (ValueError, RecursionError):
            header = None
        if not isinstance(header, dict) or header.get("format") != _FORMAT:
            raise InputError(f"{self.name}: this is not a checkpoint, and it was left as it is")
        if (version := header.get("version")) not in (1, 2, _VERSION):
            raise self.refusal(f"the checkpoint has version {version!r}, and we read 1 to 3")
        stored, self.ranges = header.get("job"), header.get("ranges", 0)
        if not (isinstance(stored, dict) and type(self.ranges) is int and self.ranges > 0):
            raise self.refusal("the checkpoint's first line is damaged")
        if version > 1 and header.get("crc32") != _checksum(stored):
            raise self.refusal("the checkpoint's first line is damaged")
        for part in ("circuit", "list of bit strings"):
            if stored.get(part) != job[part]:
                raise self.refusal(f"the checkpoint belongs to another {part}")
        if version == 1 and stored.get("plan") != job["printed"]:
            raise InputError(
                f"{self.name}: the checkpoint does not hold its plan, and these options now give "
                f"another plan; it was left as it is, and commit {_FIRST_RELEASE} of quipu-cut "
                "finishes it, given the options that it was started with"
            )
        if version > 1 and _migrated(stored.get("plan"), version) != job["plan"]:
            raise self.refusal(
                "the checkpoint belongs to another plan (the method or an option differs)"
            )

    def _read_range(self, line: bytes) -> None:
        try:
            record = json.loads(line)
            index, real, imag, exponent = record["sums"]
            if record["crc32"] == _checksum(record["sums"]) and 0 <= index < self.ranges:
                mantissa = np.array(list(map(complex, real, imag)), np.complex128)
                errors = _read_errors(record, len(mantissa))
                self.finished[index] = Rounded(mantissa, np.array(exponent, np.int64), errors)
        except (ValueError, KeyError, TypeError, RecursionError):
            return  # Its range is summed again.

    def _append(self, record: dict[str, Any]) -> None:
        data = json.dumps(record).encode() + b"\n"
        try:
            self._file.write(data)
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise InputError(f"{self.name}: cannot be written: {error.strerror}") from None

    def record(self, index: int, sums: Rounded) -> None:
        mantissa = sums.mantissa
        fields = [index, mantissa.real.tolist(), mantissa.imag.tolist(), sums.exponent.tolist()]
        # As text, since JSON has no number for the logarithm of 0.
        errors = list(map(repr, sums.log2_errors.tolist()))
        record = {"sums": fields, "crc32": _checksum(fields)}
        self._append(record | {"log2_errors": errors, "errors_crc32": _checksum(errors)})


def _lock(file: IO[bytes], name: str) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{name}: another job is using this checkpoint") from None
        except OSError:
            return  # Some network file systems have no locks.


@contextmanager
def open_checkpoint(path: Any, job: dict[str, Any], ranges: int) -> Iterator[Checkpoint]:
    """Open the job's file, or start one for `ranges` ranges. Any other file is left untouched."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"checkpoint must be the path of a file, not {path!r}")
    name = os.fspath(path)
    try:
        file = open(path, "a+b")  # noqa: SIM115 (closed below)
    except OSError as error:
        raise InputError(f"{name}: cannot be opened: {error.strerror or error}") from None
    try:
        _lock(file, name)
        yield Checkpoint(file, name, job, ranges)
    finally:
        # On a full disk, closing fails again on the bytes that `_append` has reported.
        with suppress(OSError):
            file.close()
