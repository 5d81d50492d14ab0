"""Unitary Foundation's Clifft. It gives probabilities, so only an amplitude's modulus is checked.

Tracing and lowering do all the Clifford work, so they are on both clocks.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from quipucut.bench.baselines.base import COMMON_GATES, Call, Program, Simulator, sampler
from quipucut.bench.baselines.zx import half_turns

NAMES = {
    "sdg": "S_DAG",
    "tdg": "T_DAG",
    "sx": "SQRT_X",
    "sxdg": "SQRT_X_DAG",
    "rx": "R_X",
    "ry": "R_Y",
    "rz": "R_Z",
    "rxx": "R_XX",
    "rzz": "R_ZZ",
}
# The optimising passes cost more than a small circuit saves.
PASSES = {"optimised": True, "plain": False}
BATCH = 1024


class Adapter(Simulator):
    package = "clifft"
    hint = "`make peers` builds an environment for it, given Python 3.12 or later"
    choices: ClassVar = {}
    gates = COMMON_GATES | {*NAMES, "cy", "ccx", "ccz"}
    modulus_only = True

    def load(self) -> None:
        import clifft

        self.clifft = clifft

    def text(self, program: Program, measure: bool) -> str:
        everyone = " ".join(map(str, range(program.num_qubits)))
        lines = [
            NAMES.get(name, name.upper())
            + "".join(f"({half_turns(angle)!r})" for angle in angles)
            + "".join(f" {qubit}" for qubit in qubits)
            for name, qubits, angles in program.gates
        ]
        # Its width is that of the last qubit that a gate touches.
        lines.insert(0, f"Z {program.num_qubits - 1}")
        return "\n".join([*lines, f"M {everyone}"] if measure else lines)

    def lowered(self, circuit: Any, optimise: bool) -> Any:
        module = self.clifft.trace(circuit)
        if optimise:
            self.clifft.default_hir_pass_manager().run(module)
        try:
            return self.clifft.lower(module)
        except OverflowError as error:
            # It refuses an array of 2^60 entries or more.
            raise MemoryError(str(error)) from None

    def amplitude(self, program: Program, bits: str) -> Call:
        clifft, lowered = self.clifft, self.lowered
        measured, unitary = (partial(clifft.parse, self.text(program, m)) for m in (True, False))
        row = np.array([[bit == "1" for bit in bits]], np.uint8)
        masks = np.packbits(np.pad(row, [(0, 0), (0, -len(bits) % 64)]), 1, "little").view("<u8")

        def record(circuit: Any, optimise: bool) -> float:
            found = clifft._record_probabilities_from_records(lowered(circuit, optimise), row)
            return math.exp(found[0])

        def basis(circuit: Any, optimise: bool) -> Any:
            return clifft._basis_probabilities_from_bitmasks(lowered(circuit, optimise), masks)[0]

        def public(read: Callable[[], Any], query: Callable[..., Any], optimise: bool) -> Any:
            return query(lowered(read(), optimise), row)[0]

        # Measurements let it drop qubits early, which finishes more circuits, so they come first.
        ways, whole = {}, {}
        for kind, bare, read, query in (
            ("record", record, measured, clifft.record_probabilities),
            ("basis", basis, unitary, clifft.basis_probabilities),
        ):
            for name, optimise in PASSES.items():
                ways[f"{kind}, {name}"] = partial(bare, read(), optimise)
                whole[f"{kind}, {name}"] = partial(public, read, query, optimise)
        return Call(ways, lambda chance: complex(math.sqrt(chance)), read=measured, public=whole)

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        clifft, text = self.clifft, self.text(program, measure=True)
        draw = partial(clifft.sample, seed=seed, keep_records="measurements", bit_packed=True)

        def compiled(**settings: Any) -> Any:
            return draw(clifft.compile(text), shots, **settings)

        def lowered(optimise: bool, circuit: Any, **settings: Any) -> Any:
            return draw(self.lowered(circuit, optimise), shots, **settings)

        def rows(result: Any) -> Any:
            return np.unpackbits(result.measurements, 1, program.num_qubits, "little")

        tunings = {
            f"batch {batch}, threads {threads}": {"batch_size": batch, "threads": threads}
            for batch in ("auto", BATCH)
            for threads in sorted({self.threads, 1}, reverse=True)
        }
        ways = {
            f"{name}, {tuning}": partial(lowered, optimise, **settings)
            for name, optimise in PASSES.items()
            for tuning, settings in tunings.items()
        }
        call = Call.staged(partial(clifft.parse, text), ways, **sampler(rows))
        # Only `compile`, which starts from the text, looks for a narrower plan for these outputs.
        # That can be a thousand times as fast, so it comes first.
        whole = {f"compiled, {name}": partial(compiled, **one) for name, one in tunings.items()}
        call.ways, call.public = {**whole, **call.ways}, {**whole, **call.public}
        return call
