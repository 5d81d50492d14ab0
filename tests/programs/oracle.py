"""The exact distribution of a Program, from one density matrix for each value of its bits."""

import itertools
from collections import defaultdict
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit import program as ir

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
NEGLIGIBLE = 1e-15


@cache
def product(letters):
    return reduce(np.kron, map(PAULIS.get, letters))


class Oracle:
    def __init__(self, program):
        self.program, self.detectors = program, 0

    def pauli(self, axes, qubits):
        letters = dict(zip(qubits, axes, strict=True))
        return product("".join(letters.get(q, "I") for q in range(self.program.num_qubits)))

    def gate(self, kind, first, second, angle):
        one = self.pauli("", ())
        x, z = self.pauli("X", [first]), self.pauli("Z", [first])
        if kind == gates.H:
            return (x + z) / np.sqrt(2)
        if kind <= gates.Z:
            return self.pauli(" XYZ"[kind], [first])
        if kind == gates.SWAP:
            return (one + sum(self.pauli(2 * axis, [first, second]) for axis in "XYZ")) / 2
        angle = {gates.S: 0.5, gates.SDG: -0.5, gates.CX: 1, gates.CZ: 1}.get(kind, angle)
        target = self.pauli("X" if kind == gates.CX else "Z", [second])
        return one + (np.exp(1j * np.pi * angle) - 1) * (one - z) @ (one - target) / 4

    @staticmethod
    def mapped(states, outcomes):
        """`outcomes(ones)` gives (Kraus operator or None, new set of bits that are 1) pairs."""
        found = defaultdict(int)
        for ones, rho in states.items():
            for kraus, after in outcomes(ones):
                new = rho if kraus is None else kraus @ rho @ kraus.conj().T
                if new.trace().real > NEGLIGIBLE:
                    found[after] += new
        return dict(found)

    @staticmethod
    def number(ones, bits):
        return sum((bit in ones) << place for place, bit in enumerate(bits))

    def assign(self, states, slot, value):
        return self.mapped(
            states, lambda ones: [(None, ones | {slot} if value(ones) else ones - {slot})]
        )

    def noise(self, states, channel, qubits, bits):
        one = self.pauli("", ())
        cases = [(np.sqrt(max(0, 1 - sum(case[0] for case in channel.cases))) * one, set())]
        for chance, letters, flips in channel.cases:
            flipped = {bit for place, bit in enumerate(bits) if flips >> place & 1}
            cases.append((np.sqrt(chance) * self.pauli(letters, qubits), flipped))
        return self.mapped(states, lambda ones: [(kraus, ones ^ bits) for kraus, bits in cases])

    def straight(self, states, one):
        unit = self.pauli("", ())
        match one:
            case ir.Gates(ops, angles):
                matrices = [self.gate(*op, angle) for op, angle in zip(ops, angles, strict=True)]
                whole = reduce(np.matmul, matrices[::-1], unit)
                return self.mapped(states, lambda ones: [(whole, ones)])
            case ir.Measure(axes, qubits, bit, inverted):
                pauli = self.pauli(axes, qubits) * (-1 if inverted else 1)
                plus, minus = (unit + pauli) / 2, (unit - pauli) / 2
                return self.mapped(
                    states, lambda ones: [(plus, ones - {bit}), (minus, ones | {bit})]
                )
            case ir.Reset(qubit):
                x, z = self.pauli("X", [qubit]), self.pauli("Z", [qubit])
                return self.mapped(states, lambda s: [((unit + z) / 2, s), (x @ (unit - z) / 2, s)])
            case ir.Noise(channel, qubits, bits):
                width, flipped = channel.num_qubits, channel.num_bits
                for site in range(one.num_sites):
                    some = qubits[site * width :][:width], bits[site * flipped :][:flipped]
                    states = self.noise(states, channel, *some)
                return states
            case ir.KrausNoise(channel, qubits):
                strings = list(map("".join, itertools.product("IXYZ", repeat=len(qubits))))
                operators = [
                    sum(np.vdot(product(s), k) * self.pauli(s, qubits[::-1]) for s in strings)
                    / len(k)
                    for k in channel.matrices
                ]
                return self.mapped(states, lambda ones: [(kraus, ones) for kraus in operators])
            case ir.Store(bit, (bits, test)):
                return self.assign(states, bit, lambda ones: test(self.number(ones, bits)))
            case ir.Detector(bits):
                slot, self.detectors = ("D", self.detectors), self.detectors + 1
            case ir.Observable(number, bits):
                slot = "L", number
        return self.assign(
            states, slot, lambda ones: self.number(ones, [slot, *bits]).bit_count() % 2
        )

    @staticmethod
    def joined(*parts):
        found = defaultdict(int)
        for part in parts:
            for ones, rho in part.items():
                found[ones] += rho
        return dict(found)

    def run(self, states, block, leaving):
        """`leaving[k]` collects the states that leave k + 1 loops."""
        for one in block:
            if isinstance(one, ir.If | ir.Continuation):
                bits = one.condition.bits if isinstance(one, ir.If) else one.bits
                groups = defaultdict(dict)
                for ones, rho in states.items():
                    number = self.number(ones, bits)
                    groups[bool(one.condition.test(number)) if isinstance(one, ir.If) else number][
                        ones
                    ] = rho
                pick = one.resume if isinstance(one, ir.Continuation) else one[:0:-1].__getitem__
                states = self.joined(
                    *(self.run(part, pick(key), leaving) for key, part in groups.items())
                )
            elif isinstance(one, ir.Loop):
                left = []
                while sum(rho.trace().real for rho in states.values()) > 1e-10:
                    states = self.run(states, one.body, [left, *leaving])
                states = self.joined(*left)
            elif isinstance(one, ir.Leave):
                leaving[one.loops - 1].append(states)
                return {}
            else:
                states = self.straight(states, one)
        return states

    def distribution(self):
        """The probability of each tuple of bits, detectors' parities and observables' parities."""
        program, start = self.program, np.zeros_like(self.pauli("", ()), complex)
        start[0, 0] = 1
        slots = [*range(program.num_bits), *(("D", at) for at in range(program.num_detectors))]
        slots += [("L", at) for at in range(program.num_observables)]
        found = defaultdict(float)
        for ones, rho in self.run({frozenset(): start}, program.body, []).items():
            found[tuple(int(slot in ones) for slot in slots)] += rho.trace().real
        return found


