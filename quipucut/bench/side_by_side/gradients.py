"""The gradient of a variational circuit's energy, beside qulacs's `backprop`."""

from importlib import import_module
from itertools import combinations
from typing import Any

import numpy as np
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp

import quipucut
from quipucut.bench.baselines.base import Call, Program, Simulator, Terms
from quipucut.bench.measure.standalone import scratch_tasks, text_cell
from quipucut.bench.measure.tasks import Record
from quipucut.bench.measure.turns import time_together
from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.side_by_side.race import MEMORY, TIMEOUT, outcome

QUBITS, TERMS = 16, 3000


def _fermionic(qubits: int, count: int) -> Terms:
    """Strings as the Jordan-Wigner map gives them for a molecule: four or eight for each X part."""
    rng, terms = np.random.default_rng(1), []
    for a, b, c, d in rng.permutation(list(combinations(range(qubits), 4))).tolist():
        between = [*range(a + 1, b), *range(c + 1, d)]
        words = ["XXYY", "YYXX", "XYYX", "YXXY", "XXXX", "YYYY", "XYXY", "YXYX"]
        for word in words[: rng.choice([4, 8])]:
            terms.append((word + "Z" * len(between), [a, b, c, d, *between], rng.normal()))
    return terms[:count]


def _random(qubits: int, count: int) -> Terms:
    """Strings of random letters, of which hardly any two have one X part."""
    rng, every = np.random.default_rng(1), list(range(qubits))
    return [("".join(rng.choice([*"IXYZ"], qubits)), every, rng.normal()) for _ in range(count)]


OBSERVABLES = {"fermionic": _fermionic, "random": _random}


def _problem(qubits: int, terms: str, count: int, layers: int) -> tuple[Any, Terms, np.ndarray]:
    circuit = efficient_su2(qubits, reps=layers)
    values = np.random.default_rng(2).uniform(-np.pi, np.pi, circuit.num_parameters)
    return circuit, OBSERVABLES[terms](qubits, count), values


class Ours(Simulator):
    """From Qiskit's circuit and operator, which each call converts."""

    ours = True

    def gradient(self, program: Program, **problem: Any) -> Call:
        circuit, terms, values = _problem(program.num_qubits, **problem)
        operator = SparsePauliOp.from_sparse_list(terms, circuit.num_qubits)
        return self._call(circuit, operator, values)

    def _call(self, circuit: Any, operator: Any, values: np.ndarray) -> Call:
        def run() -> Any:
            return quipucut.gradient(circuit, operator, values, threads=1)

        return Call({"gradient": run}, lambda found: found[1].tolist())


class OurEnergy(Ours):
    """Only the value, of a circuit whose parameters have been bound already."""

    def _call(self, circuit: Any, operator: Any, values: np.ndarray) -> Call:
        bound = circuit.assign_parameters(values)
        return Call({"energy": lambda: quipucut.expectation(bound, operator, threads=1)}, float)


class Qulacs(Simulator):
    """From its own circuit and observable, with the parameters set already."""

    def load(self) -> None:
        self.qulacs = import_module("qulacs")

    def gradient(self, program: Program, **problem: Any) -> Call:
        circuit, terms, values = _problem(width := program.num_qubits, **problem)
        native, observable = (
            self.qulacs.ParametricQuantumCircuit(width),
            self.qulacs.Observable(width),
        )
        order = []
        for step in circuit.data:
            qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
            if step.name == "cx":
                native.add_CNOT_gate(*qubits)
                continue
            order.append(step.params[0].index)
            # Its angles have the opposite sign to Qiskit's.
            getattr(native, f"add_parametric_{step.name.upper()}_gate")(*qubits, -values[order[-1]])
        for letters, places, weight in terms:
            factors = zip(letters, places, strict=True)
            observable.add_operator(weight, " ".join(f"{a} {q}" for a, q in factors if a != "I"))

        def slopes(found: list[float]) -> list[float]:
            return [-found[at] for at in np.argsort(order)]

        return Call({"backprop": lambda: native.backprop(observable)}, slopes)


def gradient(terms: str, layers: int, qubits: int = QUBITS, count: int = TERMS) -> Outcome:
    """Time the three in turns, on `efficient_su2`, and compare the slopes."""

    def agree(ours: Record, theirs: Record) -> bool:
        return bool(np.abs(np.array(ours["value"]) - theirs["value"]).max() <= 1e-9)

    classes = {"quipu-cut": "Ours", "qulacs": "Qulacs", "energy": "OurEnergy"}
    simulators = {name: {"adapter": f"{__name__}:{kind}"} for name, kind in classes.items()}
    with scratch_tasks(simulators, MEMORY) as tasks:
        given = {"terms": terms, "count": count, "layers": layers}
        cell = text_cell(tasks, "", qubits=qubits)
        records = time_together(tasks, cell, "gradient", TIMEOUT, given=given, seconds=0.5)
    energy = records.pop("energy")
    case = f"{count} {terms} terms, {2 * qubits * (layers + 1)} parameters"
    found = outcome(case, records, agree)
    cost = found.ours / outcome(case, {"energy": energy}, agree).ours
    return found._replace(note=found.note or f"ours costs {cost:.2f} energies")
