"""Times us and Clifft on a surface code with amplitude damping: `python -m quipucut.bench.damping`.

Stim's rotated memory has Pauli noise on its gates, resets and results, and damping on its data
qubits before each round. Both simulators give every detector of every shot, on one thread, and
their means must agree. Clifft gets the best of its ways to run the circuit.
"""

import argparse
import json
import subprocess
import sys
import time

import numpy as np

import quipucut
from quipucut.bench.measure.machine import machine_lock
from quipucut.runtime.jit.tiers import use_kernels

_CLIFFT = """import json, sys, time
from clifft import noncomp
text, damping, seconds = json.load(sys.stdin)
jumps = [[damping * ((to, start) == (0, 1)) for start in range(5)] for to in range(5)]
model, found = noncomp.Model(transitions={"damping": jumps}), {}
for way in "fixed", "trajectory", "online":
    try:
        program = noncomp.compile(text, model, execution=way)
    except ValueError:
        continue
    shots, taken = 1, 0.0
    while taken < seconds / 2:
        shots *= 2
        start = time.process_time()
        detectors = program.sample(shots, seed=1).detectors
        taken = time.process_time() - start
    found[way] = shots / taken, shots, detectors.mean(axis=0).tolist()
print(json.dumps(found))"""


def _memory(basis: str, distance: int, noise: float, instruction: str) -> str:
    """With this instruction on the data qubits before each round."""
    import stim

    places = "after_clifford_depolarization", "before_measure_flip_probability"
    circuit = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}",
        distance=distance,
        rounds=distance,
        before_round_data_depolarization=0.75,
        after_reset_flip_probability=noise,
        **dict.fromkeys(places, noise),
    )
    return str(circuit).replace("DEPOLARIZE1(0.75)", instruction)


def _ours(text: str, seconds: float) -> tuple[float, int, np.ndarray]:
    """Shots a second, the shots of the last batch, and how often each detector fired in it."""
    program, shots, taken = quipucut.loads(text), 500, 0.0
    use_kernels()
    quipucut.run(program, shots, bits=False, threads=1)
    while taken < seconds / 2:
        shots *= 2
        start = time.process_time()
        drawn = quipucut.run(program, shots, bits=False, reference="raw", seed=1, threads=1)
        detectors = drawn.detectors
        taken = time.process_time() - start
    return shots / taken, shots, detectors.mean(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--basis", choices=("z", "x"), default="z", help="of the logical state that is kept")
    add("--distance", type=int, default=5)
    add("--damping", type=float, default=0.001)
    add("--noise", type=float, default=0.001, help="of each Pauli error")
    add("--seconds", type=float, default=3.0, help="of each simulator's longest batch, roughly")
    add("--python", default=".venv-clifft/bin/python", help="one that has Clifft")
    asked = parser.parse_args()
    code = asked.basis, asked.distance, asked.noise
    job = _memory(*code, "LEVEL_TRANSITION[damping]"), asked.damping, asked.seconds
    with machine_lock(exclusive=True):
        text = _memory(*code, f"I_ERROR[amplitude_damping]({asked.damping!r})")
        rate, shots, means = _ours(text, asked.seconds)
        printed = subprocess.check_output(
            [asked.python, "-c", _CLIFFT], input=json.dumps(job), text=True
        )
    print(f"quipu-cut: {rate:,.0f} shots a second, in {shots:,} shots")
    ways = json.loads(printed)
    for way, (own_rate, own_shots, own_means) in ways.items():
        spread = np.sqrt(means * (1 - means) * (1 / shots + 1 / own_shots)) + 1 / own_shots
        if (worst := (np.abs(means - own_means) / spread).max()) > 5:
            sys.exit(f"a detector's mean differs from Clifft's ({way}) by {worst:.1f} sigma")
        print(f"Clifft, {way}: {own_rate:,.1f} shots a second, in {own_shots:,} shots")
    print(f"ratio to Clifft's best: {rate / max(own[0] for own in ways.values()):,.1f}")


if __name__ == "__main__":
    main()