def ideal(block):
    """Each rotation that is within π/8 of a Clifford gate becomes that gate."""

    def rounded(one):
        match one:
            case ir.Gates(ops, angles):
                steps = np.where(ops[:, 0] == gates.CPHASE, 1, 2)
                nearest = np.round(angles * steps) / steps
                return ir.Gates(ops, np.where(abs(angles - nearest) < 0.125, nearest, angles))
            case ir.If(condition, then, otherwise):
                return ir.If(condition, ideal(then), ideal(otherwise))
            case ir.Loop(body):
                return ir.Loop(ideal(body))
        return one

    return tuple(map(rounded, block))


def distribution(program):
    """As `run` reports rows: a parity that is certain without noise, or ideally, is a flip."""
    noiseless, reference = program.scale_noise(0), 0
    for one in (replace(noiseless, body=ideal(noiseless.body)), noiseless):
        rows = np.array(list(Oracle(one).distribution()))
        reference = np.where((rows == rows[0]).all(axis=0), rows[0], reference)
    reference[: program.num_bits] = 0
    return {
        tuple((row ^ reference).tolist()): p for row, p in Oracle(program).distribution().items()
    }


def kept_and_wrong(program):
    """The probabilities that no detector is set, and that an observable is set besides."""
    first, last = program.num_bits, program.num_bits + program.num_detectors
    kept = {row: p for row, p in distribution(program).items() if not any(row[first:last])}
    return sum(kept.values()), sum(p for row, p in kept.items() if any(row[last:]))
