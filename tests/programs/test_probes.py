"""Clifft's EXP_VAL: each shot's own expectation values."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector

import quipucut
from quipucut import CircuitBuilder, InputError
from quipucut.circuit.channels import Case, channel
from quipucut.cli.main import main

WIDTH = 4
PLACES = [0, 63, 64, 70]


def random_steps(rng):
    """Names and arguments, with the probes between the gates or only at the end."""
    steps, measured = [], 0
    for _ in range(rng.integers(1, 3)):
        for name in rng.choice(
            ["h", "s", "t", "ry", "cx", "cx", "measure", "x_if", "h_if", "flip"], 25
        ):
            pair = rng.permutation(WIDTH)[:2].tolist()
            steps += [(name, *pair)] * (measured > 0 or not name.endswith("_if"))
            measured += name == "measure"
        for _ in range(12):
            letters = "".join(rng.choice(list("IXYZ"), WIDTH, p=[0.55, 0.15, 0.15, 0.15]))
            steps.append(("probe", letters, bool(rng.integers(2))))
    return steps


def program_of(steps):
    builder = CircuitBuilder(PLACES[-1] + 1)
    for name, first, second in steps:
        if name == "probe":
            builder.probe(first, PLACES, invert=second)
        elif name == "flip":
            errors = channel(1, [Case(0.3, "Y", 1)], 1)
            builder.add_bits(1).noise(errors, [PLACES[first]], [builder.num_bits - 1])
        elif name.endswith("_if"):
            with builder.if_test(
                range(builder.num_bits)[-2:], 1 if name == "h_if" else int.bit_count
            ):
                getattr(builder, name[0])(PLACES[first])
        else:
            extra = [PLACES[second]] * (name == "cx")
            getattr(builder, name)(*[0.7] * (name == "ry"), PLACES[first], *extra)
    return builder.detector(range(builder.num_bits)[:1]).build()


def replayed(steps, bits):
    """Qiskit's values along the history that a shot's bits tell."""
    state, seen, values = Statevector.from_int(0, 1 << WIDTH), [], []
    for name, first, second in steps:
        gate = QuantumCircuit(WIDTH)
        if name == "probe":
            values.append((-1) ** second * state.expectation_value(Pauli(first[::-1])).real)
        elif name == "measure":
            seen.append(bits[len(seen)])
            state = state.evolve(np.diag([1 - seen[-1], seen[-1]]), [first])
            state /= np.linalg.norm(state.data)
        elif name == "flip":
            seen.append(bits[len(seen)])
            if seen[-1]:
                gate.y(first)
        elif name.endswith("_if"):
            if (seen[-2:] in ([1], [1, 0])) if name == "h_if" else any(seen[-2:]):
                getattr(gate, name[0])(first)
        else:
            getattr(gate, name)(*[0.7] * (name == "ry"), first, *[second] * (name == "cx"))
        state = state.evolve(gate)
    return values


@pytest.mark.parametrize("seed", range(12))
def test_each_shot_has_the_values_of_its_own_state(seed):
    steps = random_steps(np.random.default_rng(seed))
    if seed % 2:
        # Without these, the program may be one segment.
        steps = [step for step in steps if not step[0].endswith("_if")]
    shots = quipucut.run(program_of(steps), 300, seed=seed, postselect="all" if seed % 3 else None)
    assert shots.probes.any()
    for bits, values in zip(shots.bits[-4:].tolist(), shots[-4:].probes, strict=True):
        assert values == pytest.approx(replayed(steps, bits), abs=1e-12)


MAGIC = "RX 0\nT 0\nZ_ERROR(0.5) 0\nEXP_VAL X0 Y0*Z1 Z0\nM 1\nOBSERVABLE_INCLUDE(0) rec[-1]"


def test_other_queries_pass_over_probes():
    program = quipucut.loads(MAGIC)
    assert program.num_probes == 3
    assert quipucut.count(program, 100) == (100, 100, 0)
    assert quipucut.run(program, 5, bits=False).probes.shape == (5, 0)
    assert quipucut.run(program, 0).probes.shape == (0, 3)
    shots = quipucut.run(program, 50, final=True, seed=1)
    assert np.abs(shots.probes) == pytest.approx(np.tile([0.5**0.5, 0.5**0.5, 0], (50, 1)))
    unitary = quipucut.loads("H 0\nEXP_VAL X0\nS 0")
    assert quipucut.amplitude(unitary, "1") == pytest.approx(0.5**0.5 * 1j)
    assert quipucut.run(unitary, 2).probes.tolist() == [[1], [1]]


def test_no_shot_is_kept():
    program = quipucut.loads("RX 1\nT 1\nX_ERROR(1) 0\nM 0\nDETECTOR rec[-1]\nEXP_VAL X1")
    assert quipucut.run(program, 9, postselect="all").probes.shape == (0, 1)


def test_the_command(tmp_path, capfd):
    (path := tmp_path / "magic.stim").write_text(MAGIC)
    assert not main(["run", str(path), "--shots", "30", "--probes", "--seed", "1"])
    lines = {f"0 {sign}0.707106781187 {sign}0.707106781187 0" for sign in ("", "-")}
    assert set(capfd.readouterr().out.splitlines()) == lines


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("EXP_VAL 0", "not a Pauli product"),
        ("EXP_VAL X0*Y0", "not Hermitian"),
        ("EXP_VAL(1) X0", "takes 0"),
    ],
)
def test_bad_probes_are_refused(line, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        quipucut.loads(f"H 0\n{line}")
