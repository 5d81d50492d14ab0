"""Each shot's exact expectation values of Pauli products, from the state that a segment leaves.

In the virtual qubits a product is ±i^quarters·X^x·Z^z. Only its sign differs from shot to shot, so
its value is worked out once for all the shots that share a table.
"""

from collections.abc import Sequence

import numpy as np

from quipucut.circuit.program import Probe
from quipucut.programs import layout as ly
from quipucut.programs.records import unpacked
from quipucut.programs.sampler import Drawn
from quipucut.programs.tracing import Trace
from quipucut.runtime.deadline import check_deadline

_SIDES = {"X": (0,), "Y": (0, 1), "Z": (1,)}


def _rows_of(probe: Probe) -> list[int]:
    factors = zip(probe.axes, probe.qubits, strict=True)
    return [2 * qubit + side for axis, qubit in factors for side in _SIDES[axis]]


def probe_signs(probes: Sequence[Probe], trace: Trace) -> list[list[int]]:
    """For each probe, the signs whose XOR negates its value."""
    return [trace.handed[_rows_of(probe)].tolist() for probe in probes]


def _table_values(probe: Probe, trace: Trace, tables: np.ndarray) -> np.ndarray:
    assert trace.after is not None
    quarters, x, z = probe.axes.count("Y") + 2 * probe.inverted, 0, 0
    for row in trace.after.rows[_rows_of(probe)]:
        own_x, own_z = (
            int.from_bytes(bits.tobytes(), "little") for bits in row[ly.BITS :].reshape(2, -1)
        )
        quarters += int(row[ly.PHASE]) + 2 * (z & own_x).bit_count()
        x, z = x ^ own_x, z ^ own_z
    if x >> trace.rank:
        # It flips a qubit outside the table, and those are |0⟩.
        return np.zeros(len(tables))
    index = np.arange(1 << trace.rank)
    signs = 1.0 - 2 * (np.bitwise_count(index & (z % len(index))) & 1)
    return np.asarray(np.vecdot(tables[:, index ^ x], signs * tables) * 1j ** (quarters % 4)).real


def probe_values(probes: Sequence[Probe], trace: Trace, drawn: Drawn, first: int) -> np.ndarray:
    """A row for each shot, whose outputs hold the `probe_signs` from the column `first` on."""
    values = np.zeros((len(drawn.tables), len(probes)))
    if not drawn.kept:
        return values[:0]
    for place, probe in enumerate(probes):
        check_deadline()
        values[:, place] = _table_values(probe, trace, drawn.tables)
    values = np.clip(values / np.vecdot(drawn.tables, drawn.tables).real[:, None], -1, 1)
    signs = 1.0 - 2 * unpacked(drawn.outputs, first, first + len(probes))
    return np.asarray(values[drawn.leaves] * signs + 0.0)
