"""Lists of observables, and what the results say about themselves."""

import json
import pickle

import numpy as np
import pytest
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import quipucut
from quipucut.cli.main import main

CIRCUIT = random_circuit(5, 6, max_operands=2, seed=4)
SUMS = [
    SparsePauliOp(["IIXYZ", "ZIIIZ"], [0.5, -2.0]),
    SparsePauliOp(["ZIIIZ", "IIIII", "IXIII"], [1.0, 3.0, 0.25]),
    SparsePauliOp("IIIZI"),
]
EXPECTED = [Statevector(CIRCUIT).expectation_value(one).real for one in SUMS]


@pytest.mark.parametrize("method", ["frame", "dense", "mps", "graph"])
def test_each_value_names_its_method(method):
    values = quipucut.expectations(CIRCUIT, SUMS, method=method)
    np.testing.assert_allclose(values, EXPECTED, atol=1e-12)
    assert values.method == method
    assert values.error_bound.tolist() == values.error_estimate.tolist() == [0, 0, 0]
    value = quipucut.expectation(CIRCUIT, SUMS[0], method=method)
    assert (value, value.method, value.error_bound) == (pytest.approx(EXPECTED[0]), method, 0)


def test_the_bound_is_within_the_tolerance_and_is_zero_for_an_exact_method():
    values = quipucut.expectations(CIRCUIT, SUMS, method="mps", tolerance=0.1)
    assert (abs(values - EXPECTED) <= values.error_bound).all()
    assert 0 < values.error_bound.max() <= 0.1
    assert quipucut.expectation(CIRCUIT, SUMS[0], method="frame", tolerance=0.1).error_bound == 0


def test_results_behave_as_a_float_and_an_array():
    values = quipucut.expectations(CIRCUIT, iter(SUMS), method="mps", tolerance=0.1)
    value = values.details[1]
    assert json.dumps(value) == repr(value) == repr(float(value))
    assert {type(values * 2), type(values[1:])} == {np.ndarray}
    assert type(values.sum()) is type(values[0]) is np.float64
    again = pickle.loads(pickle.dumps(values))
    assert (again.tolist(), again.method) == (values.tolist(), "mps")
    assert again.details[1].error_bound == value.error_bound > 0


@pytest.mark.parametrize("single", ["ZIIII", {"ZIIII": 1.0}, SUMS[0], 3])
def test_one_observable_is_not_taken_for_a_list(single):
    with pytest.raises(quipucut.InputError, match="takes a list of observables"):
        quipucut.expectations(CIRCUIT, single)


def test_nothing_to_simulate():
    assert quipucut.expectations(CIRCUIT, []).shape == (0,)
    assert quipucut.expectation(CIRCUIT, "0*Z0").method == "none"
    assert quipucut.plan(CIRCUIT, observables=SUMS, method="mps").method == "mps"


def test_the_command_prints_a_table(tmp_path, capsys):
    (file := tmp_path / "one.qasm").write_text("qreg q[2]; ry(pi/3) q[0]; cx q[0], q[1];")
    words = ["expectations", str(file), "--pauli", "Z1", "--pauli", "2*ZZ", "--method", "mps"]
    assert main(words) == 0
    assert capsys.readouterr().out.splitlines()[1:] == ["0.5\t0\t0\tmps\tZ1", "2\t0\t0\tmps\t2*ZZ"]
    assert main(["expectations", str(file), "--pauli=-Z1", "--method", "mps"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == ["-0.5\t0\t0\tmps\t'-Z1"]


def test_values_changed_in_place_are_pickled_as_they_are():
    values = quipucut.expectations(CIRCUIT, SUMS)
    values[0] = 7.0
    assert pickle.loads(pickle.dumps(values)).tolist() == pytest.approx([7, *EXPECTED[1:]])


def test_a_cutoff_far_above_every_weight():
    value = quipucut.expectation(CIRCUIT, {"Z1": 1e-320}, cutoff=1e-3, method="pauli")
    assert abs(value) <= 1e-320
