"""What is asked and checked: a string of non-zero amplitude, an observable, marginals, parities."""

import math
import random
import tempfile
from pathlib import Path

from quipucut.bench.baselines.base import Program, Terms, qasm_text
from quipucut.bench.inputs.cells import Cell
from quipucut.bench.measure.tasks import Tasks
from quipucut.bench.store.journal import identity
from quipucut.bench.verify import entanglement, parities
from quipucut.bench.verify.checks import amplitude_of, exposes_a_coin, is_negligible, parity_name

OURS = {"adapter": "quipucut"}
SEARCH_SECONDS = 2.0
SEARCHES = (("sampled", 0.1), ("probed", 1.0), ("sampled", 1.0))
"""The ways to find a string, in turn, each with the predicted seconds that it may take."""
UNDERFLOW_QUBITS = 2000
GATE_SHOTS = 1000
PARITIES = 8

_LOW = math.sin(math.pi / 8) ** 2
KNOWN_MARGINALS = {
    # Qubit 1 is idle, and no two qubits that a reversal exchanges have the same marginal.
    "known-marginals": (
        "x q[0]; h q[2]; t q[2]; h q[2]; h q[3]; x q[4]; cx q[2],q[4];",
        [1.0, 0.0, _LOW, 0.5, 1 - _LOW],
    ),
    # For a sampler that takes only Clifford gates.
    "known-marginals-clifford": (
        "x q[0]; h q[2]; cx q[2],q[3]; h q[4]; h q[4];",
        [1.0, 0.0, 0.5, 0.5, 0.0],
    ),
}
KNOWN_PARITIES = {"known-marginals": {"2 4": 1.0}, "known-marginals-clifford": {"2 3": 0.0}}
"""The chance that each is odd."""


def known_marginal_cells(folder: Path) -> list[tuple[Cell, list[float]]]:
    """The circuits that a sampler must pass first, written to `folder`."""
    cells = []
    for name, (gates, marginals) in KNOWN_MARGINALS.items():
        cell = Cell("known-marginals", name)
        cell.write(folder, qasm_text(len(marginals), []) + gates + "\n")
        cells.append((cell, marginals))
    return cells


def _search(tasks: Tasks, cell: Cell) -> tuple[str, str]:
    def ask(query: str, path: str | Path, seconds: float) -> str | None:
        program = Program(str(path), cell.qubits, timeout=SEARCH_SECONDS)
        return tasks.worker(OURS).ask(query, program, options={"max_seconds": seconds}).get("value")

    path = cell.path(tasks.folder).resolve()
    for origin, seconds in SEARCHES:
        if bits := ask(f"{origin}_bits", path, seconds):
            return bits, origin
    # Too slow to search. A shot of the circuit without its rotations is nearly always in the
    # support of the circuit with them, and the measured values then show whether it is.
    gates = tasks.program(cell, entanglement.GATES).gates
    clifford = [(name, qubits) for name, qubits, _ in gates if name not in ("t", "tdg", "p")]
    with tempfile.TemporaryDirectory() as folder:
        skeleton = Path(folder, "skeleton.qasm")
        skeleton.write_text(qasm_text(cell.qubits, clifford))
        return ask("sampled_bits", skeleton, SEARCH_SECONDS) or "0" * cell.qubits, "guessed"


def nonzero_string(tasks: Tasks, cell: Cell) -> tuple[str, bool]:
    """The string whose amplitude is timed, and whether that is already known not to be zero."""
    if cell.published and not is_negligible(amplitude_of(cell.published), cell.qubits):
        return cell.published["bits"], True
    if tasks.experiment["workloads"][cell.workload].get("bits") == "zeros":
        return "0" * cell.qubits, False
    key = identity(string_of=cell.digest)
    if not (record := tasks.journal.records.get(key)):
        tasks.await_imports()
        bits, origin = _search(tasks, cell)
        record = {"bits": bits, "origin": origin}
        if not tasks.worker(OURS).failure:
            tasks.journal.add(key, **record)
    return record["bits"], record["origin"] != "guessed" and cell.qubits < UNDERFLOW_QUBITS


def observable(num_qubits: int) -> Terms:
    """An Ising chain in a field along a random axis at each site. Its weights add up to 1.

    They differ and are positive, so that no term can hide another's error by symmetry.

    >>> [term[:2] for term in observable(2)]
    [('X', [0]), ('Z', [1]), ('ZZ', [0, 1])]
    """
    draw = random.Random(1).random
    strings = [("XYZ"[int(3 * draw())], [qubit]) for qubit in range(num_qubits)]
    strings += [("ZZ", [qubit, qubit + 1]) for qubit in range(num_qubits - 1)]
    weights = [1 + draw() for _ in strings]
    total = math.fsum(weights)
    return [(*string, weight / total) for string, weight in zip(strings, weights, strict=True)]


def exact_marginals(tasks: Tasks, cell: Cell) -> list[float] | None:
    """Our marginals, or None if they are out of reach. Peers' shots that match confirm them."""
    seconds = max(tasks.experiment["timeout"], tasks.experiment["check_timeout"])
    return tasks.run("marginals", cell, "marginals", seconds, simulator=OURS).get("value")


def exact_parities(tasks: Tasks, cell: Cell, marginals: list[float] | None) -> dict[str, float]:
    """The most biased parities and their chances, where fair coins would pass on the marginals."""

    def telling(chance: float) -> bool:
        return exposes_a_coin(chance, tasks.experiment["shots"], cell.qubits + PARITIES)

    if marginals is None or any(map(telling, marginals)):
        return {}
    if not (subsets := parities.candidates(tasks.program(cell, entanglement.GATES))):
        return {}
    seconds = max(tasks.experiment["timeout"], tasks.experiment["check_timeout"])
    given = {"subsets": subsets}
    record = tasks.run("parities", cell, "parities", seconds, simulator=OURS, given=given)
    chances = zip(subsets, record.get("value", []), strict=False)
    ranked = sorted(chances, key=lambda pair: -round(abs(pair[1] - 0.5), 9))[:PARITIES]
    return {parity_name(qubits): chance for qubits, chance in ranked if telling(chance)}
