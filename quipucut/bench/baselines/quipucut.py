"""quipu-cut itself, through its public functions: every timed call plans from scratch.

Options are the queries' keywords, and two of the harness's own. `cut` ("half", a number of
qubits or a list of them) stands for that partition, and "quarters" for a tree of four blocks.
`inverse` computes an amplitude from the inverse circuit.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from inspect import signature
from pkgutil import walk_packages
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.baselines.base import Call, Program, Simulator, Terms, first_side, sampler
from quipucut.errors import UnsupportedError
from quipucut.methods.options import LEAVES, METHODS, make_options
from quipucut.text.files import read_text

WARM_UP = "qreg q[4]; h q; t q; cx q[0],q[1]; cx q[1],q[2]; cx q[2],q[3]; rx(0.3) q; h q;"
PROBES = 16


class Adapter(Simulator):
    package = "quipu-cut"
    ours = True
    choices = dict.fromkeys(["cut", "inverse", *signature(make_options).parameters]) | {
        "method": METHODS,
        "leaves": LEAVES,
    }

    def load(self) -> None:
        from quipucut.runtime.jit.tiers import use_kernels

        # A fresh process answers small circuits in numpy, and these are to be warm times.
        use_kernels()
        # Modules and kernels loaded here are inherited by every restart of the worker.
        for part in ("backends", "cut", "passes", "planner", "reductions", "queries"):
            package = import_module(f"quipucut.{part}")
            for module in walk_packages(package.__path__, f"{package.__name__}."):
                with suppress(ImportError):
                    import_module(module.name)
        circuit = quipucut.loads(WARM_UP)
        quipucut.amplitude(circuit, threads=1)

    def version(self) -> str:
        return quipucut.__version__

    def keywords(self, program: Program) -> dict[str, Any]:
        keywords = {
            "threads": self.threads,
            # The interpreter and the kernels need some of the worker's memory too.
            "max_memory": 0.9 * self.memory,
            # A prediction can be too high, so only a hopeless plan is refused untried.
            "max_seconds": 2 * program.timeout,
            **self.options,
        }
        keywords.pop("inverse", None)
        cut = keywords.pop("cut", None)
        if cut == "quarters":
            a, b, c, d = (part.tolist() for part in np.array_split(range(program.num_qubits), 4))
            keywords["partition"] = [[a, b], [c, d]]
        elif cut:
            keywords["partition"] = first_side(cut, program.num_qubits)
        return keywords

    def amplitude(self, program: Program, bits: str) -> Call:
        keywords = self.keywords(program)
        inverse = self.options.get("inverse", False)
        if inverse:
            circuit, bits = _inverse(program, bits), "0" * len(bits)
        else:
            circuit = (read := _reader(program))()
        facts: dict[str, Any] = {}

        def first() -> complex:
            plan = quipucut.plan(circuit, bits, **keywords)
            value = plan.amplitude(bits)
            facts.update(plan.statistics(), method=plan.method, predicted_seconds=plan.seconds)
            facts.update(paths=plan.paths, memory=plan.memory, error_bound=plan.error_bound)
            return value

        def decode(value: Any) -> complex:
            facts["method"] = value.method
            return complex(value).conjugate() if inverse else complex(value)

        ways = {"amplitude": lambda: quipucut.amplitude(circuit, bits, **keywords)}
        call = Call(ways, decode, first=first, facts=facts)
        if not inverse:
            call.read = read
            call.public = {"amplitude": lambda: quipucut.amplitude(read(), bits, **keywords)}
        return call

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        draw = partial(quipucut.sample, shots=shots, seed=seed, **self.keywords(program))
        return Call.staged(_reader(program), {"sample": draw}, **sampler(np.asarray))

    def expectation(self, program: Program, terms: Terms) -> Call:
        if self.options.get("inverse"):
            raise UnsupportedError("the inverse circuit gives only amplitudes")
        named = [
            (" ".join(map("{}{}".format, letters, qubits)), weight)
            for letters, qubits, weight in terms
        ]
        asked = {"observable": named, **self.keywords(program)}
        circuit = (read := _reader(program))()

        def first() -> float:
            call.facts["method"] = quipucut.plan(circuit, query="expectation", **asked).method
            return quipucut.expectation(circuit, **asked)

        ways = {"expectation": partial(quipucut.expectation, **asked)}
        call = Call.staged(read, ways, float, first=first)
        return call

    def marginals(self, program: Program) -> list[float]:
        """The exact marginals that every sampler is held to."""
        return quipucut.marginals(quipucut.load(program.path), **self.keywords(program)).tolist()

    def parities(self, program: Program, subsets: list[list[int]]) -> list[float]:
        """For each set of qubits, the exact chance that an odd number of them is 1."""
        circuit, keywords = quipucut.load(program.path), self.keywords(program)
        strings = (
            "".join("IZ"[qubit in subset] for qubit in range(program.num_qubits))
            for subset in subsets
        )
        return [(1 - quipucut.expectation(circuit, one, **keywords)) / 2 for one in strings]

    def sampled_bits(self, program: Program) -> str:
        """One shot: a string whose amplitude cannot be zero."""
        shot = quipucut.sample(quipucut.load(program.path), 1, seed=1, **self.keywords(program))
        return "".join(map(str, shot[0]))

    def probed_bits(self, program: Program) -> str | None:
        """A seeded random string whose amplitude is not far below 2^(-n/2), if one turns up."""
        plan = quipucut.plan(quipucut.load(program.path), **self.keywords(program))
        rng = np.random.default_rng(1)
        for _ in range(PROBES):
            bits = "".join(map(str, rng.integers(2, size=program.num_qubits)))
            if plan.amplitude(bits).log2_magnitude > math.log2(0.1) - program.num_qubits / 2:
                return bits
        return None


def _reader(program: Program) -> Callable[[], Any]:
    return partial(quipucut.loads, read_text(program.path))


def _inverse(program: Program, bits: str) -> Any:
    """U†·X^bits, whose all-zeros amplitude is the conjugate of ⟨bits|U|0…0⟩."""
    from quipucut.bench.inputs.parsing import read_circuit
    from quipucut.formats import as_circuit

    circuit = read_circuit(program.path)
    for qubit in (qubit for qubit, bit in enumerate(bits) if bit == "1"):
        circuit.x(qubit)
    return as_circuit(circuit.inverse())
