"""Writing Clifft's gates as Tsim's tags, which Stim reads as a Clifford stand-in."""

import re

import stim

from quipucut.errors import InputError

_GATE = re.compile(r"^([ \t]*)(T|TPP|R_[XYZ]|U3?)(_DAG)?(?:\(([^)\n]*)\))?(?=\s)", re.M | re.I)
_ANGLES = "theta", "phi", "lambda"


def _as_tag(gate: re.Match[str]) -> str:
    indent, name, inverse, listed = gate[1], gate[2].upper(), (gate[3] or "").upper(), gate[4] or ""
    if name.startswith("T"):
        return f"{indent}S{name[1:]}{inverse}[T]"
    pairs = zip(_ANGLES, listed.split(","), strict=False)
    angles = ", ".join(f"{key}={value.strip()}*pi" for key, value in pairs)
    return f"{indent}I[{'U3' if name.startswith('U') else name}({angles})]"


def tagged(text: str) -> stim.Circuit:
    r"""A Stim circuit from text with T, TPP and one-qubit rotations. Stim sees S, SPP and I.

    >>> print(tagged("T_DAG 0\nR_Z(0.01) 0 1\n"))
    S_DAG[T] 0
    I[R_Z(theta=0.01*pi)] 0 1
    """
    try:
        return stim.Circuit(_GATE.sub(_as_tag, text))
    except ValueError as error:
        raise InputError(f"Stim cannot hold this circuit, even with tags: {error}") from None
