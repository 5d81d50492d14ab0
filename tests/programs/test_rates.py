import numpy as np
import pytest
import stim

import quipucut
from quipucut.programs.rare import estimators
from quipucut.workloads.registry import generate
from tests.oracles import SHARED_CIRCUITS, needs_shared
from tests.programs.oracle import kept_and_wrong
from tests.programs.random_programs import random_program


def assert_holds(found, acceptance, error_rate, sigmas=4):
    assert abs(found.acceptance - acceptance) <= sigmas * found.acceptance_sigma + 1e-11
    assert abs(found.error_rate - error_rate) <= sigmas * found.error_sigma + 1e-11 * (
        error_rate > 1e-6
    )


def repetition(size, chance):
    """Wrong only if all qubits flip, which no repeat at a high floor sees."""
    qubits = " ".join(map(str, range(size)))
    checks = "".join(f"DETECTOR rec[-{at}] rec[-{at + 1}]\n" for at in range(1, size))
    text = f"X_ERROR({chance}) {qubits}\nM {qubits}\n{checks}OBSERVABLE_INCLUDE(0) rec[-1]"
    kept = chance**size + (1 - chance) ** size
    return quipucut.loads(text), kept, chance**size / kept


def surface_code(distance, rounds, noise):
    kinds = ["after_clifford_depolarization", "before_measure_flip_probability"]
    task = "surface_code:rotated_memory_z"
    return stim.Circuit.generated(
        task, distance=distance, rounds=rounds, **dict.fromkeys(kinds, noise)
    )


@pytest.mark.parametrize("seed", range(200, 224))
def test_convolution_agrees_with_enumeration(seed):
    program = random_program(seed, strength=[0.01, 0.6][seed % 2], length=30)
    kept, wrong = kept_and_wrong(program)
    found = quipucut.rates(program, precision=1e-7, seed=seed, method="convolution")
    assert_holds(found, kept, wrong / kept)
    assert found.converged or not wrong


def test_intervals_hold_the_truth_where_rare_patterns_carry_the_error():
    size, rounds, chance = 5, 4, 0.004
    qubits = " ".join(map(str, range(size)))
    pairs = " ".join(f"{at} {at + 1}" for at in range(size - 1))
    checks = "".join(f"DETECTOR rec[-{at}]\n" for at in range(1, size))
    last = "".join(f"DETECTOR rec[-{at}] rec[-{at + 1}]\n" for at in range(1, size))
    program = quipucut.loads(
        f"REPEAT {rounds} {{\nX_ERROR({chance}) {qubits}\nMZZ({10 * chance}) {pairs}\n{checks}}}\n"
        f"M {qubits}\n{last}OBSERVABLE_INCLUDE(0) rec[-1]"
    )
    # A transfer matrix over the errors on the qubits: each violated check must be misread.
    errors = np.arange(1 << size)
    flips = np.bitwise_count(errors[:, None] ^ errors).astype(int)
    violated = np.bitwise_count((errors ^ errors >> 1) % (1 << size - 1)).astype(int)
    passes = (10 * chance) ** violated * (1 - 10 * chance) ** (size - 1 - violated)
    step = passes[:, None] * chance**flips * (1 - chance) ** (size - flips)
    final = np.linalg.matrix_power(step, rounds)[:, 0]
    truth = final[-1] / (final[0] + final[-1])
    runs = [quipucut.rates(program, precision=0.01, seed=seed, threads=1) for seed in range(200)]
    held = np.mean([abs(run.error_rate - truth) <= 2 * run.error_sigma for run in runs])
    assert 0.9 <= held < 1


def test_rate_that_no_shot_would_see():
    program, kept, rate = repetition(7, 0.01)
    found = quipucut.rates(program, precision=1e-3, seed=1)
    assert (found.method, found.converged) == ("convolution", True)
    assert_holds(found, kept, rate)


def test_common_errors_are_sampled():
    found = quipucut.rates(surface_code(3, 30, 0.02), postselect=[0], seed=1)
    assert (found.method, found.converged) == ("sampling", True)


def test_no_error_gives_an_upper_limit():
    text = "X_ERROR(0.1) 0\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    found = quipucut.rates(quipucut.loads(text), seed=1)
    assert found.error_rate == 0 < found.upper_limit < 1e-18
    assert "no error seen" in str(found)
    assert not found.converged
    never = quipucut.rates(quipucut.loads(text.replace("0.1", "1")), seed=1)
    assert (never.acceptance, never.upper_limit) == (0, 1)


