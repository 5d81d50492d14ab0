"""A worker's messages to its supervisor."""

import json
import os
import sys
from time import perf_counter
from typing import Any

TICK_SECONDS = 0.01


class Channel:
    """Messages to the supervisor, which restarts its clock at every `tick`."""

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

        channel = self

        class Listener(event.Listener):
            def on_start(self, _: Any) -> None:
                channel.loads += 1
                channel.compiling += 1
                if channel.compiling == 1:
                    channel.send("pause")

            def on_end(self, _: Any) -> None:
                channel.compiling -= 1
                if channel.compiling == 0:
                    channel.send("resume")

        event.register("numba:compiler_lock", Listener())


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
