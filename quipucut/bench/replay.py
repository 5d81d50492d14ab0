"""Each method's measured time on varied queries, against which the planner's picks are scored.

`python -m quipucut.bench.replay measure FILE` writes the table, on one thread. `score FILE` plans
each case again and looks its pick up, with no clock running. Tune only on the part "tuning".
"""

import argparse
import codecs
import csv
import hashlib
import math
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.baselines.base import Call, Program, Simulator
from quipucut.bench.measure.machine import machine_lock
from quipucut.bench.measure.standalone import scratch_tasks, text_cell
from quipucut.bench.measure.tasks import Record, Tasks
from quipucut.bench.measure.turns import in_turns
from quipucut.circuit import Circuit
from quipucut.errors import BudgetError, InputError, UnsupportedError
from quipucut.formats import as_circuit
from quipucut.methods.options import METHODS
from quipucut.runtime.deadline import Deadline
from quipucut.runtime.jit.tiers import use_kernels
from quipucut.text.writing import atomic_write
from quipucut.workloads.registry import generate

FORMAT_VERSION = 1
QUERIES = "amplitude", "amplitudes", "sample", "marginals", "expectation"
OPTIONS: dict[str, Any] = {"threads": 1, "max_memory": 4e9}
_TIMEOUT = 60.0
_LONGEST = 2.0
_SLOWEST = 6.0
"""A method is stopped at this many times the best time so far, and its entry is left empty."""

# A family of `generate`, or after "mqt:" an algorithm of MQT Bench.
CIRCUITS = """
rct qubits=14 t=30 | rct qubits=24 t=18 | rct qubits=60 t=15 | rct qubits=200 t=22
deep qubits=18 t=60 | deep qubits=30 t=20 | deep qubits=50 t=16 | deep qubits=40 t=50
hierarchical qubits=20 t=8 | hierarchical qubits=32 t=10 d_top=1 d_mid=1
hierarchical qubits=48 t=6 d_top=2 d_mid=2 | happy qubits=21 t=8 | happy qubits=61 t=20
unstructured qubits=12 rotations=80 | unstructured qubits=19 rotations=60
unstructured qubits=30 rotations=16 | rotations qubits=10 depth=20 | rotations qubits=18 depth=8
rotations qubits=22 depth=4 | rotations qubits=40 depth=2 | ansatz qubits=12 depth=12
ansatz qubits=20 depth=3 | ansatz qubits=21 depth=8 | ansatz qubits=60 depth=2
ansatz qubits=120 depth=4 | trotter qubits=14 steps=30 | trotter qubits=18 steps=40
trotter qubits=20 steps=20 | trotter qubits=21 steps=50 | trotter qubits=24 steps=10
trotter qubits=50 steps=4 | trotter qubits=80 steps=12 | syk qubits=10 terms=40
syk qubits=18 terms=30 | wormhole qubits=14 terms=12 | toffoli qubits=18 additions=4
toffoli qubits=30 additions=1 | toffoli qubits=70 additions=2 | hidden_shift qubits=24 ccz=4
hidden_shift qubits=50 ccz=8 | hidden_shift qubits=40 ccz=3 faults=3 | local qubits=20 t=60
local qubits=50 t=100 | mismatched qubits=28 left=frame right=dense cross=1
mismatched qubits=36 left=line right=frame cross=2
mismatched qubits=30 left=dense right=dense cross=2
mqt:ghz qubits=30 | mqt:ghz qubits=800 | mqt:wstate qubits=20 | mqt:wstate qubits=90
mqt:graphstate qubits=100 | mqt:dj qubits=60 | mqt:bv qubits=50 | mqt:qft qubits=18
mqt:qft qubits=50 | mqt:qftentangled qubits=20 | mqt:qpeexact qubits=19 | mqt:qpeinexact qubits=17
mqt:ae qubits=18 | mqt:qaoa qubits=18 | mqt:qnn qubits=40 | mqt:vqe_su2 qubits=22
mqt:vqe_real_amp qubits=50 | mqt:vqe_two_local qubits=17 | mqt:cdkm_ripple_carry_adder qubits=40
mqt:draper_qft_adder qubits=24
"""

Row = dict[str, str]


def circuit_names() -> list[str]:
    return [name.strip() for line in CIRCUITS.strip().splitlines() for name in line.split("|")]


@cache
def build(name: str) -> Circuit:
    family, *pairs = name.split()
    words = dict(pair.split("=") for pair in pairs)
    parameters: dict[str, Any] = {key: int(v) if v.isdigit() else v for key, v in words.items()}
    if not family.startswith("mqt:"):
        return quipucut.loads(generate(family, seed=7, **parameters))
    from mqt.bench import BenchmarkLevel, get_benchmark

    return as_circuit(get_benchmark(family[4:], BenchmarkLevel.ALG, parameters["qubits"]))


def digest(circuit: Circuit) -> str:
    return hashlib.sha256(circuit.ops.tobytes() + circuit.angles.round(9).tobytes()).hexdigest()[:8]


def arguments(circuit: Circuit, query: str, bits: str) -> dict[str, Any]:
    """A query's own keywords. `bits` is a likely string, and a batch has its near neighbours."""
    rng, width = np.random.default_rng(0), circuit.num_qubits
    if query == "amplitudes":
        flips = rng.random((64, width)) < 2 / width
        return {"bit_strings": (np.frombuffer(bits.encode(), np.uint8) & 1) ^ flips}
    if query == "expectation":
        terms = [zip(rng.choice(list("XYZ"), 3), rng.choice(width, 3, False)) for _ in range(200)]  # noqa: B905
        return {"observable": [(" ".join(f"{p}{q}" for p, q in term), 1.0) for term in terms]}
    return {"amplitude": {"bits": bits}, "sample": {"shots": 1000, "seed": 1}}.get(query, {})  # type: ignore[return-value]


