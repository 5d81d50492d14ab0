"""A query that no peer finishes, timed in this checkout and in another."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.side_by_side.race import SHOTS
from quipucut.errors import InputError

HERE = Path(__file__).resolve().parents[3]
# It uses only what every release offers.
_SCRIPT = """import json, sys, time, quipucut
text, shots = json.load(sys.stdin)
getattr(quipucut, "warm", int)()
circuit = quipucut.loads(text)
start = time.perf_counter()
if shots:
    quipucut.sample(circuit, shots, seed=1, threads=1)
else:
    quipucut.amplitude(circuit, threads=1)
print(time.perf_counter() - start)"""


def _seconds(checkout: Path, text: str, shots: int) -> float:
    done = subprocess.run(
        [sys.executable, "-c", _SCRIPT],
        input=json.dumps([text, shots]),
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise InputError(f"the checkout {checkout} failed: {done.stderr.strip()[-300:]}")
    return float(done.stdout)


def against_checkout(case: str, text: str, beside: Path | None, sample: bool) -> Outcome:
    """One call in each, for shots or for the all-zeros amplitude, with the kernels loaded."""
    ours = _seconds(HERE, text, SHOTS * sample)
    theirs = _seconds(beside, text, SHOTS * sample) if beside else math.nan
    return Outcome(case, ours, "the other checkout", theirs)
