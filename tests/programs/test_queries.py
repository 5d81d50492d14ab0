import json
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
import stim

import quipucut
from quipucut.cli.cluster import local_client
from quipucut.cli.main import main
from quipucut.programs import chunks, kernels, tracing
from quipucut.programs.lowering import Lowering, Place, Start
from quipucut.runtime.deadline import Deadline
from tests.oracles import SHARED_CIRCUITS, needs_shared
from tests.programs.oracle import distribution
from tests.programs.random_programs import assert_count, assert_follows, random_program, rows_of

NOISY = (
    "X 2\nX_ERROR(0.2) 0 1\nH 3\nT 3\nMX 3\nM 0 1 2\n"
    "DETECTOR rec[-3]\nDETECTOR rec[-1]\nDETECTOR rec[-4]\nOBSERVABLE_INCLUDE(1) rec[-2]"
)


def wide(width):
    """Each bit is the X of a noisy T state. The gates that cancel need all the T gates at once."""
    qubits = " ".join(map(str, range(width)))
    product = "*".join(f"Y{qubit}" for qubit in range(width))
    nothing = f"TPP {product}\nTPP_DAG {product}\nT {qubits}\nT_DAG {qubits}\n"
    return quipucut.loads(f"H {qubits}\nZ_ERROR(0.1) {qubits}\nT {qubits}\n{nothing}MX {qubits}")


def test_sample_measures_every_qubit_at_the_end():
    program = quipucut.loads("H 0\nM 0\nCX rec[-1] 70\nR 0\nX 1")
    shots = quipucut.run(program, 200, seed=1, final=True)
    assert np.array_equal(shots.final[:, 70], shots.bits[:, 0])
    assert set(shots.counts()) == {"0", "1"}
    assert np.array_equal(quipucut.sample(program, 200, seed=1), shots.final)
    assert quipucut.sample(program, 200, bit_order="qiskit")[:, -2].all()


def test_unitary_circuits_run_too():
    circuit = quipucut.loads("X 0\nH 2\nM 1 0")
    assert quipucut.run(circuit, 5).counts() == {"01": 5}
    assert quipucut.run(circuit, 5, final=True).final[:, 0].all()
    assert quipucut.count(circuit, 5) == (5, 5, 0)
    annotated = quipucut.loads("H 0\nCX 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-1]")
    assert quipucut.amplitude(annotated, "11") == pytest.approx(0.5**0.5)
    assert set(
        quipucut.run(pickle.loads(pickle.dumps(annotated)), 99, postselect=[1]).counts()
    ) == {"00"}


def test_no_shots():
    shots = quipucut.run(quipucut.loads(NOISY), 0)
    assert (shots.bits.shape, shots.detectors.shape, shots.counts()) == ((0, 4), (0, 3), {})


@pytest.mark.parametrize("seed", [2, 5])
def test_a_seed_gives_the_same_on_any_threads(seed, monkeypatch):
    monkeypatch.setattr(chunks, "_MOST_SHOTS", 1000)
    program = random_program(seed, control=0.1 * (seed % 2))
    one, three = (quipucut.run(program, 9500, seed=1, threads=n, postselect=[0]) for n in (1, 3))
    assert np.array_equal(rows_of(one), rows_of(three))
    assert not np.array_equal(one.bits[:100], quipucut.run(program, 9500, seed=2).bits[:100])


def test_cluster_gives_the_same():
    pytest.importorskip("distributed")
    program = quipucut.loads(NOISY)
    with local_client(1) as client:
        for query in (quipucut.count, lambda *given, **named: quipucut.run(*given, **named).bits):
            ours, theirs = (query(program, 3_200_000, seed=1, client=one) for one in (None, client))
            assert np.array_equal(ours, theirs)
        keywords = {"seed": 1, "method": "convolution"}
        assert quipucut.rates(program, client=client, **keywords) == quipucut.rates(
            program, **keywords
        )

        def conditioned(test):
            builder = quipucut.CircuitBuilder(3).h(0).h(1).measure(0).measure(1)
            with builder.if_test([0, 1], test):
                builder.x(2)
            return builder.measure(2).observable(0, [2]).build()

        both = conditioned(lambda number: number == 3)
        assert_count(quipucut.count(both, 3_000_000, seed=1, client=client).errors, 3_000_000, 0.25)
        lock = threading.Lock()
        with pytest.raises(quipucut.InputError, match="cannot be sent"):
            quipucut.count(conditioned(lambda n: n == 3 and bool(lock)), 3_000_000, client=client)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_plain_python_gives_the_same_shots(seed, monkeypatch):
    def shots():
        program = random_program(seed, control=0.1 * (seed % 2))
        return rows_of(quipucut.run(program, 70, seed=1, postselect=[0]))

    compiled = shots()
    monkeypatch.setattr(kernels, "compiled", kernels.plain)
    assert np.array_equal(compiled, shots())


