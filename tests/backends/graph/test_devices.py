"""What can be shown of the keyword `device` without a GPU."""

import os
import pickle
import subprocess
import sys
from argparse import Namespace
from contextlib import nullcontext

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

import quipucut
from quipucut.backends.graph.contraction.merging import Merge
from quipucut.backends.graph.contraction.processor import ProcessorRunner
from quipucut.backends.graph.contraction.products import reorder
from quipucut.backends.graph.contraction.schedule import compile_schedule
from quipucut.backends.graph.devices import open_runner, rates_of
from quipucut.backends.graph.first_plans import start_search
from quipucut.backends.graph.gpu.reordering import moves
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.rates import gpu_rates
from quipucut.bench.gpu.amplitudes import _compared
from quipucut.cirq import Simulator
from quipucut.cli.cluster import cluster_keywords
from quipucut.errors import InputError, MemoryBudgetError, UnsupportedError
from quipucut.methods.options import make_options
from quipucut.qiskit import EstimatorV2, QuipuCutSimulator, SamplerV2
from quipucut.runtime.gpu import Gpu
from tests.backends.graph.sums import (
    as_form,
    as_reduced_graph,
    random_adjacency,
    random_tree,
    random_weights,
)
from tests.backends.graph.test_contraction import ignore, number
from tests.oracles import ours, random_gates, state_vector

CIRCUIT = "qreg q[2]; h q[0]; t q[0];"
QUERIES = {
    "amplitude": quipucut.amplitude,
    "amplitudes": lambda circuit, **keywords: quipucut.amplitudes(
        circuit, ["00", "10"], **keywords
    ),
    "sample": lambda circuit, **keywords: quipucut.sample(circuit, 5, seed=1, **keywords),
    "expectation": lambda circuit, **keywords: quipucut.expectation(circuit, "X0", **keywords),
    "marginals": quipucut.marginals,
    "statevector": quipucut.statevector,
    "trace": quipucut.trace,
    "equivalent": lambda circuit, **keywords: bool(
        quipucut.equivalent(circuit, circuit, **keywords)
    ),
    "plan": lambda circuit, **keywords: quipucut.plan(circuit, **keywords).amplitude(),
}


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_without_cupy_even_an_easy_query_is_refused(query, monkeypatch):
    circuit = quipucut.loads(CIRCUIT)
    assert query(circuit, device="cpu") == pytest.approx(query(circuit))
    monkeypatch.setitem(sys.modules, "cupy.cuda", None)
    with pytest.raises(UnsupportedError, match=r"needs CuPy.*extra \[gpu\]"):
        query(circuit, device="cuda")


def test_the_command_names_what_is_missing():
    command = [sys.executable, "-m", "quipucut", "amplitude", "-", "--device", "cuda"]
    hidden = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    done = subprocess.run(command, input=CIRCUIT, env=hidden, capture_output=True, text=True)
    assert done.returncode == 2 and not done.stdout
    (line,) = done.stderr.splitlines()
    assert "device cuda needs CuPy" in line or "device cuda needs an NVIDIA GPU" in line


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"device": "gpu"}, "unknown device 'gpu'; choose from cpu, cuda"),
        ({"device": "CUDA"}, "did you mean 'cuda'"),
        ({"device": 0}, "unknown device 0"),
        ({"device": "cuda", "method": "dense"}, "device cuda needs method graph, not dense"),
    ],
)
def test_bad_choices(keywords, message):
    with pytest.raises(InputError, match=message):
        quipucut.amplitude(quipucut.loads(CIRCUIT), **keywords)


@pytest.fixture
def described(monkeypatch):
    """Options find a GPU of 80 GB, which is enough to plan but not to run."""
    gpu = Gpu("any", 80e9, 3e12, 2e13)
    monkeypatch.setattr("quipucut.methods.options.current_gpu", lambda: gpu)
    monkeypatch.setitem(sys.modules, "cupy.cuda", None)
    return gpu


def test_the_default_limit_fits_the_host_too(described, monkeypatch):
    monkeypatch.setattr("quipucut.methods.options.default_memory", lambda: 1e12)
    assert make_options(device="cuda").max_memory == 80e9
    monkeypatch.setattr("quipucut.methods.options.default_memory", lambda: 1e6)
    assert make_options(device="cuda").max_memory == 1e6
    assert make_options(device="cuda", max_memory="70GB").max_memory == 70e9
    with pytest.raises(MemoryBudgetError, match="state vector of 18 qubits"):
        quipucut.statevector(quipucut.loads("qreg q[18]; h q;"), device="cuda")


def test_a_worker_plans_for_the_clients_gpu(described):
    options = pickle.loads(pickle.dumps(make_options(device="cuda")))
    assert rates_of(options) == gpu_rates(described)
    with pytest.raises(UnsupportedError, match="needs CuPy"):
        open_runner(options)


@pytest.mark.parametrize(("device", "seconds"), [("cpu", 40), ("cuda", 10)])
def test_workers_on_one_gpu_get_no_more_time(device, seconds, described, monkeypatch):
    monkeypatch.setattr("quipucut.cli.cluster.local_client", nullcontext)
    given = {"device": device, "max_seconds": 10, "max_memory": 8e9}
    with cluster_keywords(Namespace(workers=4, scheduler=None), given) as shared:
        assert (shared["max_seconds"], shared["max_memory"]) == (seconds, 2e9)


