"""The packed, immutable circuit that every method reads."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quipucut.circuit.gates import NAMES, SLOT

_set = object.__setattr__


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class Circuit:
    """e^(iπ·global_phase) times a sequence of the gates in `quipucut.circuit.gates`.

    Get one from `quipucut.load`, `quipucut.loads` or a `CircuitBuilder`.

    Attributes:
        num_qubits: The number of qubits, idle ones included.
        num_rotations: How many gates are not Clifford: the T-count of a Clifford+T circuit.
        global_phase: The global phase in half-turns, which are units of π radians.
        measured: For each classical bit, the qubit measured into it, or -1. Empty when the circuit
            measures nothing.
        labels: The Cirq qubit that each qubit came from. Empty for any other source.
        packed: `(ops, angles)` for kernels. They are not flagged read-only, since numba would then
            compile each kernel twice; nothing may write to them.
    """

    __slots__ = (
        "_num_slots", "global_phase", "labels", "measured", "num_qubits", "num_rotations", "packed"
    )  # fmt: skip
    _num_slots: int
    num_qubits: int
    num_rotations: int
    global_phase: float
    measured: tuple[int, ...]
    labels: tuple[Any, ...]
    packed: tuple[np.ndarray, np.ndarray]

    def __init__(
        self,
        num_qubits: int,
        ops: np.ndarray,
        angles: np.ndarray,
        global_phase: float = 0.0,
        measured: Iterable[int] = (),
        labels: Iterable[Any] = (),
        *,
        copy: bool = True,
    ) -> None:
        """With `copy=False` the circuit takes the arrays over, and nothing may write to them."""
        convert = np.array if copy else np.asarray
        ops, angles = convert(ops, np.int32, order="C"), convert(angles, np.float64, order="C")
        _set(self, "num_qubits", int(num_qubits))
        # Only rotations have an angle, and none has the angle 0.
        _set(self, "num_rotations", int(np.count_nonzero(angles)))
        _set(self, "global_phase", float(global_phase))
        _set(self, "measured", tuple(measured))
        _set(self, "labels", tuple(labels))
        _set(self, "packed", (ops.reshape(-1, 3), angles))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Circuit cannot be changed; build another")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Circuit, (
            self.num_qubits,
            *self.packed,
            self.global_phase,
            self.measured,
            self.labels,
        )

    @property
    def ops(self) -> np.ndarray:
        """int32 rows (kind, qubit, second qubit). A one-qubit gate names its qubit twice."""
        return _read_only(self.packed[0])

    @property
    def angles(self) -> np.ndarray:
        """Each gate's angle in half-turns, in (-1, 1]; 0 for a gate without one."""
        return _read_only(self.packed[1])

    @property
    def num_gates(self) -> int:
        """The number of elementary gates. A Toffoli gate, for one, has become 15 of them."""
        return len(self.packed[1])

    @property
    def num_slots(self) -> int:
        """How many ends of cut gates it holds. That is 0 unless it is a leaf of a cut."""
        if not hasattr(self, "_num_slots"):
            _set(self, "_num_slots", int(np.count_nonzero(self.packed[0][:, 0] == SLOT)))
        return self._num_slots

    def count_gates(self) -> dict[str, int]:
        """The number of elementary gates of each kind that occurs, by name."""
        counts = np.bincount(self.packed[0][:, 0], minlength=len(NAMES))
        return {name: int(count) for name, count in zip(NAMES, counts, strict=True) if count}

    def __repr__(self) -> str:
        return (
            f"<Circuit: {self.num_qubits} qubits, {self.num_gates} gates, "
            f"{self.num_rotations} not Clifford>"
        )


def of_packed(
    num_qubits: int,
    packed: tuple[np.ndarray, np.ndarray],
    num_rotations: int,
    global_phase: float,
    measured: tuple[int, ...],
) -> Circuit:
    """A circuit made without the constructor's checks, which cost as much as fifty gates."""
    circuit = object.__new__(Circuit)
    _set(circuit, "num_qubits", num_qubits)
    _set(circuit, "num_rotations", num_rotations)
    _set(circuit, "global_phase", global_phase)
    _set(circuit, "measured", measured)
    _set(circuit, "labels", ())
    _set(circuit, "packed", packed)
    return circuit
