"""Workloads whose files come from a commit of a git repository."""

import os
import subprocess
import sys
import tarfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from quipucut.errors import InputError

CHECKOUTS = "circuits/sources"
FETCH_SECONDS = 300
ARCHIVE, UNPACKED = ".tar.gz", ".unpacked"
"""A path may lead into an archive. Its files are put beside it, in a folder with this ending."""


def with_folder(workload: dict[str, Any], where: str) -> dict[str, Any]:
    """A workload with `git` becomes one whose folder may be absent. A folder of its own wins."""
    if "git" not in workload or "folder" in workload:
        return {key: value for key, value in workload.items() if key != "git"}
    source = workload["git"]
    if missing := [key for key in ("url", "commit") if key not in source]:
        raise InputError(f"{where}.git has no {' or '.join(missing)}")
    path = source.get("path", "").replace(ARCHIVE, UNPACKED, 1)
    folder = PurePosixPath(CHECKOUTS, source["commit"], path)
    return workload | {"folder": str(folder), "optional": True}


def is_unfetched(workload: dict[str, Any], root: Path) -> bool:
    return "git" in workload and not (root / workload["folder"]).is_dir()


def _check_out(url: str, commit: str, target: Path, root: Path) -> None:
    """The commit's files appear in `target` all at once, or not at all."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=target.parent) as scratch:
        (files := Path(scratch, "files")).mkdir()
        # Links stay plain files, so that a workload reads nothing outside its commit.
        git = ["git", "-c", "core.symlinks=false", "-c", "core.autocrlf=false"]
        git += ["--git-dir", f"{scratch}/git", "--work-tree", str(files)]
        for command in (
            ["init", "--quiet"],
            ["fetch", "--quiet", "--depth=1", "--", os.path.expanduser(url), commit],
            ["checkout", "--quiet", commit],
        ):
            subprocess.run(
                [*git, *command],
                cwd=root,
                env=os.environ | {"GIT_TERMINAL_PROMPT": "0"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=FETCH_SECONDS,
                check=True,
            )
        files.rename(target)


def _unpack(archive: Path, target: Path) -> None:
    """The archive's plain files appear in `target` all at once. Links are left out."""
    with TemporaryDirectory(dir=target.parent) as scratch, tarfile.open(archive) as members:
        (files := Path(scratch, "files").resolve()).mkdir()
        for member in members:
            path = (files / member.name).resolve()
            if member.isfile() and files in path.parents and (data := members.extractfile(member)):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data.read())
        files.rename(target)


def _open_archive(checkout: Path, path: str) -> None:
    """Unpack the archive that `path` leads into, if there is one."""
    stem, found, _ = path.partition(ARCHIVE)
    archive, target = checkout / f"{stem}{ARCHIVE}", checkout / f"{stem}{UNPACKED}"
    if found and archive.is_file() and not target.exists():
        try:
            _unpack(archive, target)
        except (OSError, EOFError, tarfile.TarError) as error:
            raise InputError(f"{archive} cannot be unpacked: {error}") from None


def fetch(workloads: Iterable[tuple[str, dict[str, Any]]], root: Path) -> list[str]:
    """Check out each commit that is lacking. Returns a line for each workload that must go without.

    Raises:
        InputError: If a commit has no such folder as its workload names.
    """
    failures: dict[tuple[str, str], str] = {}
    lines = []
    for name, workload in workloads:
        if not is_unfetched(workload, root):
            continue
        url, commit = source = workload["git"]["url"], workload["git"]["commit"]
        target = root.resolve() / CHECKOUTS / commit
        if source not in failures and not target.exists():
            print(f"fetching {url} at {commit[:12]}", file=sys.stderr)
            try:
                _check_out(url, commit, target, root)
            except subprocess.CalledProcessError as error:
                failures[source] = error.stderr.strip().partition("\n")[0]
            except subprocess.TimeoutExpired:
                failures[source] = f"no end after {FETCH_SECONDS} s"
            except OSError as error:
                failures[source] = str(error)
        if source in failures:
            lines.append(
                f"going on without the workload {name}, as {url} cannot be fetched "
                f"({failures[source]}); a `folder` for it in workflows/local.yaml would do instead"
            )
            continue
        _open_archive(target, path := workload["git"].get("path", ""))
        if is_unfetched(workload, root):
            raise InputError(f"workload {name}: commit {commit[:12]} of {url} has no folder {path}")
    return lines
