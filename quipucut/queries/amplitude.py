"""Amplitudes ⟨x|U|0…0⟩, global phase included."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.formats import as_circuit
from quipucut.planner.select import choose
from quipucut.planner.shortcut import allows_shortcut, shortcut
from quipucut.queries.bitstrings import bit_bytes, parse_bits
from quipucut.queries.result import Amplitude, announced, from_scaled
from quipucut.runtime.options import make_options


def _planned(
    circuit: Circuit,
    bits: np.ndarray,
    client: Any = None,
    checkpoint: Any = None,
    **keywords: Any,
) -> list[Amplitude]:
    keywords.pop("bit_order", None)
    options = make_options(**keywords)
    if not len(bits):
        return []
    evaluator = choose(circuit, options, len(bits), bits[0])
    if client is None and checkpoint is None:
        scaled = evaluator.amplitudes(bits, 0, evaluator.paths)
    else:
        from quipucut.queries.distributed import distributed_amplitudes

        scaled = distributed_amplitudes(evaluator, bits, client, checkpoint)
    return from_scaled(scaled, evaluator.method, evaluator.error_bound)


def _single(circuit: Circuit, text: bytes, keywords: dict[str, Any]) -> Amplitude:
    if allows_shortcut(keywords) and (
        found := shortcut(circuit, text, keywords.get("method") == "graph", keywords.get("threads"))
    ):
        return Amplitude.of(found[0], found[1], found[2], 0.0)
    return _planned(circuit, np.frombuffer(text, np.uint8)[None] & 1, **keywords)[0]


def detailed_amplitudes(
    circuit: Any, bit_strings: Iterable[Any], **keywords: Any
) -> list[Amplitude]:
    """`amplitudes`, as a list of Amplitude: each keeps its size even if a double cannot."""
    circuit = as_circuit(circuit)
    bits = parse_bits(bit_strings, circuit.num_qubits, keywords.get("bit_order", "natural"))
    if len(bits) == 1:
        return [_single(circuit, (bits + ord("0")).tobytes(), keywords)]
    return _planned(circuit, bits, **keywords)


def amplitude(circuit: Any, bits: Any = None, **keywords: Any) -> Amplitude:
    """⟨bits|U|0…0⟩, as a complex number that also has `log2_magnitude`, `phase`, `method` and
    `error_bound`.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        bits: Character i is qubit i. All zeros by default.
        bit_order: "qiskit" reverses `bits`.
        method: auto, frame, dense, mps, rank, cut, multilevel, adaptive or graph.
        tolerance: The absolute error allowed. Nothing is approximate at 0.
        threads: All cores by default.
        max_memory: Bytes, or a size such as "2GB". Half of the machine's by default.
        max_seconds: Work predicted to take longer is refused. An hour by default.
        partition, schedule: For the cutting methods.
        client: A Dask client to spread the paths over.
        checkpoint: A file from which an interrupted sum resumes.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[2]; h q[0]; t q[0];")
    >>> value = quipucut.amplitude(circuit, "10")
    >>> round(value.real, 9), round(value.imag, 9), round(value.log2_magnitude, 9)
    (0.5, 0.5, -0.5)
    """
    if type(circuit) is not Circuit:
        circuit = as_circuit(circuit)
    text = bit_bytes(bits, circuit.num_qubits, keywords.get("bit_order", "natural"))
    return announced(_single(circuit, text, keywords))


def amplitudes(circuit: Any, bit_strings: Iterable[Any], **keywords: Any) -> np.ndarray:
    """A complex array with the amplitude of each bit string. Takes the keywords of `amplitude`.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[2]; x q[1]; s q[1];")
    >>> quipucut.amplitudes(circuit, ["01", "10"]).imag.round(9) + 0
    array([1., 0.])
    """
    values = detailed_amplitudes(circuit, bit_strings, **keywords)
    return np.array(list(map(announced, values)), complex)
