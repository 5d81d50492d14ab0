"""Error bars on programs that are built to mislead the convolution, against exact enumeration."""

import math

import numpy as np
import pytest

import quipucut
from quipucut.workloads.registry import generate


def misleading_program(seed):
    """Rare faults that undo what makes most shots fail. Returns text, acceptance and error rate.

    Every operation flips bits at random, so the distribution of the bits is followed exactly. The
    last qubit is the observable, and the others are detectors.
    """
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 11))
    strings, lines = np.arange(2 << size), []
    chances = (strings == 0).astype(float)

    def targets(mask):
        return " ".join(f"X{qubit}" for qubit in range(size + 1) if mask >> qubit & 1)

    def apply(*cases):
        nothing = 1 - sum(chance for chance, _ in cases)
        chances[:] = nothing * chances + sum(p * chances[strings ^ mask] for p, mask in cases)

    def correlated(chance, mask):
        lines.append(f"E({chance!r}) {targets(mask)}")
        apply((chance, mask))

    def rare(most=1, least=14):
        return 10 ** -rng.uniform(most, least)

    hard = int(rng.integers(1, 1 << size)) | int(rng.integers(1 << size))
    cure = hard | 1 << size
    for _ in range(rng.integers(0, 3)):
        correlated(rare(1, 4), part := int(rng.integers(1, 2 << size)))
        cure = cure ^ part or cure
    correlated(rare(3, 12), cure)
    correlated(rare(1, 4), 1 << size)
    for _ in range(rng.integers(0, 8)):
        correlated(rare(), int(rng.integers(1, 2 << size)))
    for qubit in range(size):
        kind, likely = rng.integers(5) if hard >> qubit & 1 else -1, 1 - rare(0.4, 2)
        if kind == 0:
            correlated(likely, 1 << qubit)
        elif kind == 1:  # A detector that fails unless there is a fault.
            correlated(1.0, 1 << qubit)
            correlated(1 - likely, 1 << qubit)
        elif kind == 2:  # The same by a rotation, too far from any Clifford gate to count as one.
            lines.append(f"R_X({(angle := rng.uniform(0.7, 0.87))!r}) {qubit}")
            apply((math.sin(math.pi * angle / 2) ** 2, 1 << qubit))
        elif kind == 3:
            other, second = int(rng.integers(1, 2 << size)), rare()
            lines += [
                f"E({likely!r}) X{qubit}",
                f"ELSE_CORRELATED_ERROR({second!r}) {targets(other)}",
            ]
            apply((likely, 1 << qubit), ((1 - likely) * second, other))
        else:
            weak = rare()
            lines.append(f"PAULI_CHANNEL_1({weak!r}, {weak!r}, 0.2) {qubit}")
            apply((2 * weak, 1 << qubit))
    lines.append("M " + " ".join(map(str, range(size + 1))))
    lines += [f"DETECTOR rec[-{back}]" for back in rng.permutation(size) + 2]
    kept = chances[0] + chances[1 << size]
    return "\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]), kept, chances[1 << size] / kept


def deviations(text, acceptance, error_rate, seed, **keywords):
    """Of both estimates, in their own standard errors."""
    keywords = {"method": "convolution", "threads": 1} | keywords
    found = quipucut.rates(quipucut.loads(text), seed=seed, **keywords)
    assert found.converged or error_rate * acceptance < 1e-18
    return (
        abs(found.acceptance - acceptance) / found.acceptance_sigma,
        abs(found.error_rate - error_rate) / found.error_sigma,
    )


def test_intervals_hold_on_misleading_programs():
    apart = np.array([deviations(*misleading_program(seed), seed) for seed in range(60)])
    assert apart.max() < 4.5
    assert (apart <= 2).mean(axis=0).min() >= 0.9


@pytest.mark.parametrize(
    ("failing", "chance"),
    [("X_ERROR(0.7)", 0.7), ("R_X(0.631)", math.sin(0.631 * math.pi / 2) ** 2)],
)
def test_rare_fault_that_passes_more_often_than_no_fault(failing, chance):
    qubits = " ".join(map(str, range(20)))
    lines = ["E(1e-8) " + " ".join(f"X{qubit}" for qubit in range(21)), f"{failing} {qubits}"]
    lines += ["X_ERROR(0.01) 20", f"M {qubits} 20", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    lines += [f"DETECTOR rec[-{back}]" for back in range(2, 22)]
    clean, struck = (1 - 1e-8) * (1 - chance) ** 20, 1e-8 * chance**20
    rate = (0.01 * clean + 0.99 * struck) / (clean + struck)
    assert rate == pytest.approx(0.19, abs=0.01)
    assert max(deviations("\n".join(lines), clean + struck, rate, 1, method="auto")) < 4


def test_rare_fault_is_found_beside_a_table_of_many_patterns():
    qubits = " ".join(map(str, range(20, 32)))
    lines = ["E(1e-6) " + " ".join(f"X{qubit}" for qubit in range(20, 33))]
    lines += [generate("distillation", noise=0.1, gate_noise=0.01), f"X_ERROR(0.7) {qubits}"]
    lines += [f"M {qubits} 32", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    lines += [f"DETECTOR rec[-{back}]" for back in range(2, 14)]
    shots = quipucut.count(quipucut.loads(lines[1]), 10**6, postselect="all", seed=1)
    alone, struck = shots.errors / shots.kept, 1 / (1 + 1e6 * (3 / 7) ** 12)
    found = quipucut.rates(quipucut.loads("\n".join(lines)), seed=1, method="convolution")
    sigma = math.hypot(found.error_sigma, math.sqrt(shots.errors) / shots.kept)
    assert found.converged
    assert abs(found.error_rate - (alone + struck * (1 - 2 * alone))) < 4 * sigma


def test_weak_part_of_a_channel_is_the_whole_rate():
    text = "PAULI_CHANNEL_1(1e-14, 1e-14, 0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert max(deviations(text, 1.0, 2e-14, 1, precision=1e-3)) < 4


def test_outcome_lost_in_rounding_is_allowed_for():
    """All kept shots are about as rare as an outcome that the table takes for a rounding error."""
    text = "R_X(1e-11) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]\nCX rec[-1] 1 rec[-1] 2\n"
    text += "R_X(1e-5) 1 2\nX_ERROR(1) 1 2\nM 1 2\nDETECTOR rec[-1]\nDETECTOR rec[-2]"
    struck, clean = (math.pi * 1e-11 / 2) ** 2, (math.pi * 1e-5 / 2) ** 4
    found = quipucut.rates(quipucut.loads(text), seed=1, method="convolution")
    assert not found.converged
    assert found.error_rate <= struck / (struck + clean) <= found.upper_limit


def test_unlikely_acceptance_alone_does_not_stop_convergence():
    """No earlier fault can help these detectors, so nothing can hide behind them."""
    qubits = " ".join(map(str, range(1, 41)))
    text = f"X_ERROR(0.01) 0\nX_ERROR(0.99) {qubits}\nM {qubits} 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
    text += "".join(f"DETECTOR rec[-{back}]\n" for back in range(2, 42))
    found = quipucut.rates(quipucut.loads(text), seed=1, method="convolution")
    assert found.converged
    assert found.floor > 1e-12
    assert found.acceptance == pytest.approx(1e-80, rel=0.01, abs=0)
    assert abs(found.error_rate - 0.01) < 4 * found.error_sigma
