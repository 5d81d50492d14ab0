"""The graph method on a GPU. Every test here skips without one."""

import json
import math
import os
import signal
import threading
from contextlib import closing

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

import quipucut
from quipucut.backends.graph.contraction.processor import ProcessorRunner
from quipucut.backends.graph.contraction.schedule import compile_schedule
from quipucut.backends.graph.devices import open_runner
from quipucut.backends.graph.first_plans import start_search
from quipucut.backends.graph.magic import MagicSum
from quipucut.backends.graph.ordering.bisection import bisection_tree, chain_tree
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.rates import PROCESSOR
from quipucut.cli.main import main
from quipucut.errors import MemoryBudgetError, TimeBudgetError, UnsupportedError
from quipucut.methods.options import make_options
from quipucut.runtime.deadline import Deadline
from quipucut.runtime.gpu import current_gpu
from quipucut.workloads.registry import generate
from tests.backends.graph.sums import (
    as_form,
    as_reduced_graph,
    brute_force,
    random_adjacency,
    random_tree,
    random_weights,
)
from tests.backends.graph.test_contraction import ignore, number
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.oracles import (
    SHARED_CIRCUITS,
    bit_string,
    needs_shared,
    ours,
    random_gates,
    shared_rows,
    state_vector,
    theirs,
)


@pytest.fixture(autouse=True)
def runs(monkeypatch):
    """The schedules that the GPU has run. A test in which it ran none has shown nothing."""
    try:
        current_gpu()
    except UnsupportedError:
        pytest.skip("needs a GPU and CuPy")
    from quipucut.backends.graph.gpu.runner import GpuContractor

    schedules, fill = [], GpuContractor.fill

    def counted(self, weights):
        schedules.append(self.schedule)
        return fill(self, weights)

    monkeypatch.setattr(GpuContractor, "fill", counted)
    yield schedules
    assert schedules


@pytest.fixture
def gpu():
    with open_runner(make_options(device="cuda")) as runner:
        yield runner


def contract(runner, adjacency, weights, children):
    """The sum and the size of its terms, in an arena that starts as NaN and has a margin."""
    schedule = compile_schedule(Decomposition(as_form(adjacency), children))
    roomy = type(schedule)(**vars(schedule) | {"entries": schedule.entries + 64})
    with runner.contractor(roomy, 2, ignore) as contractor:
        contractor.arena.fill(np.nan)
        mantissa, exponent, terms = contractor.run(weights)
        beyond = contractor.read(contractor.arena, schedule.entries + np.arange(64))
    assert np.isnan(beyond).all()
    return mantissa * 2.0**exponent, terms * 2.0**exponent


def deep(t, seed=1):
    return quipucut.loads(generate("deep", seed=seed, qubits=50, t=t))


BITS = "0110100011" * 5


def test_any_order_and_any_tree_give_the_sum(gpu):
    rng = np.random.default_rng(0)
    for _ in range(150):
        count = rng.integers(2, 14)
        adjacency, weights = random_adjacency(count, rng), random_weights(count, rng)
        expected = pytest.approx(brute_force(adjacency, weights), rel=1e-10)
        for children in chain_tree(rng.permutation(count)), random_tree(count, rng):
            assert contract(gpu, adjacency, weights, children)[0] == expected


@pytest.mark.parametrize("scale", [1.0, 1e-5, 1e5])
def test_large_tables_and_their_errors_agree_with_the_processor(gpu, scale):
    rng = np.random.default_rng(1)
    for count in range(28, 47, 2):
        adjacency = random_adjacency(count, rng, rng.choice([0.12, 0.5]))
        weights, order = scale * random_weights(count, rng), np.arange(count)
        halves = bisection_tree(as_form(adjacency), order, 2)
        for children in chain_tree(order), halves, random_tree(count, rng):
            found = contract(gpu, adjacency, weights, children)
            with closing(ProcessorRunner()) as processor:
                expected = contract(processor, adjacency, weights, children)
            assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_product_in_pieces_is_the_same(gpu, monkeypatch):
    rng = np.random.default_rng(2)
    adjacency, weights = random_adjacency(42, rng, 0.5), random_weights(42, rng)
    children = start_search(as_reduced_graph(adjacency, weights), 1e9)[0].tree.children
    whole = contract(gpu, adjacency, weights, children)[0]
    launches = len(gpu._launches.all)
    monkeypatch.setattr("quipucut.backends.graph.gpu.launches.LONGEST_NANOSECONDS", 1.0)
    assert contract(gpu, adjacency, weights, children)[0] == pytest.approx(whole, rel=1e-10)
    assert len(gpu._launches.all) > launches


