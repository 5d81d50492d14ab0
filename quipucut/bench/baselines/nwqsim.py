"""PNNL's NWQ-Sim, through its program `nwq_qasm`, whose path is the option `path`.

`seconds` is the time that the program reports for its simulation. Starting it, parsing, allocating
and writing the state are only in `total_seconds`.
"""

import hashlib
import re
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    Call,
    Program,
    Simulator,
    UnavailableError,
    program_qasm,
    sampler,
    shots_of_counts,
    vector_bytes,
)

SERIAL_QUBITS = 16
"""Up to here its one-thread backend is tried as well."""


def reported_seconds(output: str) -> float:
    match = re.search(r"\bsim:\s*([\d.]+) ms", output)
    if not match:
        raise RuntimeError(f"nwq_qasm reported no time: {output[-200:]}")
    # It prints whole microseconds.
    return max(float(match[1]), 1e-3) / 1e3


class Adapter(Simulator):
    hint = "build nwq_qasm from pnnl/NWQ-Sim and set simulators.nwqsim.options.path"
    choices: ClassVar = {"path": None}
    gates = COMMON_GATES | {"p", "rx", "ry", "rz", "u", "cy", "cp"}

    def load(self) -> None:
        self.program = Path(self.options.get("path") or "").expanduser()
        if not self.program.is_file():
            given = self.options.get("path")
            raise UnavailableError(f"there is no program {given}" if given else "no path is set")

    def version(self) -> str:
        return "sha256:" + hashlib.sha256(self.program.read_bytes()).hexdigest()[:12]

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        return vector_bytes(num_qubits)

    def ways(self, program: Program, *arguments: str) -> dict[str, Callable[[], str]]:
        source = self.scratch("circuit.qasm")
        source.write_text(program_qasm(program))

        def run(*backend: str) -> str:
            command = [str(self.program), "-q", str(source), "--verbose", *backend, *arguments]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode:
                raise RuntimeError(f"nwq_qasm ended with {done.returncode}: {done.stderr[-200:]}")
            return done.stdout

        ways: dict[str, Callable[[], str]] = {
            "openmp": partial(run, "--backend", "OPENMP", "--hw_threads", str(self.threads))
        }
        if program.num_qubits <= SERIAL_QUBITS:
            ways["serial"] = partial(run, "--backend", "CPU")
        return ways

    @staticmethod
    def scratch(name: str) -> Path:
        """Each worker has a temporary folder of its own, which is removed when it ends."""
        return Path(tempfile.gettempdir()) / name

    def amplitude(self, program: Program, bits: str) -> Call:
        dump = self.scratch("state")

        def read(output: str) -> complex:
            parts = np.memmap(dump, np.float64, "r", shape=(2, 2**program.num_qubits))
            return program.factor * complex(*parts[:, int(bits[::-1], 2)])

        ways = self.ways(program, "--shots", "1", "--dump_file", str(dump))
        return Call(ways, read, clock=reported_seconds)

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        def rows(output: str) -> Any:
            counts = {key: int(n) for key, n in re.findall(r'"([01]+)" : (\d+)', output)}
            return shots_of_counts(counts, program.num_qubits)[:, ::-1]

        ways = self.ways(program, "--shots", str(shots), "--random_seed", str(seed))
        return Call(ways, clock=reported_seconds, **sampler(rows))
