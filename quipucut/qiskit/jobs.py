"""What both primitives need to run: a job that Ctrl-C stops, and circuits with their values."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.primitives import PrimitiveJob

from quipucut.circuit.circuit import Circuit
from quipucut.errors import InputError
from quipucut.formats import as_circuit


class Job(PrimitiveJob):
    """Starts at once, on a thread that neither outlives a Ctrl-C nor keeps Python from exiting."""

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(work)
        self._future: Future[Any] = Future()
        self._future.set_running_or_notify_cancel()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def _work(self) -> None:
        try:
            self._future.set_result(self._function())
        except BaseException as error:
            if not self._future.done():
                self._future.set_exception(error)

    def result(self) -> Any:
        try:
            return super().result()
        except KeyboardInterrupt:
            # Only the main thread gets signals. The kernels return to Python often enough for
            # the other to see this, as they would see Ctrl-C.
            if not self._future.done():
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(_Interrupted)
                )
            raise

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_thread": None, "_function": None}


class _Interrupted(KeyboardInterrupt):
    def __str__(self) -> str:
        return "this job was stopped by Ctrl-C; run it again"


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0 or a numpy Generator, not {seed!r}"
        ) from None


def bound_circuit(pub: Any, index: tuple[int, ...]) -> Circuit:
    """The pub's circuit, with the parameters' values at this index of its bindings."""
    bindings = pub.parameter_values
    for names, values in bindings.data.items():
        for name, value in zip(names, values[index].tolist(), strict=True):
            if not np.isfinite(value):
                raise InputError(f"the parameter {name} must be a finite number, not {value}")
    try:
        bound = bindings.bind(pub.circuit, index)
    except (ArithmeticError, RuntimeError, TypeError, QiskitError) as error:
        raise InputError(
            f"the parameters' values make an angle that is not a finite real number: {error}"
        ) from None
    return as_circuit(bound)
