"""Each adapter, in its real worker, against Qiskit's Statevector."""

import dataclasses
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import SXGate, get_standard_gate_name_mapping
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    random_clifford,
    schmidt_decomposition,
)

from quipucut.bench.baselines import prism_q
from quipucut.bench.baselines.base import Gate, Program, find_adapter
from quipucut.bench.baselines.qiskit_gates import qiskit_circuit
from quipucut.bench.baselines.quimb_omeco import runs_on_pairs
from quipucut.bench.inputs.config import load_config
from quipucut.bench.inputs.parsing import read_circuit, to_program
from quipucut.bench.measure.tasks import Tasks
from quipucut.bench.store.journal import Journal
from quipucut.bench.verify import entanglement
from quipucut.bench.verify.checks import marginal_bound, parity_name
from quipucut.bench.verify.references import known_marginal_cells
from quipucut.errors import InputError, UnsupportedError
from quipucut.workloads import program as written
from quipucut.workloads.from_qiskit import as_program
from quipucut.workloads.registry import generate
from tests.bench.harness import PROJECT, WORKFLOWS
from tests.oracles import CLIFFORD_T, bit_string, random_gates, theirs

SIMULATORS = load_config(WORKFLOWS)["simulators"]
SAMPLERS = ["qsim", "aer-statevector", "aer-mps", "quimb-mps", "quimb-tn", "maestro-statevector"]
SAMPLERS += ["maestro-mps", "clifft", "nwqsim", "ddsim", "qsim-cirq"]
PEERS = [*SAMPLERS, "qsimh", "quizx", "pyzx", "stn", "quimb-omeco"]
WIDE = ["aer-mps", "quimb-mps", "maestro-mps", "clifft", "ddsim"]
GATES = (
    "h x y z s sdg t tdg sx sxdg p rx ry rz u u1 u2 u3 cx cy cz ch swap cp crz rxx rzz ccx cswap"
)
# Qubit 2 and the last are idle. Only qubit 0 is on the first side of qsimh's cut.
WIDTH, BUSY = 6, [0, 1, 3, 4]


def every_gate(right_angles):
    rng = np.random.default_rng(3 + right_angles)
    circuit = QuantumCircuit(WIDTH)
    circuit.h(BUSY)
    for name in rng.permutation(GATES.split()):
        gate = get_standard_gate_name_mapping()[name]
        count = len(gate.params)
        angles = (
            rng.integers(-7, 8, count) * math.pi / 2 if right_angles else rng.uniform(-7, 7, count)
        )
        choices = BUSY if gate.num_qubits < 3 and name != "swap" else BUSY[1:]
        qubits = rng.choice(choices, gate.num_qubits, replace=False).tolist()
        circuit.append(gate.base_class(*angles.tolist()), qubits)
    return circuit


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("baselines")
    tasks = Tasks({"threads": 2, "memory": 2e9}, folder, Journal(folder / "journal"), PROJECT)

    def ask(name, circuit, query, options=None, **arguments):
        simulator = SIMULATORS[name]
        path = folder / "circuit.qasm"
        if isinstance(circuit, written.Program):
            path.write_text(circuit.qasm())
        else:
            qasm2.dump(circuit, path)
        gates = find_adapter(simulator["adapter"]).gates_for(simulator.get("options", {}))
        program = (
            to_program(read_circuit(path), path, gates)
            if gates
            else Program(str(path), circuit.num_qubits)
        )
        options = tasks.options(simulator) | (options or {})
        answer = tasks.worker(simulator).ask(
            query, dataclasses.replace(program, timeout=120), options=options, **arguments
        )
        if answer["status"] == "unavailable":
            pytest.skip(f"{name} is unavailable: {answer['detail']}")
        if answer["status"] == "ok":
            # The worker gives no second clock if the public interface has another answer.
            assert answer["total_seconds"] > 0, answer
        return answer

    yield ask
    tasks.close()


