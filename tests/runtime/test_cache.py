"""The kernels' cache and compiler, on a copy of the package that has two kernels of its own."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import quipucut
from quipucut.runtime.jit import cache

CALLER = """
import numpy as np
from quipucut.callee import constant
from quipucut.runtime.jit.decorators import kernel

@kernel
def doubled(count):
    values = np.zeros(count, np.int64)
    values[0] = values[2] = 2 * constant(count)
    return values
"""
CALLEE = """
from quipucut.runtime.jit.decorators import nonallocating

@nonallocating
def constant(count):
    return {}
"""
TABLES = 'ENTRIES = {"caller.doubled": "i8"}\nSHARED = {"callee.constant": "i8"}\n'
REPORT = "from quipucut.caller import doubled; print(doubled(3)[2], len(doubled.stats.cache_hits))"
ASK_FOR_PLAIN = "import os; os.environ['QUIPUCUT_PLAIN_NUMBA'] = '1'"


class Copy:
    def __init__(self, root):
        self.root, self.package, self.cache = root, root / "quipucut", root / "cache"
        source = Path(quipucut.__file__).parent
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(source / "runtime", self.package / "runtime", ignore=ignored)
        shutil.copy(source / "errors.py", self.package)
        (self.package / "__init__.py").touch()
        (self.package / "caller.py").write_text(CALLER)
        (self.package / "callee.py").write_text(CALLEE.format(1))
        (self.package / "runtime/kernels/kernel_signatures.py").unlink()
        (self.package / "kernel_signatures.py").write_text(TABLES)

    def start(self, code=REPORT):
        environment = os.environ | {"QUIPUCUT_CACHE_DIR": str(self.cache)}
        command = [sys.executable, "-B", "-c", code]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.root, env=environment, **pipes)

    def run(self, code=REPORT):
        return self.start(code).communicate()[0].strip()


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_stale_and_damaged_kernels_are_compiled_once_more(copy):
    installed = sorted(copy.package.rglob("*"))
    assert (copy.run(), copy.run()) == ("2 0", "2 1")
    (copy.package / "callee.py").write_text(CALLEE.format(4))
    assert copy.run() == "8 0"
    for file in copy.cache.rglob("*"):
        if file.is_file():
            file.write_bytes(file.read_bytes().replace(b"ELF", b"ELK"))
    assert (copy.run(), copy.run()) == ("8 0", "8 1")
    # The caller's stored code finds a callee that another process compiled.
    for file in copy.cache.rglob("*-shared-*.nbc"):
        file.write_bytes(b"")
    assert copy.run() == "8 1"
    assert sorted(copy.package.rglob("*")) == installed


def test_first_runs_at_the_same_time(copy):
    outputs = [process.communicate()[0] for process in [copy.start() for _ in range(3)]]
    assert [output.split()[0] for output in outputs] == ["2"] * 3
    assert copy.run() == "2 1"
    assert len(list(copy.cache.rglob("*.nbc*"))) == 2


def test_a_cache_that_cannot_be_written(copy):
    copy.cache.write_text("a file, which not even root can use as a folder")
    output = copy.run(f"from quipucut.runtime.jit.warming import warm; warm(); {REPORT}")
    assert "cannot be written" in output
    assert output.endswith("\n2 0")


def test_after_warm_nothing_is_compiled(copy):
    assert copy.run("from quipucut.runtime.jit.warming import warm; warm()") == ""
    forbid = "from quipucut.runtime.jit.tiers import cached_only; cached_only.set(True); "
    assert copy.run(forbid + REPORT) == "2 1"
    narrower = "import numpy; print(doubled(numpy.int32(4)), doubled(numpy.uint8(3)))"
    assert copy.run(f"{forbid}{REPORT}; {narrower}") == "2 1\n[2 0 2 0] [2 0 2]"
    shutil.rmtree(copy.cache)
    assert copy.run(forbid + REPORT).endswith("NotCompiled")


@pytest.mark.parametrize(
    "change",
    [
        "numba.__version__ = '0.99.0'",
        "import numba.core.codegen as part; del part.JITCodeLibrary",
        "import llvmlite.binding as part; del part.ObjectFileRef",
    ],
    ids=["unknown version", "missing on import", "missing in use"],
)
def test_plain_numba_takes_over_where_its_private_interface_differs(copy, change):
    code = f"import numba; {change}; {REPORT}"
    *warning, answer = copy.run(code).splitlines()
    assert answer == "2 0"
    assert sum("RuntimeWarning" in line and "Plain numba takes" in line for line in warning) == 1
    assert list(copy.cache.rglob("*.nbi"))
    (copy.package / "callee.py").write_text(CALLEE.format(4))
    assert copy.run(f"{ASK_FOR_PLAIN}; {code}") == "8 0"


@pytest.mark.parametrize("setting", ["import numba", ASK_FOR_PLAIN], ids=["linked", "plain"])
def test_another_toolchain_does_not_load_our_code(copy, setting):
    assert [copy.run(f"{setting}; {REPORT}") for _ in range(2)] == ["2 0", "2 1"]
    for change in ("sys.abiflags += 't'", "llvmlite.__version__ += '1'"):
        assert copy.run(f"{setting}; import llvmlite, numba, sys; {change}; {REPORT}") == "2 0"


def test_a_users_own_numba_code_works_beside_ours(copy):
    theirs = (
        "import numba, numpy as np; options = dict(error_model='numpy', fastmath={'contract'}); "
        "print(numba.njit(**options)(lambda n: len(np.zeros(n, np.int64)) + doubled(n)[0])(5))"
    )
    assert copy.run(f"{REPORT}; {theirs}") == "2 0\n7"


def test_old_folders_are_pruned(tmp_path):
    days = {"a-0": 0, "a-1": 0.5, "a-2": 2, "b-0": 2, "b-1": 31}
    folders = {name: tmp_path / (name + "0" * 19) for name in days}
    folders["other"], days["other"] = tmp_path / "not-ours", 99
    for folder in folders.values():
        cache.write(folder / "kernel.nbc", b"code")
    cache.prune.cache_clear()
    for name, folder in folders.items():
        os.utime(folder, (time.time() - 86400 * days[name],) * 2)
    cache.write(folders["a-0"] / "more.nbc", b"code")
    assert {name for name in days if folders[name].exists()} == {"a-0", "a-1", "b-0", "other"}
    assert cache.read(folders["b-0"] / "kernel.nbc") == b"code"
    assert folders["b-0"].stat().st_mtime > time.time() - 3600
