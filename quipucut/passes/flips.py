"""The output bits that a circuit's rotations flip, once its Clifford gates have moved ahead."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE
from quipucut.passes.cones import output_flips
from quipucut.stabilizer.rotations import ROTATIONS, pauli_rotations


class Flips:
    """Which output bits each rotation flips.

    Moved past the Clifford gates, a rotation is a·I + b·P. Its *flips* are the qubits on which P
    has an X or a Y. It moves probability only between bit strings that differ on just those.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit

    @cached_property
    def _rotations(self) -> np.ndarray:
        return np.asarray(ROTATIONS[self.circuit.packed[0][:, 0]])

    @cached_property
    def _axes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The tableau, the axes, and each gate's first axis."""
        tableau, axes, _, _ = pauli_rotations(*self.circuit.packed, self.circuit.num_qubits)
        return tableau, axes, np.cumsum(self._rotations) - self._rotations

    def before(self, gate: int) -> Circuit:
        """The circuit without its rotations from `gate` on."""
        if gate == len(self.circuit.packed[1]):
            return self.circuit
        keep = self._rotations == 0
        keep[:gate] = True
        ops, angles = self.circuit.packed
        return Circuit(self.circuit.num_qubits, ops[keep], angles[keep])

    def basis(self, gate: int, known: Sequence[np.ndarray] = ()) -> list[np.ndarray]:
        """A basis over GF(2) for the span of `known` and the gate's flips.

        Each vector has its first 1 where all later vectors have 0.
        """
        (tableau, axes, firsts), basis = self._axes, list(known)
        for axis in range(1 + (self.circuit.packed[0][gate, 0] == CPHASE)):
            flips = np.empty(self.circuit.num_qubits, np.uint8)
            output_flips(tableau, axes, firsts[gate] + axis, flips)
            for earlier in basis:
                flips ^= earlier * flips[earlier.argmax()]
            basis += [flips] * bool(flips.any())
        return basis

    def moving(self, gates: Iterable[int]) -> Iterator[int]:
        """Those of the gates that are rotations and flip something."""
        return (gate for gate in gates if self._rotations[gate] and self.basis(gate))
