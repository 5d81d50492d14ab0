"""Times one simulator on one circuit, on one thread. It reads its task as JSON and prints a row.

It runs by its path in the simulator's own Python, so only our own adapter imports quipucut.
An adapter gives `ways`: functions from a number of shots to the shots kept, or to an array with a
row for each shot. The quickest way and number of shots a call are found first, and then timed.
"""

import json
import re
import resource
import statistics
import sys
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module, metadata
from time import perf_counter
from typing import Any

import numpy as np

Ways = dict[str, Callable[[int], Any]]
Task = dict[str, Any]

_SIZES = tuple(4**power for power in range(1, 12))
_LONGEST_TRIAL = 0.25
_GAIN, _PATIENCE = 1.15, 8
_ONE_CALL = "compile", "start"
_SHORTEST_TRIAL = 0.02
_TAG = re.compile(r"^\s*\w+\[(T\b|R_|U3)", re.MULTILINE)
_CHECKED_SHOTS = 20_000


class Unsupported(Exception):
    pass


def quipucut(task: Task) -> Ways:
    import quipucut
    from quipucut.runtime.jit.tiers import use_kernels

    use_kernels()
    program = quipucut.loads(task["text"])
    run = partial(quipucut.run, threads=1)
    count = partial(quipucut.count, postselect="all", threads=1)
    # A program is compiled once for as long as it lives, so compiling is timed on a copy.
    copy = replace if isinstance(program, quipucut.Program) else lambda circuit: circuit
    ways: Ways = {
        "compile": lambda shots: count(copy(program), 1).kept,
        "start": lambda shots: count(quipucut.loads(task["text"]), 1).kept,
        "postselected": lambda shots: count(program, shots).kept,
        "detectors": lambda shots: run(program, shots).detectors,
        "packed": lambda shots: run(program, shots).packed_detectors,
        "bits": lambda shots: run(copy(program), shots).bits,
    }
    return {"default": ways[task["mode"]]}


def stim(task: Task) -> Ways:
    library, mode = import_module("stim"), task["mode"]
    if _TAG.search(task["text"]):
        raise Unsupported("Stim would ignore the gates in the tags")
    try:
        circuit = library.Circuit(task["text"])
        sampler = circuit.compile_detector_sampler()
    except ValueError as error:
        raise Unsupported(error) from None
    packed = partial(sampler.sample, bit_packed=True)
    if mode in _ONE_CALL:
        read = partial(library.Circuit, task["text"]) if mode == "start" else lambda: circuit
        return {"default": lambda shots: read().compile_detector_sampler().sample(1)}
    if mode == "postselected":
        return {"packed": lambda shots: shots - np.count_nonzero(packed(shots).any(axis=1))}
    if mode == "packed":
        return {"packed": packed}
    unpack = partial(np.unpackbits, axis=1, count=task["detectors"], bitorder="little")
    return {"bytes": sampler.sample, "unpacked": lambda shots: unpack(packed(shots))}


def clifft(task: Task) -> Ways:
    library, mode = import_module("clifft"), task["mode"]
    if mode == "packed":
        raise Unsupported("it returns no packed bits")
    mask = [1] * task["detectors"] if mode != "detectors" else None
    build = partial(library.compile, task["text"], mask, expected_detectors=task["reference"])
    try:
        programs = {"default passes": build()}
    except (ValueError, library.ParseError) as error:
        raise Unsupported(error) from None
    parsed = library.parse(task["text"])

    def lowered(shots: int) -> Any:
        library.default_hir_pass_manager().run(traced := library.trace(parsed))
        return library.lower(traced, mask)

    if mode in _ONE_CALL:
        return {"default passes": lowered if mode == "compile" else lambda shots: build()}
    passes = library.default_hir_pass_manager()
    passes.add(library.ActiveWidthSchedulePass())
    programs["scheduled"] = build(hir_passes=passes)

    def draw(program: Any, batch: int, shots: int) -> Any:
        if mode == "detectors":
            return library.sample(program, shots, batch_size=batch).detectors
        return library.sample_survivors(program, shots, batch_size=batch).passed_shots

    return {
        f"{name}, batch {batch}": partial(draw, program, batch)
        for name, program in programs.items()
        for batch in (1, 64, 256, 1024, 2048)
    }