def assert_amplitude(name, answer, expected, prefix=""):
    assert answer["status"] == "ok", answer
    adapter = find_adapter(SIMULATORS[name]["adapter"])
    got = complex(answer[prefix + "real"], answer[prefix + "imag"])
    wanted = abs(expected) if adapter.modulus_only else expected
    assert abs(got - wanted) <= adapter.tolerance / 10 * max(abs(expected), 1e-2 * bool(prefix))


@pytest.mark.parametrize("right_angles", [True, False])
@pytest.mark.parametrize("name", PEERS)
def test_amplitude_with_its_phase(ask, name, right_angles):
    circuit = every_gate(right_angles)
    state = Statevector(circuit).data
    # Reversed, the string has a 1 on an idle qubit and so amplitude 0.
    index = max(range(1, 2**WIDTH, 2), key=lambda index: abs(state[index]))
    options = {"cut": [0]} if name == "qsimh" else {}
    answer = ask(name, circuit, "amplitude", options, bits=bit_string(index, WIDTH))
    if name == "quizx" and not right_angles:
        assert answer["status"] == "unsupported"
        return
    assert_amplitude(name, answer, state[index])
    assert_amplitude(name, answer, state[0], "zero_")


@pytest.mark.parametrize("name", [*SAMPLERS, "prism-q", "aer-stabilizer"])
def test_samples_have_the_exact_marginals(ask, name):
    circuit = every_gate(False)
    if name == "aer-stabilizer":
        assert ask(name, circuit, "sample", shots=10, seed=1)["status"] == "unsupported"
        circuit = theirs(WIDTH, [("x", 0), ("h", 1), ("cx", 1, 3)])
    answer = ask(name, circuit, "sample", shots=2000, seed=1, parities=[[0, 4], [1, 3]])
    assert answer["status"] == "ok", answer
    for qubits in ([0, 4], [1, 3]):
        exact = sum(Statevector(circuit).probabilities(qubits)[1:3])
        odd = answer["odd"][parity_name(qubits)]
        assert abs(odd / 2000 - exact) <= marginal_bound(exact, 2000, WIDTH)
    for qubit, ones in zip(range(WIDTH), answer["ones"], strict=True):
        exact = Statevector(circuit).probabilities([qubit])[1]
        assert abs(ones / 2000 - exact) <= marginal_bound(exact, 2000, WIDTH)


@pytest.mark.parametrize("name", ["quipucut-auto", "qsim", "aer-statevector", "aer-mps", "ddsim"])
def test_an_expectation_value(ask, name):
    circuit = every_gate(False)
    terms = [("Y", [0], 0.1), ("XZ", [1, 4], -0.2), ("ZYX", [0, 3, 4], 0.3), ("Z", [5], 0.4)]
    exact = Statevector(circuit).expectation_value(SparsePauliOp.from_sparse_list(terms, WIDTH))
    answer = ask(name, circuit, "expectation", terms=terms)
    assert answer["status"] == "ok", answer
    tolerance = find_adapter(SIMULATORS[name]["adapter"]).tolerance
    assert answer["real"] == pytest.approx(exact.real, abs=tolerance / 100)


