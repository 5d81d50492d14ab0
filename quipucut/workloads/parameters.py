"""The kinds of parameter that a circuit family may declare."""

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from quipucut.errors import InputError


class Parameter(ABC):
    """A default, a line of help, and the values allowed."""

    default: Any
    help: str

    @property
    @abstractmethod
    def allowed(self) -> str:
        """The values allowed, in words."""

    @abstractmethod
    def _convert(self, value: Any) -> Any:
        """The value in its proper type, or None if it is not allowed."""

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in its proper type. Text is read as a command line would mean it."""
        converted = None
        if not isinstance(value, bool):
            with suppress(ValueError, OverflowError):
                converted = self._convert(value)
        if converted is None:
            raise InputError(f"{name} must be {self.allowed}, not {value!r}")
        return converted


@dataclass(frozen=True)
class Whole(Parameter):
    """One of low, low + step, low + 2·step, … up to high."""

    default: int
    help: str
    low: int = 0
    high: int = 1_000_000
    step: int = 1

    @property
    def allowed(self) -> str:
        """The values allowed, in words."""
        steps = f" in steps of {self.step}" if self.step > 1 else ""
        return f"a whole number from {self.low} to {self.high}{steps}"

    def _convert(self, value: Any) -> int | None:
        if not isinstance(value, str | Integral):
            return None
        number = int(value)
        fits = self.low <= number <= self.high and (number - self.low) % self.step == 0
        return number if fits else None


@dataclass(frozen=True)
class Number(Parameter):
    """A finite real number."""

    default: float
    help: str

    @property
    def allowed(self) -> str:
        """The values allowed, in words."""
        return "a finite number"

    def _convert(self, value: Any) -> float | None:
        if not isinstance(value, str | Real):
            return None
        return float(value) if math.isfinite(float(value)) else None


@dataclass(frozen=True)
class Choice(Parameter):
    """One of a few words."""

    default: str
    help: str
    words: tuple[str, ...]

    @property
    def allowed(self) -> str:
        """The values allowed, in words."""
        return f"one of {', '.join(self.words)}"

    def _convert(self, value: Any) -> str | None:
        return value if value in self.words else None


@dataclass(frozen=True)
class Free(Parameter):
    """An argument of a plain function, which declares no values. Text may spell a number."""

    default: Any
    required: bool
    help: str = "an argument of the function"

    @property
    def allowed(self) -> str:
        """The values allowed, in words."""
        return "a number or a word"

    def check(self, name: str, value: Any) -> Any:
        """Return `value`, as a number if it is text that spells one."""
        if value is None and self.required:
            raise InputError(f"{name} has no default, so it must be given")
        return self._convert(value)

    def _convert(self, value: Any) -> Any:
        if isinstance(value, str) and not isinstance(self.default, str):
            for kind in (int, float):
                with suppress(ValueError):
                    return kind(value)
        return value
