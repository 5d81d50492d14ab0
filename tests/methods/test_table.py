"""One row adds a method, the rows tell the truth, and no caller knows a method by name."""

import ast
import cmath
import math
from dataclasses import astuple
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate
from qiskit.quantum_info import Pauli, Statevector

import quipucut
from quipucut.backends.protocol import NO_SLOTS, Leaf, State
from quipucut.backends.rounding import from_state
from quipucut.circuit import gates as opcodes
from quipucut.methods.routes import Route
from quipucut.methods.rows import AMPLITUDES, MEANS, SHOTS, AsLeaf, Method, Shortcut, load
from quipucut.methods.table import TABLE, names, registered, simulators
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.oracles import bit_string, ours, random_gates, state_vector

PACKAGE = Path(quipucut.__file__).parent
WIDTH = 5
GATES = [("ry", 0.3 + qubit, qubit) for qubit in range(WIDTH)] + random_gates(WIDTH, 12, 2)
CIRCUIT, EXPECTED = ours(WIDTH, GATES), state_vector(WIDTH, GATES)


def by_qiskit(circuit, diagonals):
    theirs, slots = QuantumCircuit(circuit.num_qubits), iter(diagonals)
    scale = cmath.exp(1j * math.pi * circuit.global_phase)
    state = Statevector(theirs)
    for (kind, first, second), turns in zip(circuit.ops.tolist(), circuit.angles, strict=True):
        if kind == opcodes.SLOT:
            state = state.evolve(np.diag(next(slots)), [first])
        elif kind in (opcodes.PHASE, opcodes.CPHASE):
            qubits = list(dict.fromkeys((first, second)))
            entries = [1] * (2 ** len(qubits) - 1) + [cmath.exp(1j * math.pi * turns)]
            state = state.evolve(DiagonalGate(entries), qubits)
        else:
            theirs.clear()
            getattr(theirs, opcodes.NAMES[kind])(*dict.fromkeys((first, second)))
            state = state.evolve(theirs)
    return scale * state.data


class LookupState(State):
    def __init__(self, vector):
        self.vector = vector

    def sample(self, shots, rng):
        indices = rng.choice(len(self.vector), shots, p=abs(self.vector) ** 2)
        width = len(self.vector).bit_length() - 1
        return (indices[:, None] >> np.arange(width) & 1).astype(np.uint8)


class Lookup(Leaf):
    """A new method, which has Qiskit's answer at no cost."""

    method, seconds, memory = "lookup", 1e-9, 0.0

    def __init__(self, circuit):
        self.circuit = circuit

    def slot_amplitudes(self, diagonals, bits):
        indices = bits @ (1 << np.arange(bits.shape[1]))
        return from_state(np.array([by_qiskit(self.circuit, one)[indices] for one in diagonals]), 0)

    def sample_seconds(self, shots):
        return 1e-9

    def state(self):
        return LookupState(by_qiskit(self.circuit, NO_SLOTS[0]))

    def describe(self):
        return ["looked up"]


def prepare(circuit, options, ceiling):
    return Lookup(circuit)


def estimate(circuit, query, options, ceiling):
    yield Lookup(circuit)


def attempt(circuit, text, rival, keywords):
    return complex(by_qiskit(circuit, NO_SLOTS[0])[int(text[::-1], 2)]), 0, -50.0, True


@pytest.fixture
def lookup():
    leaf = AsLeaf(f"{__name__}:prepare")
    with registered(Method("lookup", f"{__name__}:estimate", (AMPLITUDES, SHOTS), leaf=leaf)):
        yield


def test_a_new_row_answers_amplitudes(lookup):
    value = quipucut.amplitude(CIRCUIT, "11010", method="lookup")
    assert (value, value.method) == (pytest.approx(EXPECTED[0b01011], abs=1e-13), "lookup")
    assert abs(value) > 0.01
    assert "looked up" in str(quipucut.plan(CIRCUIT, bit_strings=["11010", "00100"]))


def test_a_new_row_draws_shots_from_its_own_state(lookup):
    plan = quipucut.plan(CIRCUIT, shots=4000, method="lookup")
    assert (plan.method, plan.describe()) == ("lookup", ["looked up"])
    shots = quipucut.sample(CIRCUIT, 4000, seed=1, method="lookup")
    assert p_value(shots, abs(EXPECTED) ** 2) > SIGNIFICANCE


@pytest.mark.parametrize("method", names("cuts"))
def test_a_new_row_runs_the_leaves_of_a_cut(lookup, method):
    plan = quipucut.plan(CIRCUIT, method=method, leaves="lookup", partition=[[0, 1], [2, 3, 4]])
    assert plan.paths > 1 and plan.statistics()["leaf_backends"] == ["lookup", "lookup"]
    strings = [bit_string(index, WIDTH) for index in range(2**WIDTH)]
    np.testing.assert_allclose(plan.amplitudes(strings), EXPECTED, atol=1e-13)


