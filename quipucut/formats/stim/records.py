"""Stim's measurements and resets, and the lines that read the measurement record."""

import re

from quipucut.circuit import CircuitBuilder
from quipucut.circuit.channels import Channel, bit_flip, checked_probability
from quipucut.errors import InputError
from quipucut.formats.stim.products import products
from quipucut.formats.stim.steps import Step, counted, is_lookback, lookback, qubits_of, recorded
from quipucut.text.source import quoted

COLLAPSING = {
    f"{kind}{axis}": (kind, axis or "Z") for kind in ("M", "R", "MR") for axis in ("", *"XYZ")
}
PRODUCT_MEASUREMENTS = ("MPP", "MXX", "MYY", "MZZ", "MPAD")
CLASSICAL_TARGET = re.compile(r"sweep\[\d+\]|rec\[", re.IGNORECASE)

# For each side on which a gate takes a classical bit, the Pauli that it then applies.
_CONTROLLED = {
    **dict.fromkeys(("CX", "CNOT", "ZCX"), ("x", None)),
    **dict.fromkeys(("CY", "ZCY"), ("y", None)),
    **dict.fromkeys(("CZ", "ZCZ"), ("z", "z")),
    "XCZ": (None, "x"),
    "YCZ": (None, "y"),
}


def _misreading(name: str, arguments: list[float]) -> Channel:
    return bit_flip(*counted(name, arguments or [0.0], 1, "probability"))


def collapsing_step(name: str, arguments: list[float], words: list[str]) -> Step:
    kind, axis = COLLAPSING[name]
    if kind == "R" and arguments:
        raise InputError(f"{name} is a reset; the rotation is R_{axis}(half-turns)")
    misreading = _misreading(name, arguments)
    inverted = [kind != "R" and word[0] == "!" for word in words]
    qubits = qubits_of([word[invert:] for word, invert in zip(words, inverted, strict=True)])

    def play(builder: CircuitBuilder) -> None:
        first = builder.num_bits
        for qubit, invert in zip(qubits, inverted, strict=True):
            if kind != "R" and (invert or axis != "Z"):
                builder.measure_pauli(axis, (qubit,), invert=invert)
            elif kind != "R":
                builder.measure(qubit)
            if kind != "M":
                builder.reset(qubit)
                if axis != "Z":
                    builder.tape_for((qubit,)).turn_from_z(axis, qubit)
        if misreading.cases:
            builder.noise(misreading, (), range(first, builder.num_bits))

    return Step(qubits, play, len(qubits), unitary=False, bits=len(qubits) * (kind != "R"))


def product_step(name: str, arguments: list[float], targets: str) -> Step:
    misreading = _misreading(name, arguments)
    words = targets.split()
    measured: list[tuple[int, str, list[int]]]
    if name == "MPAD":
        if set(words) - {"0", "1"}:
            raise InputError(f"MPAD takes the results 0 and 1, not {quoted(targets.strip())}")
        measured = [(1 - 2 * int(word), "", []) for word in words]
        named: list[int] = []
    elif name == "MPP":
        listed = list(products(targets))
        measured = [product[:3] for product in listed]
        named = [qubit for product in listed for qubit in product.named]
    else:
        named = qubits_of([word.removeprefix("!") for word in words], name, 2)
        signs = [-1 if word[0] == "!" else 1 for word in words]
        measured = [
            (signs[at] * signs[at + 1], name[1:], named[at : at + 2])
            for at in range(0, len(named), 2)
        ]

    def play(builder: CircuitBuilder) -> None:
        first = builder.num_bits
        for sign, axes, qubits in measured:
            builder.measure_pauli(axes, qubits, invert=sign < 0)
        builder.noise(misreading, (), range(first, builder.num_bits))

    return Step(named, play, len(measured) + len(named), unitary=False, bits=len(measured))


def readout_noise_step(arguments: list[float], words: list[str]) -> Step:
    """Clifft's READOUT_NOISE(p) flips earlier results, and (p, q) flips a 0 with p, a 1 with q."""
    if len(arguments) not in (1, 2):
        raise InputError(f"READOUT_NOISE takes 1 or 2 probabilities, not {len(arguments)}")
    of_zero, of_one = map(checked_probability, (arguments[0], arguments[-1]))
    lookbacks = list(map(lookback, words))

    def play(builder: CircuitBuilder) -> None:
        for bit in recorded(builder, lookbacks):
            builder.readout_error(bit, of_zero, of_one)

    return Step((), play, len(words), False, scratch_bits=2 * len(words) * (of_zero != of_one))


def detector_step(words: list[str]) -> Step:
    lookbacks = list(map(lookback, words))
    return Step((), lambda builder: builder.detector(recorded(builder, lookbacks)), 1, False)


def observable_step(arguments: list[float], words: list[str]) -> Step:
    (index,) = counted("OBSERVABLE_INCLUDE", arguments, 1, "index")
    if not (index >= 0 and index.is_integer()):
        raise InputError(f"an observable's index must be a whole number, not {index:g}")
    lookbacks = [lookback(word) for word in words if is_lookback(word)]
    paulis = list(products(" ".join(word for word in words if not is_lookback(word))))

    def play(builder: CircuitBuilder) -> None:
        builder.observable(int(index), recorded(builder, lookbacks))
        for pauli in paulis:
            builder.observable(int(index), (), pauli.axes, pauli.qubits)

    return Step([qubit for pauli in paulis for qubit in pauli.named], play, 1 + len(paulis), False)


def feedback_step(name: str, pair: tuple[str, str]) -> Step:
    """A two-qubit gate with a classical bit on one side, or on both."""
    classical = [bool(CLASSICAL_TARGET.match(word)) for word in pair]
    paulis = _CONTROLLED.get(name, (None, None))
    if any(classical[side] and not paulis[side] for side in (0, 1)):
        raise InputError(f"a classical bit can only control a Pauli gate, unlike in {name} here")
    lookbacks = [lookback(word) for word in pair if is_lookback(word)]
    qubits = qubits_of([word for word, bit in zip(pair, classical, strict=True) if not bit])
    # Sweep bits are 0, as in Stim's samplers.
    if not (lookbacks and qubits):
        return Step(qubits)

    def play(builder: CircuitBuilder) -> None:
        with builder.if_test(recorded(builder, lookbacks)):
            getattr(builder, str(paulis[classical[1]]))(*qubits)

    return Step(qubits, play, 1, unitary=False)
