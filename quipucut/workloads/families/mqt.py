"""The algorithms of MQT Bench, which its package generates."""

from typing import Any

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads.from_qiskit import as_program
from quipucut.workloads.parameters import Choice, Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family

# All of version 2.3 but the five that measure before their end.
_ALGORITHMS = """
    ae bmw_quark_cardinality bmw_quark_copula bv cdkm_ripple_carry_adder dj draper_qft_adder
    full_adder ghz graphstate grover half_adder hhl hrs_cumulative_multiplier modular_adder
    multiplier qaoa qft qftentangled qnn qpeexact qpeinexact qwalk randomcircuit rg_qft_multiplier
    shor vbe_ripple_carry_adder vqe_real_amp vqe_su2 vqe_two_local wstate
"""
_GROVER_QUBITS = 26
"""Its iterations double with every two qubits, and past this they make over 10 million gates."""


@family(
    "mqt",
    algorithm=Choice("graphstate", "its name in MQT Bench", tuple(_ALGORITHMS.split())),
    qubits=Whole(12, "qubits; some algorithms take only certain numbers", low=2, high=1000),
)
def mqt(rng: np.random.Generator, algorithm: str, qubits: int) -> Program:
    """An algorithm of MQT Bench, without its final measurements and its global phase.

    Its multi-controlled gates stay whole.
    MQT Bench fixes its own random choices, except the graph of `graphstate`, which the seed picks.
    """
    try:
        from mqt.bench import BenchmarkLevel, get_benchmark
    except ImportError:
        raise InputError("the family mqt needs MQT Bench: pip install mqt.bench") from None
    if algorithm == "grover" and qubits > _GROVER_QUBITS:
        raise InputError(f"grover has too many gates on more than {_GROVER_QUBITS} qubits")
    seeded: dict[str, Any] = {"seed": int(rng.integers(2**31))} if algorithm == "graphstate" else {}
    try:
        circuit = get_benchmark(algorithm, BenchmarkLevel.ALG, qubits, **seeded)
    except Exception as error:  # Its generators refuse a size with errors of many kinds.
        raise InputError(f"MQT Bench has no {algorithm} on {qubits} qubits: {error}") from None
    return as_program(circuit)
