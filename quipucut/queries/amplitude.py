"""Amplitudes ⟨x|U|0…0⟩, global phase included."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quipucut.formats import as_circuit
from quipucut.planner.select import choose
from quipucut.queries.bitstrings import parse_bits
from quipucut.queries.result import Amplitude, announced, from_scaled
from quipucut.runtime.options import make_options


def detailed_amplitudes(
    circuit: Any,
    bit_strings: Iterable[Any],
    *,
    bit_order: str = "natural",
    client: Any = None,
    checkpoint: Any = None,
    **keywords: Any,
) -> list[Amplitude]:
    """`amplitudes`, as a list of Amplitude: each keeps its size even if a double cannot."""
    circuit = as_circuit(circuit)
    options = make_options(**keywords)
    bits = parse_bits(bit_strings, circuit.num_qubits, bit_order)
    if not len(bits):
        return []
    evaluator = choose(circuit, options, len(bits))
    if client is None and checkpoint is None:
        scaled = evaluator.amplitudes(bits, 0, evaluator.paths)
    else:
        from quipucut.queries.distributed import distributed_amplitudes

        scaled = distributed_amplitudes(evaluator, bits, client, checkpoint)
    return from_scaled(scaled, evaluator.method, evaluator.error_bound)


def amplitude(circuit: Any, bits: Any = None, **keywords: Any) -> Amplitude:
    return announced(detailed_amplitudes(circuit, [bits], **keywords)[0])


def amplitudes(circuit: Any, bit_strings: Iterable[Any], **keywords: Any) -> np.ndarray:
    values = detailed_amplitudes(circuit, bit_strings, **keywords)
    return np.array(list(map(announced, values)), complex)