class Adapter(Simulator):
    """One method on a case of the replay, whose circuit it builds from the name."""

    ours = True

    def load(self) -> None:
        warnings.simplefilter("ignore", RuntimeWarning)
        use_kernels()
        self.used: set[tuple[str, str]] = set()

    def replayed(self, program: Program, name: str, query: str, bits: str, limit: float) -> Call:
        circuit, method = build(name), self.options["method"]
        asked = arguments(circuit, query, bits) | OPTIONS | {"max_seconds": max(4 * limit, 0.1)}
        way = partial(getattr(quipucut, query), circuit, method=method, **asked)

        def first() -> object:
            # It stops itself, since a worker that is killed has to load its kernels again.
            with Deadline(max(limit * (_SLOWEST if method == "auto" else 1), 0.05)):
                return way()

        # A method's first use loads its modules and kernels, which may outlast the limit.
        if (method, query) not in self.used:
            self.used.add((method, query))
            with suppress(BudgetError, UnsupportedError), Deadline(_TIMEOUT / 2):
                way()
        return Call({method: way}, lambda _: None, first=first)


def _times(tasks: Tasks, case: dict[str, Any]) -> dict[str, float]:
    """Each method's least seconds, or inf. `auto` and the best of the others then take turns."""
    cell, records = text_cell(tasks, case["name"]), dict[str, Record]()

    def seconds(method: str) -> float:
        return float(records[method].get("min_seconds", math.inf))

    for method in METHODS:
        limit = min([_LONGEST, *(_SLOWEST * seconds(one) for one in records)])
        given = case | {"limit": limit}
        record = records[method] = tasks.run(method, cell, "replayed", _TIMEOUT, given=given)
        if record["status"] == "error":
            raise RuntimeError(f"{case['name']}, {case['query']}, {method}: {record['detail']}")
    pair = {name: records[name] for name in ("auto", min(METHODS[1:], key=seconds))}
    records |= in_turns(tasks, cell, "replayed", pair, given=case | {"limit": _LONGEST})
    return {method: seconds(method) for method in METHODS}


def measure(names: list[str]) -> Iterator[Row]:
    adapter = "quipucut.bench.replay:Adapter"
    methods = {method: {"adapter": adapter, "options": {"method": method}} for method in METHODS}
    with scratch_tasks(methods, 2 * OPTIONS["max_memory"]) as tasks:
        for name in names:
            circuit = build(name)
            bits = "0" * circuit.num_qubits
            with suppress(BudgetError):
                shot = quipucut.sample(circuit, 1, seed=1, timeout=1, **OPTIONS)[0]
                bits = "".join(map(str, shot))
            part = "held out" if zlib.crc32(name.encode()) & 1 else "tuning"
            for query in QUERIES:
                times = _times(tasks, {"name": name, "query": query, "bits": bits})
                if min(times[method] for method in METHODS[1:]) < math.inf:
                    case = {"version": str(FORMAT_VERSION), "circuit": name, "query": query}
                    case |= {"part": part, "digest": digest(circuit), "bits": bits}
                    yield case | {k: f"{t:.3g}" if t < math.inf else "" for k, t in times.items()}


def read(path: Path) -> list[Row]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    if {row.get("version") for row in rows} != {str(FORMAT_VERSION)}:
        raise InputError(f"{path} is not a replay table of version {FORMAT_VERSION}")
    return rows


def over_best(row: Row, method: str) -> float:
    """A method's time over the best single method's. Several together count as their slowest.

    A method that the table has no column for counts as the best.
    """
    times = {name: float(row[name] or math.inf) for name in METHODS if name in row}
    best = min(seconds for name, seconds in times.items() if name != "auto")
    return max(times.get(name, best) for name in method.split(" and ")) / best


def pick(row: Row) -> str | None:
    """What `auto` picks today, or None if the generator no longer gives the measured circuit."""
    if digest(circuit := build(row["circuit"])) != row["digest"]:
        return None
    asked = arguments(circuit, row["query"], row["bits"])
    return str(quipucut.plan(circuit, query=row["query"], **asked, **OPTIONS).method)


def _summary(title: str, ratios: list[float]) -> str:
    within = [sum(ratio <= factor for ratio in ratios) for factor in (2, 5)]
    return (
        f"{title}: of {len(ratios)} cases, {within[0]} within 2× of the best method "
        f"({within[0] / len(ratios):.1%}) and {within[1]} within 5×; worst {max(ratios):.3g}×"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("measure", "score"))
    parser.add_argument("table", type=Path)
    given = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)
    quipucut.warm()
    if given.action == "measure":
        columns = "version", "circuit", "query", "part", "digest", "bits", *METHODS
        with machine_lock(exclusive=True), atomic_write(given.table) as file:
            writer = csv.DictWriter(codecs.getwriter("utf-8")(file), columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(measure(circuit_names()))
    for part in ("tuning", "held out"):
        rows = [row for row in read(given.table) if row["part"] == part]
        print(_summary(f"{part}, auto as timed", [over_best(row, "auto") for row in rows]))
        picks = [over_best(row, method) for row in rows if (method := pick(row))]
        print(_summary(f"{part}, today's picks", picks))


if __name__ == "__main__":
    main()
