"""Expectation values that say how they were computed, and how far they can be trusted."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np

Convergence = tuple[tuple[float, float], ...]


class Expectation(float):
    """A real number that also knows how it was computed. Arithmetic on it gives a plain float.

    >>> value = Expectation.of(0.5, "frame")
    >>> value + 1, value.method, value.error_bound
    (1.5, 'frame', 0.0)
    """

    __slots__ = ("_details",)
    _details: tuple[str, float, float, Convergence, float]

    @classmethod
    def of(
        cls,
        value: float,
        method: str,
        error_bound: float = 0.0,
        error_estimate: float = 0.0,
        convergence: Convergence = (),
        sigma: float = 0.0,
    ) -> Self:
        """The value, with the properties of these names."""
        self = cls(value)
        self._details = method, error_bound, error_estimate, convergence, sigma
        return self

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        return Expectation.of, (float(self), *self._details)

    @property
    def method(self) -> str:
        """The method that computed it, or "none" if no gate mattered. " and " joins several."""
        return self._details[0]

    @property
    def error_bound(self) -> float:
        """A rigorous bound on the absolute error, rounding apart: 0.0 for an exact value."""
        return self._details[1]

    @property
    def error_estimate(self) -> float:
        """The likely size of the error. It is at most `error_bound`, and is no guarantee."""
        return self._details[2]

    @property
    def convergence(self) -> Convergence:
        """Pairs of a cutoff and the value that it gave, down to the cutoff of this value.

        It is empty unless the method `pauli` was given a `cutoff`.
        """
        return self._details[3]

    @property
    def cutoff(self) -> float:
        """The cutoff of this value, or 0.0. It is above the one given if the memory ran out."""
        return self.convergence[-1][0] if self.convergence and self.error_bound else 0.0

    @property
    def sigma(self) -> float:
        """The standard error of a value that was estimated from shots, and otherwise 0.0."""
        return self._details[4]


class Expectations(np.ndarray):
    """An array of floats that also knows how each was computed. What is derived from it does not.

    Attributes:
        details: Each value as an `Expectation`.
    """

    details: tuple[Expectation, ...]

    @classmethod
    def of(cls, values: Iterable[Expectation]) -> Self:
        """The array of these values."""
        details = tuple(values)
        self = np.array(details, float).view(cls)
        self.details = details
        return self

    @property
    def method(self) -> str:
        """Every method that was used, joined by " and "."""
        return joined_methods(self.details)

    @property
    def error_bound(self) -> np.ndarray:
        """Each value's rigorous bound on its error."""
        return np.array([value.error_bound for value in self.details])

    @property
    def error_estimate(self) -> np.ndarray:
        """The likely size of each value's error."""
        return np.array([value.error_estimate for value in self.details])

    @property
    def sigma(self) -> np.ndarray:
        """Each value's standard error, which is 0.0 unless it is an estimate from shots."""
        return np.array([value.sigma for value in self.details])

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> Any:
        # After a change in place, the details are those of other values.
        whole = hasattr(self, "details") and self.tolist() == list(self.details)
        return (Expectations.of, (self.details,)) if whole else np.asarray(self).__reduce__()

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def joined_methods(values: Iterable[Expectation]) -> str:
    names = {name for value in values for name in value.method.split(" and ")}
    return " and ".join(sorted(names - {"none"})) or "none"