def test_small_program_needs_no_compiler():
    script = f"import quipucut, sys; quipucut.run(quipucut.loads({NOISY!r}), 100)"
    script += "; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_loops_have_a_limit():
    builder = quipucut.CircuitBuilder(1).add_bits(1)
    with builder.while_loop(0, 0):
        builder.ry(0.5, 0).measure(0, 0)
    program = builder.build()
    assert quipucut.run(program, 100, seed=1).counts() == {"1": 100}
    with pytest.raises(quipucut.BudgetError, match=r"5 rounds.*max_rounds"):
        quipucut.run(program, 100, seed=1, max_rounds=5)


def test_conditional_noise_and_nonlinear_conditions():
    builder = quipucut.CircuitBuilder(3).h(0).ry(1, 1).measure(0).measure(1)
    with builder.if_test([0, 1], 3):
        builder.h(2).depolarize(0.3, 2, 1).t(2).h(2)
    with builder.else_():
        builder.pauli_channel({"X": 0.2}, [2])
    program = builder.measure(2).readout_error(2, 0.1, 0.3).measure(1).build()
    assert_follows(rows_of(quipucut.run(program, 20_000, seed=1)), distribution(program))


def test_wide_table():
    bits = quipucut.run(wide(13), 2000, seed=1).bits
    assert quipucut.plan(wide(13), shots=1).width == 13
    assert_count(int(bits.sum()), 13 * 2000, (1 - 0.8 * 0.5**0.5) / 2)


def test_what_no_one_reads_leaves_the_table():
    qubits = " ".join(map(str, range(70)))
    product = "*".join(f"X{qubit}" for qubit in range(70))
    circuit = quipucut.loads(f"H {qubits}\nR_Z(0.04) {qubits}\nMPP {product}")
    assert quipucut.plan(circuit, shots=1).width == 1
    bits = quipucut.run(circuit, 2000, seed=1).bits
    assert_count(int(bits.sum()), 2000, (1 - np.cos(0.04 * np.pi) ** 70) / 2)


@needs_shared
@pytest.mark.parametrize(
    ("name", "width"), [("msc_d5", 6), ("rp2_d5", 10), ("MSC_circuit_d7", 8), ("coherent_d5", 11)]
)
def test_widths_of_public_circuits(name, width):
    """These are Clifft 0.14's."""
    (path,) = (SHARED_CIRCUITS / "programs").glob(f"*/{name}*")
    assert quipucut.plan(quipucut.load(path), query="count", shots=0).width <= width


def test_limits():
    with pytest.raises(quipucut.MemoryBudgetError, match=r"2\^70 amplitudes"):
        quipucut.run(wide(70), 1)
    with pytest.raises(quipucut.MemoryBudgetError, match="more tables"):
        quipucut.run(wide(16), 200, seed=1, max_memory=1.8e6)
    with pytest.raises(quipucut.MemoryBudgetError, match="holding"):
        quipucut.run(wide(2), 10**15)
    with pytest.raises(quipucut.TimeBudgetError, match="would take"):
        quipucut.count(wide(2), 10**15)
    with pytest.raises(quipucut.TimeBudgetError, match="timeout"):
        quipucut.count(wide(2), 10**15, max_seconds=1e30, timeout=0.2)


@pytest.mark.parametrize("words", [1, 5000])
def test_pauses_in_compiling_change_nothing(monkeypatch, words):
    text = "RX 0 1 2\n" + "T 0 1 2\nCX 0 1 1 2\nH 0\nT 0\nDEPOLARIZE1(0.1) 0 1\nMX 1\nM 2\n" * 3
    expected = quipucut.run(quipucut.loads(text), 200, seed=1).bits
    monkeypatch.setattr(tracing, "_WORDS_A_CALL", words)
    assert np.array_equal(quipucut.run(quipucut.loads(text), 200, seed=1).bits, expected)


def test_timeout_stops_compiling():
    program = quipucut.loads(NOISY)
    start = Start(Place(program.body), 1)
    stream, qubits = Lowering(start).stream, tracing.first_basis(program.num_qubits, False, 1e9)
    with Deadline(1e-12):
        with pytest.raises(quipucut.TimeBudgetError):
            Lowering(start)
        with pytest.raises(quipucut.TimeBudgetError):
            tracing.Trace(stream, qubits, True, False, None, 1e9)


