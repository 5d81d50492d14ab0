"""A kernel is recompiled when a file that it imports changes, and survives a bad cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import quipucut

CALLER = """
from quipucut.callee import constant
from quipucut.runtime.jit import lean

@lean
def doubled():
    return 2 * constant()
"""
CALLEE = "from quipucut.runtime.jit import lean\n\n@lean\ndef constant():\n    return {}\n"
REPORT = "from quipucut.caller import doubled; print(doubled(), len(doubled.stats.cache_hits))"


def test_stale_and_damaged_kernels_are_recompiled(tmp_path):
    package, cache = tmp_path / "quipucut", tmp_path / "cache"
    shutil.copytree(Path(quipucut.__file__).parent / "runtime", package / "runtime")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def run():
        environment = os.environ | {"QUIPUCUT_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "-c", REPORT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (package / "callee.py").write_text(CALLEE.format(1))
    assert run() == ["2", "0"]
    assert run() == ["2", "1"]
    (package / "callee.py").write_text(CALLEE.format(4))
    assert run() == ["8", "0"]
    for file in cache.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:100])
    assert run() == ["8", "0"]
