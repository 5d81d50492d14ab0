"""A job that is forked must behave as the same module does in a new interpreter."""

import os
import signal
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

from quipucut.bench.workflow.forking import command, serving
from tests.bench.harness import isolated  # noqa: F401

JOB = """import os, signal, subprocess, sys, time
forked = "pandas" in sys.modules
signal.signal(signal.SIGTERM, signal.default_int_handler)
print(sys.argv[1:], os.path.basename(os.getcwd()), os.environ["COLOUR"], input())
print(subprocess.run(["sh", "-c", "exit 4"]).returncode, file=sys.stderr)
open("how", "w").write(str(forked))
exec(sys.argv[1])
"""
WAITS = """
try:
    print("waiting", flush=True)
    time.sleep(60)
except KeyboardInterrupt:
    time.sleep(0.2)
    open("tidied", "w").close()
    sys.exit(130)
"""


@pytest.fixture(scope="module")
def served():
    with serving() as environment:
        yield environment


def start(folder, environment, code):
    (folder / "job.py").write_text(JOB)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "environ", environment)
        words = command("job")
    process = subprocess.Popen(
        ["sh", "-c", f'exec {words} "$@"', "sh", code, "two words"],
        cwd=folder,
        env=environment | {"COLOUR": "green"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    print("typed", file=process.stdin, flush=True)
    return process


def outcome(folder, environment, code):
    with start(folder, environment, code) as process:
        out, errors = process.communicate()
    forked = (folder / "how").read_text() == "True"
    return (process.returncode, out, errors.splitlines()[0], errors.splitlines()[-1]), forked


@pytest.mark.parametrize(
    ("code", "status"), [("pass", 0), ("sys.exit(3)", 3), ("sys.exit('why')", 1), ("1 / 0", 1)]
)
def test_a_forked_job_has_the_same_surroundings_and_ending(tmp_path, served, code, status):
    plain, forked = outcome(tmp_path, dict(os.environ), code)
    assert plain[0] == status and not forked
    assert outcome(tmp_path, served, code) == (plain, True)


def test_a_job_that_is_killed_fails_with_a_message(tmp_path, served):
    (status, *_, last), _ = outcome(tmp_path, served, "os.kill(os.getpid(), 9)")
    assert (status, last) == (1, "error: the process of job was killed")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_job_stops_with_its_command_and_tidies_up(tmp_path, served, number):
    with start(tmp_path, served, WAITS) as process:
        process.stdout.readline()
        assert process.stdout.readline() == "waiting\n"
        process.send_signal(number)
        if number != signal.SIGKILL:
            assert process.wait(20) == 130 and (tmp_path / "tidied").exists()
        # The job holds these pipes until it ends.
        process.communicate(timeout=20)
    assert (tmp_path / "tidied").exists()


def test_nothing_is_left_behind_and_jobs_run_without_the_server(tmp_path):
    before = psutil.Process().children()
    with serving() as environment:
        folder = Path(environment["QUIPUCUT_FORKS"]).parent
        assert len(psutil.Process().children()) == len(before) + 1
        assert folder.stat().st_mode & 0o077 == 0
    assert psutil.Process().children() == before and not folder.exists()
    (status, *_), forked = outcome(tmp_path, environment, "sys.exit(3)")
    assert (status, forked) == (3, False)


def test_jobs_run_where_no_socket_can_be_made(tmp_path, monkeypatch):
    (folder := Path(tmp_path, "long" * 30)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with serving() as environment:
        (status, *_), forked = outcome(tmp_path, environment, "sys.exit(3)")
    assert (status, forked) == (3, False)
