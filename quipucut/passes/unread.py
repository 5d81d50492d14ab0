"""What a program does to its qubits on average, when nobody reads its classical bits."""

from collections.abc import Iterator

from quipucut.circuit import program as parts
from quipucut.circuit.channels import Case, Channel
from quipucut.circuit.kraus import KrausChannel, damping
from quipucut.circuit.program import Program

Site = tuple[Channel | KrausChannel, tuple[int, ...]]


def channels_in(instruction: parts.Instruction) -> Iterator[Site]:
    """The channels that an instruction applies to the qubits. A measurement only dephases."""
    match instruction:
        case parts.Noise(errors, qubits) if width := errors.num_qubits:
            yield from ((errors, qubits[at : at + width]) for at in range(0, len(qubits), width))
        case parts.KrausNoise(channel, qubits):
            yield channel, qubits
        case parts.Measure(axes, qubits):
            yield Channel(len(qubits), 0, (Case(0.5, axes),)), qubits
        case parts.Reset(qubit):
            yield damping(1.0), (qubit,)


def has_feedback(program: Program) -> bool:
    """Whether what happens to the qubits can depend on classical bits."""
    control = parts.If | parts.Loop | parts.Continuation
    return any(
        isinstance(one, parts.Gates | parts.Continuation) or any(channels_in(one))
        for one in parts.walk(tuple(one for one in program.body if isinstance(one, control)))
    )
