"""Seeded random programs, and the comparison of their shots with a distribution."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.stats import binom, chi2

from quipucut import CircuitBuilder
from quipucut.circuit import program as ir
from quipucut.circuit.channels import Case, channel
from quipucut.circuit.conditions import Parity, TruthTable

QUBITS, BITS = 4, 4


def add_gate(builder, rng):
    a, b = rng.permutation(builder.num_qubits)[:2].tolist()
    name = rng.choice(
        ["h", "h", "s", "sdg", "x", "y", "z", "t", "cx", "cx", "cz", "swap", "rx", "cp"]
    )
    angle = [rng.uniform(-3, 3)] * (name in ("rx", "cp"))
    getattr(builder, name)(*angle, *[a, b][: 1 + (name in ("cx", "cz", "swap", "cp"))])


def add_noise(builder, rng, strength):
    a, b = rng.permutation(builder.num_qubits)[:2].tolist()
    chance, bit = strength * rng.random(), int(rng.integers(BITS))
    match rng.integers(5):
        case 0:
            builder.depolarize(chance, a)
        case 1:
            builder.depolarize(chance, a, b)
        case 2:
            builder.pauli_channel({"XZ": chance / 2, "YI": chance / 3}, [a, b])
        case 3:
            builder.readout_error(bit, chance)
        case 4:
            builder.noise(
                channel(1, [Case(chance / 2, "Y", 1), Case(chance / 2, "I", 1)], 1), [a], [bit]
            )


def some_bits(rng, most=3):
    return rng.permutation(BITS)[: rng.integers(1, most + 1)].tolist()


def add_straight(builder, rng, strength):
    kind, qubits = rng.random(), rng.permutation(builder.num_qubits).tolist()
    if kind < 0.6:
        add_gate(builder, rng)
    elif kind < 0.75:
        add_noise(builder, rng, strength)
    elif kind < 0.88:
        axes = "".join(rng.choice(list("XYZ"), rng.integers(1, 4)))
        builder.measure_pauli(axes, qubits[: len(axes)], int(rng.integers(BITS)), invert=kind < 0.8)
    elif kind < 0.92:
        builder.reset(qubits[0])
    else:
        with builder.if_test(some_bits(rng), Parity(kind < 0.96)):
            add_gate(builder, rng)


def add_control(builder, rng, strength, depth=0):
    bits, kind = some_bits(rng), rng.integers(5)
    test = TruthTable(int(rng.integers(1 << (1 << len(bits)))))
    if kind == 0:
        builder.store(int(rng.integers(BITS)), bits, test)
    elif kind == 1:
        builder.readout_error(bits[0], strength * rng.random(), strength * rng.random())
    elif kind == 2 and not depth:
        with builder.while_loop(bits[0], 1):
            add_straight(builder, rng, strength)
            builder.reset(0).ry(1.0, 0).cx(0, 1).measure(0, bits[0])
    else:
        with builder.if_test(bits, test):
            add_straight(builder, rng, strength)
            if kind == 4 and not depth:
                add_control(builder, rng, strength, 1)
        with builder.else_():
            add_gate(builder, rng)


def random_program(seed, control=0.0, strength=0.5, length=40):
    rng = np.random.default_rng(seed)
    builder = CircuitBuilder(QUBITS).add_bits(BITS)
    for at in range(length):
        (add_control if rng.random() < control else add_straight)(builder, rng, strength)
        if at == length // 2:
            builder.detector(some_bits(rng)).observable(0, some_bits(rng))
    for qubit in rng.permutation(QUBITS)[:3].tolist():
        builder.measure_pauli("Z", [qubit], qubit)
    return builder.detector(some_bits(rng)).observable(0, some_bits(rng)).build()


def spread_out(program, places, num_qubits):
    """The same program with qubit i at `places[i]`, among idle ones."""

    def moved(one):
        match one:
            case ir.Gates(ops):
                return one._replace(ops=np.column_stack([ops[:, 0], np.int32(places)[ops[:, 1:]]]))
            case ir.Measure() | ir.Noise():
                return one._replace(qubits=tuple(places[qubit] for qubit in one.qubits))
            case ir.Reset(qubit):
                return ir.Reset(places[qubit])
            case ir.If(condition, then, otherwise):
                return ir.If(condition, tuple(map(moved, then)), tuple(map(moved, otherwise)))
            case ir.Loop(body):
                return ir.Loop(tuple(map(moved, body)))
        return one

    return replace(program, num_qubits=num_qubits, body=tuple(map(moved, program.body)))


def rows_of(shots):
    return np.hstack([shots.bits, shots.detectors, shots.observables])


def assert_count(seen, trials, chance):
    chance = min(max(chance, 0), 1)
    assert min(binom.cdf(seen, trials, chance), binom.sf(seen - 1, trials, chance)) > 1e-7


def assert_follows(rows, expected):
    """Nothing impossible came up, and Pearson's test passes, with rare rows as one."""
    packed = Counter(map(bytes, rows))
    seen, total = {tuple(row): count for row, count in packed.items()}, sum(expected.values())
    assert set(seen) <= set(expected)
    means = {row: len(rows) * chance / total for row, chance in expected.items()}
    common = {row: mean for row, mean in means.items() if mean > 20}
    rare = sum(count for row, count in seen.items() if row not in common)
    assert_count(rare, len(rows), 1e-9 + 1 - sum(common.values()) / max(len(rows), 1))
    statistic = sum((seen.get(row, 0) - mean) ** 2 / mean for row, mean in common.items())
    assert chi2.sf(statistic, max(len(common), 1)) > 1e-7
