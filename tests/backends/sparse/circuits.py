"""Qiskit circuits whose states have few amplitudes."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, PhaseGate, RYGate, SGate, SwapGate, XGate, YGate, ZGate

from tests.oracles import random_gates, theirs


def controlled_gates(num_qubits, count, seed):
    """Gates with up to three controls, open or not, among plain gates."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(num_qubits, global_phase=0.3)
    for _ in range(count):
        circuit.compose(theirs(num_qubits, random_gates(num_qubits, 1, rng)), inplace=True)
        angle = rng.uniform(-3, 3)
        kinds = XGate(), YGate(), ZGate(), HGate(), SGate(), PhaseGate(angle), RYGate(angle)
        gate = (*kinds, XGate(), XGate(), SwapGate())[rng.integers(10)]
        controls = int(rng.integers(1, 4))
        state = int(rng.choice([rng.integers(1 << controls), (1 << controls) - 1]))
        qubits = rng.choice(num_qubits, controls + gate.num_qubits, replace=False).tolist()
        circuit.append(gate.control(controls, ctrl_state=state, annotated=False), qubits)
    return circuit


def lookup(table):
    """The word of `table` at an address in superposition, by moving a marker down a tree.

    The address is on the first qubits, and the word on the last.
    """
    size, word = table.shape
    address = size.bit_length() - 1
    route, circuit = (QuantumCircuit(address + size + word) for _ in range(2))
    route.x(address)
    for level in range(address):
        for node in range(address, address + (1 << level)):
            route.cswap(level, node, node + (1 << level))
    circuit.h(range(address))
    circuit.compose(route, inplace=True)
    for node, bit in np.argwhere(table).tolist():
        circuit.cx(address + node, address + size + bit)
    return circuit.compose(route.inverse())


def walk(bits, moves):
    """A Hadamard walk on a ring of 2^bits places. Qubit 0 is the coin, and then comes bit 0."""
    circuit = QuantumCircuit(bits + 1)
    for _ in range(moves):
        circuit.h(0)
        for state in (1, 0):
            for top in range(bits, 0, -1):
                circuit.mcx(list(range(top)), top, ctrl_state=state * ((1 << top) - 1))
    return circuit


def walk_amplitudes(bits, moves):
    """The walk's amplitudes by bit string. The coin 1 moves up, and the coin 0 down."""
    state = {(0, 0): 1.0}
    for _ in range(moves):
        moved = {}
        for (coin, place), value in state.items():
            for side in (0, 1):
                key = side, (place + 2 * side - 1) % (1 << bits)
                moved[key] = moved.get(key, 0) + value * (-1) ** (coin * side) / 2**0.5
        state = {key: value for key, value in moved.items() if abs(value) > 1e-12}
    return {f"{2 * place + coin:0{bits + 1}b}"[::-1]: a for (coin, place), a in state.items()}
