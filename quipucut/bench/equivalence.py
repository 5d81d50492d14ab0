"""Times us and mqt.qcec on pairs of circuits: `python -m quipucut.bench.equivalence FOLDER`.

The folder has circuits in Quipper's text, as NAME_before with NAME_after_heavy or NAME_after. Nam,
Ross, Su, Childs and Maslov's are in circuits/Arithmetic_and_Toffoli of PyZX's repository. Each pair
is checked as it is, with one random gate removed, and once Qiskit has routed the second circuit on
a grid. Last comes a quantum-volume circuit against its own transpilation.

Each of mqt.qcec's checkers runs alone on one thread, and the quickest to give the right verdict
counts. A verdict of "probably" is no answer. Where none answers, its time is taken to be the limit,
and the summary also gives the mean without those pairs. The first clock starts from each tool's own
circuit objects, and the second from Qiskit's. Both count CPU time, as the best of up to three runs.
"""

import argparse
import math
import multiprocessing
import signal
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import CCZGate, quantum_volume
from qiskit.transpiler import CouplingMap

import quipucut
from quipucut.bench.measure.machine import machine_lock
from quipucut.formats import as_circuit
from quipucut.runtime.blas import single_threaded_blas
from quipucut.runtime.jit.tiers import use_kernels

_CHECKERS = ("zx", "alternating", "simulation", "construction")
_VERDICTS = {"equivalent": True, "equivalent_up_to_global_phase": True, "not_equivalent": False}
_REPEATED_SECONDS = 0.1


class Case(NamedTuple):
    kind: str
    name: str
    first: QuantumCircuit
    second: QuantumCircuit
    equal: bool


class Timing(NamedTuple):
    """`ratios` is mqt.qcec's time over ours, on each clock."""

    right: bool
    proved: bool
    answered: bool
    ratios: tuple[float, float]


def _read(path: Path) -> QuantumCircuit:
    import pyzx

    text = pyzx.Circuit.from_quipper_file(str(path)).to_qasm()
    ccz = qasm2.CustomInstruction("ccz", 0, 3, CCZGate, builtin=True)
    return qasm2.loads(text, custom_instructions=[*qasm2.LEGACY_CUSTOM_INSTRUCTIONS, ccz])


def _routed(circuit: QuantumCircuit) -> QuantumCircuit:
    width = circuit.num_qubits
    side = math.isqrt(width - 1) + 1
    grid = CouplingMap.from_grid(side, side).reduce(list(range(width)))
    basis = ["rz", "sx", "x", "cx"]
    return transpile(
        circuit, basis_gates=basis, coupling_map=grid, optimization_level=1, seed_transpiler=1
    )


def cases(folder: Path, unequal: list[str], only: str) -> Iterator[Case]:
    for before in sorted(folder.glob("*_before")):
        name = before.name.removesuffix("_before")
        endings = (folder / f"{name}_{ending}" for ending in ("after_heavy", "after"))
        if only in name and (after := next(filter(Path.is_file, endings), None)):
            source, optimised, equal = _read(before), _read(after), name not in unequal
            broken = optimised.copy()
            del broken.data[int(np.random.default_rng(list(name.encode())).integers(len(broken)))]
            yield Case("optimised", name, source, optimised, equal)
            yield Case("gate removed", name, source, broken, False)
            yield Case("routed", name, source, _routed(optimised), equal)
    if only in (name := "24 qubits, depth 12"):
        model = QuantumCircuit(24).compose(quantum_volume(24, 12, seed=1))
        source = transpile(model, basis_gates=["u", "cx"], optimization_level=0)
        compiled = transpile(source, basis_gates=["rz", "sx", "cz"], optimization_level=1)
        yield Case("quantum volume", name, source, compiled, True)


