"""Expectation values of programs under post-selection, against density matrices."""

import json

import numpy as np
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp, random_statevector

import quipucut
from quipucut import CircuitBuilder, InputError, TimeBudgetError
from quipucut.cli.main import main
from tests.oracles import SHARED_CIRCUITS, needs_shared
from tests.programs.oracle import Oracle

WIDTH = 6


def random_program(rng, branches):
    builder = CircuitBuilder(WIDTH + 1)
    for layer in range(2):
        for qubit in range(WIDTH):
            builder.ry(rng.uniform(-0.9, 0.9), qubit).rz(rng.uniform(-2, 2), qubit)
        first, second = rng.permutation(WIDTH)[:2].tolist()
        builder.cx(first, second).depolarize(0.1, second).amplitude_damping(0.1, first)
        builder.cx(second, WIDTH).measure(WIDTH).reset(WIDTH)
        with builder.if_test([layer]):
            builder.reset(first) if branches else builder.y(first)
    return builder.detector([0, 1]).observable(0, [1]).build()


def kept_state(program):
    """With qubit 0 as the lowest bit, and without the last qubit."""
    start = np.zeros((2 << WIDTH,) * 2, complex)
    start[0, 0] = 1
    states = Oracle(program).run({frozenset(): start}, program.body, [])
    rho = sum(rho for ones, rho in states.items() if ("D", 0) not in ones)[::2, ::2]
    order = np.arange(1 << WIDTH).reshape([2] * WIDTH).T.ravel()
    return rho[np.ix_(order, order)] / rho.trace()


def observables(rng):
    strings = ["".join(rng.choice(list("IXYZ"), WIDTH, p=[0.6, 0.1, 0.1, 0.2])) for _ in range(14)]
    vector = random_statevector(8, seed=rng)
    yield SparsePauliOp(strings[0])
    yield SparsePauliOp(strings, rng.normal(size=14))
    yield SparsePauliOp("IZ").tensor(SparsePauliOp.from_operator(vector.to_operator())).expand("I")
    yield SparseObservable.from_list([("0+0Z00", 2.0), ("000r01", -3.0), ("I1IIlX", 1.0)])


@pytest.mark.parametrize("seed", range(2))
def test_against_the_density_matrix(seed):
    rng = np.random.default_rng(seed)
    program = random_program(rng, branches=seed % 2)
    rho, given = kept_state(program), list(observables(rng))
    sums = [SparseObservable(one) for one in given]
    wide = [SparseObservable("I").tensor(one) for one in sums]
    found = quipucut.expectations(
        program, wide, postselect="all", reference="raw", precision=0.02, seed=seed
    )
    matrices = (SparsePauliOp.from_sparse_observable(one).to_matrix() for one in sums)
    expected = [np.vdot(matrix, rho).real for matrix in matrices]
    assert (np.abs(found - expected) < 4 * found.sigma).all()
    assert (found.sigma <= 0.02).all()


@pytest.mark.parametrize("seed", range(8))
def test_any_sum_of_a_pure_state_comes_out_to_many_digits(seed):
    rng, builder = np.random.default_rng(seed), CircuitBuilder(70)
    places = [0, 5, 63, 64, 69]
    for _ in range(8):
        first, second = rng.permutation(places)[:2].tolist()
        builder.u(*rng.uniform(0, 3, 3), first).cx(first, second)
    unitary = builder.build()
    program = builder.depolarize(0.1, 1).measure(1).detector([0]).build()
    terms = {
        " ".join(f"{rng.choice(list('IXYZ'))}{qubit}" for qubit in places): rng.normal()
        for _ in range(2 + seed)
    }
    found = quipucut.expectation(program, terms, postselect=[0], precision=1e-7, seed=seed)
    assert found == pytest.approx(quipucut.expectation(unitary, terms), abs=4e-7)


