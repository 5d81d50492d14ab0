"""A job that can be stopped, and its random numbers."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit.primitives import PrimitiveJob
from qiskit.providers import JobStatus

from quipucut.errors import InputError
from quipucut.runtime.deadline import Deadline


class StoppableJob(PrimitiveJob):
    """Starts at once, on a thread that neither outlives a Ctrl-C nor keeps Python from exiting."""

    def __init__(self, work: Callable[[], Any], timeout: float | None = None) -> None:
        super().__init__(work)
        self._future: Future[Any] = Future()
        self._deadline = Deadline(timeout)
        threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        # The future stays pending, since one that is running refuses to be cancelled.
        with suppress(InvalidStateError):
            try:
                with self._deadline:
                    self._future.set_result(self._function())
            except BaseException as error:
                self._future.set_exception(error)

    def cancel(self) -> bool:
        """Stop the job, unless it has ended. Its `result` then raises a CancelledError."""
        self._deadline.stop(CancelledError)
        return self._future.cancel()

    def status(self) -> JobStatus:
        if self._status is None and not self._future.done():
            return JobStatus.RUNNING
        return super().status()

    def result(self, timeout: float | None = None) -> Any:
        """Raises a TimeoutError after waiting for `timeout` seconds, and the job then goes on."""
        try:
            if timeout is not None and self._result is None:
                self._future.exception(timeout)
            return super().result()
        except KeyboardInterrupt:
            # Only the main thread gets signals.
            self._deadline.stop(_Interrupted)
            raise

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_deadline": Deadline(), "_function": None}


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
