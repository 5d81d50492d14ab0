"""The tags in which Tsim keeps its gates, such as S[T], and our own for damping.

Other tags mean nothing, as in Stim.
"""

import re

from quipucut.errors import InputError
from quipucut.text.source import quoted, real_number

TSIM_U3 = "U3[Tsim]"
"""Tsim's U3 has the phase of Qiskit's U, and Clifft's does not."""

NOISE_CARRIERS = {"DEPOLARIZE3": "I_ERROR", "PAULI_CHANNEL_3": "I_ERROR", "READOUT_NOISE": "CZ"}
"""Clifft's noise, and an instruction of Stim's that can hold it in a tag and do nothing.

Stim takes a result as a target only of a gate, so that CZ pairs each with `sweep[0]`.
"""

_NOISE = re.compile(r"(\w+)\((.*)\)")
_WITH_T = {"S": "T", "S_DAG": "T_DAG", "SPP": "TPP", "SPP_DAG": "TPP_DAG"}
_WITH_T |= {"SQRT_Z": "T", "SQRT_Z_DAG": "T_DAG"}
_ROTATION = re.compile(r"(R_[XYZ]+|R_PAULI|U3)\((.*)")
_ANGLE = re.compile(r"\s*(\w+)\s*=\s*([^*\s]+)\s*\*\s*pi\s*")
_LOSS = re.compile("(?<![a-z])(?:loss|lost|leak)", re.IGNORECASE)
_CARRIERS = {
    **dict.fromkeys(("R_X", "R_Y", "R_Z", "U3"), ("I",)),
    "R_PAULI": ("SPP", "SPP_DAG"),
}


def tagged_gate(name: str, tag: str) -> tuple[str, list[float]] | None:
    """The gate that `name[tag]` stands for, and its probabilities or angles in half-turns.

    >>> tagged_gate("S", "T"), tagged_gate("I", "R_Z(theta=0.3*pi)"), tagged_gate("H", "T")
    (('T', []), ('R_Z', [0.3]), None)
    """
    if name in _WITH_T and tag.partition(":")[0] == "T":
        return _WITH_T[name], []
    if (noise := _NOISE.fullmatch(tag)) and NOISE_CARRIERS.get(noise[1]) == name:
        return noise[1], [real_number(word.strip()) for word in noise[2].split(",")]
    if not (rotation := _ROTATION.match(tag)):
        return None
    gate, listed = rotation.groups()
    if name not in _CARRIERS.get(gate, ()):
        return None
    wanted = ["theta", "phi", "lambda"] if gate == "U3" else ["theta"]
    parts = [_ANGLE.fullmatch(part) for part in listed.removesuffix(")").split(",")]
    angles = {part[1]: real_number(part[2]) for part in parts if part}
    if len(parts) != len(wanted) or set(angles) != set(wanted) or not listed.endswith(")"):
        example = ", ".join(f"{key}=0.25*pi" for key in wanted)
        raise InputError(f"the tag {quoted(tag)} must read {gate}({example})")
    sign = -1 if name == "SPP_DAG" else 1
    return TSIM_U3 if gate == "U3" else gate, [sign * angles[key] for key in wanted]


def is_damping(name: str, tag: str) -> bool:
    """Whether this is I_ERROR[amplitude_damping], in any case and with any separator."""
    return name == "I_ERROR" and re.sub(r"[\s_-]", "", tag).lower() == "amplitudedamping"


def dropped_meaning(name: str, tag: str, arguments: list[float]) -> str | None:
    """What another tool may mean by a tag that has no effect here, if that would change results.

    >>> dropped_meaning("I_ERROR", "loss", [0.1]), dropped_meaning("H", "layer 3", [])
    ('loss or leakage', None)
    """
    if arguments and not any(arguments) and name.endswith("I_ERROR"):
        return None
    if _LOSS.search(tag):
        return "loss or leakage"
    # Stim provides these two instructions to carry other simulators' noise.
    if name in ("I_ERROR", "II_ERROR"):
        return "another simulator's noise"
    return "a rotation" if _ROTATION.match(tag) and "theta" in tag else None
