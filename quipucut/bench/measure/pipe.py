"""A worker's messages to its supervisor."""

import json
import os
import sys
from time import perf_counter
from typing import Any

TICK_SECONDS = 0.01


class SupervisorPipe:
    """Messages to the supervisor, which kills a call that passes its time limit.

    The message "tick" says that a call starts, so that the limit counts from then.

    Attributes:
        loads: How often a module was imported or a kernel loaded. A call during which this rises
            was not warm.
    """

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.ticked = 0.0
        self.loads = 0
        self.compiling = 0
        self.imported: set[str] = set()

    def send(self, event: str, **fields: Any) -> None:
        # The first newline ends whatever a killed server left half written.
        data = f"\n{json.dumps({'event': event, **fields}, default=_plain)}\n".encode()
        while data:
            data = data[os.write(self.descriptor, data) :]

    def tick(self) -> None:
        if perf_counter() - self.ticked > TICK_SECONDS:
            self.send("tick")
            self.ticked = perf_counter()

    def find_spec(self, name: str, *_: Any) -> None:
        """On `sys.meta_path`, this keeps a simulator's lazy imports off the supervisor's clock."""
        if name not in self.imported:
            self.imported.add(name)
            self.loads += 1
            self.send("import")

    def pause_for_numba(self) -> None:
        """Stop the supervisor's clock while numba compiles a kernel or loads it from disk."""
        if "numba" not in sys.modules:
            return
        from numba.core import event

        pipe = self

        class Listener(event.Listener):
            def on_start(self, _: Any) -> None:
                pipe.loads += 1
                pipe.compiling += 1
                if pipe.compiling == 1:
                    pipe.send("pause")

            def on_end(self, _: Any) -> None:
                pipe.compiling -= 1
                if pipe.compiling == 0:
                    pipe.send("resume")

        event.register("numba:compiler_lock", Listener())


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