def test_a_long_ring_does_not_underflow(gpu):
    count, weight = 3000, np.array([0.1, 0.03j])
    adjacency = np.roll(np.eye(count, dtype=int), 1, axis=0)
    graph = as_reduced_graph(adjacency + adjacency.T, np.tile(weight, (count, 1)))
    mantissa, exponent, _ = start_search(graph, 1e6)[0].fit().evaluate(graph, 0, 1, gpu, 1, ignore)
    largest = max(np.linalg.eigvals(np.array([[1, 1], [1, -1]]) * weight), key=abs)
    assert math.log2(abs(mantissa)) + exponent == pytest.approx(count * math.log2(abs(largest)))
    assert mantissa / abs(mantissa) == pytest.approx((largest / abs(largest)) ** count)


def test_branches_add_up(gpu):
    weights = np.tile([1, np.exp(0.25j * np.pi)], (30, 1))
    graph = as_reduced_graph(random_adjacency(30, np.random.default_rng(4), 0.5), weights)
    plain = start_search(graph, 1e6)[0].fit()
    found = MagicSum(3, [plain], 1e6, PROCESSOR).evaluate(graph, 0, 27, gpu, 1, ignore)
    expected = plain.evaluate(graph, 0, 1, ProcessorRunner(), 1, ignore)
    assert number(found) == pytest.approx(number(expected), rel=1e-10)


@needs_shared
def test_wide_public_circuits():
    rows = [row for row in shared_rows("expected.csv") if row["file"].startswith("reach/")]
    for row in rows:
        circuit = quipucut.load(SHARED_CIRCUITS / row["file"])
        found = quipucut.amplitude(circuit, row["bits"], device="cuda")
        expected = complex(float(row["real"]), float(row["imag"]))
        assert found == pytest.approx(expected, rel=1e-9, abs=0)
        assert found == pytest.approx(quipucut.amplitude(circuit, row["bits"]), rel=1e-10, abs=0)


def test_every_query_against_qiskit(runs):
    gates, cuda = random_gates(9, 260, 1), {"device": "cuda"}
    circuit, state = ours(9, gates), state_vector(9, gates)
    strings = [bit_string(index, 9) for index in range(512)]
    mean = Statevector(state).expectation_value(SparsePauliOp("IIIIYIIZX")).real
    trace = np.trace(Operator(theirs(9, gates)).data) / 512
    for query, expected in [
        (lambda: quipucut.amplitude(circuit, strings[77], **cuda), state[77]),
        (lambda: quipucut.amplitudes(circuit, strings, **cuda), state),
        (lambda: quipucut.expectation(circuit, "X0 Z1 Y4", **cuda), mean),
        (lambda: quipucut.trace(circuit, **cuda), trace),
        (lambda: quipucut.overlap(ours(9, []), circuit, **cuda), state[0]),
    ]:
        before = len(runs)
        assert query() == pytest.approx(expected, abs=1e-12)
        assert len(runs) > before


def test_a_batch_keeps_its_arena(runs, monkeypatch):
    from cupy.cuda import runtime

    sizes, malloc = [], runtime.malloc
    monkeypatch.setattr(runtime, "malloc", lambda size: sizes.append(size) or malloc(size))
    gates = random_gates(6, 120, 1)
    found = quipucut.statevector(ours(6, gates), device="cuda")
    assert found == pytest.approx(quipucut.statevector(ours(6, gates)), abs=1e-12)
    assert len(runs) > len(sizes) and sizes == sorted(set(sizes))


