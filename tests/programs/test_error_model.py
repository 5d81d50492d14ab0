import math
import re
import warnings

import numpy as np
import pytest
import stim

import quipucut
from quipucut.cli.main import main
from tests.programs.random_programs import assert_count

pytestmark = pytest.mark.filterwarnings("error::quipucut.ErrorModelWarning")


def errors(model):
    """The chance of each set of symptoms."""
    found = {}
    for error in model.flattened():
        if error.type == "error":
            symptoms = set()
            for target in error.targets_copy():
                symptoms ^= {str(target)} - {"^"}
            old, (new,) = found.get(name := " ".join(sorted(symptoms)), 0.0), error.args_copy()
            found[name] = old + new - 2 * old * new
    return found


def model_of(text):
    return errors(quipucut.detector_error_model(quipucut.loads(text)))


def chance(turns):
    return math.sin(math.pi * turns / 2) ** 2


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_a_clifford_circuit_has_stims_model(task):
    noise = {"after_clifford_depolarization": 0.003, "before_measure_flip_probability": 0.002}
    code = stim.Circuit.generated(task, distance=7, rounds=2, **noise)
    ours, theirs = quipucut.detector_error_model(code), code.detector_error_model()
    assert errors(ours) == pytest.approx(errors(theirs), rel=1e-9)
    assert ours.get_detector_coordinates() == theirs.get_detector_coordinates()
    as_rotations = re.sub(r"\bH ", "U3(0.5,0,1) ", str(code))
    assert model_of(as_rotations) == pytest.approx(errors(theirs), rel=1e-9)


def test_every_kind_of_noise_and_feedback_has_stims_model():
    text = """RX 0
        CX 0 1 0 2
        HERALDED_ERASE(0.01) 1
        DETECTOR rec[-1]
        E(0.02) X0 Z1 Y2
        ELSE_CORRELATED_ERROR(0.03) X1
        PAULI_CHANNEL_1(0.001, 0.002, 0.004) 2
        MPP(0.005) !Z0*Z1 Z1*Z2
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        MX(0.006) 2
        CZ rec[-1] 0
        OBSERVABLE_INCLUDE(1) X0 X1"""
    theirs = stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True)
    ours = quipucut.detector_error_model(quipucut.loads(text), decompose_errors=False)
    assert errors(ours) == pytest.approx(errors(theirs), rel=1e-9)


PAIRS = "MPP X0*X2 Z0*Z2 X1*X3 Z1*Z3\n"
COMPARED = "".join(f"DETECTOR rec[-{4 - at}] rec[-{8 - at}]\n" for at in range(4))


@pytest.mark.parametrize(
    ("gate", "expected"),
    [
        ("R_Z(0.06) 0", {"D0": chance(0.06)}),
        ("R_Z(0.01) 0\nR_Z(0.02) 0", {"D0": chance(0.03)}),
        ("R_Y(1e-7) 0", {"D0 D1": chance(1e-7)}),
        ("R_X(0.8) 1", {"D3": chance(0.2)}),
        ("R_Z(0.45) 0\nS_DAG 0", {"D0": chance(0.05)}),
        ("R_ZZ(0.1) 0 1", {"D0 D2": chance(0.1)}),
        ("R_XX(0.7) 0 1\nSQRT_XX 0 1", {"D1 D3": chance(0.2)}),
        ("R_PAULI(0.03) Y0*Z1", {"D0 D1 D2": chance(0.03)}),
        ("T 0\nR_Z(0.02) 0\nT_DAG 0", {"D0": chance(0.02)}),
        ("T 0 0\nS 0", {}),
        (
            "U3(0.02, 0.3, -0.3) 0",
            {"D1": chance(0.02) * chance(0.6), "D0 D1": chance(0.02) * (1 - chance(0.6))},
        ),
    ],
)
def test_what_is_rounded_off_a_rotation_is_a_pauli_error(gate, expected):
    found = model_of(f"{PAIRS}{gate}\n{PAIRS}{COMPARED}")
    assert found == pytest.approx(expected, rel=1e-6, abs=0)


def test_other_noise_is_averaged():
    builder = quipucut.CircuitBuilder(2).amplitude_damping(0.04, 0).measure(0).measure(1)
    program = builder.readout_error(1, 0.01, 0.05).detector(0).detector(1).build()
    found = errors(quipucut.detector_error_model(program))
    assert found == pytest.approx({"D0": 0.02, "D1": 0.03}, rel=1e-3)


def test_the_detectors_behind_t_gates_are_named_and_the_others_are_exact():
    text = """RX 0 1
        X_ERROR(0.1) 2
        T 0 1 2
        Y_ERROR(0.05) 1
        T_DAG 1
        Z_ERROR(0.02) 0
        M 2
        MX 1 0
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]"""
    with pytest.warns(quipucut.ErrorModelWarning, match="detector 1 and observable 0") as caught:
        found = model_of(text)
    assert (caught[0].message.detectors, caught[0].message.observables) == ([1], [0])
    # S would let that Y error pass unseen, and T does not. The observable is random under S.
    assert found.keys() == {"D0", "D1", "L0"} and found["L0"] == pytest.approx(0.02, rel=0.01)
    shots = quipucut.run(quipucut.loads(text), 20_000, seed=1)
    assert_count(np.count_nonzero(shots.detectors[:, 0]), 20_000, found["D0"])
    assert_count(np.count_nonzero(shots.detectors[:, 1]), 20_000, 0.025)


def test_what_no_model_describes_is_refused():
    builder = quipucut.CircuitBuilder(2).h(0).measure(0)
    with builder.if_test(0):
        builder.h(1)
    with pytest.raises(quipucut.UnsupportedError, match="under a condition"):
        quipucut.detector_error_model(builder.build())
    long = quipucut.loads("REPEAT 20000 {\nX_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\n}")
    with pytest.raises(quipucut.MemoryBudgetError):
        quipucut.detector_error_model(long, max_memory="1MB")
    for limit in ("timeout", "max_seconds"):
        with pytest.raises(quipucut.TimeBudgetError):
            quipucut.detector_error_model(long, **{limit: 1e-4})


def test_the_command_prints_the_model_and_warns(tmp_path, capsys):
    path = tmp_path / "distillation.stim"
    assert main(["generate", "distillation", "--noise", "0.001", "--output", str(path)]) == 0
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        assert main(["detector-error-model", str(path)]) == 0
    printed = capsys.readouterr()
    model = stim.DetectorErrorModel(printed.out)
    assert model.num_detectors == quipucut.load(path).num_detectors and model.num_errors >= 15
    assert "behind T gates" in printed.err
