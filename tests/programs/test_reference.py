"""The values from which detectors and observables are counted, and the choice of detectors."""

import math
import pickle

import numpy as np
import pytest

import quipucut
from quipucut.cli.main import main
from tests.programs.random_programs import assert_count

READ = "\nM 0\nDETECTOR rec[-1]"


@pytest.mark.parametrize(
    ("gates", "value"),
    [
        ("X 0", 1),
        ("X 0\nR_X(1e-6) 0", 1),
        ("R_X(0.88) 0", 1),
        ("R_X(-1.12) 0", 1),
        ("R_X(0.875) 0", 0),
        ("R_Y(0.55) 0\nR_Y(0.4) 0", 1),
        ("R_Y(-0.55) 0\nH 0", 1),
        ("R_Y(0.55) 0\nH 0", 0),
        ("X 0\nH 0\nT 0\nR_Z(0.01) 0\nT_DAG 0\nH 0", 1),
        ("X 0\nH 0\nT 0\nH 0", 0),
        # Where the noiseless and the ideal circuit disagree, the noiseless one counts.
        ("REPEAT 10 {\nR_X(0.1) 0\n}", 1),
        ("X 0\nREPEAT 10 {\nR_X(0.1) 0\n}", 0),
        # It is 1 in 998 shots of 1,000, and no rotation is small.
        ("X 0\nR_X(0.25) 0\nX_ERROR(0.1) 1\nR_X(-0.22) 0", 0),
    ],
)
def test_ideal_values(gates, value):
    shots = quipucut.run(quipucut.loads(gates + READ), 50, seed=1)
    assert shots.reference.tolist() == [value]
    assert np.array_equal(shots.detectors, shots.bits ^ value)


def test_controlled_phases_and_conditional_rotations_are_rounded():
    builder = quipucut.CircuitBuilder(4).x(0).h(1).cp(3.1, 0, 1).h(1).h(2).measure(2, 0)
    with builder.if_test(0):
        builder.reset(3).rx(3.0, 3)
    with builder.else_():
        builder.ry(3.3, 3)
    program = builder.measure(1, 1).measure(3, 2).detector([0]).detector([1]).detector([2]).build()
    assert quipucut.count(program, 1).reference.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("angle", "value"),
    [(0.05, 1), (0.07, 1), (-0.12, 1), (0.125, 0), (0.3, 0), (0.9, 0), (1.9, 1)],
)
@pytest.mark.parametrize("gate", ["R_XX({}) 0 1", "R_YY({}) 1 0", "R_PAULI({}) X0*Z1*Y2"])
def test_rotations_of_several_qubits_are_rounded_as_those_of_one(gate, angle, value):
    circuit = quipucut.loads(f"X 0\n{gate.format(angle)}{READ}")
    assert quipucut.count(circuit, 1).reference.tolist() == [value]


def test_parity_that_looks_inverted_gives_a_warning():
    """The Euler angles of this gate are large, though it is near the identity."""
    circuit = quipucut.loads("RX 0\nZ 0\nU3(0.02, 0.2, -0.17) 0\nMX 0\nDETECTOR rec[-1]")
    for query in (quipucut.run, quipucut.count):
        with pytest.warns(quipucut.ReferenceValueWarning, match="detector 0 will read 1"):
            query(circuit, 10)
    assert quipucut.count(circuit, 1000, postselect="all", reference="1", seed=1).kept > 980


@pytest.mark.parametrize("mask", [np.packbits([0, 1, 0], bitorder="little"), np.uint8([1, 0, 2])])
def test_bytes_that_could_be_a_mask_are_refused(mask):
    circuit = quipucut.loads("M 0\n" + "DETECTOR rec[-1]\n" * 3)
    with pytest.raises(quipucut.InputError, match="could be a mask"):
        quipucut.count(circuit, 1, postselect=mask)


