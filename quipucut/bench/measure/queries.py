"""Each kind of request, inside a worker: the calls that it makes, and the answer that it gives."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from quipucut.bench.baselines.base import Batches, Call, Gate, Program, Simulator
from quipucut.bench.measure.calls import CallTimer
from quipucut.bench.measure.memory import PeakMeter
from quipucut.bench.measure.timing import Timing
from quipucut.bench.verify.checks import is_negligible, marginal_bound, parity_name

GATHERED_PARITY = "(gathered parity)"
"""The trial that checks a parity. As a trial, it can hang or crash without losing the row."""


def _first_amplitudes(timer: CallTimer, opening: Call, way: str) -> tuple[Timing, complex]:
    """The first call, and the all-zeros amplitude that it gives."""
    call = timer.call
    if both := call.both:
        zeros: list[Any] = []

        def asked() -> Any:
            wanted, zero = both()
            zeros.append(zero)
            return wanted

        return timer.once(asked, way), call.decode(zeros[0])
    function = opening.first or next(iter(opening.ways.values()))
    first = timer.once(function, way if opening is call else None)
    return first, opening.decode(first.result)


def _amplitude(simulator: Simulator, program: Program, request: dict, timer: CallTimer) -> dict:
    zeros = partial(simulator.amplitude, program, "0" * program.num_qubits)
    call = timer.begin(simulator.amplitude(program, request["bits"]))
    opening = zeros() if "1" in request["bits"] and not call.both else call
    timer.pipe.send("tick")
    first, zero = _first_amplitudes(timer, opening, next(iter(call.ways)))
    way, timing = timer.best(first)
    value = call.decode(timing.result)

    def agrees(other: complex, tolerance: float = simulator.tolerance) -> bool:
        gap = abs(other - value)
        return gap <= tolerance * abs(value) or is_negligible(gap, program.num_qubits)

    if call.both and not agrees(call.decode(first.result), Simulator.tolerance):
        # `both` did not give the timed answer, so its other value says nothing of the timed way.
        again = zeros()
        zero = again.decode(again.ways[way]())
    values = {"real": value.real, "imag": value.imag}
    values |= {"zero_real": zero.real, "zero_imag": zero.imag}
    return values | timer.fields(first, way, timing, agrees, opening.facts)


def _gathered_parity(
    simulator: Simulator, program: Program, request: dict, timer: CallTimer
) -> int | None:
    """For a sampler that gives only counts of ones: CNOTs gather the first parity on one qubit."""
    if not simulator.gates or GATHERED_PARITY in timer.tried:
        return None
    timer.announce(GATHERED_PARITY, program.timeout + 1)
    target, *controls = request["parities"][0]
    gates = [*program.gates, *(Gate("cx", [control, target], []) for control in controls)]
    call = simulator.sample(replace(program, gates=gates), request["shots"], request["seed"])
    return int(call.decode(next(iter(call.ways.values()))())[target])


def _sample(simulator: Simulator, program: Program, request: dict, timer: CallTimer) -> dict:
    shots = request["shots"]
    call = timer.begin(simulator.sample(program, shots, request["seed"]))
    way = next(iter(call.ways))
    first = timer.once(call.first or call.ways[way], way)
    way, timing = timer.best(first)
    ones = call.decode(timing.result)
    odd: dict[str, int | None] = dict.fromkeys(map(parity_name, request.get("parities", [])))
    if odd and len(ones) == program.num_qubits:
        rows = call.shots(timing.result) if call.shots else None
        # A subclass may have replaced `decode` alone.
        if rows is not None and rows.sum(axis=0).tolist() == list(ones):
            for qubits in request["parities"]:
                odd[parity_name(qubits)] = int((rows[:, qubits].sum(axis=1) % 2).sum())
        else:
            odd[next(iter(odd))] = _gathered_parity(simulator, program, request, timer)

    def agrees(other: list[int]) -> bool:
        allowed = 2 * shots * marginal_bound(0.5, shots, len(ones))
        return all(abs(mine - theirs) <= allowed for mine, theirs in zip(ones, other, strict=True))

    return {"ones": ones, "odd": odd} | timer.fields(first, way, timing, agrees, {})


def _expectation(simulator: Simulator, program: Program, request: dict, timer: CallTimer) -> dict:
    call = timer.begin(simulator.expectation(program, [tuple(term) for term in request["terms"]]))
    way = next(iter(call.ways))
    # A stand-in for the first call may do more than is timed.
    first = timer.once(call.first) if call.first else timer.once(call.ways[way], way)
    way, timing = timer.best(first)
    value = call.decode(timing.result)

    def agrees(other: float) -> bool:
        return bool(abs(other - value) <= simulator.tolerance)

    return {"real": value, "imag": 0.0} | timer.fields(first, way, timing, agrees, {})


def _batches(batches: Batches, timer: CallTimer) -> dict:
    """The way and the size of call that get through the most in a second."""
    timer.convert_seconds = perf_counter() - timer.started
    way, size = timer.fastest_batch(batches)
    call = timer.call = Call({way: partial(batches.ways[way], size)}, lambda result: result)
    timer.meter = PeakMeter()
    timer.pipe.send("tick")
    first = timer.once(call.ways[way], way)
    way, timing = timer.best(first)
    answer = {"value": batches.decode(timing.result, size), "size": size}
    return answer | timer.fields(first, way, timing, bool, {"way": way})


def _own_query(simulator: Simulator, program: Program, request: dict, timer: CallTimer) -> dict:
    """Any other method of the adapter. It is timed if it returns a `Call` or `Batches`."""
    timer.pipe.send("tick")
    found = getattr(simulator, request["query"])(program, **request.get("given", {}))
    if isinstance(found, Batches):
        return _batches(found, timer)
    if not isinstance(found, Call):
        return {"value": found}
    way = next(iter(timer.begin(found).ways))
    first = timer.once(found.first or found.ways[way], way)
    way, timing = timer.best(first)
    value = found.decode(timing.result)
    return {"value": value} | timer.fields(first, way, timing, lambda other: other == value, {})


QUERIES = {"amplitude": _amplitude, "sample": _sample, "expectation": _expectation}


def measure(simulator: Simulator, program: Program, request: dict, timer: CallTimer) -> dict:
    """Convert, make a first call, then time warm repeats on each clock."""
    return QUERIES.get(request["query"], _own_query)(simulator, program, request, timer)
