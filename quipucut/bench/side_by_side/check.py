"""An amplitude that no peer finishes, beside the independent sum."""

from time import perf_counter

from qiskit import QuantumCircuit

import quipucut
from quipucut.bench.side_by_side.checkout import TOLERANCE
from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.verify.checks import DisagreementError
from quipucut.bench.verify.independent import independent_amplitude
from quipucut.runtime.blas import single_threaded_blas


@single_threaded_blas()
def checked_independently(case: str, text: str) -> Outcome:
    """For a string of both bits. The amplitude must not be 0, which would hide a wrong phase."""
    circuit, theirs = quipucut.loads(text), QuantumCircuit.from_qasm_str(text)
    bits = "".join("001"[qubit % 3] for qubit in range(circuit.num_qubits))
    start = perf_counter()
    value = quipucut.amplitude(circuit, bits, threads=1)
    middle = perf_counter()
    expected = independent_amplitude(theirs, bits)
    if not abs(value - expected) < TOLERANCE * abs(expected):
        raise DisagreementError(f"{case}: {complex(value)} is not confirmed by {expected}")
    note = f"relative difference {abs(value / expected - 1):.0e}"
    return Outcome(case, middle - start, "the independent sum", perf_counter() - middle, note)