def test_no_adapter_leaves_a_dynamic_circuit_to_the_processor(described):
    circuit = QuantumCircuit(1, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.h(0)
    measured = circuit.copy()
    measured.measure(0, 1)
    qubit = cirq.LineQubit(0)
    noisy = cirq.Circuit(cirq.depolarize(0.1)(qubit), cirq.H(qubit), cirq.measure(qubit))
    for query in [
        lambda device: QuipuCutSimulator(device=device).run(measured, shots=3).result(),
        lambda device: SamplerV2(device=device).run([measured], shots=3).result(),
        lambda device: (
            EstimatorV2(device=device).run([(circuit, SparsePauliOp("Z"))], precision=0.3).result()
        ),
        lambda device: Simulator(device=device).run(noisy),
    ]:
        query("cpu")
        with pytest.raises(UnsupportedError, match="leave the device"):
            query("cuda")


@pytest.mark.parametrize(("values", "difference"), [((0, 3), 1), ((4, 3), 0.25), ((0, 0), 0)])
def test_the_benchmark_compares_every_value(values, difference, monkeypatch):
    rows = iter({"value": [value, 0]} for value in values)
    monkeypatch.setattr("quipucut.bench.gpu.amplitudes._row", lambda *arguments: next(rows))
    assert list(_compared(None, "0", ["cpu", "cuda"], 1))[1]["relative_difference"] == difference


def test_aers_own_devices_have_no_effect():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.measure_all()
    assert QuipuCutSimulator(device="GPU").run(circuit, shots=3).result().get_counts() == {"01": 3}


def test_moves_make_the_processors_reordering_in_whole_lines():
    rng, checked = np.random.default_rng(0), 0
    for _ in range(12):
        edges = as_form(random_adjacency(24, rng, 0.5))
        stages = compile_schedule(Decomposition(edges, random_tree(24, rng))).stages
        for side in (one.first for one in stages if isinstance(one, Merge)):
            rank = len(side.columns)
            source, expected = rng.normal(size=(2, 2 << rank)).view(complex)
            reorder(source, expected, side.start, side.columns, side.i_power, side.edges, 0, 1)
            legs = rng.permutation(rank)
            to, origin, power = np.array([[0], [side.start], [0]])
            for target, column, own, signs in moves(side, legs.tolist()):
                power = np.append(power, power + own + 2 * np.bitwise_count(to & signs))
                to, origin = np.append(to, to ^ target), np.append(origin, origin ^ column)
            assert sorted(to) == list(range(1 << rank))
            places = (to[:, None] >> np.arange(rank) & 1) @ (1 << legs)
            assert 1j ** (power % 4) * source[origin] == pytest.approx(expected[places])
            if rank > 10:
                assert len(set(to[:1024] >> 5)) == len(set(origin[:1024] >> 5)) == 32
                checked += 1
    assert checked


def test_a_gpus_rates_change_the_price_and_not_the_sum():
    rng = np.random.default_rng(1)
    graph = as_reduced_graph(random_adjacency(60, rng, 0.5), random_weights(60, rng))
    quick, slow = (gpu_rates(Gpu("any", 1e10, 1e12 * s, 1e12 * s)) for s in (1, 0.1))
    plans = [start_search(graph, 2e6, rates=rates)[0].fit() for rates in (quick, slow)]
    plans.append(start_search(graph, 2e6)[0].fit())
    assert plans[0].nanoseconds < plans[1].nanoseconds < plans[2].nanoseconds
    sums = [
        number(one.evaluate(graph, 0, one.paths, ProcessorRunner(), 2, ignore)) for one in plans
    ]
    assert sums[:2] == pytest.approx([sums[2]] * 2, rel=1e-10)


@pytest.mark.parametrize("change", ["limit", "rates"])
def test_every_string_resumes_with_the_paths_that_it_began_with(change, tmp_path, monkeypatch):
    gates, path = random_gates(14, 420, 3), tmp_path / "job"
    strings = ["10100100100110", "11011000001100"]
    expected = state_vector(14, gates)[[int(string[::-1], 2) for string in strings]]
    monkeypatch.setattr("quipucut.jobs.distributed.pieces_wanted", lambda seconds: 4)
    circuit, keywords = ours(14, gates), {"method": "graph", "checkpoint": path, "threads": 1}
    quipucut.amplitudes(circuit, strings, max_memory=20e3, **keywords)
    lines = path.read_text().splitlines(keepends=True)
    assert len(lines) == 5
    if change == "rates":
        rates = gpu_rates(Gpu("any", 80e9, 3e12, 2e13))
        monkeypatch.setattr("quipucut.backends.graph.leaf.rates_of", lambda options: rates)
    for line in lines[1:]:
        path.write_text(lines[0] + line)
        memory = 1e9 if change == "limit" else 20e3
        found = quipucut.amplitudes(circuit, strings, max_memory=memory, **keywords)
        assert found == pytest.approx(expected, abs=1e-13)