def test_stim_objects_keep_all_digits():
    sixths = ", ".join(["0.16666666666"] * 6 + ["0"] * 9)
    circuit = stim.Circuit(
        f"PAULI_CHANNEL_2({sixths}) 1 2\nREPEAT 2 {{\nX_ERROR[a(b)](0.9999999) 0\n}}\n"
        "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    found = quipucut.rates(circuit, precision=1e-3, seed=1)
    assert found.error_rate == pytest.approx(2e-7, rel=1e-2)


def test_plan():
    assert (plan := quipucut.plan(wide(70), shots=10)).width == 70
    assert plan.memory > 1e22
    assert quipucut.plan(wide(70), bits=False).width == 0
    plan = quipucut.plan(wide(5), query="run", shots=10**9, threads=1)
    assert plan.seconds == pytest.approx(10**9 / plan.rate)
    assert "width: 5" in str(plan)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"postselect": [3]}, "detector 3, but the circuit has 3"),
        ({"postselect": "some"}, "all"),
        ({"postselect": [True]}, "True or False for each of the 3"),
        ({"postselect": [True, 0, 1]}, "and nothing else"),
        ({"postselect": [1, 1, 1]}, "detector 1 more than once"),
        ({"postselect": np.array([1, 0, 0])}, "detector 0 more than once"),
        ({"postselect": np.array([1, 0, 0], np.uint8)}, "could be a mask"),
        ({"reference": [0, 1]}, "5 bits, for 3 detectors"),
        ({"reference": [0, 1, 2, 0, 0]}, "0 or 1"),
        ({"reference": "noiseless"}, "raw"),
        ({"bits": False, "final": True}, "does not go with"),
        ({"bits": "01"}, "True or False"),
        ({"max_rounds": 0}, "max_rounds"),
        ({"postselct": "all"}, "postselect"),
        ({"seed": -1}, "seed"),
        ({"client": 1}, "Client"),
        ({"method": "mps"}, "unitary circuits only"),
    ],
)
def test_refusals(keywords, cause):
    with pytest.raises(quipucut.QuipuCutError, match=cause):
        quipucut.run(quipucut.loads(NOISY), 1, **keywords)


@pytest.mark.parametrize("query", ["amplitude", "statevector", "marginals", "probabilities"])
def test_other_queries_say_what_to_use(query):
    with pytest.raises(quipucut.InputError, match="use run or sample"):
        getattr(quipucut, query)(quipucut.loads(NOISY))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.stim").write_text(NOISY)

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()[bool(status)]

    return run


@pytest.mark.parametrize("format_", ["01", "b8", "dets"])
def test_stim_reads_what_run_writes(command, format_):
    shots = quipucut.run(quipucut.loads(NOISY), 100, seed=1, postselect=[0, 1])
    line = f"run c.stim --shots 1e2 --seed 1 --postselect 0-1 --format {format_} --out shots"
    command(line)
    read = stim.read_shot_data_file(path="shots", format=format_, num_measurements=4)
    assert np.array_equal(read, shots.bits)
    command(line + " --detectors")
    read = stim.read_shot_data_file(
        path="shots", format=format_, num_detectors=3, num_observables=2
    )
    assert np.array_equal(read, np.hstack([shots.detectors, shots.observables]))
    command(line + " --no-bits")
    read = stim.read_shot_data_file(
        path="shots", format=format_, num_detectors=3, num_observables=2
    )
    shots = quipucut.run(quipucut.loads(NOISY), 100, seed=1, postselect=[0, 1], bits=False)
    assert np.array_equal(read, np.hstack([shots.detectors, shots.observables]))


def test_other_commands(command, tmp_path):
    program = quipucut.loads(NOISY)
    tally = json.loads(command("count c.stim --shots 999 --seed 1 --postselect all --json"))
    assert tally == quipucut.count(program, 999, seed=1, postselect="all")._asdict()
    for name in ("run", "sample"):
        counts = json.loads(command(f"{name} c.stim --seed 1 --json"))["counts"]
        assert counts == quipucut.run(program, 1024, seed=1).counts()
    assert json.loads(command("plan c.stim --json"))["width"] == 1
    assert json.loads(command("plan c.stim --no-bits --json"))["width"] == 1
    rows = json.loads(command("rates c.stim --scale 0.5,2 --precision 1e-5 --json --plot r.svg"))
    assert [row["error_rate"] for row in rows["rates"]] == pytest.approx([0.1, 0.4], rel=1e-4)
    assert "<svg" in (tmp_path / "r.svg").read_text()
    assert "cannot be scaled by 6" in command("rates c.stim --scale 1,6", 2)
    assert "range of detectors" in command("count c.stim --postselect 3-1", 2)
    assert "no such folder" in command("run c.stim --out no/shots", 2)
