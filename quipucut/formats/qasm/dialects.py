"""Gates that vendors add to OpenQASM, each with its vendor's matrix, global phase included."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

_RIGHT_ANGLE = math.pi / 2


class VendorGate(NamedTuple):
    """`steps(*angles)` lists (name, *angles, *qubits), for a builder or a Qiskit circuit alike."""

    num_angles: int
    num_qubits: int
    steps: Callable[..., list[tuple[Any, ...]]]
    defaults: tuple[float, ...] = ()
    """The values of its last angles, where a call leaves them out."""

    def lower(self, circuit: Any, *arguments: Any) -> None:
        """Append the gate, given its angles and then its qubits."""
        qubits = arguments[self.num_angles :]
        for name, *operands in self.steps(*arguments[: self.num_angles]):
            # Angles are floats, so an integer is a qubit.
            getattr(circuit, name)(*(qubits[x] if type(x) is int else x for x in operands))


def _phase_on(first: int, second: int) -> VendorGate:
    flips = [("x", qubit) for qubit, bit in enumerate((first, second)) if not bit]
    return VendorGate(1, 2, lambda angle: [*flips, ("cp", angle, 0, 1), *flips])


def _molmer_sorensen(first: float, second: float, angle: float) -> list[tuple[Any, ...]]:
    before, after = [("p", -first, 0), ("p", -second, 1)], [("p", first, 0), ("p", second, 1)]
    return [*before, ("rxx", angle, 0, 1), *after]


def _phased_swap(angle: float) -> list[tuple[Any, ...]]:
    return [("cx", 0, 1), ("p", angle, 1), ("cx", 1, 0), ("cx", 0, 1)]


def _canonical(xx: float, yy: float, zz: float) -> list[tuple[Any, ...]]:
    return [("rxx", xx, 0, 1), ("ryy", yy, 0, 1), ("rzz", zz, 0, 1)]


BRAKET: dict[str, str | VendorGate] = {
    "i": "id",
    "v": "sx",
    "vi": "sxdg",
    "si": "sdg",
    "ti": "tdg",
    "phaseshift": "p",
    "prx": "r",
    "cv": "csx",
    "cphaseshift": "cp",
    "xx": "rxx",
    "yy": "ryy",
    "zz": "rzz",
    "ccnot": "ccx",
    "cphaseshift00": _phase_on(0, 0),
    "cphaseshift01": _phase_on(0, 1),
    "cphaseshift10": _phase_on(1, 0),
    "pswap": VendorGate(1, 2, _phased_swap),
    "xy": VendorGate(1, 2, lambda angle: [("rxx", -angle / 2, 0, 1), ("ryy", -angle / 2, 0, 1)]),
    "gpi": VendorGate(1, 1, lambda axis: [("rz", -2 * axis, 0), ("x", 0)]),
    "gpi2": VendorGate(1, 1, lambda axis: [("r", _RIGHT_ANGLE, axis, 0)]),
    "ms": VendorGate(3, 2, _molmer_sorensen, defaults=(_RIGHT_ANGLE,)),
}
"""Amazon Braket's gates in OpenQASM 3. An entry that is a string is Qiskit's name for the gate."""

QUANTINUUM: dict[str, str | VendorGate] = {
    "Rz": "rz",
    "U1q": "r",
    "RZZ": "rzz",
    "ZZ": VendorGate(0, 2, lambda: [("rzz", _RIGHT_ANGLE, 0, 1)]),
    "Rxxyyzz": VendorGate(3, 2, _canonical),
    # These only tell the device's scheduler what to do.
    "sleep": "u0",
    **{
        f"{name}{width}": VendorGate(0, width, list)
        for name in ("order", "group")
        for width in range(2, 21)
    },
}
"""The gates of hqslib1.inc and hqslib1_dev.inc that Qiskit lacks or spells otherwise."""
