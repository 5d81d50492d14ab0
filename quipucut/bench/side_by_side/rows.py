"""The benchmark's rows. Each lists its cases by name, without running them."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import quipucut
from quipucut.bench.inputs.cells import family_cells
from quipucut.bench.inputs.config import load_config
from quipucut.bench.inputs.conversion import common_text
from quipucut.bench.side_by_side.checkout import HERE, against_checkout, mean_against_checkout
from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.side_by_side.peers import mean_against_peers
from quipucut.bench.side_by_side.race import race
from quipucut.workloads.registry import generate


class RowInputs(NamedTuple):
    """Circuit files that replace a row's generated circuits, and another checkout."""

    files: list[Path]
    beside: Path | None


Cases = Iterator[tuple[str, Callable[[], Outcome]]]
Runner = Callable[[str, str], Outcome]


def _generated(run: Runner, family: str, seed: int | None = None, **parameters: Any) -> Cases:
    name = " ".join([family, *(f"{key}={value}" for key, value in parameters.items())])
    name += f" seed={seed}" * (seed is not None)
    yield name, lambda: run(name, generate(family, seed=seed or 1, **parameters))


def _files(run: Runner, files: list[Path]) -> Cases:
    for file in files:
        yield file.name, partial(lambda file: run(file.name, common_text(file)), file)


def arithmetic(given: RowInputs) -> Cases:
    """1,000 shots of Toffoli arithmetic, beside DDSIM."""
    run = partial(race, rival="ddsim")
    yield from _files(run, given.files)
    sizes = {"cdkm_ripple_carry_adder": 64, "vbe_ripple_carry_adder": 64, "full_adder": 128}
    for algorithm, qubits in () if given.files else sizes.items():
        yield from _generated(run, "mqt", algorithm=algorithm, qubits=qubits)


def long_arithmetic(given: RowInputs) -> Cases:
    """One amplitude of long Toffoli arithmetic, beside DDSIM."""

    def run(name: str, text: str) -> Outcome:
        shot = quipucut.sample(quipucut.loads(text), 1, seed=1, threads=1)[0]
        return race(name, text, "ddsim", "".join(map(str, shot)))

    yield from _files(run, given.files)
    for qubits in () if given.files else (250, 500, 1000):
        yield from _generated(run, "mqt", algorithm="cdkm_ripple_carry_adder", qubits=qubits)


def sparse_states(given: RowInputs) -> Cases:
    """1,000 shots of a walk, a lookup table and Shor's algorithm, beside DDSIM for up to 5 s."""
    run = partial(race, rival="ddsim", timeout=5.0)
    yield from _generated(run, "mqt", algorithm="qwalk", qubits=40)
    yield from _generated(run, "qram", address=8, word=4)
    yield from _generated(run, "shor", modulus=221, base=2, exponent=10)


def mqt_arithmetic(given: RowInputs) -> Cases:
    """An amplitude, shots and an observable of MQT Bench's arithmetic and walks, beside DDSIM."""
    from quipucut.bench.side_by_side.arithmetic import every_query, mqt_circuits

    for word in ("adder", "multiplier", "walk"):
        yield f"{word}s", partial(every_query, f"{word}s", [*mqt_circuits(word)])


def volume(given: RowInputs) -> Cases:
    """1,000 shots of quantum volume, beside qsim."""
    run = partial(race, rival="qsim")
    yield from _files(run, given.files)
    if not given.files:
        yield from _generated(run, "quantum_volume", qubits=20)


def rotations(given: RowInputs) -> Cases:
    """1,000 shots of circuits of rotations, beside qsim."""
    run = partial(race, rival="qsim")
    yield from _files(run, given.files)
    for qubits in () if given.files else (12, 16, 20):
        for depth in (2, 8):
            yield from _generated(run, "ansatz", qubits=qubits, depth=depth)
            yield from _generated(run, "trotter", qubits=qubits, steps=depth)
            yield from _generated(run, "rotations", qubits=qubits, depth=2 * depth)


def sweeps(given: RowInputs) -> Cases:
    """200 parameter sets through Qiskit's primitives, beside Aer's."""
    from quipucut.bench.side_by_side.sweeps import sweep

    for qubits in (7, 14, 20):
        for primitive in ("EstimatorV2", "SamplerV2"):
            yield f"{primitive} qubits={qubits}", partial(sweep, primitive, qubits)


