"""Shor's order finding, with its arithmetic in X, CX and Toffoli gates.

The modular adder is that of Vedral, Barenco and Ekert (quant-ph/9511018), around the ripple-carry
adder of Cuccaro et al. (quant-ph/0410184). Each of these gates is its own inverse, so a list of
them is undone by reversing it.
"""

import math
from collections.abc import Iterator

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Gate, Program, check_gate_count
from quipucut.workloads.registry import family


def _flip(*qubits: int) -> Gate:
    """X on the last qubit, if the others are 1."""
    return Gate("c" * (len(qubits) - 1) + "x", qubits)


class _Arithmetic:
    """The registers from qubit `first` on, lowest bit first. All but `product` start and end at 0.

    Attributes:
        total: What constants are added to. Its extra last bit is the sign of a difference.
        constant: Holds a classical number while it is added.
        wrapped: Whether the modulus has to be added back.
        enabled: Whether the present addition takes place.
    """

    def __init__(self, modulus: int, first: int) -> None:
        bits = modulus.bit_length()
        self.modulus = modulus
        self.product = range(first, first + bits)
        self.total = range(self.product.stop, self.product.stop + bits + 1)
        self.constant = range(self.total.stop, self.total.stop + bits)
        carry, self.wrapped, self.enabled = range(self.constant.stop, self.constant.stop + 3)
        stages = list(zip([carry, *self.constant], self.total, self.constant, strict=False))
        self._adder: list[Gate] = []
        for low, b, a in stages:
            self._adder += _flip(a, b), _flip(a, low), _flip(low, b, a)
        self._adder.append(_flip(self.constant[-1], self.total[-1]))
        for low, b, a in reversed(stages):
            self._adder += _flip(low, b, a), _flip(a, low), _flip(low, b)

    def add(self, value: int, *controls: int) -> list[Gate]:
        """total += value, if the controls are 1."""
        ones = [qubit for place, qubit in enumerate(self.constant) if value >> place & 1]
        writing = [_flip(*controls, qubit) for qubit in ones]
        return [*writing, *self._adder, *writing]

    def add_modulo(self, value: int) -> Iterator[Gate]:
        """total = (total + value) mod modulus, if `enabled`."""
        sign, adding = self.total[-1], self.add(value, self.enabled)
        yield from adding
        yield from reversed(self.add(self.modulus))
        yield _flip(sign, self.wrapped)
        yield from self.add(self.modulus, self.wrapped)
        # The modulus was added back exactly if the sum is at least `value`, which clears the flag.
        yield from reversed(adding)
        yield from (_flip(sign), _flip(sign, self.wrapped), _flip(sign))
        yield from adding

    def accumulate(self, factor: int, control: int) -> list[Gate]:
        """total += factor·product mod modulus, if the control is 1."""
        gates: list[Gate] = []
        for place, qubit in enumerate(self.product):
            switch = _flip(control, qubit, self.enabled)
            gates += switch, *self.add_modulo((factor << place) % self.modulus), switch
        return gates

    def multiply(self, factor: int, control: int) -> Iterator[Gate]:
        """product *= factor mod modulus, if the control is 1."""
        yield from self.accumulate(factor, control)
        for old, new in zip(self.product, self.total, strict=False):
            yield from (_flip(new, old), _flip(control, old, new), _flip(new, old))
        yield from reversed(self.accumulate(pow(factor, -1, self.modulus), control))


@family(
    "shor",
    modulus=Whole(15, "the number to factor", low=3, high=2**64),
    base=Whole(2, "the number whose order is found; coprime to the modulus", low=2, high=2**64),
    exponent=Whole(4, "qubits of the exponent", low=1, high=128),
)
def shor(rng: np.random.Generator, modulus: int, base: int, exponent: int) -> Program:
    """Order finding: base^x mod modulus for every x, then an inverse Fourier transform of x.

    The qubits are x, lowest bit first, then the n bits of the power, and then 2n + 4 that return
    to 0. The seed has no effect.
    """
    if math.gcd(base, modulus) > 1:
        raise InputError(f"the base {base} and the modulus {modulus} have a common factor")
    check_gate_count(60 * exponent * modulus.bit_length() ** 2)
    arithmetic = _Arithmetic(modulus, exponent)
    program = Program(arithmetic.enabled + 1)
    program.layer("h", range(exponent))
    program.add("x", arithmetic.product[0])
    for qubit in range(exponent):
        program.extend(arithmetic.multiply(pow(base, 1 << qubit, modulus), qubit))
    for qubit in range(exponent // 2):
        program.add("swap", qubit, exponent - 1 - qubit)
    for qubit in range(exponent):
        for lower in range(qubit):
            program.add("cp", lower, qubit, angle=-math.pi / 2 ** (qubit - lower))
        program.add("h", qubit)
    return program
