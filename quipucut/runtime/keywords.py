"""Checks of arguments. The error for a misspelt keyword or flag suggests the nearest real one."""

import math
import sys
from collections.abc import Callable, Iterable
from functools import cache, wraps
from importlib import import_module
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

from quipucut.errors import InputError, KeywordError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_MIN_SIMILARITY = 0.7


def positive(name: str, value: Any) -> float:
    """The value as a float. Raises InputError, naming the argument, unless it is above 0."""
    if type(value) is float and value > 0:
        return value
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and value > 0):
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return math.inf if value > sys.float_info.max else float(value)


def checked_shots(shots: Any) -> int:
    """The number of shots as an int. Raises InputError unless it is whole and at least 0."""
    if isinstance(shots, bool) or not isinstance(shots, (int, Integral)) or shots < 0:
        raise InputError(f"shots must be a whole number of at least 0, not {shots!r}")
    return int(shots)


@cache
def _numpy_random() -> Any:
    """`numpy.random` is slow to import, and most commands draw no random numbers."""
    return import_module("numpy.random")


def random_generator(seed: Any) -> Any:
    """The numpy Generator for a query's `seed`."""
    try:
        return _numpy_random().default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0 or a numpy Generator, not {seed!r}"
        ) from None


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that was probably meant.

    >>> nearest("thraeds", ["method", "threads"]), nearest("tol", ["method", "tolerance"])
    ('threads', 'tolerance')
    """
    from difflib import get_close_matches

    typed, known = str(name).lower(), list(known)
    stem = typed.lstrip("-")
    # A shortened or lengthened name can be unlike the real one by its letters alone.
    related = [
        other
        for other in known
        if min(len(stem), len(bare := other.lstrip("-"))) > 2 and (stem in bare or bare in stem)
    ]
    found = get_close_matches(typed, known, 1, _MIN_SIMILARITY) or get_close_matches(
        typed, related, 1, 0
    )
    return found[0] if found else None


def unknown_keyword(name: object, known: Iterable[str], where: str = "") -> KeywordError:
    """The error for a keyword that is none of `known`."""
    others = [other for other in dict.fromkeys(known) if other != name]
    meant = nearest(name, others)
    advice = f"did you mean {meant!r}?" if meant else f"choose from {', '.join(others)}"
    return KeywordError(f"unknown keyword {name!r}{' for ' * bool(where)}{where}; {advice}")


def checks_keywords(
    *forwarded: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Decorate a public function, so that the error for an unknown keyword suggests a known one.

    `forwarded` lists the keywords that the function takes through `**keywords`. The wrapper is one
    more stack frame, which a warning's `stacklevel` must count.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        code = function.__code__
        named = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        known = dict.fromkeys(name for name in (*named, *forwarded) if name != "self")

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Result:
            for name in keywords:
                if name not in known:
                    where = function.__qualname__.removesuffix(".__init__")
                    raise unknown_keyword(name, known, where)
            return function(*arguments, **keywords)

        return checked

    return decorate
