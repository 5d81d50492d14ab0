"""Deadlines, bounded planning, the default memory, and plans that say what will run."""

import math
import random
import subprocess
import sys
from concurrent.futures import CancelledError
from unittest.mock import Mock

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers import JobStatus

import quipucut
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.search import TreeSearch
from quipucut.backends.mps import leaf as mps
from quipucut.costs.choice import Cheapest, Effort
from quipucut.cut import backends
from quipucut.methods.options import check_offer, make_options
from quipucut.methods.routes import Route
from quipucut.methods.rows import load
from quipucut.planner import select
from quipucut.qiskit import EstimatorV2, SamplerV2
from quipucut.runtime import deadline
from quipucut.runtime.memory import container_limit
from quipucut.workloads.registry import generate
from tests.oracles import AMPLITUDE_METHODS


def layers(builder, width, depth):
    rng = random.Random(1)
    for _ in range(depth):
        for qubit in range(width):
            builder.ry(rng.random() * 3, qubit)
            builder.rz(rng.random() * 3, qubit)
        order = rng.sample(range(width), width)
        for at in range(0, width - 1, 2):
            builder.cz(order[at], order[at + 1])
    return builder


def scrambled(width, depth):
    return layers(quipucut.CircuitBuilder(width), width, depth).build()


QUERIES = {
    "amplitude": {},
    "amplitudes": {"bit_strings": ["0" * 22, "01" * 11]},
    "sample": {"shots": 100},
    "marginals": {},
    "expectation": {"observable": "X0 Y5 Z9"},
    "probabilities": {"qubits": [3, 1]},
    "statevector": {},
}


