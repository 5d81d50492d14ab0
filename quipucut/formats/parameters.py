"""The values that a user gives for a circuit's parameters."""

import math
from collections.abc import Mapping, Sequence
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np

from quipucut.circuit.parametrised import Parametrised
from quipucut.errors import InputError
from quipucut.observables.terms import shown
from quipucut.runtime.libraries import is_from


def _reader(circuit: Any) -> Any:
    for library, kind in ("qiskit", "QuantumCircuit"), ("cirq", "AbstractCircuit"):
        if is_from(library, kind, circuit):
            return import_module(f"quipucut.formats.{library}.parametrised")
    raise InputError(
        f"a gradient needs a Qiskit or Cirq circuit with parameters, not {type(circuit).__name__}"
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + ", ..." * (len(names) > 5)


def _finite(name: str, value: Any) -> float:
    try:
        is_real = isinstance(value, float | Real) or getattr(value, "is_real", False) is True
        if is_real and math.isfinite(value):
            return float(value)
    except (OverflowError, TypeError):
        pass
    raise InputError(f"the parameter {name} must be a finite real number, not {shown(value)}")


def _paired(names: Sequence[str], values: Any) -> list[tuple[str, Any]]:
    if isinstance(values, str | bytes | set | frozenset) or not np.iterable(values):
        raise InputError(
            f"give a list of values for {_listed(names) or 'no parameters'}, not {shown(values)}"
        )
    if len(values := list(values)) != len(names):
        raise InputError(
            f"expected {len(names)} values, for {_listed(names) or 'no parameters'}, "
            f"but got {len(values)}"
        )
    return list(zip(names, values, strict=True))


def _names_in(key: Any) -> str | list[str]:
    """The name of a parameter or a symbol, or the names in one of Qiskit's vectors."""
    if is_from("qiskit.circuit", "ParameterVector", key):
        return [element.name for element in key]
    return str(getattr(key, "name", key))


def values_by_name(names: Sequence[str], given: Mapping[Any, Any]) -> dict[str, Any]:
    """The mapping's value for each of these parameters, in order. Any other key is refused."""
    found = {}
    for key, values in given.items():
        own = _names_in(key)
        for name, value in _paired(own, values) if isinstance(own, list) else [(own, values)]:
            if name in found:
                raise InputError(f"the parameter {name} is given twice")
            found[name] = value
    if missing := [name for name in names if name not in found]:
        raise InputError(f"no value is given for the parameter {_listed(missing)}")
    if unknown := sorted(found.keys() - set(names)):
        raise InputError(f"the circuit has no parameter {_listed(unknown)}")
    return {name: found[name] for name in names}


class ParameterValues:
    """A parametrised circuit, with its values as a list or as a mapping.

    Attributes:
        by_name: Each parameter's value, in the circuit's own order of its parameters.
    """

    def __init__(self, circuit: Any, given: Any) -> None:
        self._circuit, self._reader = circuit, _reader(circuit)
        names = self._reader.parameter_names(circuit)
        given = given.param_dict if is_from("cirq", "ParamResolver", given) else given
        self._keys = {key: _names_in(key) for key in given} if isinstance(given, Mapping) else None
        found = dict(_paired(names, given)) if self._keys is None else values_by_name(names, given)
        self.by_name = {name: _finite(name, value) for name, value in found.items()}

    def read(self) -> Parametrised:
        """The circuit at these values."""
        found: Parametrised = self._reader.parametrised(self._circuit, self.by_name)
        if not found.circuit.num_qubits:
            raise InputError("the circuit is empty: it has no qubits")
        return found

    def arranged(self, numbers: np.ndarray) -> Any:
        """A number for each parameter, as an array or under the keys that the values had."""
        if self._keys is None:
            return numbers
        named = dict(zip(self.by_name, numbers.tolist(), strict=True))
        return {
            key: np.array([named[name] for name in own]) if isinstance(own, list) else named[own]
            for key, own in self._keys.items()
        }