@pytest.mark.parametrize("limit", [1e6, 40])
def test_shots_against_qiskit(limit, monkeypatch):
    monkeypatch.setattr("quipucut.backends.graph.cosets.table_limit", lambda options: limit)
    gates = random_gates(6, 70, 3)
    shots = quipucut.sample(ours(6, gates), 3000, seed=1, device="cuda")
    assert p_value(shots, np.abs(state_vector(6, gates)) ** 2) > SIGNIFICANCE


def test_across_64_qubits_with_slices_and_the_rounding_error():
    circuit = quipucut.loads(generate("deep", seed=2, qubits=70, t=80))
    bits = BITS + BITS[:20]
    expected = quipucut.amplitude(circuit, bits, method="graph")
    plan = quipucut.plan(circuit, bits, device="cuda", max_memory="4MB")
    found = plan.amplitude(bits)
    assert plan.paths > 1 and plan.memory <= 4e6 and current_gpu().name in str(plan)
    assert 0 < abs(found - expected) <= found.rounding_error + expected.rounding_error
    assert found.rounding_error < 1e-8 * abs(found)
    assert plan.amplitude(bits) == found


@pytest.mark.parametrize("devices", [("cuda", "cpu"), ("cpu", "cuda")])
def test_a_checkpoint_resumes_on_the_other_device(devices, tmp_path, monkeypatch):
    monkeypatch.setattr("quipucut.jobs.distributed.pieces_wanted", lambda seconds: 4)
    circuit, path = deep(70), tmp_path / "sum.checkpoint"
    keywords = {"method": "graph", "max_memory": "1MB", "checkpoint": path}
    first = quipucut.amplitude(circuit, BITS, device=devices[0], **keywords)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:-1]))
    assert len(lines) > 2
    resumed = quipucut.amplitude(circuit, BITS, device=devices[1], **keywords)
    assert resumed == pytest.approx(first, rel=1e-10, abs=0)
    assert resumed == pytest.approx(quipucut.amplitude(circuit, BITS), rel=1e-10, abs=0)


def free_memory():
    import cupy

    return cupy.cuda.runtime.memGetInfo()[0]


@pytest.mark.parametrize("failure", [TimeBudgetError, KeyboardInterrupt])
def test_a_long_sum_stops_and_gives_its_memory_back(failure):
    expected = quipucut.amplitude(deep(90), BITS, device="cuda")
    plan = quipucut.plan(deep(160), device="cuda", max_memory="2GB", max_seconds=1e9)
    before, interrupt = free_memory(), threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT))
    if failure is KeyboardInterrupt:
        interrupt.start()
    with pytest.raises(failure) as caught, Deadline(2 if failure is TimeBudgetError else None):
        plan.amplitude()
    assert caught.traceback and plan.memory > 5e8 > 2 * (before - free_memory())
    assert quipucut.amplitude(deep(90), BITS, device="cuda") == expected


def test_a_full_gpu_is_a_clear_error(gpu):
    adjacency = np.ones((2, 2), int) - np.eye(2, dtype=int)
    schedule = compile_schedule(Decomposition(as_form(adjacency), chain_tree(np.arange(2))))
    huge = type(schedule)(**vars(schedule) | {"entries": 1 << 40})
    with (
        pytest.raises(MemoryBudgetError, match=r"free.*lower max_memory"),
        gpu.contractor(huge, 1, ignore),
    ):
        pass
    weights = np.array([[1, 2j], [3, 4]])
    found = contract(gpu, adjacency, weights, chain_tree(np.arange(2)))[0]
    assert found == pytest.approx(brute_force(adjacency, weights))


def test_the_command(tmp_path, capsys):
    (path := tmp_path / "deep.qasm").write_text(generate("deep", seed=1, qubits=50, t=60))
    main(["amplitude", str(path), "--bits", BITS, "--device", "cuda", "--json"])
    printed = json.loads(capsys.readouterr().out)
    expected = quipucut.amplitude(deep(60), BITS)
    assert complex(printed["real"], printed["imag"]) == pytest.approx(expected, rel=1e-10, abs=0)