def _timed(work: Callable[[], Any], limit: float = 0.0) -> tuple[float, Any]:
    """The process is ended if one run takes `limit` seconds, unless that is 0."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < _REPEATED_SECONDS:
        signal.setitimer(signal.ITIMER_PROF, limit)
        start = time.thread_time()
        found = work()
        times.append(time.thread_time() - start)
        signal.setitimer(signal.ITIMER_PROF, 0)
    return min(times), found


def _by_checker(circuits: list[Any], checker: str, limit: float) -> tuple[float, bool | None]:
    """In a process of its own, which can be stopped at any point."""
    from mqt import qcec

    checker, _, states = checker.partition(" on ")
    settings: dict[str, Any] = {f"run_{one}_checker": one == checker for one in _CHECKERS}
    settings |= {"state_type": qcec.pyqcec.StateType[states]} if states else {}
    reader, writer = multiprocessing.Pipe(duplex=False)

    def check() -> None:
        verify = partial(qcec.verify, *circuits, parallel=False, seed=1, **settings)
        seconds, found = _timed(verify, limit)
        writer.send((seconds, _VERDICTS.get(found.equivalence.name)))

    child = multiprocessing.get_context("fork").Process(target=check)
    child.start()
    child.join()
    return reader.recv() if reader.poll() else (limit, None)


def _race(case: Case, limit: float) -> Timing:
    from mqt.core import load

    pair, layouts = (case.first, case.second), {}
    if layout := case.second.layout:
        layouts["initial_layout"] = layout.initial_index_layout(filter_ancillas=True)
        layouts["final_layout"] = layout.final_index_layout()
    own = list(map(as_circuit, pair))
    ours, found = _timed(partial(quipucut.equivalent, *own, threads=1, **layouts))
    total, again = _timed(partial(quipucut.equivalent, *pair, threads=1))
    loading, circuits = _timed(lambda: list(map(load, pair)))
    theirs, best, wrong = limit, "no answer", []
    simulations = ["simulation", "simulation on stabilizer"] * (not case.equal)
    for checker in [*simulations, "zx", "alternating"]:
        # Once one has answered, another need only be given time enough to beat it.
        seconds, verdict = _by_checker(circuits, checker, min(limit, 2 * theirs + 0.02))
        if verdict == case.equal and seconds < theirs:
            theirs, best = seconds, checker
        wrong += [f"; {checker} was wrong"] * (verdict is (not case.equal))
    right = bool(found) == bool(again) == case.equal
    verdict_text = ("equal" if found else "different") + ", proved" * found.proved
    print(
        f"{case.name:22}{case.kind:15}{'' if right else 'WRONG: '}{verdict_text:18}"
        f"{1e3 * ours:9.2f}{1e3 * theirs:10.2f}{theirs / ours:8.1f}  {best}{''.join(wrong)}",
        flush=True,
    )
    ratios = theirs / ours, (theirs + loading) / total
    return Timing(right, found.proved, best != "no answer", ratios)


def _summary(kind: str, timings: list[Timing]) -> str:
    def means(some: list[Timing]) -> str:
        clocks = zip(*(one.ratios for one in some), strict=True)
        return " and ".join(f"{statistics.geometric_mean(clock):.1f}x" for clock in clocks)

    answered = [one for one in timings if one.answered]
    text = (
        f"{kind}: {sum(one.right for one in timings)} of {len(timings)} right, "
        f"{sum(one.proved for one in timings)} proved, "
        f"{sum(one.ratios[0] < 1 for one in timings)} lost; {means(timings)}"
    )
    some_missing = 0 < len(answered) < len(timings)
    return text + some_missing * f"; on the {len(answered)} that it answered, {means(answered)}"


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("folder", type=Path)
    add("--unequal", nargs="+", default=[], metavar="NAME", help="pairs that are known to differ")
    add("--limit", type=float, default=2.0, metavar="S", help="for each checker (default: 2)")
    add("--only", default="", metavar="TEXT", help="the pairs whose names contain this")
    given = parser.parse_args(words)
    if not any(given.folder.glob("*_before")):
        parser.error(f"{given.folder} has no file named NAME_before")
    if not 0 < given.limit < 1e6:
        parser.error("--limit must be a positive number of seconds")
    use_kernels()
    timings: dict[str, list[Timing]] = {}
    print(f"{'pair':37}{'our verdict':18}{'ours, ms':>9}{'qcec, ms':>10}{'ratio':>8}  its checker")
    with machine_lock(exclusive=True), single_threaded_blas():
        for case in cases(given.folder, given.unequal, given.only):
            # Untimed, so that no clock counts the loading of kernels.
            quipucut.equivalent(case.first, case.second, threads=1)
            timings.setdefault(case.kind, []).append(_race(case, given.limit))
    if not timings:
        parser.error(f"no pair's name contains {given.only!r}")
    timings["all"] = [one for some in timings.values() for one in some]
    print("Geometric means of mqt.qcec's time over ours, from own objects and from Qiskit's:")
    for kind, some in timings.items():
        print(" ", _summary(kind, some))
    sys.exit(not all(one.right for one in timings["all"]))


if __name__ == "__main__":
    main()
