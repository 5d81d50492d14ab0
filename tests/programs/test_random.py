from collections import Counter

import numpy as np
import pytest

import quipucut
from quipucut.programs import branches, effects, segments, tracing
from quipucut.programs.engine import Engine
from tests.programs.oracle import distribution, kept_and_wrong
from tests.programs.random_programs import (
    BITS,
    assert_count,
    assert_follows,
    random_program,
    rows_of,
    spread_out,
)

SHOTS = 20_000
PLACES = [130, 5, 64, 63]


@pytest.mark.parametrize("seed", range(36))
def test_shots_follow_the_density_matrix(seed):
    program = random_program(seed, control=0.12 * (seed % 2), strength=[0.05, 0.5, 1][seed % 3])
    expected = distribution(program)
    if seed % 4 > 1:
        program = spread_out(program, PLACES, 131)
    assert_follows(rows_of(quipucut.run(program, SHOTS, seed=seed)), expected)

    detectors = [[0], [1], [0, 1]][seed // 3 % 3]
    kept = {row: p for row, p in expected.items() if not any(row[BITS + at] for at in detectors)}
    shots = quipucut.run(program, SHOTS, seed=seed, postselect=detectors)
    assert shots.attempted == SHOTS
    assert_count(len(shots), SHOTS, sum(kept.values()))
    assert_follows(rows_of(shots), kept)

    tally = quipucut.count(program, SHOTS, seed=seed, postselect=detectors)
    assert_count(tally.kept, SHOTS, sum(kept.values()))
    assert_count(tally.errors, SHOTS, sum(p for row, p in kept.items() if row[-1]))


@pytest.mark.parametrize("seed", range(100, 108))
def test_conditional_cliffords_can_divide_the_shots_instead(seed, monkeypatch):
    monkeypatch.setattr(segments, "_WIDEST_SWITCHED", 0)
    monkeypatch.setattr(branches, "_TABLE_BYTES", 1 << 17)
    monkeypatch.setattr(segments, "_MOST_KEPT", 3)
    program = random_program(seed, control=0.05)
    assert_follows(rows_of(quipucut.run(program, 5000, seed=seed)), distribution(program))


@pytest.mark.parametrize("seed", range(300, 324))
def test_shots_without_bits_and_with_little_lookahead(seed, monkeypatch):
    """63 qubits leave one spare in their word, and masks of two words become carries."""
    program = random_program(seed, control=0.08 * (seed % 3 == 0), length=60)
    expected = distribution(program)
    if seed % 5 == 0:
        monkeypatch.setattr(
            Engine, "quickest", lambda _, job, *rest: job._replace(every_record=True)
        )
    if seed % 2:
        monkeypatch.setattr(tracing, "_LOOKAHEAD", 2 + seed % 7)
        monkeypatch.setattr(tracing, "_SPARES_A_QUBIT", 0)
        monkeypatch.setattr(effects, "_LONGEST", 1)
        program = spread_out(program, [0, 62, 7, 8], 63 if seed % 4 == 1 else 120)
        assert_follows(rows_of(quipucut.run(program, SHOTS, seed=seed)), expected)
    for detectors in ([], [seed // 2 % 2]):
        kept = Counter()
        for row, chance in expected.items():
            kept[row[BITS:]] += chance * (not any(row[BITS + at] for at in detectors))
        shots = quipucut.run(program, SHOTS, seed=seed, postselect=detectors, bits=False)
        assert shots.bits.shape == (len(shots), 0)
        assert_count(len(shots), SHOTS, sum(kept.values()))
        assert_follows(rows_of(shots), +kept)


@pytest.mark.parametrize("seed", range(2))
def test_more_operations_than_are_looked_ahead(seed, monkeypatch):
    monkeypatch.setattr(tracing, "_LOOKAHEAD", 200)
    builder, rng = quipucut.CircuitBuilder(5), np.random.default_rng(seed)
    for at in range(500):
        a, b = rng.permutation(5)[:2].tolist()
        builder.pauli_rotation(rng.normal(0, 0.1), "".join(rng.choice(list("XYZ"), 2)), [a, b])
        if at % 230 == 200:
            builder.measure(a).depolarize(0.1, b)
    program = builder.measure(0).measure(3).detector([0, 2]).observable(0, [3]).build()
    assert_follows(rows_of(quipucut.run(program, SHOTS, seed=seed)), distribution(program))
    kept, wrong = kept_and_wrong(program)
    tally = quipucut.count(program, SHOTS, postselect="all", seed=seed)
    assert_count(tally.kept, SHOTS, kept)
    assert_count(tally.errors, SHOTS, wrong)


def test_the_table_never_outgrows_the_qubits():
    """In this program, putting off the measurements would make it wider than its four qubits."""
    program = random_program(104, length=150)
    assert quipucut.plan(program, shots=0).width <= 4
    assert_follows(rows_of(quipucut.run(program, SHOTS, seed=1)), distribution(program))


def test_the_order_of_shots_is_random():
    program = random_program(2)
    rows, expected = rows_of(quipucut.run(program, 10 * SHOTS, seed=1)), distribution(program)
    assert_follows(rows[:SHOTS], expected)
    assert_follows(rows[-SHOTS:], expected)