def multi_controlled_gates():
    """Each kind of gate, on a state in which every control matters."""
    rng, circuit = np.random.default_rng(5), QuantumCircuit(7)
    for qubit in range(7):
        circuit.u(*rng.uniform(1.5, 2.5, 3), qubit)
    for name, count in [*((one[2:], 3) for one in sorted(written.MULTI_CONTROLLED)), ("z", 2)]:
        base = get_standard_gate_name_mapping()[name]
        base = base.base_class(*rng.uniform(1, 3, len(base.params)))
        gate = base.control(count, ctrl_state=int(rng.integers(1 << count)), annotated=False)
        circuit.append(gate, rng.permutation(7)[: count + 1].tolist())
    circuit.mcx([6, 0, 2, 5, 1], 3), circuit.mcp(0.8, [4, 1], 6), circuit.h([0, 3])
    return circuit


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        *((name, 13) for name in ("ddsim", "qsim", "qsim-cirq", "prism-q")),
        *(("aer-statevector", 12), ("clifft", 1), ("aer-mps", 0), ("maestro-statevector", 0)),
    ],
)
def test_a_peer_gets_whole_the_gates_that_it_has(ask, tmp_path, name, kept):
    state, program = Statevector(circuit := multi_controlled_gates()), as_program(circuit)
    program.add("mcsx", 5, 1, 0)
    state = state.evolve(SXGate().control(2, annotated=True), [5, 1, 0])
    (path := tmp_path / "whole.qasm").write_text(program.qasm())
    simulator = SIMULATORS[name]
    native = find_adapter(simulator["adapter"]).gates_for(simulator.get("options", {}))
    given = to_program(read_circuit(path), path, native).gates
    assert sum(written.needs_modifier(gate.name) for gate in given) == kept
    if name != "prism-q":
        index = int(np.abs(state.data).argmax())
        answer = ask(name, program, "amplitude", bits=bit_string(index, 7))
        assert_amplitude(name, answer, state.data[index])
    answer = ask(name, program, "sample", shots=20_000, seed=1)
    for qubit, ones in zip(range(7), answer["ones"], strict=True):
        exact = state.probabilities([qubit])[1]
        assert abs(ones / 20_000 - exact) <= marginal_bound(exact, 20_000, 7)


def test_quimbs_network_gives_an_amplitude_that_is_exactly_zero(ask):
    text = generate("hierarchical", seed=1, qubits=16, t=6, d_top=1, d_mid=2)
    answer = ask("quimb-tn", qasm2.loads(text), "amplitude", bits="0000111000000111")
    assert answer["status"] == "ok" and answer["zero_real"] == answer["zero_imag"] == 0


@pytest.mark.parametrize("name", [*WIDE, "pyzx", "quimb-omeco"])
def test_a_small_amplitude_past_64_qubits(ask, name):
    circuit = theirs(70, [("ry", 2e-6, 66), ("cx", 66, 67), ("x", 69), ("t", 69)])
    answer = ask(name, circuit, "amplitude", bits="0" * 66 + "1101")
    assert_amplitude(name, answer, math.sin(1e-6) * np.exp(0.25j * np.pi))


@pytest.mark.parametrize("name", [*WIDE, "prism-q"])
def test_shots_past_64_qubits(ask, name):
    circuit = theirs(70, [("ry", 1.0, 3), ("cx", 3, 66), ("x", 69), ("x", 20), ("cx", 20, 8)])
    answer = ask(name, circuit, "sample", shots=300, seed=1, parities=[[3, 66]])
    ones, chance = answer["ones"], math.sin(0.5) ** 2
    assert abs(ones[3] / 300 - chance) <= marginal_bound(chance, 300, 1)
    assert {q: n for q, n in enumerate(ones) if n} == dict.fromkeys([8, 20, 69], 300) | {
        3: ones[3],
        66: ones[3],
    }
    assert answer["odd"] == {"3 66": 0}


@pytest.mark.parametrize(
    "name",
    ["aer-statevector", "aer-mps", "quimb-mps", "maestro-statevector", "maestro-mps", "ddsim"],
)
def test_every_way_on_both_clocks_is_right(name):
    circuit = every_gate(False)
    circuit.ry(2e-6, 2)
    expected = Statevector(circuit).data[0b011101]
    adapter = find_adapter(SIMULATORS[name]["adapter"])(SIMULATORS[name].get("options", {}), 1, 1e9)
    try:
        adapter.load()
    except ImportError as error:
        pytest.skip(str(error))
    call = adapter.amplitude(to_program(circuit, "", adapter.gates), "101110")
    # Twice each, since a repeat starts from the object that the call before it used.
    for way in [*call.ways.values(), *call.public.values()] * 2:
        assert call.decode(way()) == pytest.approx(expected, rel=adapter.tolerance / 10, abs=0)
    # With no memory to spare, quimb draws its shots one by one.
    adapter.memory = 0
    call = adapter.sample(to_program(circuit, "", adapter.gates), 400, 1)
    exact = [Statevector(circuit).probabilities([qubit])[1] for qubit in range(WIDTH)]
    for way in call.ways.values():
        for ones, chance in zip(call.decode(way()), exact, strict=True):
            assert abs(ones / 400 - chance) <= marginal_bound(chance, 400, WIDTH)


