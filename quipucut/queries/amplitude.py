"""Amplitudes ⟨x|U|0…0⟩, global phase included."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quipucut.backends.plain import PlainLeaf, plain_seconds
from quipucut.circuit.circuit import Circuit
from quipucut.formats import as_circuit, elementary
from quipucut.methods.options import Options, check_offer, make_options
from quipucut.planner import select
from quipucut.planner.first_round import INTERPRETED, first_round, interpreted_round
from quipucut.planner.precision import checked
from quipucut.planner.result import Amplitude, announced
from quipucut.planner.tiers import AMPLITUDE_TIER, MOST_QUBITS, fits_plain, prefers_plain
from quipucut.queries.bitstrings import bit_bytes, parse_bits
from quipucut.runtime.deadline import takes_timeout

_BIT_VALUES = bytes.maketrans(b"01", b"\0\1")


def _options(
    client: Any = None, checkpoint: Any = None, bit_order: Any = None, **rest: Any
) -> Options:
    return make_options(**rest)


def _is_distributed(keywords: dict[str, Any]) -> bool:
    return keywords.get("client") is not None or keywords.get("checkpoint") is not None


def _as_row(text: bytes) -> np.ndarray:
    return np.ndarray((1, len(text)), np.uint8, bytearray(text).translate(_BIT_VALUES))


def _planned(circuit: Circuit, bits: np.ndarray, keywords: dict[str, Any]) -> list[Amplitude]:
    options = _options(**keywords)
    if _is_distributed(keywords):
        return _distributed(
            circuit, bits, options, keywords.get("client"), keywords.get("checkpoint")
        )
    evaluator = select.choose(circuit, options, len(bits), bits[0], bits)
    found = evaluator.amplitudes(bits, 0, evaluator.paths)
    return checked(evaluator, bits, found, options, options.method == "auto")


def _distributed(
    circuit: Circuit, bits: np.ndarray, options: Options, client: Any, checkpoint: Any
) -> list[Amplitude]:
    from quipucut.jobs.cluster import IDLE_WORKERS, warn_of_few_pieces
    from quipucut.jobs.distributed import distributed_amplitudes
    from quipucut.planner.dividing import divided_plan

    evaluator = divided_plan(circuit, bits, options, checkpoint)
    seconds = evaluator.batch_seconds(len(bits))
    check_offer(seconds, evaluator, options, f"method {evaluator.method}")
    losses = [IDLE_WORKERS] * (client is not None)
    losses += ["the checkpoint saves nothing until a whole piece ends"] * (checkpoint is not None)
    warn_of_few_pieces(evaluator.method, seconds, evaluator.paths, " and ".join(losses))
    found = distributed_amplitudes(evaluator, bits, client, checkpoint)
    return checked(evaluator, bits, found, options, options.method == "auto", spread=True)


def _one_by_kernels(circuit: Circuit, text: bytes, keywords: dict[str, Any]) -> Amplitude:
    value = first_round(circuit, text, keywords)
    return _planned(circuit, _as_row(text), keywords)[0] if value is None else value


def _by_kernels(circuit: Circuit, bits: np.ndarray, keywords: dict[str, Any]) -> list[Amplitude]:
    if len(bits) == 1:
        return [_one_by_kernels(circuit, (bits + ord("0")).tobytes(), keywords)]
    return _planned(circuit, bits, keywords)


def _by_numpy(circuit: Circuit, bits: np.ndarray, keywords: dict[str, Any]) -> list[Amplitude]:
    options = _options(**keywords)
    if _is_distributed(keywords) or not fits_plain(circuit, options):
        return _by_kernels(circuit, bits, keywords)
    leaf = PlainLeaf(circuit.lowered())
    return checked(leaf, bits, leaf.amplitudes(bits, 0, 1), options, options.method == "auto")


def _one_by_numpy(circuit: Circuit, text: bytes, keywords: dict[str, Any]) -> Amplitude:
    return _by_numpy(circuit, _as_row(text), keywords)[0]


@takes_timeout
def detailed_amplitudes(
    circuit: Any, bit_strings: Iterable[Any], record: Any = None, **keywords: Any
) -> list[Amplitude]:
    """`amplitudes`, as a list of Amplitude: each keeps its size even if a double cannot."""
    if record is None:
        circuit = as_circuit(circuit)
    else:
        circuit = elementary(circuit, _options(**keywords).max_memory)
    bits = parse_bits(bit_strings, circuit.num_qubits, keywords.get("bit_order", "natural"))
    if record is not None:
        from quipucut.passes.branches import branch_of

        branch = branch_of(circuit, record)
        circuit, bits = branch.circuit, branch.extended(bits)
    if not len(bits):
        _options(**keywords)
        return []
    if prefers_plain(circuit):
        return _by_numpy(circuit, bits, keywords)
    if circuit.num_qubits > MOST_QUBITS:
        return interpreted_round(circuit, bits, keywords, _by_kernels)
    return AMPLITUDE_TIER.run(
        _by_numpy, _by_kernels, plain_seconds(circuit), circuit, bits, keywords
    )


def amplitude(circuit: Any, bits: Any = None, *, record: Any = None, **keywords: Any) -> Amplitude:
    """The amplitude ⟨bits|U|0…0⟩ of a circuit U, global phase included.

    If the value is not well above its rounding error, `auto` tries other methods. If it still is
    not, there is a `PrecisionWarning`.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        bits: Character i is qubit i. All zeros by default.
        record: For a circuit that measures before its end, those outcomes in order of time. The
            amplitude is that of this branch, which is not normalised. `bit_order` does not apply.
            It leaves out a final measurement: one of a single qubit's Z, outside any branch or
            loop, whose qubit is not used again and whose bit is never tested. Where OpenQASM 3 is
            read for each history, only those after the last such point are final. A reset has an
            outcome too, unless no gate changed its qubit since the start, a reset or a measurement.
        **keywords: Any of those below.

    Keyword Args:
        bit_order (str): "qiskit" reverses `bits`.
        method (str): "auto", the default, or the name of one method, such as "graph".
        tolerance (float): The absolute error allowed. At 0, the default, only rounding is left.
        threads (int): How many to use. All cores by default.
        max_memory (float | str): Bytes, or a size such as "2GB". Half of the machine's by default.
        max_seconds (float): Work predicted to take longer is refused. An hour by default.
        timeout (float): Seconds after which the query stops. None by default.
        partition (list): For a cutting method: the qubits on one side, or nested lists of parts.
        schedule (str): For "adaptive": whether its schedule is "static", the default, or "online".
        leaves (str): For a cutting method: the backend that runs every leaf.
        device (str): "cpu", the default, or "cuda" to run the graph method on a GPU, whose memory
            `max_memory` then limits.
        client (distributed.Client): A Dask client to spread the paths over.
        checkpoint (str | os.PathLike): A file from which an interrupted sum resumes.

    Returns:
        A complex number that also has `log2_magnitude`, `phase`, `method`, `error_bound` and
        `rounding_error`.

    Raises:
        InputError: The circuit, the bits or a keyword cannot be used.
        BudgetError: The work does not fit `max_memory`, `max_seconds` or `timeout`.
        UnsupportedError: A GPU is asked for, and there is none or no CuPy.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[2]; h q[0]; t q[0];")
    >>> value = quipucut.amplitude(circuit, "10")
    >>> round(value.real, 9), round(value.imag, 9), round(value.log2_magnitude, 9)
    (0.5, 0.5, -0.5)
    """
    # Without `takes_timeout`, whose wrapper would add a twentieth to the quickest amplitudes.
    if record is not None or (keywords and keywords.get("timeout") is not None):
        return announced(detailed_amplitudes(circuit, [bits], record, **keywords)[0])
    if type(circuit) is not Circuit:
        circuit = as_circuit(circuit)
    text = bit_bytes(bits, circuit.num_qubits, keywords.get("bit_order", "natural"))
    if type(circuit) is not Circuit and prefers_plain(circuit):
        return announced(_one_by_numpy(circuit, text, keywords))
    wide = circuit.num_qubits > MOST_QUBITS
    if (INTERPRETED if wide else AMPLITUDE_TIER).kernels_only:
        return announced(_one_by_kernels(circuit, text, keywords))
    if wide:
        return announced(interpreted_round(circuit, _as_row(text), keywords, _by_kernels)[0])
    seconds = plain_seconds(circuit)
    return announced(
        AMPLITUDE_TIER.run(_one_by_numpy, _one_by_kernels, seconds, circuit, text, keywords)
    )


def amplitudes(circuit: Any, bit_strings: Iterable[Any], **keywords: Any) -> np.ndarray:
    """The amplitudes of many bit strings, which share as much of the work as they can.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        bit_strings: Strings, or rows of 0s and 1s such as `sample` gives. Entry i is qubit i.
        **keywords: Those of `amplitude`.

    Returns:
        A complex array with the amplitude of each bit string.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[2]; x q[1]; s q[1];")
    >>> quipucut.amplitudes(circuit, ["01", "10"]).imag.round(9) + 0
    array([1., 0.])
    """
    values = detailed_amplitudes(circuit, bit_strings, **keywords)
    return np.array(list(map(announced, values)), complex)
