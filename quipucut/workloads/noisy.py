"""Families of circuits with noise and detectors. They come as Stim text, and need no seed."""

from typing import Any

from quipucut.errors import InputError
from quipucut.workloads.fold import fold_checks
from quipucut.workloads.parameters import Number, Whole

NOISE = Number(0.001, "probability of each error")
CODE = {
    "distance": Whole(3, "the code's distance", low=2, high=99),
    "rounds": Whole(3, "rounds of checks", low=1, high=100_000),
    "noise": NOISE,
}


def _checked(**probabilities: float) -> None:
    for name, value in probabilities.items():
        if not 0 <= value <= 0.75:
            raise InputError(f"{name} must be from 0 to 0.75, not {value:g}")


def _memory(distance: int, rounds: int, noise: float, **depolarizing: float) -> Any:
    _checked(noise=noise)
    try:
        import stim
    except ImportError:
        raise InputError("this family needs Stim: pip install stim") from None
    flips = {"before_measure_flip_probability": noise, "after_reset_flip_probability": noise}
    task = "surface_code:rotated_memory_x"
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **flips, **depolarizing)


def surface_code(distance: int, rounds: int, noise: float) -> str:
    """Stim's rotated surface code memory, with Pauli noise on every operation."""
    places = "after_clifford_depolarization", "before_round_data_depolarization"
    return f"{_memory(distance, rounds, noise, **dict.fromkeys(places, noise))}\n"


def coherent_code(distance: int, rounds: int, noise: float, angle: float) -> str:
    """That memory with noisy resets and results, and a Z rotation of the data in each round."""
    text = f"{_memory(distance, rounds, noise, before_round_data_depolarization=0.5)}\n"
    return text.replace("DEPOLARIZE1(0.5)", f"R_Z({angle!r})")


def distillation(noise: float, gate_noise: float) -> str:
    """15-to-1 distillation of T states. Without gate noise its error rate is near 35·noise³.

    Qubit v - 1 holds a·v + b, for each non-zero vector v of four bits: a word of the quantum
    Reed-Muller code (Bravyi and Kitaev, 2005) with the logical value b, on which T acts as T†.
    """
    _checked(noise=noise, gate_noise=gate_noise)
    vectors, units, output = range(1, 16), (1, 2, 4, 8), 3
    links = [(output, v) for v in vectors if v != output and v.bit_count() % 2 == 0]
    links += [(unit, v) for unit in units for v in vectors if v & unit and v != unit]
    pairs = [f"{control - 1} {target - 1}" for control, target in links]
    encoding = [f"CX {pair}\nDEPOLARIZE2({gate_noise!r}) {pair}" for pair in pairs]
    rest = [v for v in vectors if v not in (*units, output)]
    every, checks, others = (" ".join(str(v - 1) for v in some) for some in (vectors, units, rest))
    lines = [f"H {checks} {output - 1}", *encoding, f"T {every}", f"Z_ERROR({noise!r}) {every}"]
    lines += [*reversed(encoding), f"MX {checks}", f"M {others}"]
    lines += [f"DETECTOR rec[-{back}]" for back in range(14, 0, -1)]
    lines += [f"T {output - 1}", f"MX {output - 1}", "OBSERVABLE_INCLUDE(0) rec[-1]\n"]
    return "\n".join(lines)


FAMILIES = {
    surface_code: CODE,
    coherent_code: CODE | {"angle": Number(0.02, "of each rotation, in half-turns")},
    distillation: {
        "noise": Number(0.01, "probability of a Z error on each T gate"),
        "gate_noise": Number(0.0, "probability of an error after each CX"),
    },
    fold_checks: {
        "distance": CODE["distance"],
        "checks": Whole(2, "checks of the logical state", low=1, high=100),
        "noise": NOISE,
    },
}
