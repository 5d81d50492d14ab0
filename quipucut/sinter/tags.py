"""Rewrites the instructions that Stim lacks, as Clifft spells them, into Stim's with tags.

The tags are Tsim's, where it has one.
"""

import re
from typing import Any

import stim

from quipucut.circuit import gates
from quipucut.circuit.program import program_of
from quipucut.errors import InputError
from quipucut.formats import converted
from quipucut.formats.stim.gates import ROTATIONS, fixed_gates
from quipucut.formats.stim.reader import exact_text
from quipucut.formats.stim.steps import counted, qubits_of
from quipucut.formats.stim.tags import NOISE_CARRIERS
from quipucut.methods.options import make_options
from quipucut.programs.decoding.model import ErrorModel
from quipucut.text.files import tidy
from quipucut.text.source import SourceError, line_at, real_number

_T_GATES = "T", "T_DAG", "TPP", "TPP_DAG"
_MADE_OF_T = "CH", "CCX", "CCZ"
_NAMES = *_T_GATES, *_MADE_OF_T, *ROTATIONS, *NOISE_CARRIERS, "R_PAULI", "EXP_VAL"
_INSTRUCTION = re.compile(
    rf"^((?:[ \t}}]|REPEAT[^{{#\n]*\{{)*)({'|'.join(_NAMES)})\b"
    r"(?:\[([^\]\n]*)\])?(?:[ \t]*\(([^)\n]*)\))?([^#\n]*)",
    re.MULTILINE | re.IGNORECASE,
)
_STIM_NAMES = {gates.SDG: "S_DAG", 0.25: "S[T]", -0.25: "S_DAG[T]"}


class TaggedCircuit(stim.Circuit):
    """`sinter.collect` asks a circuit for its model, and Stim's own would ignore the tags."""

    def detector_error_model(self, *, decompose_errors: bool = False, **_: Any) -> Any:
        model = ErrorModel(
            program_of(converted(self)), make_options().max_memory, self.get_detector_coordinates()
        )
        return model.for_stim(decompose_errors)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return TaggedCircuit, (exact_text(self),)


def _in_t_gates(name: str, words: list[str]) -> str:
    gate = fixed_gates()[name]
    qubits, lines = qubits_of(words, name, gate.num_qubits), []
    for start in range(0, len(qubits), gate.num_qubits):
        if len(set(own := qubits[start : start + gate.num_qubits])) < len(own):
            raise InputError(f"{name} names one qubit twice in a gate")
        for (kind, *pair), angle in zip(*(part.tolist() for part in gate.packed), strict=True):
            targets = " ".join(str(own[at]) for at in dict.fromkeys(pair))
            lines.append(f"{_STIM_NAMES.get(angle or kind, gates.NAMES[kind])} {targets}")
    return "\n".join(lines)


def _with_tag(name: str, tag: str | None, values: list[float], targets: str) -> str:
    if name in NOISE_CARRIERS:
        words = [f"{word} sweep[0]" for word in targets.split()]
        targets = " ".join(words) if name == "READOUT_NOISE" else targets
        return f"{NOISE_CARRIERS[name]}[{name}({', '.join(map(repr, values))})] {targets}"
    keys = ("theta", "phi", "lambda")[: {"U": 3, "R": 1}.get(name[0], 0)]
    counted(name, values, len(keys), "angles")
    if name in _T_GATES:
        return f"S{name[1:]}[T{f':{tag}' if tag else ''}]{targets}"
    if name in _MADE_OF_T:
        return _in_t_gates(name, targets.split())
    if name == "EXP_VAL":
        # It changes no shot, and sinter has no place for its value.
        return ""
    angles = ", ".join(f"{key}={value!r}*pi" for key, value in zip(keys, values, strict=True))
    if name in ROTATIONS and ROTATIONS[name][0] == 1:
        return f"I[{'U3' if name == 'U' else name}({angles})]{targets}"
    if name in ROTATIONS:
        qubits, axis = qubits_of(targets.split(), name, 2), name[-1]
        pairs = list(zip(qubits[::2], qubits[1::2], strict=True))
        if any(first == second for first, second in pairs):
            raise InputError(f"{name} names one qubit twice in a gate")
        targets = "".join(f" {axis}{first}*{axis}{second}" for first, second in pairs)
    return f"SPP[R_PAULI({angles})]{targets}"


def _rewritten(found: re.Match[str]) -> str:
    before, name, tag, listed, targets = found.groups()
    try:
        words = listed.split(",") if listed and listed.strip() else []
        values = [real_number(word.strip() or "0") for word in words]
        return before + _with_tag(name.upper(), tag, values, targets)
    except InputError as error:
        raise SourceError(error, line_at(found.string, found.start())) from None


def tagged(text: str) -> stim.Circuit:
    r"""A `stim.Circuit` from text with any of the gates that `quipucut.loads` reads in that format.

    A gate that Stim lacks becomes one that it has, with a tag that says what it really is. Stim
    ignores the tags, and quipu-cut reads them. The result's method `detector_error_model`, which
    sinter calls, gives the model of `quipucut.detector_error_model`.

    >>> print(tagged("T_DAG 0\nR_Z(0.01) 0 1\nR_XX(0.5) 0 1"))
    S_DAG[T] 0
    I[R_Z(theta=0.01*pi)] 0 1
    SPP[R_PAULI(theta=0.5*pi)] X0*X1
    """
    with_tags = _INSTRUCTION.sub(_rewritten, tidy(text))
    try:
        circuit = stim.Circuit(with_tags)
    except ValueError as error:
        raise InputError(f"Stim cannot hold this circuit, even with tags: {error}") from None
    return TaggedCircuit(with_tags) if re.search(r"(?<!rec)\[", str(circuit)) else circuit
