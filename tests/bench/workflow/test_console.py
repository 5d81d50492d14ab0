"""What `make reproduce` shows, on a small workflow in the place of the real one."""

import os
import subprocess
import sys

from tests.bench.harness import PROJECT

RULES = """
rule all:
    input: "a", "b"
    log: "results/smoke/logs/all.log"
    shell: "echo 2 rows: 2 ok | tee {log}"
rule fine:
    output: "a"
    shell: "seq 500; touch a"
rule risky:
    output: "b"
    log: "results/smoke/logs/risky.log"
    shell: "(echo the cause; test {config[timeout]} = 2) > {log}; touch b"
"""


def reproduce(folder, *config):
    command = [sys.executable, "-m", "quipucut.bench", "reproduce", "smoke", "--config", *config]
    environment = os.environ | {"PYTHONPATH": str(PROJECT)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_summary_is_short_and_shows_every_kind_of_failure(tmp_path):
    (tmp_path / "Snakefile").write_text(RULES)
    done = reproduce(tmp_path, "timeout=1")
    assert done.returncode == 1
    assert done.stderr == "FAILED rule risky; results/smoke/logs/risky.log ends:\n    the cause\n"
    assert "\n500\n" in (tmp_path / "results/smoke/logs/snakemake.log").read_text()
    done = reproduce(tmp_path, "timeout=2")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines()[1:-1] == ["2 rows: 2 ok"]
    (tmp_path / "Snakefile").write_text("import sys\nsys.exit('error: a bad setting')")
    done = reproduce(tmp_path)
    assert done.returncode == 1 and "error: a bad setting" in done.stderr