@pytest.mark.parametrize("width", [33, 40, 63, 64, 70])
@pytest.mark.parametrize("name", ["aer-mps", "quimb-mps", "maestro-mps", "ddsim"])
def test_every_way_reads_the_highest_qubits(name, width):
    last = width - 1
    circuit = theirs(width, [("ry", 1.0, 3), ("cx", 3, last), ("x", last - 1), ("t", last - 1)])
    adapter = find_adapter(SIMULATORS[name]["adapter"])(SIMULATORS[name].get("options", {}), 1, 1e9)
    try:
        adapter.load()
    except ImportError as error:
        pytest.skip(str(error))
    program, chance = to_program(circuit, "", adapter.gates), math.sin(0.5) ** 2
    call = adapter.amplitude(program, "0001".ljust(width - 2, "0") + "11")
    for way in [*call.ways.values(), *call.public.values()]:
        assert call.decode(way()) == pytest.approx(math.sin(0.5) * np.exp(0.25j * np.pi))
    call = adapter.sample(program, 100, 1)
    for way in call.ways.values():
        ones = call.decode(way())
        assert abs(ones[3] / 100 - chance) <= marginal_bound(chance, 100, 1)
        assert list(ones) == [0, 0, 0, ones[3], *[0] * (width - 6), 100, ones[3]]


def test_every_way_of_prism_q_has_the_exact_marginals():
    pytest.importorskip("prism_q")
    circuit, adapter = every_gate(False), prism_q.Adapter({}, 1, 1e9)
    adapter.load()
    call = adapter.sample(to_program(circuit, "", adapter.gates), 20_000, 1)
    exact = [Statevector(circuit).probabilities([qubit])[1] for qubit in range(WIDTH)]
    for way in [*call.ways.values(), *call.public.values()]:
        for ones, chance in zip(call.decode(way()), exact, strict=True):
            assert abs(ones / 20_000 - chance) <= marginal_bound(chance, 20_000, WIDTH)


def test_prism_q_is_timed_on_an_mps_only_if_that_lost_nothing(monkeypatch):
    pytest.importorskip("prism_q")
    circuit, adapter = qasm2.loads(generate("ansatz", qubits=40)), prism_q.Adapter({}, 1, 1e9)
    adapter.load()
    call = adapter.sample(to_program(circuit, "", adapter.gates), 10, 1)
    assert call.ways["shots"]().shape == (10, 40)
    # A circuit that it really truncates takes it minutes.
    monkeypatch.setattr(prism_q, "EXACT_FIDELITY", 1.5)
    with pytest.raises(UnsupportedError, match="Mps could only approximate"):
        call.ways["shots"]()


@pytest.mark.parametrize(("options", "sliced"), [({}, False), ({"max_entries": 16}, True)])
def test_omeco_orders_a_network_that_does_not_simplify_away(ask, options, sliced):
    circuit = qasm2.loads(generate("rotations", qubits=10, depth=6))
    answer = ask("quimb-omeco", circuit, "amplitude", options, bits="1101000100")
    assert_amplitude("quimb-omeco", answer, Statevector(circuit).data[0b0010001011])
    assert answer["statistics"]["tensors"] > 10
    assert (answer["statistics"]["slices"] > 1) == sliced


def test_a_gate_that_a_file_spells_in_pieces_reaches_omeco_whole():
    pieces = [(0, 1), (2,), (1,), (0,), (1, 0), (1,), (1, 2), (0,), (0, 1)]
    groups = runs_on_pairs([Gate("", qubits) for qubits in pieces])
    assert [[gate.qubits for gate in group] for group in groups] == [
        [(0, 1), (1,), (0,), (1, 0)],
        *([qubits] for qubits in [(2,), (1,), (1, 2), (0,), (0, 1)]),
    ]


