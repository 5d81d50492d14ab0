"""Complex numbers with an integer exponent of their own.

A typical amplitude of n qubits is 2^(-n/2), which underflows a double near 2,100 qubits.
"""

from typing import NamedTuple

import numpy as np

_NO_EXPONENT = -(1 << 60)


def _shifted(mantissa: np.ndarray, shift: np.ndarray) -> np.ndarray:
    shift = np.clip(shift, -4000, 4000).astype(np.int32)
    with np.errstate(under="ignore"):
        return np.asarray(np.ldexp(mantissa.real, shift) + 1j * np.ldexp(mantissa.imag, shift))


class Scaled(NamedTuple):
    """`mantissa * 2**exponent`: a complex128 and an int64 array of one shape."""

    mantissa: np.ndarray
    exponent: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, exponent: int = 0) -> "Scaled":
        return cls(np.asarray(values, np.complex128), np.full(np.shape(values), exponent, np.int64))

    @classmethod
    def stack(cls, parts: "list[Scaled]") -> "Scaled":
        return cls(np.stack([p.mantissa for p in parts]), np.stack([p.exponent for p in parts]))

    def values(self) -> np.ndarray:
        """Plain complex numbers, which may underflow."""
        return _shifted(self.mantissa, self.exponent)

    def normalised(self) -> "Scaled":
        """The same numbers, with the modulus of each non-zero mantissa in [1/2, 1)."""
        shift = np.frexp(np.abs(self.mantissa))[1].astype(np.int64)
        return Scaled(_shifted(self.mantissa, -shift), self.exponent + shift)

    def times(self, other: "Scaled") -> "Scaled":
        left, right = self.normalised(), other.normalised()
        return Scaled(left.mantissa * right.mantissa, left.exponent + right.exponent)

    def sum(self, axis: int = 0) -> "Scaled":
        mantissa, exponent = self.normalised()
        top = np.where(mantissa == 0, _NO_EXPONENT, exponent).max(
            axis, keepdims=True, initial=_NO_EXPONENT
        )
        top[top == _NO_EXPONENT] = 0
        return Scaled(_shifted(mantissa, exponent - top).sum(axis), top.squeeze(axis))
