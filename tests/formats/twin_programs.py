"""Seeded OpenQASM 3 programs that measure and decide, each with a twin in Python."""

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector

GATES = get_standard_gate_name_mapping()
OPENING = """OPENQASM 3; qubit[3] q; bit[3] c = "010"; bit[8] w; bool f = false; int n = 0;
uint[2] u = 1; array[int, 4] table = {2, 0, 1, 0};
def toss(qubit a) -> bit { ry(1.3) a; bit r = measure a; if (r) s a; return r; }
def early(qubit a) -> int { rx(1.9) a; bit r = measure a; if (r) return 2; h a; return 1; }
"""
TWIN_OPENING = """c, w, f, n, u, table = [0, 1, 0], [0] * 8, False, 0, 1, [2, 0, 1, 0]
def toss(a): gate("ry", [a], 1.3); r = measure(a); r and gate("s", [a]); return r
def early(a): gate("rx", [a], 1.9); return 2 if measure(a) else gate("h", [a]) or 1
def number(bits): return sum(bit << at for at, bit in enumerate(bits))
"""
TESTS = [
    ("c[{i}]", "c[{i}]"),
    ("!c[{i}]", "not c[{i}]"),
    ("f", "f"),
    ("(c[{i}] ^ w[{k}]) == 1", "c[{i}] ^ w[{k}]"),
    ("c[{i}] && !w[{k}]", "c[{i}] and not w[{k}]"),
    ("f || toss(q[{i}])", "f or toss({i})"),
    ("c == {k}", "number(c) == {k}"),
    ("int[3](c) < 0", "c[2]"),
    ("popcount(w) > {i}", "sum(w) > {i}"),
    ("uint[8](w) % 3 == {i}", "number(w) % 3 == {i}"),
    ("n + u > {i}", "n + u > {i}"),
    ("table[u] == {i}", "table[u] == {i}"),
    ("u != 0 && 4 / u == 2", "u and 4 // u == 2"),
]
STATEMENTS = [
    *[("c[{i}] = toss(q[{j}]);", "c[{i}] = toss({j})")] * 2,
    ("h q[{i}]; w[{k}] = measure q[{i}];", "gate('h', [{i}]); w[{k}] = measure({i})"),
    ("measure q[{i}] -> u[0];", "u = u & 2 | measure({i})"),
    ("reset q[{i}];", "reset({i})"),
    ("t q[{i}]; cx q[{i}], q[{j}];", "gate('t', [{i}]); gate('cx', [{i}, {j}])"),
    ("ry(0.{k}5) q[{i}];", "gate('ry', [{i}], 0.{k}5)"),
    ("gphase(0.{k});", "gate('global_phase', [], 0.{k})"),
    ("rz(0.3 * n + u - 0.1) q[{i}];", "gate('rz', [{i}], 0.3 * n + u - 0.1)"),
    ("y q[table[int(c[0:1])]];", "gate('y', [table[number(c[:2])]])"),
    ("if (u < 3) h q[u];", "u < 3 and gate('h', [u])"),
    ("c = ~c;", "c = [1 - bit for bit in c]"),
    ("c = rotl(c, 1);", "c = c[-1:] + c[:-1]"),
    ("c ^= w[2:4];", "c = [a ^ b for a, b in zip(c, w[2:])]"),
    ("w <<= 1; w[0] = c[{i}];", "w = [c[{i}], *w[:-1]]"),
    ("w[0:1] = u;", "w[:2] = u & 1, u >> 1"),
    ("f = c[{i}] != c[{j}];", "f = c[{i}] != c[{j}]"),
    ("n += c[{i}];", "n += c[{i}]"),
    ("n = early(q[{i}]);", "n = early({i})"),
    ("u += 1;", "u = (u + 1) % 4"),
    ("table[{i}] = int(c[{j}]);", "table[{i}] = c[{j}]"),
]


def _filled(rng, pairs):
    i, j = rng.sample(range(3), 2)
    k = rng.randrange(8)
    return [text.format(i=i, j=j, k=k) for text in rng.choice(pairs)]


def _block(rng, depth, in_loop):
    """Its text, and the lines of its twin."""
    parts = [_statement(rng, depth, in_loop) for _ in range(rng.randint(1, 3))]
    lines = [" " + line for _, twin in parts for line in twin]
    return "\n".join(text for text, _ in parts), lines


def _statement(rng, depth, in_loop):
    kind = rng.random() if depth else 1
    test, twin_test = _filled(rng, TESTS)
    if in_loop and rng.random() < 0.2:
        jump = rng.choice(["break", "continue"])
        return f"if ({test}) {jump};", [f"if {twin_test}: {jump}"]
    if kind > 0.45:
        text, twin = _filled(rng, STATEMENTS)
        return text, [twin]
    body, lines = _block(rng, depth - 1, in_loop or kind < 0.2)
    if kind < 0.14:
        # Each round has a fair chance of being the last.
        head, twin_head = rng.choice([("c[0]",) * 2, ("true", "True"), (test, twin_test)])
        toss = "reset q[1]; c[0] = toss(q[1]); if (!c[0]) break;"
        twin_toss = [" reset(1); c[0] = toss(1)", " if not c[0]: break"]
        return f"while ({head}) {{ {toss} {body} }}", [f"while {twin_head}:", *twin_toss, *lines]
    if kind < 0.2:
        end = rng.choice(["1", "u"])
        return f"for int i in [0:{end}] {{ {body} }}", [f"for i in range({end} + 1):", *lines]
    other, other_lines = _block(rng, depth - 1, in_loop)
    if kind < 0.25:
        text = f"switch (int(c)) {{ case 2, 3 {{ {body} }} default {{ {other} }} }}"
        return text, ["if number(c) in (2, 3):", *lines, "else:", *other_lines]
    text = f"if ({test}) {{ {body} }} else {{ {other} }}"
    return text, [f"if {twin_test}:", *lines, "else:", *other_lines]


def twins(rng, length):
    parts = [_statement(rng, 2, False) for _ in range(length)]
    text = OPENING + "c[0] = toss(q[0]);\n" + "\n".join(text for text, _ in parts)
    twin = TWIN_OPENING + "c[0] = toss(0)\n" + "\n".join(line for _, ls in parts for line in ls)
    # No measurement is then final.
    return text + "\nh q;", twin + "\nfor a in range(3): gate('h', [a])"


class Shot:
    """One run of a twin on Qiskit's state vector, which its outcomes project."""

    def __init__(self, twin, rng):
        self.state, self.record, self._rng = Statevector.from_int(0, 8), "", rng
        self._values = dict.fromkeys(range(3), 0)
        names = {"gate": self._gate, "measure": self._measure, "reset": self._reset}
        exec(twin, names)
        self.bits = (*map(int, names["c"]), *map(int, names["w"]))

    def _gate(self, name, qubits, *angles):
        matrix = GATES[name].base_class(*angles).to_matrix()
        self.state = self.state.evolve(matrix, qubits) if qubits else self.state * matrix[0, 0]
        for qubit in qubits:
            self._values.pop(qubit, None)

    def _measure(self, qubit):
        weights = self.state.probabilities([qubit])
        outcome = self._values[qubit] = int(self._rng.random() * weights.sum() < weights[1])
        self.state = self.state.evolve(np.diag([1 - outcome, outcome]), [qubit])
        self.record += str(outcome)
        return outcome

    def _reset(self, qubit):
        if self._values[qubit] if qubit in self._values else self._measure(qubit):
            self._gate("x", [qubit])
        self._values[qubit] = 0