def test_many_detectors_agree_with_count():
    program = quipucut.loads(str(surface_code(2, 50, 0.001)).replace("TICK", "R_X(0.01) 1 3"))
    assert program.num_detectors > 128
    found = quipucut.rates(program, precision=0.01, seed=1, method="convolution")
    counted = quipucut.rates(program, precision=0.05, seed=1, method="sampling")
    assert_holds(counted, found.acceptance, found.error_rate)


def test_memory_raises_the_floor():
    program = quipucut.formats.converted(surface_code(3, 3, 0.01))
    keywords = {"precision": 2e-4, "seed": 1, "method": "convolution", "threads": 1}
    free, tight = (quipucut.rates(program, max_memory=size, **keywords) for size in (1e9, 1e5))
    assert tight.converged
    assert tight.floor > free.floor
    assert tight.repeats > free.repeats
    assert abs(tight.error_rate - free.error_rate) < 4 * np.hypot(
        tight.error_sigma, free.error_sigma
    )


def test_timeout_returns_what_there_is(monkeypatch):
    program, kept, rate = repetition(7, 0.01)
    improve = estimators.ByConvolution.improve

    def until_the_third_level(self, *arguments):
        if len(self._levels) == 2:
            quipucut.runtime.deadline.deadlines.get()[-1].ends = 0
        improve(self, *arguments)

    monkeypatch.setattr(estimators.ByConvolution, "improve", until_the_third_level)
    found = quipucut.rates(program, seed=1, timeout=100, method="convolution")
    assert not found.converged
    assert found.error_rate == 0 < rate < found.upper_limit
    assert_holds(found, kept, rate)


def test_threads_do_not_change_the_result():
    circuit = surface_code(3, 3, 0.005)
    assert quipucut.rates(circuit, seed=1, threads=1) == quipucut.rates(circuit, seed=1, threads=3)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"precision": 0}, "positive"),
        ({"method": "mps"}, "convolution"),
        ({"presision": 1}, "precision"),
    ],
)
def test_refusals(keywords, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        quipucut.rates(repetition(3, 0.1)[0], **keywords)
    with pytest.raises(quipucut.InputError, match="no observable"):
        quipucut.rates(quipucut.loads("X_ERROR(0.1) 0\nM 0"))


def test_distillation_has_its_known_polynomial():
    """The weight enumerators of the Reed-Muller code, from Bravyi and Kitaev (2005)."""
    bias = 1 - 2 * 0.01
    kept = (1 + 15 * bias**8) / 16
    wrong = (1 - 15 * bias**7 + 15 * bias**8 - bias**15) / 32
    program = quipucut.loads(generate("distillation", noise=0.01))
    assert_holds(quipucut.rates(program, precision=1e-6, seed=1), kept, wrong / kept)


def public(name):
    (path,) = (SHARED_CIRCUITS / "programs").glob(f"*/{name}*")
    return quipucut.load(path)


@needs_shared
def test_cultivation_has_the_published_rates():
    found = quipucut.rates(public("msc_d3"), precision=2e-5, seed=1)
    assert_holds(found, 0.6867847489562792, 8.982790954e-7)
    assert found.error_rate == pytest.approx(8.982790954e-7, rel=1e-4)
    found = quipucut.rates(public("msc_d5"), precision=0.2, seed=1)
    assert found.acceptance == pytest.approx(0.143956, abs=4e-6)
    assert abs(found.error_rate - 3.32842537e-9) < 4 * found.error_sigma


@needs_shared
@pytest.mark.parametrize("name", ["distillation", "coherent_d3", "msc_d3"])
def test_public_circuits_agree_with_count(name):
    program = public(name).scale_noise(1 if name == "distillation" else 8)
    found = quipucut.rates(program, precision=0.002, seed=1, method="convolution")
    counted = quipucut.rates(
        program, precision=0.002 if name == "distillation" else 0.2, seed=1, method="sampling"
    )
    sigma = np.hypot(found.error_sigma, counted.error_sigma)
    assert abs(found.error_rate - counted.error_rate) < 4 * sigma
    sigma = np.hypot(found.acceptance_sigma, counted.acceptance_sigma)
    assert abs(found.acceptance - counted.acceptance) < 4 * sigma
