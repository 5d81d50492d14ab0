"""Finds the circuit families and runs their generators.

A family is one file in `quipucut/workloads/families/`, with one function under `@family`, or any
function outside the package, named as `module:function`.
"""

import importlib
import inspect
import pkgutil
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads import noisy
from quipucut.workloads.from_qiskit import as_program
from quipucut.workloads.parameters import Free, Parameter, Whole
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

    def draw(self, seed: int, values: Mapping[str, Any]) -> Program:
        """Run the generator on `values`, which `resolve` has checked."""
        return self.build(np.random.default_rng(seed), **values)

    def program(self, seed: int = 0, **parameters: Any) -> Program:
        """The circuit of this seed and these parameters, as a list of gates."""
        values = self.resolve(parameters)
        seed = SEED.check("seed", seed)
        program = self.draw(seed, values)
        settings = (f"{name}={value}" for name, value in {**values, "seed": seed}.items())
        program.notes.insert(0, " ".join([self.name, *settings]))
        return program

    def text(self, seed: int = 0, **parameters: Any) -> str:
        """The circuit of this seed and these parameters, as OpenQASM."""
        return self.program(seed, **parameters).qasm()


class NoisyFamily(Family):
    """A family with noise, whose `build(**parameters)` returns text in Stim's format."""

    def program(self, seed: int = 0, **parameters: Any) -> Program:
        """Raise InputError, since a list of gates cannot hold noise."""
        raise InputError(f"family {self.name} has noise, so only the study programs can take it")

    def text(self, seed: int = 0, **parameters: Any) -> str:
        """The circuit in Stim's format. It does not depend on the seed."""
        return str(self.build(**self.resolve(parameters)))


class OutsideFamily(Family):
    """A user's function, whose mistakes are reported under its name."""

    def draw(self, seed: int, values: Mapping[str, Any]) -> Program:
        from quipucut.formats.reading import loads

        asked = inspect.signature(self.build).parameters
        sources = {"rng": np.random.default_rng(seed), "seed": seed}
        try:
            if self.build in (one.build for one in _registered.values()):
                made = self.build(sources["rng"], **values)
            else:
                made = self.build(**{k: v for k, v in sources.items() if k in asked}, **values)
            if hasattr(made, "remove_final_measurements"):
                made = as_program(made)
            if not isinstance(made, Program):
                raise InputError(
                    f"it gave a {type(made).__name__}, not a Program or QuantumCircuit"
                )
            loads(made.qasm())
        except Exception as error:
            raise InputError(f"family {self.name} fails on {values}: {_cause(error)}") from error
        return made


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    ours = frame.filename == __file__ or frame.filename.startswith("<")
    where = "" if ours else f" ({Path(frame.filename).name}, line {frame.lineno})"
    return f"{type(error).__name__}: {error}{where}"


def _outside_family(name: str) -> Family:
    """Its parameters are those of its `@family`, or else those of its signature."""
    module, _, function = name.partition(":")
    families()  # First, so that none of theirs can take the name of one of ours.
    try:
        build = getattr(importlib.import_module(module), function)
        signature = inspect.signature(build).parameters.values()
    except Exception as error:
        raise InputError(f"cannot load the family {name!r}: {_cause(error)}") from error
    parameters: Mapping[str, Parameter] = {
        one.name: Free(None if one.default is one.empty else one.default, one.default is one.empty)
        for one in signature
        if one.name not in ("rng", "seed") and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
    }
    declared = (one.parameters for one in _registered.values() if one.build is build)
    return OutsideFamily(name, name, next(declared, parameters), build)


def noisy_families() -> dict[str, Family]:
    """The families of circuits with noise and detectors, by name."""
    builds: Any = noisy.FAMILIES.items()
    return {
        build.__name__: NoisyFamily(build.__name__, build.__doc__.splitlines()[0], given, build)
        for build, given in builds
    }


_registered: dict[str, Family] = {}


def family(name: str, /, **parameters: Parameter) -> Callable[[Build], Build]:
    """A decorator that registers a generator, `build(rng, **parameters) -> Program`.

    The first line of the generator's docstring describes the family in `quipucut generate`.

    Args:
        name: The family's name, in the configuration and on the command line.
        parameters: For each of the generator's arguments, a `Whole`, `Number` or `Choice`.
    """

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
    if ":" in name:
        return _outside_family(name)
    known = _registered if name in _registered else families() | noisy_families()
    if name not in known:
        raise InputError(f"unknown circuit family {name!r}; choose from {', '.join(known)}")
    return known[name]


def generate(family: str, /, seed: int = 0, **parameters: Any) -> str:
    """Generate one circuit of a family.

    Args:
        family: A name that `families` lists, or a function of your own as `module:function`.
        seed: The seed of its random choices. The same arguments always give the same text.
        parameters: The family's own, such as `qubits`. Each has a default.

    Returns:
        The circuit as OpenQASM 2, or as OpenQASM 3 if it has a multi-controlled gate that
        version 2 lacks. A family with noise gives Stim's format.

    >>> generate("rct", seed=1, qubits=12, t=10).count("\\nt ")
    10
    """
    return find_family(family).text(seed, **parameters)