@pytest.mark.parametrize("query", QUERIES)
@pytest.mark.parametrize("method", AMPLITUDE_METHODS)
def test_every_query_stops_at_its_timeout(method, query, monkeypatch):
    """On a clock that ticks once for each look at it, so that nothing is timed."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(deadline, "monotonic", lambda: next(ticks))
    limits = {"max_seconds": math.inf, "max_memory": "1GB", "timeout": 1.5}
    with pytest.raises(quipucut.BudgetError) as caught:
        getattr(quipucut, query)(scrambled(22, 8), method=method, **QUERIES[query], **limits)
    assert "timeout of" in str(caught.value) or "max_memory" in str(caught.value)
    assert deadline.deadlines.get() == ()


def test_a_rank_sum_of_thousands_of_rotations_meets_its_timeout():
    with pytest.raises(quipucut.TimeBudgetError, match="timeout"):
        quipucut.amplitude(scrambled(26, 30), method="rank", max_seconds=math.inf, timeout=1)


def test_a_timeout_that_is_not_met_changes_nothing_and_a_bad_one_is_named():
    circuit = scrambled(6, 3)
    assert quipucut.amplitude(circuit, "010011", timeout=600) == quipucut.amplitude(
        circuit, "010011"
    )
    for query in (quipucut.amplitude, quipucut.marginals, quipucut.plan):
        with pytest.raises(quipucut.InputError, match="timeout must be a positive number"):
            query(circuit, timeout=0)


def test_a_primitives_job_is_cancelled_or_times_out(monkeypatch):
    circuit = layers(QuantumCircuit(24), 24, 300)
    job = EstimatorV2(threads=1).run([(circuit, "X" * 24)])
    assert job.status() == JobStatus.RUNNING
    assert job.cancel() and job.cancelled()
    with pytest.raises(CancelledError):
        job.result()
    with job._deadline, pytest.raises(CancelledError):
        deadline.check_deadline()
    circuit.measure_all()
    with pytest.raises(quipucut.TimeBudgetError, match="timeout"):
        SamplerV2(timeout=1e-3).run([circuit]).result()


def test_a_plan_does_not_depend_on_a_limit_that_it_fits():
    circuit = scrambled(36, 6)
    free = quipucut.plan(circuit, max_seconds=1e30, threads=1)
    assert 0.05 < free.seconds < 100
    for limit in (4 * free.seconds, 3600):
        assert str(quipucut.plan(circuit, max_seconds=limit, threads=1)) == str(free)


@pytest.mark.parametrize("query", ["amplitude", "marginals", "sample"])
def test_planning_keeps_to_the_limit(query, monkeypatch):
    taken, conclude = [], select.conclude

    def counting(steps, most):
        def counted():
            for step in steps:
                yield step
                taken.append(step.seconds if isinstance(step, Effort) else 0)

        return conclude(counted(), most)

    monkeypatch.setattr(select, "conclude", counting)
    with pytest.raises(quipucut.BudgetError):
        getattr(quipucut, query)(scrambled(60, 20), max_seconds=0.2, **QUERIES[query])
    assert 0 < sum(taken) <= 0.2


def test_the_selectors_pilots_keep_to_the_limit_and_its_refusal_has_an_estimate(monkeypatch):
    circuit, asked = (
        quipucut.loads(generate("deep", qubits=30, t=60, seed=1)),
        Mock(wraps=mps.prepare),
    )
    monkeypatch.setattr(backends, "load", lambda name: asked if ".mps." in name else load(name))
    with pytest.raises(quipucut.TimeBudgetError, match="would take about"):
        quipucut.amplitude(circuit, method="adaptive", max_seconds=0.1, max_memory="100GB")
    assert 0 < max(call.args[2] for call in asked.call_args_list) <= 0.5


def test_choosing_slices_keeps_to_the_limit(monkeypatch):
    """The annealing is left out, as it would use up the limit before any slice is chosen."""
    circuit, depths = quipucut.loads(generate("rotations", qubits=40, depth=12, seed=1)), []
    monkeypatch.setattr(TreeSearch, "rounds", lambda search, ceiling: iter(()))
    with_parity = Decomposition.with_parity
    monkeypatch.setattr(
        Decomposition,
        "with_parity",
        lambda found, *parity: depths.append(len(found.parities)) or with_parity(found, *parity),
    )
    with pytest.raises(quipucut.TimeBudgetError, match="cut short"):
        quipucut.amplitude(circuit, method="graph", max_seconds=0.3, max_memory="8GB")
    assert 0 < max(depths) < 40


def test_a_search_that_was_cut_short_gives_no_estimate():
    circuit = quipucut.loads(generate("rotations", qubits=40, depth=12, seed=1))
    keywords = {"max_seconds": 0.1, "max_memory": "100TB"}
    with pytest.raises(quipucut.TimeBudgetError, match=r"cut short.*raise max_seconds") as refusal:
        quipucut.amplitude(circuit, **keywords)
    assert "would take" not in str(refusal.value)
    assert "cut the search short" in str(quipucut.plan(circuit, **keywords))


def test_a_refusal_names_the_memory_in_which_another_method_is_quick():
    routes = {"dense": (20.0, 5e9), "mps": (10.0, 9e9), "rank": (1e9, 1e3)}
    cheapest, options = Cheapest(1e9), make_options(max_memory=1e9)
    for name, (seconds, memory) in routes.items():
        cheapest.offer(Route(frozenset([name]), seconds, memory, list))
    (best,) = select._with_more_memory(cheapest, options)
    with pytest.raises(quipucut.TimeBudgetError, match=r"years.* of 5.05 GB it would take .* 20 s"):
        check_offer(best.seconds, best, options, "method rank")


def test_auto_finds_the_rank_sum_for_rounded_clifford_angles():
    def build(rounding):
        rng, builder = np.random.default_rng(1), quipucut.CircuitBuilder(40)
        for _ in range(20):
            for qubit in range(40):
                builder.rz(rounding(int(rng.integers(1, 4)) * math.pi / 2), qubit).sx(qubit)
            for pair in rng.permutation(40).reshape(-1, 2).tolist():
                builder.cz(*pair)
        return builder.build()

    bits = quipucut.sample(clean := build(float), 1, seed=1)[0]
    value = quipucut.amplitude(build(lambda a: float(f"{a:.8g}")), bits, tolerance=1e-10)
    assert value.method == "rank"
    assert value == pytest.approx(quipucut.amplitude(clean, bits), abs=2e-10)


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("rct", {"qubits": 8, "t": 3}),
        ("rotations", {"qubits": 9, "depth": 9}),
        ("deep", {"qubits": 30, "t": 45}),
        ("trotter", {"qubits": 20, "steps": 20}),
    ],
)
def test_the_plan_is_what_runs(family, parameters):
    circuit = quipucut.loads(generate(family, seed=2, **parameters))
    assert quipucut.plan(circuit).method == quipucut.amplitude(circuit).method


@pytest.mark.parametrize("query", list(QUERIES)[2:])
def test_every_query_shows_its_plan_and_runs_nothing(query):
    plan = quipucut.plan(scrambled(22, 500), query=query, method="dense", **QUERIES[query])
    assert plan.method == "dense" and plan.seconds > 1 and plan.memory > 16 * 2**22
    assert "dense: 22 qubits" in str(plan)
    with pytest.raises(quipucut.TimeBudgetError, match="would take about"):
        getattr(quipucut, query)(
            scrambled(22, 500), method="dense", max_seconds=plan.seconds * 0.99, **QUERIES[query]
        )


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"query": "shots"}, "unknown query"),
        ({"query": "sample"}, "needs shots"),
        ({"shots": 5, "observable": "Z0"}, "two queries"),
        ({"bit_strings": []}, "no bit strings"),
    ],
)
def test_an_unclear_request_for_a_plan_is_named(keywords, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        quipucut.plan(scrambled(2, 1), **keywords)


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "5000"}),
        ("0::/", {"memory.max": "5000"}),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": "5000"}),
        ("4:memory:/hidden/from/us", {"memory/memory.limit_in_bytes": "5000"}),
    ],
)
def test_a_containers_limit_is_found(tmp_path, line, files):
    assert container_limit(tmp_path) == math.inf
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": f"3:cpu:/other\n{line}"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert container_limit(tmp_path) == 5000


def test_the_default_memory_keeps_under_ulimit():
    code = (
        "import resource, quipucut; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2); "
        "quipucut.sample(quipucut.CircuitBuilder(100).h(0).build(), 30_000_000)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "MemoryBudgetError: holding the shots" in done.stderr
