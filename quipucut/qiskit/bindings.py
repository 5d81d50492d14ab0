"""A pub's circuit at each of its sets of values, which are bound in bulk where that is possible."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.exceptions import QiskitError

from quipucut.circuit.circuit import Circuit, of_packed
from quipucut.circuit.program import Program, as_unitary
from quipucut.errors import InputError
from quipucut.formats.qiskit.aer_noise import NoiseRules, noisy
from quipucut.formats.qiskit.reader import builder_of
from quipucut.formats.reading import elementary
from quipucut.qiskit.template import is_generic, template_of
from quipucut.queries.sweep import Point, Sweep
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.threads import spans

_BATCH_ANGLES = 1 << 18
_FAULTS = (ArithmeticError, RuntimeError, TypeError, QiskitError)


def _bound(pub: Any, index: tuple[int, ...]) -> Any:
    """The pub's circuit, with the parameters' values at this index of its bindings."""
    check_deadline()
    bindings = pub.parameter_values
    for names, values in bindings.data.items():
        for name, value in zip(names, values[index].tolist(), strict=True):
            if not np.isfinite(value):
                raise InputError(f"the parameter {name} must be a finite number, not {value}")
    try:
        return bindings.bind(pub.circuit, index)
    except _FAULTS as error:
        raise InputError(
            f"the parameters' values make an angle that is not a finite real number: {error}"
        ) from None


def _evaluated(argument: Any, columns: dict[str, np.ndarray]) -> Any:
    """A gate's argument in each set, with NaN where it is no real number."""
    if isinstance(argument, Parameter):
        return columns[argument.name]
    if not isinstance(argument, ParameterExpression) or not argument.parameters:
        return float(argument)
    parameters = list(argument.parameters)

    def value(*given: float) -> float:
        try:
            return float(argument.bind_all(dict(zip(parameters, given, strict=True))))
        except _FAULTS:
            return np.nan

    return list(map(value, *(columns[parameter.name].tolist() for parameter in parameters)))


class Bindings:
    """Sets are numbered in the flat order of the pub's bindings."""

    def __init__(self, pub: Any, noise: NoiseRules | None = None) -> None:
        self._pub, self._noise, bindings = pub, noise, pub.parameter_values
        self._shape, self._size = bindings.shape, bindings.size
        self._template = (
            template_of(pub.circuit) if pub.circuit.num_parameters and not noise else None
        )
        self._names = [name for names in bindings.data for name in names]
        if self._template:
            blocks = [part.reshape(self._size, len(key)) for key, part in bindings.data.items()]
            self._values = np.hstack(blocks)

    def _converted(self, number: int) -> Circuit | Program:
        index = tuple(map(int, np.unravel_index(number, self._shape)))
        bound = _bound(self._pub, index)
        return elementary(bound) if self._noise is None else noisy(bound, self._noise)

    @cached_property
    def _first(self) -> Circuit | Program:
        return self._converted(0)

    @property
    def are_unitary(self) -> bool:
        return bool(self._template) or not self._size or isinstance(self._first, Circuit)

    def collapsed_qubits(self) -> tuple[frozenset[int], frozenset[int]]:
        """Those that a unitary circuit measures at its end, and those that it then resets."""
        if not (self._pub.circuit.num_clbits and self._size):
            return frozenset(), frozenset()
        return builder_of(_bound(self._pub, (0,) * len(self._shape))).collapsed_qubits

    def circuit(self, number: int) -> Circuit | Program:
        return self._converted(number) if number else self._first

    def _alone(self, number: int) -> Circuit:
        return as_unitary(self.circuit(number))

    def _points(self, sets: Sequence[int]) -> Iterator[Point]:
        if (template := self._template) is None:
            yield from (Point(None, partial(self._alone, number)) for number in sets)
            return
        model, arguments = template.circuit, template.arguments
        varying = [bool(getattr(argument, "parameters", ())) for argument in arguments]
        for lo, hi in spans(len(sets), max(1, _BATCH_ANGLES // (model.num_gates + 1))):
            values = self._values[sets[lo:hi]]
            columns = dict(zip(self._names, values.T, strict=True))
            radians = np.empty((hi - lo, len(arguments)))
            for place, argument in enumerate(arguments):
                radians[:, place] = _evaluated(argument, columns)
            finite = np.isfinite(radians).all(axis=1) & np.isfinite(values).all(axis=1)
            radians[~finite] = 0
            generic = is_generic(radians[:, varying]).all(axis=1)
            for number, is_finite, is_usual, angles, phase in zip(
                sets[lo:hi], finite, generic, *template.bind(radians), strict=True
            ):
                check_deadline()
                packed = model.packed[0], angles
                bound = of_packed(
                    model.num_qubits, packed, model.num_rotations, float(phase), model.measured
                )
                # A special angle has a shorter lowering, and a bad one needs its refusal.
                alone = bound if is_finite and is_usual else partial(self._alone, number)
                yield Point(bound if is_finite else None, alone)

    def sweep(self, sets: Sequence[int]) -> Sweep:
        shared = self._template.circuit if self._template and len(sets) > 1 else None
        return Sweep(shared, self._points(sets))

    def circuits(self) -> Iterator[Circuit | Program]:
        """Every set's circuit, as converting it alone would give it."""
        if self._template is None:
            return map(self.circuit, range(self._size))
        return (point.circuit() for point in self._points(range(self._size)))
