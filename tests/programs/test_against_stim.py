import numpy as np
import pytest
import stim
from scipy.stats import binom

import quipucut
import quipucut.programs.engine
from tests.oracles import SHARED_CIRCUITS, needs_shared

SHOTS = 20_000
GATES = {name: gate for name, gate in stim.gate_data().items() if name == gate.name}
UNITARY = sorted(name for name, gate in GATES.items() if gate.is_unitary)
COLLAPSING = sorted(n for n, gate in GATES.items() if gate.is_reset or gate.produces_measurements)
NOISE = sorted(
    name for name, gate in GATES.items() if gate.is_noisy_gate and name not in COLLAPSING
)


def assert_alike(ours, theirs, reach=12):
    """Each column, and the parity of each pair of columns near each other."""
    assert ours.shape == theirs.shape
    for shift in range(min(reach, ours.shape[1])):
        counts = [
            (rows[:, shift:] ^ rows[:, : rows.shape[1] - shift] * (shift > 0)).sum(axis=0)
            for rows in (ours.astype(bool), theirs)
        ]
        for pair in (counts, [len(ours) - count for count in counts]):
            assert binom.cdf(np.minimum(*pair), sum(pair), 0.5).min() > 1e-9


def random_line(rng, name, qubits, records):
    gate, picked = GATES[name], rng.permutation(qubits)[:4].tolist()
    count = gate.num_parens_arguments_range.start or (gate.is_noisy_gate and rng.random() < 0.5)
    arguments = ",".join(
        f"{p:.4f}" for p in rng.random(int(count)) * rng.choice([0.1, 0.9]) / max(count, 1)
    )
    sign = "!" * (rng.random() < 0.3 and name.startswith(("M", "SPP")))
    if name == "MPAD":
        targets = "0 1"
    elif gate.takes_pauli_targets:
        joint = "*" if name.startswith(("MPP", "SPP")) else " "
        targets = sign + joint.join(f"{rng.choice(list('XYZ'))}{qubit}" for qubit in picked[:3])
    elif gate.takes_measurement_record_targets and records and rng.random() < 0.5:
        pair = [f"rec[-{rng.integers(1, records + 1)}]", picked[0]]
        targets = " ".join(map(str, pair[:: -1 if name.endswith("CZ") else 1]))
    else:
        targets = sign + " ".join(map(str, picked[: 2 * rng.integers(1, 3)]))
    return f"{name}({arguments}) {targets}" if arguments else f"{name} {targets}"


@pytest.mark.parametrize("seed", range(40))
def test_records_of_every_instruction(seed):
    rng, circuit = np.random.default_rng(seed), stim.Circuit()
    qubits = [0, 1, 2, 3] if seed % 2 else [3, 63, 64, 65]
    # Each comes up in some seed, and gates are undone so that results are not all coins.
    for name in [
        (NOISE + COLLAPSING)[seed % len(NOISE + COLLAPSING)],
        *rng.choice(NOISE + COLLAPSING, 5),
    ]:
        names = [*rng.choice(UNITARY, 2), UNITARY[(2 * seed + len(circuit)) % len(UNITARY)]]
        turn = stim.Circuit("\n".join(random_line(rng, each, qubits, 0) for each in names))
        lines = [random_line(rng, name, qubits, 0)]
        feedback = rng.choice(["CX", "CY", "CZ", "XCZ", "YCZ"])
        circuit += turn + stim.Circuit(lines[0]) + turn.inverse()
        circuit.append("MR", qubits)
        circuit += stim.Circuit(random_line(rng, feedback, qubits, circuit.num_measurements))
    circuit = circuit * 2
    theirs = circuit.compile_sampler(seed=seed).sample(SHOTS)
    assert_alike(quipucut.run(circuit, SHOTS, seed=seed).bits, theirs)


@pytest.mark.parametrize(
    "text",
    [
        "E(0.2) X0\nELSE_CORRELATED_ERROR(0.5) X1 Z0\nELSE_CORRELATED_ERROR(1) Y2*X0\nM 0 1 2",
        "E(0.3) X0\nCX 0 2\nELSE_CORRELATED_ERROR(0.5) X1\nM 1\nELSE_CORRELATED_ERROR(1) X2\nM 2",
        "E(0.3) X0\nREPEAT 3 {\nELSE_CORRELATED_ERROR(0.5) X1\nMR 1\n}\nM 0",
        "ELSE_CORRELATED_ERROR(0.5) X0\nE(0.5) X1 X1 X0\nM 0 1",
        "X_ERROR(0.5) 0\nX_ERROR(1) 1\nDEPOLARIZE1(0.75) 2\nDEPOLARIZE2(0.9) 3 4\nM(0.7) 0 1 2 3 4",
        "MPP X0*X0 !Z1*Z1 X0*Z1*X0\nMPAD(0.25) 1 0\nH 0\nMXX !0 !1\nM 0",
    ],
)
def test_corners(text):
    theirs = stim.Circuit(text).compile_sampler(seed=1).sample(SHOTS)
    assert_alike(quipucut.run(quipucut.loads(text), SHOTS, seed=1).bits, theirs)


