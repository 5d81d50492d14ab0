"""A query that no peer finishes, timed in this checkout and in another."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.side_by_side.race import SHOTS, DisagreementError
from quipucut.errors import InputError

TOLERANCE = 1e-9
HERE = Path(__file__).resolve().parents[3]
# It uses only what every release offers. The first circuit loads or compiles the kernels.
_SCRIPT = """import json, sys, time, quipucut
texts, shots = json.load(sys.stdin)
for circuit in map(quipucut.loads, texts):
    start, value = time.perf_counter(), 0j
    if shots:
        quipucut.sample(circuit, shots, seed=1, threads=1)
    else:
        value = quipucut.amplitude(circuit, threads=1)
print(time.perf_counter() - start, complex(value))"""


def _timed(checkout: Path, texts: list[str], shots: int) -> tuple[float, complex]:
    done = subprocess.run(
        [sys.executable, "-c", _SCRIPT],
        input=json.dumps([texts, shots]),
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise InputError(f"the checkout {checkout} failed: {done.stderr.strip()[-300:]}")
    seconds, value = done.stdout.split()
    return float(seconds), complex(value)


def against_checkout(
    case: str, text: str, warm_up: str, beside: Path | None, sample: bool
) -> Outcome:
    """One call in each, for shots or for the all-zeros amplitude, after the same of `warm_up`."""
    ours, mine = _timed(HERE, [warm_up, text], SHOTS * sample)
    theirs, other = _timed(beside, [warm_up, text], SHOTS * sample) if beside else (math.nan, mine)
    if abs(mine - other) > TOLERANCE * abs(other):
        raise DisagreementError(f"{case}: the two checkouts disagree")
    return Outcome(case, ours, "the other checkout", theirs)
