import math
import pickle
import re

import numpy as np
import pytest
import stim

import quipucut
from quipucut.formats.stim.gates import ROTATIONS, fixed_gates
from quipucut.workloads.noisy import distillation
from tests.programs.random_programs import assert_count

sinter = pytest.importorskip("sinter")

from quipucut.sinter import Sampler, samplers, tagged  # noqa: E402

SHOTS = 20_000


def stats(name, task):
    sampler = samplers().get(name, name).compiled_sampler_for_task(task)
    total = sinter.AnonTaskStats()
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
    with pytest.raises(quipucut.InputError, match="LOSS"):
        tagged("LOSS(0.1) 0")


@pytest.mark.parametrize(
    "line", ["R_Z_DAG(0.1) 0", "T(0.1) 0", "R_Z 0", "R_X(0.1, 0.2) 0", "U3(1, 2, 3, 4) 0"]
)
def test_tagged_drops_no_part_of_a_gate(line):
    with pytest.raises(quipucut.InputError):
        tagged(f"H 0\n{line}")


def test_tagged_takes_what_the_reader_takes():
    found = tagged("\ufeffR_Z (0.125) 0\r\nREPEAT 2 { t_dag 0\r\n}\r\nTICK")
    assert found == stim.Circuit("I[R_Z(theta=0.125*pi)] 0\nREPEAT 2 {\nS_DAG[T] 0\n}\nTICK")


def test_tagged_takes_every_gate_that_is_read():
    lines = [
        f"{name} {' '.join('201'[: one.num_qubits])}" for name, one in sorted(fixed_gates().items())
    ]
    lines += [
        f"{name}[mine]({', '.join(['0.3', '0.1', '-0.7'][:angles])}) {' '.join('12'[:width])}"
        for name, (width, angles, _) in ROTATIONS.items()
    ]
    lines += ["R_PAULI(0.2) X0*!Y1*Z2 Z1", "TPP !X0*Z2", "TPP_DAG[a] Y1", "CCZ 0 1 2 2 3 1"]
    text = "U3(0.2, 0.4, 0.9) 0 1 2 3\n" + "\n".join(lines)
    ours, theirs = quipucut.statevector(quipucut.loads(text)), quipucut.statevector(tagged(text))
    assert abs(np.vdot(ours, theirs)) == pytest.approx(1)
    assert tagged("T[inject] 0") == stim.Circuit("S[T:inject] 0")


def test_tagged_takes_every_channel_that_is_read():
    cases = ", ".join(str(number / 10_000) for number in range(63))
    text = f"""H 3
        DEPOLARIZE3(0.1) 0 1 2
        PAULI_CHANNEL_3({cases}) 2 0 1
        M 0 1 2 3
        READOUT_NOISE(0.125, 0.9) rec[-1]
        READOUT_NOISE(0.0123456789) rec[-2]
        READOUT_NOISE(0.0123456789) rec[-2] rec[-3]"""
    circuit = pickle.loads(pickle.dumps(tagged(text)))
    shots = [quipucut.run(one, 500, seed=1).bits for one in (quipucut.loads(text), circuit)]
    assert np.array_equal(*shots) and shots[0].any(axis=0).all()
    assert type(circuit) is type(tagged(text))


def test_collect_takes_an_observable_that_stim_finds_random():
    circuit = tagged("RX 0\nT 0\nZ_ERROR(0.02) 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    every = np.array([255, 63], np.uint8)
    tasks = [
        sinter.Task(circuit=circuit),
        sinter.Task(circuit=tagged(distillation(0.1, 0.0)), postselection_mask=every),
    ]
    found = sinter.collect(
        num_workers=1,
        tasks=tasks,
        max_shots=SHOTS,
        decoders=["quipucut"],
        custom_decoders=samplers(),
    )
    single, distilled = sorted(found, key=lambda one: one.discards)
    assert_count(single.errors, single.shots, (1 - 0.96 * 0.5**0.5) / 2)
    # Bravyi and Kitaev's formulas.
    kept, wrong = (1 + 15 * 0.8**8) / 16, (1 - 15 * 0.8**7 + 15 * 0.8**8 - 0.8**15) / 32
    assert_count(distilled.discards, distilled.shots, 1 - kept)
    assert_count(distilled.errors, distilled.shots, wrong)


PARITIES = "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
TILT = math.sin(0.1 * math.pi) ** 2
CROSSTALK = 0.1 + 0.8 * math.sin(0.05 * math.pi) ** 2


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("R_X(0.2) 0 1 2\nM 0 1 2", 3 * TILT**2 - 2 * TILT**3),
        ("R_X(0.8) 0 2\nR_Y(0.2) 1\nM 0 1 2", 3 * TILT**2 - 2 * TILT**3),
        ("RX 0 1 2\nR_ZZ(0.1) 0 3\nZ_ERROR(0.1) 0 1 2\nMX 0 1 2", 0.01 + 0.18 * CROSSTALK),
    ],
)
def test_coherent_errors_are_decoded(text, rate):
    task = sinter.Task(circuit=tagged(f"{text}\n{PARITIES}"))
    assert_count(stats("quipucut-pymatching", task).errors, SHOTS, rate)


def test_the_model_that_sinter_fills_in_is_replaced_and_a_users_own_is_kept():
    plain = stim.Circuit(str(tagged(f"R_X(0.2) 0 1 2\nM 0 1 2\n{PARITIES}")))
    filled = sinter.Task(circuit=plain, detector_error_model=plain.detector_error_model())
    assert_count(stats("quipucut-pymatching", filled).errors, SHOTS, 3 * TILT**2 - 2 * TILT**3)
    blind = stim.DetectorErrorModel("error(0.1) D0\nerror(0.1) D1\nlogical_observable L0")
    own = sinter.Task(circuit=plain, detector_error_model=blind)
    assert_count(stats("quipucut-pymatching", own).errors, SHOTS, TILT)


def test_a_clifford_gate_written_as_a_rotation_is_decoded_as_that_gate():
    code = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.02
    )
    circuits = code, tagged(re.sub(r"\bH ", "U3(0.5,0,1) ", str(code)))
    first, second = (stats("quipucut-pymatching", sinter.Task(circuit=c)).errors for c in circuits)
    assert_count(first, first + second, 0.5)


def test_a_decoder_may_work_only_through_files():
    class ByFiles(sinter.Decoder):
        def decode_via_files(self, **arguments):
            sinter.BUILT_IN_DECODERS["pymatching"].decode_via_files(**arguments)

    task = sinter.Task(circuit=stim.Circuit(f"X_ERROR(0.1) 0 1 2\nM 0 1 2\n{PARITIES}"))
    assert_count(stats(Sampler(ByFiles()), task).errors, SHOTS, 0.028)


@pytest.mark.parametrize("mask", ["postselection_mask", "postselected_observables_mask"])
def test_the_bits_past_the_end_of_a_mask_are_ignored(mask):
    circuit = stim.Circuit("X_ERROR(1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    found = stats("quipucut", sinter.Task(circuit=circuit, **{mask: np.array([255], np.uint8)}))
    assert (found.discards, found.errors) == (SHOTS, 0)
