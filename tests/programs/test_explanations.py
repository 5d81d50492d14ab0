import json
import math
import re

import pytest

import quipucut
from quipucut.cli.main import main
from tests.oracles import SHARED_CIRCUITS, needs_shared

VOTE = """X_ERROR(0.001) 0
    X_ERROR(0.002) 1
    REPEAT 2 {
        DEPOLARIZE1(0.003) 2
    }
    Z_ERROR(0.1) 0
    X_ERROR(0.2) 3
    M(0.0005) 3 0 1 2
    DETECTOR rec[-1] rec[-2]
    DETECTOR rec[-2] rec[-3]
    OBSERVABLE_INCLUDE(0) rec[-1]"""

MIXED = """RX 0 1 2
    T 0 1 2
    DEPOLARIZE1(0.06) 0 1 2
    PAULI_CHANNEL_1(0.05, 0, 0.02) 0 1
    E(0.004) Z0 X2
    ELSE_CORRELATED_ERROR(0.003) Y1 Z2
    T_DAG 0 1 2
    HERALDED_ERASE(0.1) 2
    MX(0.03) 0 1 2
    DETECTOR rec[-1] rec[-2]
    DETECTOR rec[-2] rec[-3]
    OBSERVABLE_INCLUDE(0) rec[-1]"""


def explained(text, **keywords):
    return quipucut.rates(quipucut.loads(text), explain=True, **{"seed": 1, **keywords})


def test_each_line_has_the_share_of_its_faults():
    found = explained(VOTE, precision=1e-4)
    sensitivities = {part.line: part.sensitivity for part in found.budget}
    expected = {1: 2 / 3, 2: 4 / 5, 4: 8 / 9, 6: 0, 7: 0, 8: 1 / 3 + 1 / 5 + 1 / 9}
    assert sensitivities == pytest.approx(expected, abs=0.01)
    assert [part.line for part in found.budget[:4]] == [4, 2, 1, 8]
    assert sum(part.share for part in found.budget) == pytest.approx(1)
    assert found.budget[0].instruction == "DEPOLARIZE1(0.003) 2"
    (example,) = found.examples
    assert found.fault_distance == 3 and example.share == pytest.approx(1, abs=0.01)
    assert [(one.line, one.qubits) for one in example.faults] == [(1, (0,)), (2, (1,)), (4, (2,))]


@pytest.mark.parametrize("method", ["convolution", "stratified"])
def test_shares_agree_with_changing_one_instruction(method):
    found = explained(MIXED, precision=1e-4 if method == "convolution" else 0.01, method=method)
    assert sorted(part.line for part in found.budget) == [3, 4, 5, 8, 9]
    for part in found.budget:
        lines = [part.line] + [6] * (part.line == 5)
        rates = []
        for factor in (1.02, 1 / 1.02):
            text = MIXED.split("\n")
            for line in lines:
                text[line - 1] = re.sub(
                    r"0\.\d+", lambda number, by=factor: repr(float(number[0]) * by), text[line - 1]
                )
            circuit = quipucut.loads("\n".join(text))
            rates.append(quipucut.rates(circuit, precision=1e-6, seed=1).error_rate)
        slope = math.log(rates[0] / rates[1]) / (2 * math.log(1.02))
        assert part.sensitivity == pytest.approx(slope, abs=0.002 + 0.03 * (method == "stratified"))
    assert found.fault_distance == 2


def test_an_example_is_kept_and_wrong_when_its_faults_are_put_in():
    found = explained(MIXED)
    assert len(found.examples) == 10 and sum(one.share for one in found.examples) < 1.1
    assert [one.share for one in found.examples] == sorted(
        (one.share for one in found.examples), reverse=True
    )
    for example in found.examples:
        lines = [re.sub(r"0\.\d+", "0", line) for line in MIXED.split("\n")]
        for fault in example.faults:
            gates = [f"\n{axis} {q}" for axis, q in zip(fault.paulis, fault.qubits, strict=True)]
            flips = [f"\nREADOUT_NOISE(1) rec[{bit - 4}]" for bit in fault.bits if bit]
            lines[max(fault.line, 6 * (fault.line == 5)) - 1] += "".join(gates + flips)
        circuit = quipucut.loads("\n".join(lines))
        assert quipucut.count(circuit, 200, postselect="all", reference="raw", seed=1).errors


