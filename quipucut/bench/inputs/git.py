"""Workloads whose files come from a commit of a git repository."""

import os
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from quipucut.errors import InputError

CHECKOUTS = "circuits/sources"
FETCH_SECONDS = 300


def with_folder(workload: dict[str, Any], where: str) -> dict[str, Any]:
    """A workload with `git` becomes one whose folder may be absent. A folder of its own wins."""
    if "git" not in workload or "folder" in workload:
        return {key: value for key, value in workload.items() if key != "git"}
    source = workload["git"]
    if missing := [key for key in ("url", "commit") if key not in source]:
        raise InputError(f"{where}.git has no {' or '.join(missing)}")
    folder = PurePosixPath(CHECKOUTS, source["commit"], source.get("path", ""))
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
        elif is_unfetched(workload, root):
            path = workload["git"]["path"]
            raise InputError(f"workload {name}: commit {commit[:12]} of {url} has no folder {path}")
    return lines
