"""Building a circuit gate by gate."""

from collections.abc import Iterable, Sequence
from typing import Self

from quipucut.circuit import modifiers
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.named import NamedGates
from quipucut.circuit.recorder import check_composable, is_whole
from quipucut.errors import InputError

_X = NamedGates(1).x(0).build()


def _listed(name: str, what: str, qubits: Iterable[int]) -> list[int]:
    if not isinstance(qubits, Iterable):
        raise InputError(f"{name} takes a list of {what}, not {qubits!r}")
    return list(qubits)


class CircuitBuilder(NamedGates):
    """Collects gates, with Qiskit's names, matrices and order of arguments. Angles are radians.

    A controlled gate on three or more qubits stays whole until a method needs it lowered. Any other
    gate is lowered at once, global phase included. A two-qubit gate of Schmidt rank 2 becomes one
    packed two-qubit gate, so a cut through it costs two paths.

    >>> CircuitBuilder(2).h(0).t(0).cx(0, 1).build()
    <Circuit: 2 qubits, 3 gates, 1 not Clifford>
    >>> CircuitBuilder(3).ccx(0, 1, 2).measure(2).build().num_rotations
    7
    """

    def _if_all(
        self, name: str, block: Circuit, controls: Iterable[int], on: list[int], state: int | None
    ) -> Self:
        listed = _listed(name, "controls", controls)
        self._check_qubits(name, [*listed, *on])
        state = (1 << len(listed)) - 1 if state is None else state
        if not is_whole(state) or state < 0 or int(state) >> len(listed):
            raise InputError(f"{state!r} is not a state of the {len(listed)} controls of {name}")
        values = [int(state) >> place & 1 for place in range(len(listed))]
        return self.compose(modifiers.controlled(block, values), [*listed, *on])

    def mcx(self, controls: Sequence[int], target: int, *, ctrl_state: int | None = None) -> Self:
        """X on the target if the controls, lowest first, spell `ctrl_state`: by default all 1.

        >>> CircuitBuilder(5).mcx([0, 1, 2, 3], 4, ctrl_state=0b0111).build()
        <Circuit: 5 qubits, 1 gates, 1 multi-controlled>
        """
        return self._if_all("mcx", _X, controls, [target], ctrl_state)

    def mcp(
        self, angle: float, controls: Sequence[int], target: int, *, ctrl_state: int | None = None
    ) -> Self:
        """`p` on the target, controlled as in `mcx`. The angle π gives a multi-controlled Z."""
        gate = NamedGates(1).p(angle, 0).build()
        return self._if_all("mcp", gate, controls, [target], ctrl_state)

    def control(
        self,
        circuit: Circuit,
        controls: Sequence[int],
        qubits: Sequence[int],
        *,
        ctrl_state: int | None = None,
    ) -> Self:
        """`compose(circuit, qubits)`, global phase included, controlled as in `mcx`."""
        on = _listed("control", "qubits", qubits)
        check_composable(circuit, on)
        return self._if_all("control", circuit, controls, on, ctrl_state)
