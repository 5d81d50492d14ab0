"""The packed, immutable circuit that every method reads."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, ClassVar, SupportsIndex

import numpy as np

from quipucut.circuit.gates import NAMES, SLOT
from quipucut.circuit.whole import CONTROL, Whole

_set = object.__setattr__
_DEEPEST = 50


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class Circuit:
    """e^(iπ·global_phase) times a sequence of the gates in `quipucut.circuit.gates`.

    Get one from `quipucut.load`, `quipucut.loads` or a `CircuitBuilder`.

    A controlled gate on three or more qubits is held whole. `ops`, `angles`, `packed`,
    `num_ops`, `global_phase`, `num_rotations` and `count_gates` describe the circuit in elementary
    gates, and the first use of any of them lowers it.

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
        "_num_slots", "_reset_qubits", "global_phase", "labels", "measured", "num_qubits",
        "num_rotations", "packed",
    )  # fmt: skip
    _num_slots: int
    num_qubits: int
    num_rotations: int
    global_phase: float
    measured: tuple[int, ...]
    labels: tuple[Any, ...]
    packed: tuple[np.ndarray, np.ndarray]
    has_whole_gates: ClassVar[bool] = False
    """Whether it holds a multi-controlled gate whole."""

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

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return *self.__reduce__(), self.reset_qubits or None

    def __setstate__(self, reset_qubits: tuple[int, ...]) -> None:
        note_resets(self, reset_qubits)

    @property
    def reset_qubits(self) -> tuple[int, ...]:
        """The qubits that its source resets or prepares before any gate acts on them.

        That changes nothing on |0…0⟩, but the gates stand for the source only where these are |0⟩.
        """
        return getattr(self, "_reset_qubits", ())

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
        """The number of gates. A Toffoli gate is one of them here, and 15 in `lowered()`."""
        return len(self.packed[1])

    @property
    def num_ops(self) -> int:
        """The number of rows of `ops`. Code that reads them counts by this, not `num_gates`."""
        return len(self.packed[1])

    @property
    def whole(self) -> Whole:
        """The gates for kernels that take them whole, as `quipucut.circuit.whole` describes."""
        return Whole(*self.packed, self.global_phase)

    @property
    def lowered_size(self) -> int:
        """`lowered().num_gates` without lowering, estimated for gates wider than a Toffoli gate."""
        return self.num_gates

    @property
    def is_lowered(self) -> bool:
        """Whether the elementary gates are at hand, so that `lowered` costs nothing."""
        return True

    def lowered(self, max_memory: float = math.inf) -> "Circuit":
        """The same circuit in elementary gates only. It is computed once.

        Raises:
            MemoryBudgetError: If those gates would take more than `max_memory` bytes.
        """
        return self

    def inverse(self) -> "Circuit":
        """The circuit that undoes this one, global phase included, without its measurements.

        >>> from quipucut import CircuitBuilder
        >>> CircuitBuilder(1).s(0).h(0).build().inverse().count_gates()
        {'h': 1, 'sdg': 1}
        """
        return Circuit(self.num_qubits, *self.whole.inverse(), labels=self.labels, copy=False)

    def with_measured(self, measured: Iterable[int]) -> "Circuit":
        """The same gates, with `measured` in place of this circuit's."""
        circuit = Circuit(self.num_qubits, *self.whole, measured, self.labels, copy=False)
        return note_resets(circuit, self.reset_qubits)

    @property
    def num_slots(self) -> int:
        """How many ends of cut gates it holds. That is 0 unless it is a leaf of a cut."""
        if not hasattr(self, "_num_slots"):
            _set(self, "_num_slots", int(np.count_nonzero(self.whole.ops[:, 0] == SLOT)))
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


def note_resets(circuit: Circuit, qubits: Iterable[int]) -> Circuit:
    """Set the `reset_qubits` of a circuit that has just been made, and return it."""
    _set(circuit, "_reset_qubits", tuple(sorted(set(qubits))))
    return circuit


