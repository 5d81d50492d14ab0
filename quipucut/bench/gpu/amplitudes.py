"""One amplitude of a circuit on each device, with its default threads and memory."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import quipucut
from quipucut.errors import BudgetError
from quipucut.runtime.deadline import Deadline
from quipucut.runtime.jit.tiers import use_kernels
from quipucut.workloads.registry import generate

Row = dict[str, Any]

_SEEDS = 1, 2, 3
_T_STEP = 5
_HOPELESS = 3
"""A plan that is predicted to take this many times the limit is not tried."""


def _deep(t: int, seed: int) -> Any:
    return quipucut.loads(generate("deep", seed=seed, qubits=50, t=t))


def _warm_up(devices: Sequence[str]) -> None:
    """Load the kernels and the libraries, by a sum that is sliced and has a matrix product."""
    use_kernels()
    for device in devices:
        quipucut.amplitude(_deep(90, 0), method="graph", device=device, max_memory="200MB")


def _row(circuit: Any, bits: str, device: str, limit: float) -> Row:
    row: Row = {"device": device}
    start = perf_counter()
    try:
        with Deadline(limit):
            plan = quipucut.plan(
                circuit, bits, method="graph", device=device, max_seconds=_HOPELESS * limit
            )
            planned = perf_counter()
            row |= {"planning_seconds": planned - start, "predicted_seconds": plan.seconds}
            row |= {"memory": plan.memory, "paths": plan.paths}
            value = plan.amplitude(bits)
    except BudgetError as error:
        return row | {"stopped": str(error).partition(";")[0]}
    row |= {"seconds_after_planning": perf_counter() - planned}
    return row | {"value": [value.real, value.imag], "rounding_error": value.rounding_error}


def _compared(circuit: Any, bits: str, devices: Sequence[str], limit: float) -> Iterator[Row]:
    """A row for each device. A value after the first has its relative distance from that one."""
    first = None
    for device in devices:
        row = _row(circuit, bits, device, limit) | {"bits": bits}
        if "value" in row:
            value = complex(*row["value"])
            if first is None:
                first = value
            else:
                # A zero on one device alone must show as a difference too.
                row["relative_difference"] = abs(value - first) / (abs(first) or abs(value) or 1)
        yield row


def _random_bits(circuit: Any) -> str:
    return "".join(map(str, np.random.default_rng(0).integers(2, size=circuit.num_qubits)))


def circuit_rows(files: Sequence[Path], devices: Sequence[str], limit: float) -> Iterator[Row]:
    _warm_up(devices)
    for file in files:
        circuit = quipucut.load(file)
        for row in _compared(circuit, _random_bits(circuit), devices, limit):
            yield {"circuit": file.stem, **row}


def deep_rows(first: int, devices: Sequence[str], limit: float) -> Iterator[Row]:
    """A device drops out once most seeds of one T count have passed the limit."""
    _warm_up(devices)
    running = list(devices)
    for t in count(first, _T_STEP):
        failures = dict.fromkeys(running, 0)
        for seed in _SEEDS:
            circuit = _deep(t, seed)
            for row in _compared(circuit, _random_bits(circuit), running, limit):
                failures[row["device"]] += "stopped" in row
                yield {"t": t, "seed": seed, **row}
            running = [device for device in running if 2 * failures[device] < len(_SEEDS)]
        if not running:
            return
