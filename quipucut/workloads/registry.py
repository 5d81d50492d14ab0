"""Finds the circuit families and runs their generators.

A family is one file in `quipucut/workloads/families/`, with one function under `@family`.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads import noisy
from quipucut.workloads.parameters import Parameter, Whole
from quipucut.workloads.program import Program

Build = TypeVar("Build", bound=Callable[..., Program])

SEED = Whole(0, "seed of the random choices", high=2**64 - 1)


@dataclass(frozen=True)
class Family:
    """A seeded generator of circuits, and the parameters that it takes."""

    name: str
    summary: str
    parameters: Mapping[str, Parameter]
    build: Callable[..., Program]

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's checked value, defaults included, in the order declared."""
        for name in given:
            if name not in self.parameters:
                raise InputError(
                    f"family {self.name} has no parameter {name!r}; "
                    f"it takes {', '.join(self.parameters) or 'none'}"
                )
        return {
            name: parameter.check(f"{name} of {self.name}", given.get(name, parameter.default))
            for name, parameter in self.parameters.items()
        }

    def program(self, seed: int = 0, **parameters: Any) -> Program:
        """The circuit as a list of gates."""
        values = self.resolve(parameters)
        seed = SEED.check("seed", seed)
        program = self.build(np.random.default_rng(seed), **values)
        settings = (f"{name}={value}" for name, value in {**values, "seed": seed}.items())
        program.notes.insert(0, " ".join([self.name, *settings]))
        return program

    def text(self, seed: int = 0, **parameters: Any) -> str:
        return self.program(seed, **parameters).qasm()


class NoisyFamily(Family):
    """One whose `build(**parameters)` gives Stim text."""

    def program(self, seed: int = 0, **parameters: Any) -> Program:
        raise InputError(f"family {self.name} has noise, so only the study programs can take it")

    def text(self, seed: int = 0, **parameters: Any) -> str:
        return str(self.build(**self.resolve(parameters)))


def noisy_families() -> dict[str, Family]:
    builds: Any = noisy.FAMILIES.items()
    return {
        build.__name__: NoisyFamily(build.__name__, build.__doc__.splitlines()[0], given, build)
        for build, given in builds
    }


_registered: dict[str, Family] = {}


def family(name: str, /, **parameters: Parameter) -> Callable[[Build], Build]:
    """Register `build(rng, **parameters) -> Program`. Its docstring's first line describes it."""

    def register(build: Build) -> Build:
        if "seed" in parameters:
            raise InputError(f"family {name} declares 'seed', which every family already has")
        if name in _registered and _registered[name].build.__module__ != build.__module__:
            other = _registered[name].build.__module__
            raise InputError(f"{build.__module__} and {other} both define the family {name}")
        summary = (inspect.getdoc(build) or name).splitlines()[0]
        _registered[name] = Family(name, summary, parameters, build)
        return build

    return register


def families() -> dict[str, Family]:
    """Every family, by name.

    >>> families()["happy"].resolve({"qubits": "9"})
    {'qubits': 9, 't': 5}
    """
    package = importlib.import_module("quipucut.workloads.families")
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
    return dict(sorted(_registered.items()))


def find_family(name: str) -> Family:
    """The family of that name, or an error that lists the choices."""
    known = _registered if name in _registered else families() | noisy_families()
    if name not in known:
        raise InputError(f"unknown circuit family {name!r}; choose from {', '.join(known)}")
    return known[name]


def generate(family: str, /, seed: int = 0, **parameters: Any) -> str:
    """One circuit of a family, as OpenQASM 2 or with noise as Stim. The text is always the same.

    >>> generate("rct", seed=1, qubits=12, t=10).count("\\nt ")
    10
    """
    return find_family(family).text(seed, **parameters)