def assert_detectors_alike(circuit, shots=SHOTS):
    ours = quipucut.run(circuit, shots, seed=1)
    theirs = circuit.compile_detector_sampler(seed=1).sample(shots, append_observables=True)
    assert_alike(np.hstack([ours.detectors, ours.observables]), theirs)
    return ours


def generated(task, rounds=4, distance=5):
    noise = dict.fromkeys(
        ["after_clifford_depolarization", "before_measure_flip_probability"], 0.01
    )
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **noise)


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_codes(task):
    circuit = generated(task)
    # With these, some detectors and the observable are 1 without noise.
    circuit.insert(len(circuit) // 2, stim.Circuit("Y 1 3 5"))
    ours = assert_detectors_alike(circuit)
    converter = circuit.compile_m2d_converter()
    flips = converter.convert(measurements=ours.bits.astype(bool), append_observables=True)
    assert np.array_equal(flips, np.hstack([ours.detectors, ours.observables]))
    assert np.array_equal(
        ours.packed_detectors, np.packbits(ours.detectors, axis=1, bitorder="little")
    )
    assert_alike(ours.bits, circuit.compile_sampler(seed=1).sample(SHOTS), reach=3)


@pytest.mark.parametrize("bits", [True, False])
@pytest.mark.parametrize("task", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_long_codes_whose_gates_are_split_into_rotations(task, bits, monkeypatch):
    """Faults and outcomes last here, since each flips the signs of all later rotations."""
    monkeypatch.setattr(quipucut.programs.tracing, "_LOOKAHEAD", 100)
    monkeypatch.setattr(quipucut.programs.effects, "_LONGEST", 3)
    circuit = generated(task, rounds=40, distance=3)
    # Together these do nothing.
    nothing = "R_X(0.3) 1 3\nR_X(0.2) 1 3\nT 5\nSQRT_X_DAG 1 3\nR_Z(0.75) 5\nZ 5"
    ours = quipucut.run(
        quipucut.loads(str(circuit).replace("TICK", nothing)), 1500, seed=1, bits=bits
    )
    theirs = circuit.compile_detector_sampler(seed=1).sample(1500, append_observables=True)
    assert_alike(np.hstack([ours.detectors, ours.observables]), theirs)
    if bits:
        assert_alike(ours.bits, circuit.compile_sampler(seed=1).sample(1500))


def test_observables_with_pauli_targets():
    both = "OBSERVABLE_INCLUDE(0) X0 X1\nOBSERVABLE_INCLUDE(1) Z0\n"
    middle = "MZZ 0 1\nPAULI_CHANNEL_1(0.1, 0.05, 0.2) 0 1\nMZZ 0 1\nDETECTOR rec[-1] rec[-2]\n"
    lone = (
        "OBSERVABLE_INCLUDE(2) X2\nM 2\nOBSERVABLE_INCLUDE(2) X2\nOBSERVABLE_INCLUDE(3) Z2 rec[-1]"
    )
    assert_detectors_alike(stim.Circuit("RY 0\n" + both + middle + both + lone))
    chain = "E(0.3) X0 Z1\nCX 0 1\nELSE_CORRELATED_ERROR(0.5) Y0\nCX 0 1\n"
    assert_detectors_alike(stim.Circuit("RY 0\n" + both + chain + middle + chain + both + lone))


@pytest.mark.parametrize("query", [quipucut.run, quipucut.count, quipucut.rates])
@pytest.mark.parametrize(
    "gates",
    [
        "T 0\nMX 0",
        "T 0\nZ_ERROR(0.1) 0\nT_DAG 0",
        "E(0.1) X0\nH 0\nELSE_CORRELATED_ERROR(1) Z0\nT 0",
    ],
)
def test_pauli_targets_are_refused_beside_rotations(query, gates):
    circuit = quipucut.loads(f"RX 0\n{gates}\nOBSERVABLE_INCLUDE(0) X0")
    with pytest.raises(quipucut.UnsupportedError, match="MPP"):
        query(circuit, *[1] * (query is not quipucut.rates))


def test_masks_grow_linearly_with_the_rounds():
    def size(rounds):
        program = quipucut.formats.converted(generated("surface_code:rotated_memory_z", rounds))
        quipucut.run(program, 1)
        engine = quipucut.programs.engine._engines[program]
        masks = sum(len(sampler.effects.masks) for sampler in engine._samplers.values())
        nodes = sum(len(sampler.trace.nodes) for sampler in engine._samplers.values())
        return np.array([nodes, masks])

    assert (size(100) < 12.5 * size(10)).all()


@needs_shared
@pytest.mark.parametrize("name", ["gidney/end2end*", "clifft-bench/pure_surface*"])
def test_public_clifford_circuits(name):
    (path,) = (SHARED_CIRCUITS / "programs").glob(name)
    assert_detectors_alike(stim.Circuit.from_file(path), 4000)
