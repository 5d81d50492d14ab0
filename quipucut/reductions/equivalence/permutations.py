"""Reading a permutation of the qubits from a miter, which is what a wrong initial layout leaves.

Each function gives, for as many logical qubits as it can, the miter's qubit on which it starts.
"""

from collections.abc import Callable

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import X
from quipucut.passes.cancelling.rotations import letters
from quipucut.reductions.equivalence.remainder import Remainder, between
from quipucut.runtime.memory import check_room

Draw = Callable[[Circuit], np.ndarray | None]
"""One shot of every qubit, or None if that would take long."""
_Z = 2


def by_tableau(left: Remainder, count: int) -> dict[int, int]:
    """From the Clifford gates that remain, which is right if no rotation does."""
    width = left.merged.circuit.num_qubits
    check_room(8.0 * width**2, left.max_memory, "finding the initial layout")
    images, starts = letters(left.merged.tableau[: 2 * count], width), {}
    for number, (of_x, of_z) in enumerate(zip(images[::2], images[1::2], strict=True)):
        place = int(of_z.argmax())
        if of_z.sum() == of_z[place] == _Z and of_x[place]:
            starts[number] = place
    return starts


def by_shots(left: Remainder, qubits: list[int], draw: Draw) -> dict[int, int]:
    """For all of these qubits or for none, by running the miter backwards on a few basis states.

    Over those states each qubit spells its own code, and the qubit on which it starts repeats it.
    """
    backwards, digits = left.merged.circuit.inverse(), len(qubits).bit_length()
    codes = np.arange(len(qubits)) >> np.arange(digits)[:, None] & 1
    # With their complements no code is all 0, as an ancilla's is, and chance seldom spells one.
    codes, shots = np.concatenate([codes, 1 - codes]).astype(np.uint8), []
    for bits in codes:
        flips = [(X, qubit, qubit) for qubit, bit in zip(qubits, bits, strict=True) if bit]
        shot = draw(between(backwards, flips, ()))
        if shot is None or np.count_nonzero(shot) != len(flips):
            return {}
        shots.append(shot)
    places = {code.tobytes(): place for place, code in enumerate(np.array(shots, np.uint8).T)}
    spelled = [code.tobytes() for code in codes.T]
    if not places.keys() >= set(spelled):
        return {}
    return {qubit: places[code] for qubit, code in zip(qubits, spelled, strict=True)}
