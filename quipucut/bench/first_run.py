"""Times whole processes, as a new user meets them: `python -m quipucut.bench.first_run`.

Each scenario runs in turns with what it is compared to: a script that asks Aer, and with `--beside`
another checkout of quipu-cut in the same environment. The table gives medians.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from quipucut.bench.measure.machine import machine_lock
from quipucut.workloads.registry import generate

_EXAMPLE = "qreg q[3]; h q[0]; t q[0]; cx q[0],q[1]; ry(pi/3) q[2];"
_LOADS = """import quipucut
circuit = quipucut.loads("qreg q[2]; h q[0]; t q[0]; cx q[0],q[1];")
quipucut.amplitude(circuit, "11")"""
_AER = """from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
circuit = QuantumCircuit.from_qasm_file("example.qasm")
circuit.{}
print(AerSimulator().run(circuit, shots={}).result().data())"""
_AER_AMPLITUDE = ["-c", _AER.format("save_amplitudes([7])", 1)]
_AER_SHOTS = ["-c", _AER.format("measure_all()", 1000)]
# A checkout that has no `warm` compiles only what these queries need, which is most of its kernels.
_EVERYTHING = """import quipucut
if hasattr(quipucut, "warm"):
    quipucut.warm()
for name in ("hierarchical", "wide", "deep", "rotations"):
    circuit = quipucut.load(f"{name}.qasm")
    for method in "auto frame dense mps rank cut multilevel adaptive graph".split():
        strings = [bit * circuit.num_qubits for bit in "01"]
        for query, *subject in (
            (quipucut.amplitude,),
            (quipucut.amplitudes, strings),
            (quipucut.sample, 9),
            (quipucut.marginals,),
        ):
            try:
                query(circuit, *subject, method=method, max_seconds=0.05)
            except quipucut.QuipuCutError:
                pass"""


class Scenario(NamedTuple):
    title: str
    arguments: list[str]
    cold: bool
    aer: list[str] | None = None


def _command(words: str) -> list[str]:
    return ["-m", "quipucut", *words.split()]


SCENARIOS = (
    Scenario(
        "first amplitude", _command("amplitude example.qasm --bits 111"), True, _AER_AMPLITUDE
    ),
    Scenario("first sample", _command("sample example.qasm --shots 1000"), True, _AER_SHOTS),
    Scenario("first amplitude, from Python", ["-c", _LOADS], True, _AER_AMPLITUDE),
    Scenario("first amplitude of 60 qubits", _command("amplitude wide.qasm"), True),
    Scenario("first marginals of 60 qubits", _command("marginals wide.qasm"), True),
    Scenario("compiling everything, with 144 queries", ["-c", _EVERYTHING], True),
    Scenario("those queries again, with nothing to compile", ["-c", _EVERYTHING], False),
    Scenario(
        "later amplitude of 60 qubits", _command("amplitude wide.qasm"), False, _AER_AMPLITUDE
    ),
    Scenario(
        "reading a million gates", ["-c", "import quipucut; quipucut.load('long.qasm')"], False
    ),
)


def _write_circuits(folder: Path) -> None:
    header = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
    (folder / "example.qasm").write_text(header + _EXAMPLE)
    (folder / "hierarchical.qasm").write_text(generate("hierarchical", qubits=16, t=4, seed=1))
    (folder / "wide.qasm").write_text(generate("rct", qubits=60, t=15, seed=1))
    (folder / "deep.qasm").write_text(generate("deep", qubits=30, t=60, seed=1))
    (folder / "rotations.qasm").write_text(generate("rotations", qubits=18, depth=5, seed=1))
    # A child's peak memory starts from its parent's, so this process must stay small.
    words = "generate rct --qubits 50 --t 10 --depth 20000 --seed 1 --output long.qasm"
    subprocess.run([sys.executable, *_command(words)], cwd=folder, check=True)


def _run(arguments: list[str], folder: Path, environment: dict[str, str]) -> tuple[float, int]:
    """Wall seconds and peak kilobytes."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            # An installed package has its bytecode, as Aer does.
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        if status:
            output.seek(0)
            raise SystemExit(f"python {' '.join(arguments)} failed:\n{output.read()}")
    return seconds, usage.ru_maxrss


def _turn(
    scenario: Scenario, folder: Path, checkouts: dict[str, Path]
) -> Iterator[tuple[float, int]]:
    for name, checkout in checkouts.items():
        cache = tempfile.mkdtemp(dir=folder) if scenario.cold else str(folder / name)
        environment = {"PYTHONPATH": str(checkout), "QUIPUCUT_CACHE_DIR": cache}
        yield _run(scenario.arguments, folder, environment)
        if scenario.arguments[-1] == _EVERYTHING and not (folder / name).exists():
            (folder / name).symlink_to(cache)
    if scenario.aer:
        yield _run(scenario.aer, folder, {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="FOLDER", help="another checkout")
    parser.add_argument("--turns", type=int, default=5, help="of the short scenarios")
    arguments = parser.parse_args()
    if arguments.turns < 1:
        parser.error("--turns must be at least 1")
    checkouts = {"ours": Path(__file__).resolve().parents[2]}
    if arguments.beside:
        if not (arguments.beside / "quipucut" / "__init__.py").is_file():
            parser.error(f"{arguments.beside} is not a checkout of quipu-cut")
        checkouts["beside"] = arguments.beside.resolve()
    with tempfile.TemporaryDirectory() as name, machine_lock(exclusive=True):
        _write_circuits(folder := Path(name))
        for scenario in SCENARIOS:
            turns, deadline = list[list[tuple[float, int]]](), time.monotonic() + 30
            while len(turns) < arguments.turns and time.monotonic() < deadline:
                turns.append(list(_turn(scenario, folder, checkouts)))
            texts = []
            for who, runs in zip([*checkouts, "Aer"], zip(*turns, strict=True), strict=False):
                seconds, kilobytes = map(statistics.median, zip(*runs, strict=True))
                texts.append(f"{who} {seconds:.3g} s, {kilobytes / 1000:.0f} MB")
            print(f"{scenario.title} ({len(turns)} turns): {'; '.join(texts)}", flush=True)


if __name__ == "__main__":
    main()
