import math

import numpy as np
import pytest
import stim

import quipucut
from tests.programs.random_programs import assert_count

sinter = pytest.importorskip("sinter")

from quipucut.sinter import samplers, tagged  # noqa: E402

SHOTS = 20_000


def stats(name, task):
    sampler, total = samplers()[name].compiled_sampler_for_task(task), sinter.AnonTaskStats()
    while total.shots < SHOTS:
        total += sampler.sample(SHOTS - total.shots)
    return total


def test_collect_agrees_with_stim_and_matching():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.02
    )
    task = sinter.Task(circuit=circuit, postselection_mask=np.array([3, 0, 0], np.uint8))
    found = sinter.collect(
        num_workers=1,
        tasks=[task],
        decoders=["pymatching", "quipucut-pymatching"],
        custom_decoders=samplers(),
        max_shots=SHOTS,
    )
    assert [each.shots for each in found] == [SHOTS, SHOTS]
    for first, second in ([each.errors for each in found], [each.discards for each in found]):
        assert first > 200
        assert_count(first, first + second, 0.5)


def test_tags_are_simulated_and_the_stand_in_is_decoded():
    # The X gates make the stand-in's detectors 1, and the rotations make them uncertain.
    text = "X 0 2\nR_X(0.2) 0 1 2\nX_ERROR(1e-9) 0 1 2\nM 0 1 2\nDETECTOR rec[-3] rec[-2]\n"
    circuit = tagged(text + "DETECTOR rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    flip = math.sin(0.1 * math.pi) ** 2
    assert_count(stats("quipucut", sinter.Task(circuit=circuit)).errors, SHOTS, flip)
    decoded = stats("quipucut-pymatching", sinter.Task(circuit=circuit))
    assert_count(decoded.errors, SHOTS, 3 * flip**2 - 2 * flip**3)
    masks = {"postselected_observables_mask": np.array([1], np.uint8)}
    discarding = stats("quipucut", sinter.Task(circuit=circuit, **masks))
    assert discarding.errors == 0
    assert_count(discarding.discards, SHOTS, flip)


def test_tagged_text_is_the_same_circuit():
    text = (
        "H 0 1\nT 0\nTPP_DAG X0*Z1\nREPEAT 2 {\n  T_DAG 1\n  R_Y(0.3) 0\n}\nU3(0.1, 0.2, 0.3) 1\n"
    )
    ours, theirs = quipucut.statevector(quipucut.loads(text)), quipucut.statevector(tagged(text))
    assert abs(np.vdot(ours, theirs)) == pytest.approx(1)
    with pytest.raises(quipucut.InputError, match="CCX"):
        tagged("CCX 0 1 2")


@pytest.mark.parametrize(
    "line", ["R_Z_DAG(0.1) 0", "T(0.1) 0", "R_Z 0", "R_X(0.1, 0.2) 0", "U3(1, 2, 3, 4) 0"]
)
def test_tagged_drops_no_part_of_a_gate(line):
    with pytest.raises(quipucut.InputError):
        tagged(f"H 0\n{line}")


def test_tagged_takes_what_the_reader_takes():
    found = tagged("\ufeffR_Z (0.125) 0\r\nREPEAT 2 { t_dag 0\r\n}\r\nTICK")
    assert found == stim.Circuit("I[R_Z(theta=0.125*pi)] 0\nREPEAT 2 {\nS_DAG[T] 0\n}\nTICK")
