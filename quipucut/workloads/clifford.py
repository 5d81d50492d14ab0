"""Random Clifford gates, and gates that are sure to entangle two groups of qubits."""

from collections.abc import Iterable, Sequence

import numpy as np

from quipucut.workloads.program import Gate, Program, check_gate_count

MIX = {"h": 0.35, "s": 0.25, "cx": 0.2, "cz": 0.2}


def random_cliffords(rng: np.random.Generator, qubits: Sequence[int], count: int) -> list[Gate]:
    """`count` gates drawn from MIX, on uniformly drawn members of `qubits` (at least two)."""
    check_gate_count(count)
    names = rng.choice(list(MIX), count, p=list(MIX.values())).tolist()
    firsts = rng.integers(len(qubits), size=count)
    seconds = (firsts + rng.integers(1, len(qubits), size=count)) % len(qubits)
    return [
        Gate(name, (qubits[first], qubits[second]) if name[0] == "c" else (qubits[first],))
        for name, first, second in zip(names, firsts.tolist(), seconds.tolist(), strict=True)
    ]


def scatter(rng: np.random.Generator, gates: Sequence[Gate], extra: Sequence[Gate]) -> list[Gate]:
    """`gates` in their order, with each of `extra` at a uniformly drawn place among them."""
    places = np.concatenate([np.arange(len(gates)), rng.uniform(-1, len(gates), len(extra))])
    merged = [*gates, *extra]
    return [merged[index] for index in np.argsort(places, kind="stable")]


def random_clifford_t(
    rng: np.random.Generator, qubits: Sequence[int], depth: int, t: int
) -> list[Gate]:
    """A layer of H, then `depth` Cliffords a qubit with `t` T gates scattered among them.

    The Cliffords are drawn first, so that one seed gives the same ones at every T-count.
    """
    cliffords = random_cliffords(rng, qubits, depth * len(qubits))
    t_gates = [Gate("t", (qubits[index],)) for index in rng.integers(len(qubits), size=t)]
    return [*(Gate("h", (qubit,)) for qubit in qubits), *scatter(rng, cliffords, t_gates)]


def _rank(rows: Iterable[int]) -> int:
    basis: list[int] = []
    for row in rows:
        for vector in basis:
            row = min(row, row ^ vector)
        if row:
            basis.append(row)
    return len(basis)


def clifford_ebits(gates: Iterable[Gate], left: Sequence[int], right: Sequence[int]) -> int:
    """The ebits between `left` and `right`, counting only the H, S, CX and CZ gates among them.

    It is the GF(2) rank of the stabilizers restricted to `left`, less the size of `left`.
    """
    x = dict.fromkeys([*left, *right], 0)
    z = {qubit: 1 << qubit for qubit in x}
    for name, qubits, _ in gates:
        a, b = qubits[0], qubits[-1]
        if a not in x or b not in x:
            continue
        if name == "h":
            x[a], z[a] = z[a], x[a]
        elif name == "s":
            z[a] ^= x[a]
        elif name == "cx":
            x[b] ^= x[a]
            z[a] ^= z[b]
        elif name == "cz":
            z[a] ^= x[b]
            z[b] ^= x[a]
    return _rank(part[qubit] for part in (x, z) for qubit in left) - len(left)


def add_crossing(
    rng: np.random.Generator, program: Program, left: Sequence[int], right: Sequence[int]
) -> None:
    """Append one CX or CZ from `left` to `right` that adds an ebit, so that it cancels no other.

    The caller asks for no more of them than the smaller side has qubits. A few local Cliffords
    go in first when the state at hand admits no such gate.
    """
    before = clifford_ebits(program.gates, left, right)
    while True:
        for _ in range(32):
            ends = rng.permutation([rng.choice(left), rng.choice(right)]).tolist()
            gate = Gate("cx" if rng.integers(2) else "cz", tuple(ends))
            if clifford_ebits([*program.gates, gate], left, right) > before:
                program.extend([gate])
                return
        program.layer("h", [rng.choice(left), rng.choice(right)])
        program.layer("s", [rng.choice(left), rng.choice(right)])
