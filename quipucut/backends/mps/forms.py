"""The forms in which a circuit can run on a chain: their interface, and the plain form.

In the plain form the chain is the state itself. In that of `tableau` it is behind a Clifford gate.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quipucut.backends.mps.chain import Chain, Operators
from quipucut.backends.mps.pairs import fuse_pairs, line_up, split_blocks
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SWAP
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.kernels.scaled import Scaled

Finish = Callable[[Chain, Operators], None]
"""Applies all of some operators to a chain, with no truncation, or raises."""


class ChainAmplitudes(NamedTuple):
    """Amplitudes, and how an error in the chain reaches them.

    Attributes:
        losses: log₂ of each amplitude's relative error over the chain's, as `Chain` estimates it.
        log2_norm: No amplitude of a chain of norm 1 is above 2^log2_norm.
        dropped: What reading has added to the chain's error.
    """

    values: Scaled
    losses: np.ndarray
    log2_norm: float = 0.0
    dropped: float = 0.0


def swaps_to(sources: np.ndarray) -> np.ndarray:
    """SWAP gates after which qubit q holds what qubit sources[q] did."""
    held, gates = list(range(len(sources))), []
    for qubit, source in enumerate(sources.tolist()):
        other = held.index(source)
        if other != qubit:
            held[qubit], held[other] = held[other], held[qubit]
            gates.append((SWAP, qubit, other))
    return np.array(gates, np.int32).reshape(-1, 3)


class Form(ABC):
    """A circuit as operators on a chain, and the way from that chain to amplitudes.

    Attributes:
        readout: The operators that each amplitude needs after the circuit's own, if any.
        sites: For each qubit, the site that goes with it.
        early_slots: How many slots are inside the starting state.
        started_elsewhere: Whether the chain starts from another backend's state.
        dropped: How far the operators are from the gates, beyond rounding.
    """

    name: str
    circuit: Circuit
    num_sites: int
    operators: Operators
    sites: np.ndarray
    readout: Operators | None = None
    early_slots: int = 0
    started_elsewhere: bool = False
    dropped: float = 0.0

    def start(self, setting: np.ndarray) -> Chain:
        return Chain(self.num_sites)

    @abstractmethod
    def amplitudes(self, chain: Chain, bits: np.ndarray, finish: Finish) -> ChainAmplitudes:
        """From the chain after all the operators, which is left as it is."""

    @abstractmethod
    def remainder(self, done: int) -> Circuit:
        """What is left to do after `done` operators, with site s as qubit s."""


class PlainForm(Form):
    """The chain is the state, with its qubits in a good order."""

    name = "plain"

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.num_sites = circuit, max(circuit.num_qubits, 1)
        wires = np.arange(circuit.num_qubits)
        self._owners = np.empty((circuit.num_ops, 3), np.int64)
        heads, blocks = fuse_pairs(*circuit.packed, wires, self._owners)
        self._places = line_up(heads, circuit.num_qubits)
        ends = np.empty((len(heads), 4, 2, 4), np.complex128)
        self.dropped = split_blocks(heads, blocks, self._places, ends)
        self.operators = Operators.of(heads, ends, np.empty((len(heads), 0), np.int64))
        self.sites = self._places[wires]

    def amplitudes(self, chain: Chain, bits: np.ndarray, finish: Finish) -> ChainAmplitudes:
        ordered = np.zeros((len(bits), self.num_sites), np.uint8)
        ordered[:, self.sites] = bits
        (mantissa, exponent), losses = chain.amplitudes(ordered)
        return ChainAmplitudes(
            Scaled(mantissa * unit_phase(self.circuit.global_phase), exponent), losses
        )

    def remainder(self, done: int) -> Circuit:
        (ops, angles), left = self.circuit.packed, self._owners[:, 0] >= done
        moved = np.column_stack([ops[left, 0], self._places[self._owners[left, 1:]]])
        swaps = swaps_to(self.sites)
        return Circuit(
            self.circuit.num_qubits,
            np.concatenate([moved, swaps]),
            np.concatenate([angles[left], np.zeros(len(swaps))]),
            self.circuit.global_phase,
        )