def test_the_error_bar_covers_the_truth():
    program = quipucut.loads("RX 0\nT 0\nDEPOLARIZE2(0.15) 0 1\nM 1\nDETECTOR rec[-1]")
    truth = 0.5**0.5 * (0.86 - 0.02) / 0.92
    values = [
        quipucut.expectation(program, "Y0", postselect="all", precision=0.01, seed=seed)
        for seed in range(60)
    ]
    assert sum(abs(value - truth) < 2 * value.sigma for value in values) >= 54
    assert values[3] == quipucut.expectation(
        program, "Y0", postselect="all", precision=0.01, seed=3
    )


@needs_shared
def test_cultivation_without_its_ideal_inverse():
    path = SHARED_CIRCUITS / "programs/clifft-bench/msc_d3_inject_cultivate_p1e-3.stim"
    text, data = path.read_text(), (0, 3, 7, 9, 10, 12, 13)
    start = text.rindex("T 0 3 7 9 10 12 13\nMPP")
    checks = text[text.index("MPP X0*X3", start) :].replace("rec[-14]", "rec[-13]")
    # The circuit's observable includes these results, so here they correct the state.
    frame = "".join(f"CZ rec[-{back}] {qubit}\n" for back in (1, 2, 5, 6) for qubit in data)
    program = quipucut.loads(text[:start] + frame + checks)
    projector = {" ".join(f"{axis}{qubit}" for qubit in data): 8**-0.5 for axis in "XY"} | {
        "I": 0.5
    }
    fidelity = quipucut.expectation(program, projector, postselect="all", precision=1e-9, seed=1)
    assert 1 - fidelity == pytest.approx(8.982790954e-7, abs=4e-9)


def test_a_unitary_circuit_stays_exact_unless_it_is_post_selected():
    circuit = quipucut.loads("R_Y(0.4) 0\nCX 0 1\nM 1\nDETECTOR rec[-1]")
    whole = quipucut.expectation(circuit, "Z0", precision=0.1)
    assert (whole, whole.sigma) == (pytest.approx(np.cos(0.4 * np.pi)), 0)
    for reference, value in (("0", 1), ("1", -1)):
        kept = quipucut.expectation(circuit, "Z0 + 2*I", postselect="all", reference=reference)
        assert kept == pytest.approx(value + 2)
    assert quipucut.expectation(circuit, "3*I", postselect="all") == 3


NEVER = "X_ERROR(1) 0\nM 0\nDETECTOR rec[-1]"


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "keeps no shot"),
        ({"postselect": [1]}, "names detector 1"),
        ({"precision": 0}, "precision must be"),
        ({"precision": 1e-14}, "at least 2e-12"),
        ({"tolerance": 0.1}, "no tolerance"),
        ({"method": "dense"}, "no method"),
        ({"reference": "01"}, "needs 1 bits"),
    ],
)
def test_refusals(keywords, cause):
    with pytest.raises(InputError, match=cause):
        quipucut.expectation(quipucut.loads(NEVER), "Z0", **{"postselect": "all"} | keywords)


def test_a_precision_that_shots_cannot_reach_is_refused():
    builder = CircuitBuilder(1).h(0).measure(0)
    with builder.while_loop([0], 1):
        builder.h(0).measure(0, 0)
    with pytest.raises(TimeBudgetError, match="coarser precision"):
        quipucut.expectation(builder.h(0).t(0).build(), "X", precision=1e-9)


def test_the_command(tmp_path, capsys):
    (path := tmp_path / "c.stim").write_text(
        "RX 0\nT 0\nCX 0 1\nX_ERROR(0.1) 1\nCX 0 1\nM 1\nDETECTOR rec[-1]"
    )
    words = ["expectation", str(path), "--pauli=-Y0", "--postselect", "all", "--precision", "1e-7"]
    assert not main(words)
    assert capsys.readouterr().out.startswith("-0.707106")
    assert not main([*words, "--json"])
    record = json.loads(capsys.readouterr().out)
    assert 0 < record["sigma"] <= 1e-7
    assert record["value"] == pytest.approx(-(0.5**0.5), abs=4e-7)