def test_over_rotation_counts_as_an_error():
    circuit = quipucut.loads(
        "X 0 2\nR_X(0.0001) 0 1 2\nX_ERROR(0.01) 0 1 2\nM 0 1 2\nDETECTOR rec[-1] rec[-2]\n"
        "DETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    flip = 0.01 + 0.98 * math.sin(math.pi * 0.00005) ** 2
    kept = flip**3 + (1 - flip) ** 3
    found = quipucut.rates(circuit, precision=1e-4, seed=1)
    assert found.reference.tolist() == [1, 1, 1]
    assert (found.acceptance, found.error_rate) == pytest.approx((kept, flip**3 / kept), rel=1e-3)
    inverted = quipucut.rates(circuit, precision=1e-4, seed=1, reference=[1, 1, 0])
    assert inverted.error_rate == pytest.approx(1 - flip**3 / kept, rel=1e-4)


def test_rounding_does_not_hide_a_certain_detector():
    gates = (
        "H 0 1 2 3 4;T 0 1 2 3 4;CX 4 2;T 1;T 0;T 4;CX 4 0;T 4;H 3;T 3;CX 1 4;T 0;H 1;H 3;H 2;T 1"
    )
    undone = [gate.replace("T", "T_DAG") for gate in reversed(gates.split(";"))]
    ending = ["R_X(0.001) 0 1 2 3", "X 4", "M 0 1 2 3 4", "DETECTOR rec[-1]"]
    circuit = quipucut.loads("\n".join(gates.split(";") + undone + ending))
    assert quipucut.count(circuit, 1000, postselect="all", seed=1).kept == 1000


@pytest.mark.parametrize("leaves_on", [0, 1])
def test_loop_does_not_hide_a_certain_observable(leaves_on):
    """The ideal circuit never leaves the loop that waits for a 1."""
    builder = quipucut.CircuitBuilder(21).add_bits(21)
    with builder.while_loop():
        for qubit in range(1 if leaves_on else 20):
            builder.reset(qubit).rx(0.39 if leaves_on else 0.01, qubit).measure(qubit, qubit)
        with builder.if_test(range(20), leaves_on):
            builder.break_loop()
    program = builder.x(20).measure(20, 20).observable(0, [20]).build()
    assert quipucut.count(program, 1, seed=1, max_rounds=150) == (1, 1, 0)


def test_nearly_certain_parity_stays_a_parity():
    builder = quipucut.CircuitBuilder(11).x(10)
    for qubit in range(10):
        builder.h(qubit).measure(qubit)
    with builder.if_test(range(10), 0):
        builder.x(10)
    shots = quipucut.run(builder.measure(10).observable(0, [10]).build(), 100, seed=1)
    assert np.array_equal(shots.observables[:, 0], shots.bits[:, 10])


def test_own_reference(tmp_path, capsys):
    text = "X 0\nX_ERROR(0.2) 0 1\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    circuit = quipucut.loads(text)
    for reference, values in [
        ("ideal", [1, 0]),
        ("raw", [0, 0]),
        (np.array([False, True]), [0, 1]),
    ]:
        shots = quipucut.run(circuit, 2000, seed=1, reference=reference)
        assert shots.reference.tolist() == shots[:1].reference.tolist() == values
        assert np.array_equal(np.hstack([shots.detectors, shots.observables]), shots.bits ^ values)
        assert_count(int(shots.bits[:, 0].sum()), 2000, 0.8)
        tally = quipucut.count(circuit, 2000, seed=1, postselect="all", reference=reference)
        assert pickle.loads(pickle.dumps(tally)).reference.tolist() == values
        assert_count(tally.kept, 2000, 0.8 if values[0] else 0.2)
    (path := tmp_path / "c.stim").write_text(text.replace("0.2", "0"))
    assert main(["run", str(path), "--shots", "1", "--detectors", "--reference", "01"]) == 0
    assert capsys.readouterr().out == "11\n"
    assert main(["plan", str(path), "--postselect", "all", "--reference", "raw"]) == 0
    assert "method: table" in capsys.readouterr().out


@pytest.mark.parametrize("mask", [[True, False, True], np.array([True, False, True]), {0, 2}])
def test_masks_select_detectors(mask):
    checks = "".join(f"DETECTOR rec[-{back}]\n" for back in (3, 2, 1))
    circuit = quipucut.loads(f"X_ERROR(0.5) 0 1 2\nM 0 1 2\n{checks}")
    assert set(quipucut.run(circuit, 200, seed=1, postselect=mask).counts()) == {"000", "010"}