def observables(given: RowInputs) -> Cases:
    """An observable of each of MQT Bench's circuits of up to 13 qubits, beside qsim."""
    from quipucut.bench.side_by_side.observables import small_observables

    yield "up to 13 qubits", small_observables


def gradients(given: RowInputs) -> Cases:
    """A gradient with 3,000 terms on 16 qubits, beside qulacs's and beside one of our energies."""
    from quipucut.bench.side_by_side.gradients import OBSERVABLES, gradient

    for terms in OBSERVABLES:
        for layers in (3, 15):
            yield f"{terms} terms, {layers} layers", partial(gradient, terms, layers)


def estimation(given: RowInputs) -> Cases:
    """1,000 shots of phase estimation beside Aer's MPS, and of amplitude estimation alone."""
    for algorithm, rival in (("qpeinexact", "aer-mps"), ("ae", None)):
        yield from _generated(partial(race, rival=rival), "mqt", algorithm=algorithm, qubits=40)


def _beside(given: RowInputs, sample: bool, warm_up_t: int) -> Runner:
    warm_up = generate("deep", seed=0, qubits=50, t=warm_up_t)
    return partial(against_checkout, warm_up=warm_up, beside=given.beside, sample=sample)


def deep_shots(given: RowInputs) -> Cases:
    """1,000 shots of deep random circuits, beside another checkout."""
    for t_count in (40, 50):
        yield from _generated(_beside(given, True, 32), "deep", qubits=50, t=t_count)


def deep_amplitude(given: RowInputs) -> Cases:
    """One amplitude of deep random circuits, beside another checkout."""
    for seed in range(1, 6):
        yield from _generated(_beside(given, False, 80), "deep", seed, qubits=50, t=100)


def _family_questions() -> Iterator[tuple[str, str, str]]:
    """For each circuit of the paper's families: the family, its text and a likely bit string."""
    experiments = load_config(HERE / "workflows")["experiments"]
    for name in ("hierarchical", "rct", "happy"):
        for _, text in family_cells(name, experiments[name]["workloads"][name]):
            likely = quipucut.sample(quipucut.loads(text), 1, seed=1)[0].tolist()
            yield name, text, "".join(map(str, likely))


def families(given: RowInputs) -> Cases:
    """Warm queries of the paper's three families, beside another checkout."""

    def run(case: str, shots: bool, **keywords: str) -> Outcome:
        drawn = {"shots": load_config(HERE / "workflows")["shots"], "seed": 1}
        questions = [
            (family, text, (drawn if shots else {"bits": bits}) | keywords | {"max_seconds": 0.2})
            for family, text, bits in _family_questions()
        ]
        return mean_against_checkout(case, questions, given.beside)

    yield "shots by auto", partial(run, "shots by auto", True, method="auto")
    for method in ("auto", "frame", "cut", "multilevel", "adaptive"):
        yield (case := f"an amplitude by {method}"), partial(run, case, False, method=method)
    for method in ("cut", "multilevel"):
        case = f"an amplitude by {method} on frames"
        yield case, partial(run, case, False, method=method, leaves="frame")


def selector(given: RowInputs) -> Cases:
    """One amplitude of the three families by `adaptive`, beside the faster of Clifft and QuiZX."""
    case, peers = "an amplitude by adaptive", ("clifft", "quizx")
    yield case, lambda: mean_against_peers(case, "quipucut-adaptive", peers, [*_family_questions()])


def deep_check(given: RowInputs) -> Cases:
    """One amplitude of deep random circuits, checked by Stim, Cirq and numpy alone."""
    from quipucut.bench.side_by_side.check import checked_independently

    for t_count in (75, 80):
        yield from _generated(checked_independently, "deep", qubits=50, t=t_count)


TAKING_FILES = (arithmetic, long_arithmetic, volume, rotations)
ROWS = {
    row.__name__: row
    for row in (
        *TAKING_FILES,
        sparse_states,
        mqt_arithmetic,
        sweeps,
        observables,
        gradients,
        estimation,
        deep_shots,
        deep_amplitude,
        deep_check,
        families,
        selector,
    )
}
