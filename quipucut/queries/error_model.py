"""The detector error model of a circuit that need not be Clifford."""

from typing import Any

from quipucut.circuit.program import Program, program_of
from quipucut.formats import converted
from quipucut.methods.options import LIMITS, Options, make_options
from quipucut.programs.decoding.model import ErrorModel
from quipucut.runtime.deadline import Deadline, check_deadline, takes_timeout
from quipucut.runtime.keywords import checks_keywords


def error_model_of(circuit: Any, program: Program, options: Options) -> ErrorModel:
    """The model of `program`, with the detectors' coordinates if `circuit` is Stim's."""
    coordinates: dict[int, list[float]] = getattr(circuit, "get_detector_coordinates", dict)()
    return ErrorModel(program, options.max_memory, coordinates)


@takes_timeout
@checks_keywords(*LIMITS)
def detector_error_model(circuit: Any, *, decompose_errors: bool = True, **keywords: Any) -> Any:
    r"""The errors that a decoder should expect, with the detectors and observables that each flips.

    Each rotation counts as the nearest Clifford gate, and a Pauli error of probability sin²(θ/2)
    for the angle θ that is left over. A T gate counts as S, and a Kraus channel as its Pauli twirl.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit, whose only feedback is Pauli gates.
        decompose_errors: Whether to split errors into the edges of a graph, where that is
            possible. Matching needs it.
        keywords: `max_memory`, `max_seconds` and `timeout`.

    Returns:
        A `stim.DetectorErrorModel`.

    Warns:
        ErrorModelWarning: It lists the detectors and observables for which the model is not exact,
            because they are behind T gates or are random without noise.

    >>> import quipucut
    >>> tilted = quipucut.loads("R_X(0.1) 0\nM 0\nDETECTOR rec[-1]")
    >>> (error,) = quipucut.detector_error_model(tilted)
    >>> f"{error.args_copy()[0]:.5f} {error.targets_copy()[0]}"
    '0.02447 D0'
    """
    options = make_options(**keywords)
    with Deadline(options.max_seconds):
        model = error_model_of(circuit, program_of(converted(circuit), options.max_memory), options)
        found = model.for_stim(bool(decompose_errors))
        check_deadline()
    model.warn()
    return found
