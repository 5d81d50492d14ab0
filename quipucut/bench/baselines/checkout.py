"""The quipu-cut of the checkout at `options.path`, through only what every release offers."""

import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from quipucut.bench.baselines.base import Call, Program, Simulator
from quipucut.errors import TimeBudgetError


class Adapter(Simulator):
    ours = True

    def load(self) -> None:
        # The worker keeps the modules of ours that it has, and new imports find the checkout's.
        for name in [name for name in sys.modules if name.partition(".")[0] == "quipucut"]:
            del sys.modules[name]
        sys.path.insert(0, self.options["path"])
        self.library = import_module("quipucut")
        if hasattr(self.library, "warm"):
            self.library.warm()

    def ask(self, program: Program, keywords: dict[str, Any], warm_up: str = "") -> Call:
        """Shots if `keywords` has them, or an amplitude. The circuit `warm_up` loads kernels."""
        library, sampling = self.library, "shots" in keywords
        query = partial(library.sample if sampling else library.amplitude, threads=1, **keywords)

        def refusing(way: Callable[[], Any]) -> Any:
            try:
                return way()
            except library.BudgetError as error:
                raise TimeBudgetError(str(error)) from None

        def parts(value: Any) -> list[float]:
            return [] if sampling else [complex(value).real, complex(value).imag]

        if warm_up:
            refusing(partial(query, library.loads(warm_up)))
        way = partial(query, library.loads(Path(program.path).read_text(encoding="utf-8")))
        return Call({"query": partial(refusing, way)}, parts)