def test_the_reductions_serve_a_new_row_for_the_other_queries(lookup):
    state = Statevector(EXPECTED)
    ones = [state.probabilities([qubit])[1] for qubit in range(WIDTH)]
    assert quipucut.marginals(CIRCUIT, method="lookup") == pytest.approx(ones)
    found = quipucut.statevector(CIRCUIT, bit_order="qiskit", method="lookup")
    np.testing.assert_allclose(found, EXPECTED, atol=1e-13)
    found = quipucut.probabilities(CIRCUIT, [3, 0], bit_order="qiskit", method="lookup")
    np.testing.assert_allclose(found, state.probabilities([3, 0]), atol=1e-13)


def test_shots_come_from_amplitudes_for_a_row_that_has_nothing_else():
    with registered(Method("lookup", f"{__name__}:estimate", (AMPLITUDES,))):
        shots = quipucut.sample(CIRCUIT, 4000, seed=1, method="lookup")
    assert p_value(shots, abs(EXPECTED) ** 2) > SIGNIFICANCE
    with pytest.raises(quipucut.InputError, match="unknown method 'lookup'"):
        quipucut.amplitude(CIRCUIT, method="lookup")


def estimate_means(circuit, query, options, ceiling):
    def run():
        state, paulis = Statevector(by_qiskit(circuit, NO_SLOTS[0])), query.paulis
        rows = paulis.rows(circuit.num_qubits, 0, paulis.size)
        labels = ["".join("IXZY"[letter] for letter in row[::-1]) for row in rows]
        return np.array([state.expectation_value(Pauli(label)).real for label in labels])

    yield Route(frozenset(["lookup"]), 1e-9, 0.0, run)


def test_a_row_may_answer_expectation_values_alone():
    state = Statevector(EXPECTED)
    expected = state.expectation_value(Pauli("IZIYX")).real
    with registered(Method("lookup", f"{__name__}:estimate_means", (MEANS,))):
        # So small an observable would be answered in the first round, before any row is priced.
        assert quipucut.plan(CIRCUIT, query="marginals").method == "lookup"
        assert quipucut.expectation(CIRCUIT, "XYIZI", method="lookup") == pytest.approx(expected)
        found = quipucut.probabilities(CIRCUIT, [3, 0], bit_order="qiskit", method="lookup")
        np.testing.assert_allclose(found, state.probabilities([3, 0]), atol=1e-13)
        for query in quipucut.amplitude, quipucut.statevector, partial(quipucut.sample, shots=5):
            with pytest.raises(quipucut.UnsupportedError, match="method lookup cannot give"):
                query(CIRCUIT, method="lookup")
    assert abs(expected) > 0.01


def test_the_first_round_is_open_to_a_new_row():
    """The row has no way to be planned, so only its shortcut can have answered."""
    shortcut = Shortcut(AMPLITUDES, f"{__name__}:attempt", for_auto=False)
    with registered(Method("lookup", None, (), first_round=(shortcut,))):
        value = quipucut.amplitude(CIRCUIT, "11010", method="lookup")
        assert (value, value.method) == (pytest.approx(EXPECTED[0b01011], abs=1e-13), "lookup")
        assert quipucut.amplitude(CIRCUIT, "11010").method != "lookup"


def strings_in(value):
    if isinstance(value, tuple):
        return [text for item in value for text in strings_in(item)]
    return [value] if isinstance(value, str) else []


def test_every_entry_point_exists_and_every_name_is_one_rows():
    entry_points = [text for row in TABLE for text in strings_in(astuple(row)) if ":" in text]
    assert len(entry_points) > len(TABLE)
    assert all(callable(load(entry_point)) for entry_point in entry_points)
    assert len({row.name for row in TABLE}) == len(TABLE)


@pytest.mark.parametrize(
    "row",
    [row for row in simulators() if AMPLITUDES in row.queries and not row.cuts],
    ids=lambda r: r.name,
)
def test_a_method_spends_a_tolerance_only_if_its_row_says_so(row):
    listed = [("rx", 1e-3, qubit) for qubit in range(WIDTH)] + random_gates(WIDTH, 12, 2)
    plan = quipucut.plan(ours(WIDTH, listed), method=row.name, tolerance=1e-2)
    assert (plan.error_bound > 0) == row.uses_tolerance
    assert plan.evaluator.truncates == row.truncates


def test_no_caller_names_a_method():
    """`.importlinter` also keeps the callers from importing a backend."""
    folders = "methods", "planner", "reductions", "queries", "jobs", "passes"
    paths = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
    paths += [PACKAGE / "cut" / f"{name}.py" for name in ("backends", "selector", "slicing")]
    paths.remove(PACKAGE / "methods" / "table.py")
    named = [
        f"{path.relative_to(PACKAGE)}:{node.lineno} names {node.value}"
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in names()
        # The cutting methods label their own results.
        if not (path.parent.name == "cut" and node.value in names("cuts"))
    ]
    assert len(paths) > 30 and not named
