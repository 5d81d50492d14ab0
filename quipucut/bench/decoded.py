"""Times us and Clifft on a rare decoded rate: `python -m quipucut.bench.decoded`.

Both estimate the error rate of Stim's rotated surface code memory under PyMatching, from the text
of the circuit and on one thread. Clifft's `sample_k` is told the one number of faults that matters,
draws just enough shots with it, and is not asked to bound any other number.
"""

import argparse
import math
import pickle
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.measure.machine import machine_lock
from quipucut.programs.decoding.decoders import checked_decoder, detectors_read
from quipucut.runtime.jit.tiers import use_kernels

_CLIFFT = """import pickle, sys, time
import clifft
text, faults, shots = pickle.load(sys.stdin.buffer)
times = []
for batch_size in "auto", 512, 2048:
    start = time.process_time()
    program = clifft.compile(text, normalize_syndromes=True)
    drawn = clifft.sample_k(
        program, shots, faults, 1, batch_size=batch_size, keep_records="syndromes", bit_packed=True
    )
    times.append(time.process_time() - start)
rows = drawn.detectors.tobytes(), drawn.observables.tobytes()
sites = list(map(float, program.noise_site_probabilities))
pickle.dump((min(times), sites, *rows), sys.stdout.buffer)"""


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    found = work()
    return time.process_time() - start, found


def _chance_of(faults: int, sites: list[float]) -> float:
    """That just so many of the sites have a fault."""
    chances = np.append(1.0, np.zeros(faults))
    for site in sites:
        chances = (1 - site) * chances + site * np.append(0.0, chances[:-1])
    return float(chances[-1])


def main() -> None:
    import pymatching
    import stim

    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--distance", type=int, default=5)
    add("--noise", type=float, default=1e-5, help="of each of Stim's four kinds")
    add("--precision", type=float, default=0.05)
    add("--python", default=".venv-clifft/bin/python", help="one that has Clifft")
    asked = parser.parse_args()
    places = "after_clifford_depolarization", "before_round_data_depolarization"
    flips = "before_measure_flip_probability", "after_reset_flip_probability"
    noise = dict.fromkeys((*places, *flips), asked.noise)
    size = {"distance": asked.distance, "rounds": asked.distance}
    text = str(stim.Circuit.generated("surface_code:rotated_memory_z", **size, **noise))
    faults = (asked.distance + 1) // 2

    def ours(seed: int) -> quipucut.Rates:
        settings: dict[str, Any] = {"precision": asked.precision, "seed": seed, "threads": 1}
        return quipucut.rates(quipucut.loads(text), decoder="pymatching", **settings)

    def clifft(shots: int) -> tuple[float, float, np.ndarray, np.ndarray]:
        job = pickle.dumps((text, faults, shots))
        printed = subprocess.check_output([asked.python, "-c", _CLIFFT], input=job)
        seconds, sites, *rows = pickle.loads(printed)
        events, flipped = (np.frombuffer(one, np.uint8).reshape(shots, -1) for one in rows)
        return seconds, _chance_of(faults, sites), events, flipped

    def errors(events: np.ndarray, flipped: np.ndarray) -> int:
        matching = pymatching.Matching(
            stim.Circuit(text).detector_error_model(decompose_errors=True)
        )
        guesses = matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
        return int(np.count_nonzero(guesses != flipped))

    with machine_lock(exclusive=True):
        use_kernels()
        ours(0)
        runs = [_timed(lambda seed=seed: ours(seed)) for seed in range(1, 6)]  # type: ignore[misc]
        rate = statistics.mean(found.error_rate for _, found in runs)
        shots = math.ceil(clifft(1)[1] / rate / asked.precision**2)
        drawing, weight, events, flipped = clifft(shots)
        decoding, wrong = _timed(lambda: errors(events, flipped))
        model = stim.Circuit(text).detector_error_model(decompose_errors=True)
        read = np.packbits(detectors_read(checked_decoder("pymatching"), model), bitorder="little")
        less_decoding, _ = _timed(lambda: errors(events & read, flipped))
    seconds = statistics.median(seconds for seconds, _ in runs)
    theirs, sigma = weight * wrong / shots, weight * math.sqrt(wrong) / shots
    print(f"quipu-cut: {seconds:.2f} s (median of {len(runs)}), {runs[0][1]}")
    print(f"Clifft: {drawing:.2f} s to draw {shots:,} shots with {faults} faults, and")
    print(f"  {decoding:.2f} s to decode them, error rate {theirs:.3g} ± {sigma:.2g}")
    if abs(theirs - rate) > 5 * math.hypot(sigma, runs[0][1].error_sigma):
        sys.exit("the two rates differ")
    print(f"ratio: {(drawing + decoding) / seconds:.1f}")
    lent = (drawing + less_decoding) / seconds
    print(f"ratio if its decoder too sees only the detectors that matter: {lent:.1f}")


if __name__ == "__main__":
    main()
