"""One query of one circuit, for quipu-cut and a rival in turns, with their answers compared."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from quipucut.bench.baselines.base import Call, Program, Simulator, find_adapter
from quipucut.bench.inputs.parsing import read_circuit, to_program
from quipucut.bench.measure.standalone import PEERS
from quipucut.bench.measure.timing import time_in_turns
from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.verify.checks import marginal_bound
from quipucut.errors import BudgetError, QuipuCutError

SHOTS = 1000
MEMORY = 8e9
SECONDS = 2.0
"""For a case's turns. A first call that takes longer is itself the measurement."""
OURS = {"adapter": "quipucut"}


class DisagreementError(QuipuCutError):
    """Two simulators gave different answers."""

    exit_status = 1


class _Entrant(NamedTuple):
    call: Call
    way: Callable[[], Any]
    seconds: float
    answer: Any


def load(simulator: dict[str, Any]) -> Simulator:
    adapter = find_adapter(simulator["adapter"])(simulator.get("options", {}), 1, MEMORY)
    adapter.load()
    return adapter


def _call(adapter: Simulator, path: Path, bits: str | None) -> Call:
    circuit = read_circuit(path)
    program = Program(str(path), circuit.num_qubits)
    if adapter.gates:
        program = to_program(circuit, path, adapter.gates)
    return adapter.amplitude(program, bits) if bits else adapter.sample(program, SHOTS, 1)


def _fastest(call: Call) -> _Entrant:
    """Its fastest way. Where the best guess is slow, the others are not tried."""
    entrants = []
    for way in call.ways.values():
        start = perf_counter()
        answer = way()
        entrants.append(_Entrant(call, way, seconds := perf_counter() - start, call.decode(answer)))
        if seconds > SECONDS:
            break
    if len(entrants) > 1 and entrants[0].seconds < SECONDS / 100:
        # A quick first call is mostly the cost of cold caches.
        timings = time_in_turns([one.way for one in entrants], turns=3)
        entrants = [e._replace(seconds=t.seconds) for e, t in zip(entrants, timings, strict=True)]
    return min(entrants, key=lambda entrant: entrant.seconds)


def _agree(ours: Any, theirs: Any, tolerance: float) -> bool:
    if isinstance(ours, complex):
        return bool(abs(ours - theirs) <= tolerance * abs(theirs))
    chances = (np.array(ours) + theirs) / (2 * SHOTS)
    bounds = [2 * SHOTS * marginal_bound(chance, SHOTS, len(ours)) for chance in chances]
    return bool((np.abs(np.array(ours) - theirs) <= bounds).all())


def race(case: str, text: str, rival: str | None, bits: str | None = None) -> Outcome:
    """Time the amplitude of `bits`, or else shots, from each simulator's own circuit object.

    `rival` is a name in `PEERS`, and `text` is OpenQASM 2.
    """
    adapters = [load(OURS), *[load(PEERS[name]) for name in [rival] if name]]
    entrants: dict[int, _Entrant] = {}
    note = ""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "circuit.qasm")).write_text(text, encoding="utf-8")
        for place, adapter in enumerate(adapters):
            try:
                entrants[place] = _fastest(_call(adapter, path, bits))
            except BudgetError as error:
                note = f"refused: {error}"
    if len(entrants) == 2 and not _agree(
        entrants[0].answer, entrants[1].answer, adapters[1].tolerance
    ):
        raise DisagreementError(f"{case}: quipu-cut and {rival} disagree")
    seconds = {place: entrant.seconds for place, entrant in entrants.items()}
    if quick := [place for place in entrants if seconds[place] < SECONDS]:
        timings = time_in_turns([entrants[place].way for place in quick], seconds=SECONDS)
        seconds |= {place: timing.seconds for place, timing in zip(quick, timings, strict=True)}
    return Outcome(case, seconds.get(0, math.nan), rival or "", seconds.get(1, math.nan), note)
