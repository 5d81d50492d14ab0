"""The race against mqt.qcec checks its verdicts."""

import subprocess
import sys

import pytest

pytest.importorskip("mqt.qcec")
pytest.importorskip("pyzx")

WIRES = "0:Qbit, 1:Qbit"


def test_a_wrong_verdict_fails_the_race(tmp_path):
    for name, letters in {
        "ok_before": "TT",
        "ok_after": "S",
        "bad_before": "TT",
        "bad_after": "Z",
    }.items():
        gates = [f'QGate["{letter}"](0) with nocontrol' for letter in letters]
        gates.append('QGate["not"](1) with controls=[+0] with nocontrol')
        lines = [f"Inputs: {WIRES}", *gates, f"Outputs: {WIRES}"]
        (tmp_path / f"pair_{name}").write_text("\n".join(lines))
    done = subprocess.run(
        [sys.executable, "-m", "quipucut.bench.equivalence", str(tmp_path), "--only", "pair"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1, done.stderr
    wrong = [line.split()[:2] for line in done.stdout.splitlines() if "WRONG" in line]
    assert wrong == [["pair_bad", "optimised"], ["pair_bad", "routed"]]
    assert "all: 4 of 6 right, 6 proved" in done.stdout
