"""Programs with many branches or rounds, and wide circuits that are only read out."""

import numpy as np
import pytest

import quipucut
from quipucut.programs.engine import _engines
from tests.programs.oracle import distribution
from tests.programs.random_programs import (
    BITS,
    QUBITS,
    add_gate,
    add_noise,
    assert_count,
    assert_follows,
    rows_of,
)


def teleported_t_gates(count, seed):
    """With each S correction teleported too, and the same gates applied directly."""
    rng = np.random.default_rng(seed)
    builder, plain = quipucut.CircuitBuilder(5).add_bits(6), quipucut.CircuitBuilder(4)
    for _ in range(count):
        a, b = rng.permutation(4)[:2].tolist()
        plain.h(a).cx(a, b).t(b)
        builder.h(a).cx(a, b).reset(4).h(4).t(4).cx(b, 4).measure(4, 4)
        with builder.if_test(4):
            builder.reset(4).h(4).s(4).cx(b, 4).measure(4, 5)
            with builder.if_test(5):
                builder.z(b)
    for qubit in range(4):
        builder.measure(qubit, qubit)
    return builder.build(), plain.build()


@pytest.mark.parametrize("seed", range(2))
def test_branches_rejoin(seed):
    program, plain = teleported_t_gates(30, seed)
    bits = quipucut.run(program, 4000, seed=1).bits[:, :4]
    chances = {row: abs(quipucut.amplitude(plain, row)) ** 2 for row in np.ndindex(2, 2, 2, 2)}
    assert_follows(bits, {row: chance for row, chance in chances.items() if chance > 1e-20})
    (segments,) = _engines[program]._segments.values()
    assert len(segments) < 8 * 30


def test_shots_rejoin_after_loops():
    builder = quipucut.CircuitBuilder(2).add_bits(2).h(1)
    for _ in range(12):
        builder.store(0, (), 1)
        with builder.while_loop(0, 0):
            builder.reset(0).ry(2.5, 0).measure(0, 0).rz(0.1, 1)
    program = builder.h(1).measure(1, 1).build()
    ones = int(quipucut.run(program, 3000, seed=1).bits[:, 1].sum())
    # Each loop turns the qubit a geometric number of times.
    leaves, turn = np.sin(1.25) ** 2, np.exp(0.1j)
    assert_count(ones, 3000, (1 - ((leaves * turn / (1 - (1 - leaves) * turn)) ** 12).real) / 2)
    (segments,) = _engines[program]._segments.values()
    assert len(segments) < 30 * 12


@pytest.mark.parametrize("error", ["X_ERROR(0.01)", f"R_X({2 * np.arcsin(0.1) / np.pi})"])
def test_errors_that_last(error):
    """Each flips all later results, and yet the masks grow only as the rounds do."""

    def rows_of_masks(rounds):
        program = quipucut.loads(f"REPEAT {rounds} {{\n{error} 0\nM 0\n}}")
        bits = quipucut.run(program, 50, seed=1).bits
        changes = np.diff(bits, axis=1, prepend=0) & 1
        assert_count(int(changes.sum()), changes.size, 0.01)
        # No round is special, as it would be if a carry were applied wrongly.
        assert changes.sum(axis=0).max() < 10
        return sum(len(one.effects.masks) for one in _engines[program]._samplers.values())

    assert rows_of_masks(12_000) < 4.5 * rows_of_masks(3000)


def test_post_selecting_a_lasting_outcome_in_every_round():
    """Each outcome would flip all later detectors, which is 50 million pairs."""
    circuit = quipucut.loads("REPEAT 10000 {\nR_X(0.005) 0\nM 0\nDETECTOR rec[-1]\n}")
    tally = quipucut.count(circuit, 2000, postselect="all", seed=1, max_memory=1.5e8)
    assert_count(tally.kept, 2000, np.cos(0.0025 * np.pi) ** 20_000)


@pytest.mark.parametrize("seed", range(8))
def test_readout_of_a_unitary_circuit(seed):
    rng, builder = np.random.default_rng(seed), quipucut.CircuitBuilder(QUBITS).add_bits(BITS)
    for _ in range(25):
        add_gate(builder, rng)
    builder.measure(0, 0).readout_error(0, 0.1, 0.3).h(1).rx(0.3, 2).cx(1, 3).cx(0, 2).t(0)
    add_noise(builder, rng, 0.5)
    with builder.if_test(0):
        builder.x(1).reset(3)
    builder.measure(1, 1).measure_pauli("ZZ", [2, 3], 2).readout_error(1, 0.2).reset(0).x(0)
    program = builder.measure(0, 3).detector([3]).detector([0, 2]).observable(0, [1]).build()
    assert quipucut.plan(program, method="mps").method == "mps"
    shots = quipucut.run(program, 20_000, seed=seed, method="mps")
    assert_follows(rows_of(shots), distribution(program))


def test_readout_errors_keep_the_reach_of_unitary_methods():
    builder = quipucut.CircuitBuilder(60)
    for _ in range(2):
        for qubit in range(60):
            builder.ry(0.5, qubit)
        # Together these do nothing, but each rotation after them depends on all those before.
        builder.pauli_rotation(0.3, "Z" * 60, range(60)).pauli_rotation(-0.3, "Z" * 60, range(60))
    for qubit in range(60):
        builder.measure(qubit).readout_error(qubit, 0.1, 0.04)
    program, one = builder.build(), np.sin(0.5) ** 2
    assert quipucut.plan(program, shots=100).method != "table"
    bits = quipucut.run(program, 100, seed=1).bits
    assert_count(int(bits.sum()), bits.size, 0.96 * one + 0.1 * (1 - one))
    assert_count(int(quipucut.sample(program, 100, seed=1).sum()), bits.size, one)


def test_ancillas_that_are_reset_in_a_certain_state_do_not_divide_the_shots():
    rng, builder, plain = (
        np.random.default_rng(1),
        quipucut.CircuitBuilder(6),
        quipucut.CircuitBuilder(4),
    )
    for _ in range(20):
        a, b, c, d = rng.permutation(4).tolist()
        plain.h(a).h(d).ccz(a, b, c)
        builder.h(a).h(d).ccx(a, b, 4).ccx(4, c, 5).z(5).ccx(4, c, 5).ccx(a, b, 4).reset(4).reset(5)
    for qubit in range(4):
        builder.measure(qubit)
    program, circuit = builder.build(), plain.build()
    chances = {row: abs(quipucut.amplitude(circuit, row)) ** 2 for row in np.ndindex(2, 2, 2, 2)}
    bits = quipucut.run(program, 20_000, seed=1).bits
    assert_follows(bits, {row: chance for row, chance in chances.items() if chance > 1e-20})
    # This rate comes from counted work, and is a tenth of this if each shot has its own table.
    assert quipucut.plan(program, shots=20_000).rate > 2e6
