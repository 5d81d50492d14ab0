"""What shows only in a process of its own."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest

from quipucut.runtime.threads import available_cores
from tests.formats.checks import doubling

COMMAND = [sys.executable, "-m", "quipucut"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "quipucut", "amplitude", "--help"]
    done = subprocess.run(command, check=True, **PIPES)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--bits" in done.stdout
    assert "argparse" in imported
    assert not imported & {"numba", "qiskit", "numpy"}


@pytest.mark.parametrize("text", ["qreg q[2000000000];", doubling(60)], ids=["wide", "nested"])
def test_bombs_are_refused_under_a_memory_cap(text):
    capped = ["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", *COMMAND, "amplitude", "-"]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(capped, input=text, env=environment, **PIPES)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert done.stderr.startswith("quipucut: standard input, line ")
    assert "too many" in done.stderr


def test_first_run_says_that_it_compiles_and_ctrl_c_is_clean(tmp_path):
    (tmp_path / "c.stim").write_text("H 0\nT 0\nH 0")
    environment = {**os.environ, "QUIPUCUT_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(
        [*COMMAND, "amplitude", tmp_path / "c.stim", "--method=graph"],
        env=environment,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **PIPES,
    ) as process:
        assert "compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.stderr.read()) == ("", "quipucut: interrupted\n")
    assert process.returncode == 130


def test_a_closed_pipe_is_no_error():
    with subprocess.Popen([*COMMAND, "generate", "rct"], **PIPES) as process:
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode == 141


def test_workers(tmp_path):
    pytest.importorskip("distributed")
    options = ["--method=cut", "--bits=11", "--workers=1", "--json"]
    done = subprocess.run([*COMMAND, "amplitude", "-", *options], input="H 0\nCX 0 1\nT 1", **PIPES)
    assert [line for line in done.stderr.splitlines() if "compiling" not in line] == []
    record = json.loads(done.stdout)
    assert (record["real"], record["imag"]) == pytest.approx((0.5, 0.5))


def test_the_second_compiler_ends_with_the_command(tmp_path):
    psutil = pytest.importorskip("psutil")
    if available_cores() < 2:
        pytest.skip("it is started only where there is a second core")
    (tmp_path / "c.stim").write_text("H 0\nT 0\n" * 30)
    environment = {**os.environ, "QUIPUCUT_CACHE_DIR": str(tmp_path / "cache")}
    command = [*COMMAND, "amplitude", tmp_path / "c.stim", "--method=graph"]
    with subprocess.Popen(command, env=environment, **PIPES) as process:
        assert "compiling" in process.stderr.readline()
        while not (children := psutil.Process(process.pid).children()):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    # Its exit may go unreaped, where the first process of a container collects no orphans.
    with contextlib.suppress(psutil.NoSuchProcess):
        while children[0].status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.01)
    assert not list((tmp_path / "cache").glob("kernels/*/*-entry-*.nbc"))


def test_a_failed_write_of_shots_leaves_the_old_file(tmp_path):
    resource = pytest.importorskip("resource")
    (old := tmp_path / "old.txt").write_text("earlier results")
    done = subprocess.run(
        [sys.executable, "-m", "quipucut", "run", "-", "--shots", "2000", "--out", old],
        input="H 0\nM 0\nH 0\nM 0\n",
        text=True,
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024)),
    )
    assert (done.returncode, old.read_text()) == (2, "earlier results")
    assert f"{old}: cannot be written: File too large" in done.stderr