def aer(task: Task) -> Ways:
    """Reading and transpiling are off its clock."""
    qiskit, library = import_module("qiskit"), import_module("qiskit_aer")
    try:
        if "OPENQASM 2" in task["text"]:
            circuit = qiskit.QuantumCircuit.from_qasm_str(task["text"])
        else:
            circuit = import_module("qiskit.qasm3").loads(task["text"])
    except Exception as error:
        raise Unsupported(f"Qiskit cannot read it: {error}") from None
    places = {bit: at for at, bit in enumerate(circuit.clbits)}
    order = [places[bit] for register in circuit.cregs for bit in register]

    def draw(backend: Any, ready: Any, shots: int) -> Callable[[], np.ndarray]:
        result = backend.run(ready, shots=shots).result()
        if not result.success:
            raise ValueError(result.status)
        counts = result.data()["counts"]
        rows = ([int(key, 16) >> at & 1 for at in range(len(order))] for key in counts)
        return lambda: np.repeat(np.array(list(rows)), list(counts.values()), axis=0)

    ways: Ways = {}
    for name in ("automatic", "statevector", "branching", "matrix_product_state"):
        method = "statevector" if name == "branching" else name
        settings = {"shot_branching_enable": name == "branching", "max_parallel_threads": 1}
        backend = library.AerSimulator(method=method, **settings)
        with suppress(qiskit.QiskitError):
            known = set(backend.operation_names).issuperset(
                circuit.count_ops().keys() - {"barrier"}
            )
            ready = circuit if known else qiskit.transpile(circuit, backend, optimization_level=0)
            ways[name] = partial(draw, backend, ready)
    return ways


def _times(way: Callable[[int], Any], shots: int, seconds: float) -> list[float]:
    """Of as many calls as fill these seconds."""
    times, first = list[float](), perf_counter()
    while not times or perf_counter() - first < seconds:
        start = perf_counter()
        way(shots)
        times.append(perf_counter() - start)
    return times


def _fastest(ways: Ways, sizes: tuple[int, ...], longest: float) -> tuple[str, int]:
    rates = {}
    for name, way in ways.items():
        # A simulator may refuse a batch that is too large, or a method for this circuit.
        with suppress(ValueError):
            way(sizes[0])
            before = 0.0
            for shots in sizes:
                # One short call may be quick by luck, as when all of its shots are rejected early.
                seconds = statistics.mean(_times(way, shots, longest * _SHORTEST_TRIAL))
                rates[name, shots] = rate = shots / seconds
                # Longer calls are tried only while they still pay.
                if 4 * seconds > longest * (_PATIENCE if rate > _GAIN * before else 1):
                    break
                before = rate
    if not rates:
        raise Unsupported("it refused the circuit in every way")
    return max(rates, key=rates.__getitem__)


def _means(task: Task, way: Callable[[int], Any], shots: int) -> dict[str, Any]:
    """The share kept, or the mean of each column, on which the simulators must agree."""
    result = way(shots)
    result = result() if callable(result) else result
    if task["mode"] == "packed":
        result = np.unpackbits(result, axis=1, count=task["detectors"], bitorder="little")
    means = [result / shots] if task["mode"] == "postselected" else np.mean(result, axis=0).tolist()
    return {"checked_shots": shots, "means": means}


def measure(task: Task) -> dict[str, Any]:
    name, mode, seconds = task["simulator"], task["mode"], task["seconds"]
    package = {"quipucut": "quipu-cut", "aer": "qiskit-aer"}.get(name) or name
    try:
        row: dict[str, Any] = {"version": metadata.version(package)}
        ways = globals()[name](task)
        sizes = {
            **dict.fromkeys(_ONE_CALL, (1,)),
            "bits": (*(n for n in _SIZES if n < task["shots"]), task["shots"]),
        }
        longest = seconds * (1 if mode == "bits" else _LONGEST_TRIAL)
        best, shots = _fastest(ways, sizes.get(mode, _SIZES), longest)
    except metadata.PackageNotFoundError:
        return {"status": "unavailable", "detail": f"{package} is not installed"}
    except MemoryError:
        return row | {"status": "memory"}
    except Unsupported as error:
        return row | {"status": "unsupported", "detail": str(error).partition("\n")[0]}
    shots = task["shots"] if mode == "bits" else shots
    times = _times(ways[best], shots, seconds)
    row |= {"status": "ok", "way": best, "shots": shots, "seconds": statistics.median(times)}
    if mode not in _ONE_CALL:
        affordable = max(int(shots * max(seconds, 1) / row["seconds"]), 1)
        return row | _means(task, ways[best], min(_CHECKED_SHOTS, affordable))
    if name == "quipucut":
        tracemalloc.start()
        ways[best](1)
        row["peak_bytes"] = tracemalloc.get_traced_memory()[1]
    return row


if __name__ == "__main__":
    given = json.load(sys.stdin)
    with suppress(ValueError):  # macOS sets no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (given["memory"], given["memory"]))
    print(json.dumps(measure(given)))
