"""An adapter from outside the package, in the user's own folder."""

import csv
import sys

import pytest

from quipucut.bench.__main__ import main as harness
from quipucut.bench.store.measurements import read_rows
from quipucut.cli.main import main
from tests.bench.harness import fake, isolated, prepare  # noqa: F401

ADAPTER = """from tests.bench.fakes import Honest

class Mine(Honest):
    package = {package!r}

    def load(self):
        {load}

    def version(self):
        return "1"

    def value(self, state, bits):
        from my_signs import SIGN

        return {factor} * SIGN * super().value(state, bits)
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Saves the adapter, and forgets its import, as a new run would."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [one for one in sys.path if one])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def write(factor=1, sign=1, load="pass", package=""):
        sys.modules.pop("my_adapter", None)
        text = ADAPTER.format(factor=factor, load=load, package=package)
        (tmp_path / "my_adapter.py").write_text(text)
        (tmp_path / "my_signs.py").write_text(f"SIGN = {sign}")

    yield write
    sys.modules.pop("my_adapter", None)


@pytest.fixture
def measure(tmp_path, write):
    """The exit status of measuring and then checking, and the adapter's status."""
    simulators = {"mine": {"adapter": "my_adapter:Mine"}, "a": fake("Honest"), "b": fake("Twin")}
    prepare(tmp_path, simulators, workload={"bits": "zeros"}, settings={"checkers": []})

    def measure(**edits):
        write(**edits)
        if status := harness(["measure", "circuits", "results"]):
            return status, None
        harness(["collect", "results", "trial"])
        return harness(["check", "results"]), read_rows("results/measurements.csv")[0]["status"]

    return measure


@pytest.mark.parametrize("flipped", ["factor", "sign"])
def test_a_flipped_sign_is_noticed_in_the_adapter_and_in_what_it_imports(measure, flipped):
    assert measure() == (0, "ok")
    assert measure(**{flipped: -1}) == (1, "wrong")


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ({"load": "raise OSError('no licence')"}, "OSError: no licence"),
        ({"load": "not Python at all"}, "SyntaxError"),
        ({"load": "from numpy import nothing", "package": "numpy"}, "cannot import name"),
        ({"load": "import os; os.abort()"}, "crashed"),
        ({"sign": "__import__('not_there')", "package": "numpy"}, "No module named 'not_there'"),
    ],
)
def test_an_adapter_that_cannot_be_loaded_fails_the_run_until_it_is_mended(
    measure, capsys, edits, cause
):
    assert measure(**edits) == (2, None)
    said = capsys.readouterr().err
    assert "'my_adapter:Mine' cannot be loaded" in said and cause in said
    assert measure() == (0, "ok")


def test_a_peer_that_is_not_installed_is_only_unavailable(measure):
    assert measure(load="import not_installed", package="not-installed") == (0, "unavailable")


def test_bench_takes_it_and_a_files_name_stays_text(tmp_path, write, capsys):
    write()
    (tmp_path / "=1+1.qasm").write_text("qreg q[2]; h q[0]; t q[0]; cx q[0], q[1];")
    words = ["bench", "=1+1.qasm", "--threads", "1", "-o", "rows.csv", "--against"]
    assert main([*words, "my_adapter:Mine"]) == 0
    ours, mine = read_rows("rows.csv")
    assert (mine["simulator"], mine["check"]) == ("my_adapter:Mine", "outside")
    assert ours["cell"] == "=1+1.qasm" and ours["peak_memory"] > 0
    with open("rows.csv") as file:
        assert {row["cell"] for row in csv.DictReader(file)} == {"'=1+1.qasm"}
    for name, cause in (("my_adapter:Min", "no attribute 'Min'"), ("os:getcwd", "not a subclass")):
        assert main([*words, name]) == 2 and cause in capsys.readouterr().err