def test_a_gate_under_its_older_name_is_not_decomposed():
    circuit = qasm2.loads(
        'include "qelib1.inc"; qreg q[2]; u1(1) q[0]; cu1(2) q[1], q[0]; u3(1, 2, 3) q[1];'
    )
    program = to_program(circuit, "", find_adapter("aer").gates)
    assert [gate.name for gate in program.gates] == ["p", "cp", "u"]
    assert np.allclose(Operator(qiskit_circuit(program)).data, Operator(circuit).data)


def test_qsimh_adds_up_its_ranges_of_paths(ask):
    gates = [("cz", 0, 2), ("rx", 0.4, 2), ("cx", 3, 1), ("rx", 0.9, 1), ("cp", 0.7, 1, 2)]
    circuit = theirs(4, [*[("ry", 0.5 + qubit, qubit) for qubit in range(4)], *gates])
    answer = ask("qsimh", circuit, "amplitude", {"prefix_gates": 2}, bits="1101")
    assert_amplitude("qsimh", answer, Statevector(circuit).data[0b1011])
    assert (answer["statistics"]["paths"], len(answer["statistics"]["chunk_seconds"])) == (8, 4)


@pytest.mark.parametrize("name", ["nwqsim", "stn"])
def test_a_peer_on_no_registry_is_unavailable_without_its_path(tmp_path, name):
    tasks = Tasks({"threads": 1, "memory": 1e9}, tmp_path, Journal(tmp_path / "journal"), tmp_path)
    answer = tasks.worker({"adapter": name}).ask("amplitude", Program("", 1), bits="0")
    assert (
        answer["status"] == "unavailable" and f"simulators.{name}.options.path" in answer["detail"]
    )


@pytest.mark.parametrize("rotation", ["p", "rz"])
def test_expansion_into_the_least_gate_set_keeps_the_unitary(rotation):
    circuit, native = every_gate(False), frozenset({"h", "s", "sdg", "cx", rotation})
    program = to_program(circuit, "", native)
    assert {gate.name for gate in program.gates} == native
    expanded = Operator(qiskit_circuit(program)).data * program.factor
    assert np.allclose(expanded, Operator(circuit).data, atol=1e-12)


def test_final_measurements_go_and_others_are_refused(tmp_path):
    head = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2]; h q[0]; measure q -> c;'
    (path := tmp_path / "a.qasm").write_text(head, encoding="utf-16")
    assert dict(read_circuit(path).count_ops()) == {"h": 1}
    path.write_text(head + "h q[0];")
    with pytest.raises(InputError, match=r"a\.qasm is not unitary"):
        read_circuit(path)


def test_the_known_marginals_are_true(tmp_path):
    for cell, marginals in known_marginal_cells(tmp_path):
        state = Statevector(read_circuit(cell.path(tmp_path)))
        assert [state.probabilities([q])[1] for q in range(cell.qubits)] == pytest.approx(marginals)


@pytest.mark.parametrize("seed", range(12))
def test_the_bond_bound_is_a_lower_bound_and_exact_for_clifford_circuits(seed):
    def bounded(circuit):
        terms = schmidt_decomposition(Statevector(circuit), [0, 1, 2, 3])
        rank = sum(weight > 1e-6 for weight, *_ in terms)
        return 2 ** entanglement.bond_bits(to_program(circuit, "", entanglement.GATES)), rank

    circuit = random_clifford(8, seed).to_circuit()
    bound, rank = bounded(circuit)
    assert bound == rank
    bound, rank = bounded(circuit.compose(theirs(8, random_gates(8, 20, seed, CLIFFORD_T))))
    assert bound <= rank


def test_the_bond_bound_does_not_miss_rotations_that_undo_entanglement():
    bell = [("h", 0), ("cx", 0, 1)]
    undone = [*bell, ("h", 1), ("cp", math.pi, 0, 1)]
    bounds = [
        entanglement.bond_bits(to_program(theirs(2, gates), "", entanglement.GATES))
        for gates in (bell, undone)
    ]
    assert bounds == [1, 0]