Lowering = Callable[[float], Circuit]
"""Gives a circuit's elementary gates and their global phase, within so many bytes."""


def _applied(function: Callable[[Circuit], Circuit], block: Circuit, max_memory: float) -> Circuit:
    return function(block.lowered(max_memory))


class WholeCircuit(Circuit):
    """A circuit with multi-controlled gates, which sets its lowered attributes when one is read.

    It keeps the steps that made it, and lowers by repeating them on elementary gates. So a block
    that was controlled or inverted is lowered as one, which takes fewer gates than its rows would.

    Attributes:
        depth: How deeply those steps nest. At 0 its only whole gates are ccx, ccz and cswap.
    """

    __slots__ = ("__dict__", "_lowered", "_lowering", "_whole", "depth")
    _lowered: Circuit | None
    _lowering: Lowering
    _whole: Whole
    depth: int
    has_whole_gates = True

    def __init__(
        self,
        num_qubits: int,
        whole: Whole,
        lowering: Lowering,
        depth: int,
        measured: Iterable[int] = (),
        labels: Iterable[Any] = (),
    ) -> None:
        _set(self, "num_qubits", int(num_qubits))
        _set(self, "measured", tuple(measured))
        _set(self, "labels", tuple(labels))
        _set(self, "depth", depth)
        _set(self, "_whole", whole)
        _set(self, "_lowering", lowering)
        _set(self, "_lowered", None)

    def __getattr__(self, name: str) -> Any:
        if name not in ("packed", "global_phase", "num_rotations"):
            raise AttributeError(f"a Circuit has no attribute {name!r}")
        _set(self, name, value := getattr(self.lowered(), name))
        return value

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        made = self._whole, self._lowering, self.depth
        return WholeCircuit, (self.num_qubits, *made, self.measured, self.labels)

    @cached_property
    def num_gates(self) -> int:
        return int(np.count_nonzero(self._whole.ops[:, 0] < CONTROL))

    @property
    def whole(self) -> Whole:
        return self._whole

    @cached_property
    def lowered_size(self) -> int:
        return self._whole.lowered_size()

    @property
    def is_lowered(self) -> bool:
        return self._lowered is not None

    def lowered(self, max_memory: float = math.inf) -> Circuit:
        if (lowered := self._lowered) is None:
            made = self._lowering(max_memory)
            details = made.num_rotations, made.global_phase, self.measured
            lowered = of_packed(self.num_qubits, made.packed, *details)
            _set(lowered, "labels", self.labels)
            _set(self, "_lowered", note_resets(lowered, self.reset_qubits))
        return lowered

    def inverse(self) -> Circuit:
        whole = self._whole.inverse()
        return derived(self, Circuit.inverse, self.num_qubits, whole, self.labels)

    def with_measured(self, measured: Iterable[int]) -> Circuit:
        made = self._whole, self._lowering, self.depth
        circuit = WholeCircuit(self.num_qubits, *made, measured, self.labels)
        return note_resets(circuit, self.reset_qubits)

    def __repr__(self) -> str:
        wide = np.count_nonzero(np.diff(self._whole.starts()) > 1)
        return (
            f"<Circuit: {self.num_qubits} qubits, {self.num_gates} gates, {wide} multi-controlled>"
        )


def depth_of(circuit: Circuit) -> int:
    return circuit.depth if isinstance(circuit, WholeCircuit) else 0


def shallow(circuit: Circuit) -> Circuit:
    """The circuit, lowered now if its steps nest so deeply that more could exhaust the stack."""
    return circuit if depth_of(circuit) < _DEEPEST else circuit.lowered()


def derived(
    block: Circuit,
    function: Callable[[Circuit], Circuit],
    num_qubits: int,
    whole: Whole,
    labels: Iterable[Any] = (),
) -> Circuit:
    """`function(block.lowered())`, put off until it is needed. `whole` must be the same unitary."""
    block = shallow(block)
    lowering = partial(_applied, function, block)
    return WholeCircuit(num_qubits, whole, lowering, depth_of(block) + 1, (), labels)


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