def test_errors_without_any_fault_have_their_own_share():
    text = "R_X(0.02) 0\nX_ERROR(0.003) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    found, tilt = explained(text, precision=1e-3), math.sin(0.01 * math.pi) ** 2
    assert found.fault_distance == 0 and [part.line for part in found.budget] == [2, None]
    assert found.budget[1].share == pytest.approx(tilt / found.error_rate, rel=0.01)


def test_noise_from_the_builder_is_known_by_its_position():
    builder = quipucut.CircuitBuilder(2).depolarize(0.003, 0).pauli_channel({"XX": 0.01}, [0, 1])
    program = builder.measure(0).observable(0, [0]).build()
    found = quipucut.rates(program, explain=True, seed=1)
    assert [(part.line, part.position) for part in found.budget] == [(None, 1), (None, 0)]
    assert str(found.examples[0].faults[0]) == "noise 1: X0*X1"


def test_without_errors_there_is_nothing_to_explain():
    found = explained("Z_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert (found.fault_distance, found.budget, found.examples) == (None, (), ())


@needs_shared
@pytest.mark.parametrize(
    ("name", "distance"),
    [
        ("clifft-bench/msc_d3_inject_cultivate_p1e-3", 2),
        ("rp2/rp2_d3", 2),
        ("clifft-bench/msc_d5_inject_cultivate_p1e-3", 3),
    ],
)
def test_published_fault_distances(name, distance):
    circuit = quipucut.load(SHARED_CIRCUITS / f"programs/{name}.stim")
    found = quipucut.rates(circuit, explain=True, precision=0.3, seed=1)
    assert found.fault_distance == distance == len(found.examples[0].faults)


def test_limits_and_bad_arguments():
    cut = explained(MIXED, precision=1e-12, timeout=1, method="stratified")
    assert not cut.converged and sum(part.share for part in cut.budget) == pytest.approx(1)
    small, ample = (explained(MIXED, precision=1e-3, max_memory=size) for size in ("400kB", "1GB"))
    assert small.budget[0].share == pytest.approx(ample.budget[0].share, abs=0.02)
    with pytest.raises(quipucut.InputError, match="cannot explain"):
        explained(MIXED, method="sampling")
    with pytest.raises(quipucut.InputError, match="True or False"):
        quipucut.rates(quipucut.loads(VOTE), explain="yes")
    with pytest.raises(quipucut.InputError, match="explain cannot follow"):
        explained("M 0\nREADOUT_NOISE(0.1, 0.2) rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")


def test_the_command_prints_and_draws_the_shares(tmp_path, capsys):
    path, plot = tmp_path / "vote.stim", tmp_path / "vote.svg"
    path.write_text(VOTE)
    words = ["rates", str(path), "--explain", "--seed", "1"]
    assert main([*words, "--scale", "1,2", "--plot", str(plot)]) == 0
    printed = capsys.readouterr().out
    assert "fault distance 3" in printed and "%  line 4: DEPOLARIZE1(0.003) 2" in printed
    assert "line 1: X0; line 2: X1; line 4: " in printed
    assert "line 4: DEPOLARIZE1" in plot.read_text()
    assert main([*words, "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["rates"]
    assert row["budget"][0]["line"] == 4 and row["examples"][0]["faults"][1]["qubits"] == [1]


def _vote(noise):
    checks = "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    return f"X 0 1 2\n{noise} 0 1 2\nX_ERROR(0.01) 0 1 2\nM 0 1 2\n{checks}"


@pytest.mark.parametrize("decoder", [None, "pymatching"])
def test_damping_is_refused_and_not_counted_as_no_fault(decoder):
    with pytest.raises(quipucut.InputError, match="Pauli faults only"):
        explained(_vote("I_ERROR[amplitude_damping](0.01)"), decoder=decoder)


def test_the_share_of_faults_that_are_seldom_wrong():
    turned = math.sin(0.05 * math.pi / 2) ** 2
    flipped = 0.01 * (1 - turned) + 0.99 * turned
    found = [explained(_vote("R_X(0.05)"), seed=seed, precision=0.01) for seed in range(4)]
    pairs = [one.share for each in found for one in each.examples if len(one.faults) == 2]
    exact = 0.01**2 * 0.99 * (1 - turned) ** 2 * turned / flipped**3
    assert len(pairs) > 3 and pairs == pytest.approx([exact] * len(pairs), rel=0.35)
