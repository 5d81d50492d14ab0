"""Comparing circuits: the overlap of their outputs, a trace, and whether two are equal."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import LOWERED_GATE
from quipucut.errors import InputError
from quipucut.formats import as_circuit
from quipucut.methods.options import LIMITS, Options, check_budget, make_options
from quipucut.planner.result import Amplitude
from quipucut.queries.amplitude import amplitude
from quipucut.queries.sample import sample
from quipucut.reductions.equivalence.decision import QUICK_SECONDS, decide, if_affordable
from quipucut.reductions.equivalence.placement import Pair, checked_qubits
from quipucut.reductions.equivalence.probes import trace_circuit
from quipucut.reductions.equivalence.remainder import MERGED_GATE, OPEN
from quipucut.reductions.equivalence.result import Equivalence
from quipucut.runtime.deadline import takes_timeout
from quipucut.runtime.keywords import checks_keywords

_KEYWORDS = ("method", "device", "tolerance", *LIMITS)
_OVERLAP_TOLERANCE = 1e-10
"""Overlaps are compared with 1, so one near 0 is not worth a second opinion on its digits."""


@takes_timeout
@checks_keywords(*_KEYWORDS)
def overlap(
    a: Any,
    b: Any,
    *,
    initial_layout: Iterable[int] | None = None,
    final_layout: Iterable[int] | None = None,
    **keywords: Any,
) -> Amplitude:
    """The inner product ⟨0…0|A†·B|0…0⟩ of the states that two circuits prepare.

    Their qubits are matched as in `equivalent`.

    Args:
        a: A quipucut, Qiskit, Cirq or Stim circuit, whose state is conjugated.
        b: Another.
        initial_layout: As for `equivalent`.
        final_layout: As for `equivalent`.
        **keywords: `method`, `device`, `tolerance`, `threads`, `max_memory`, `max_seconds` and
            `timeout`, as for `amplitude`.

    Returns:
        A complex number, as `amplitude` gives. Its squared modulus is the states' fidelity.

    Raises:
        InputError: A circuit is not unitary, or a keyword cannot be used.
        BudgetError: The work does not fit `max_memory`, `max_seconds` or `timeout`.

    >>> import quipucut
    >>> plus = quipucut.loads("qreg q[1]; h q[0];")
    >>> value = quipucut.overlap(plus, quipucut.loads("qreg q[1]; h q[0]; s q[0];"))
    >>> round(value.real, 9), round(value.imag, 9)
    (0.5, 0.5)
    """
    return amplitude(Pair.of(a, b, initial_layout, final_layout).miter(), **keywords)


@takes_timeout
@checks_keywords(*_KEYWORDS)
def trace(circuit: Any, **keywords: Any) -> Amplitude:
    """The normalised trace Tr(U)/2^n of a circuit U on n qubits, global phase included.

    It is one amplitude of a circuit on 2n qubits. The circuit is taken as it stands, with no
    layout undone, and its final measurements are ignored.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        **keywords: `method`, `device`, `tolerance`, `threads`, `max_memory`, `max_seconds` and
            `timeout`, as for `amplitude`.

    Returns:
        A complex number, as `amplitude` gives.

    Raises:
        InputError: The circuit is not unitary, or a keyword cannot be used.
        BudgetError: The work does not fit `max_memory`, `max_seconds` or `timeout`.

    >>> import quipucut
    >>> round(quipucut.trace(quipucut.loads("qreg q[3]; ccx q[0], q[1], q[2];")).real, 9)
    0.75
    """
    circuit = as_circuit(circuit)
    if circuit.reset_qubits:
        raise InputError(
            f"a circuit that resets or prepares a qubit, as this does qubit "
            f"{circuit.reset_qubits[0]}, has no defined trace"
        )
    return amplitude(trace_circuit(circuit, list(range(circuit.num_qubits))), **keywords)


def _quick_shot(options: Options, circuit: Circuit) -> np.ndarray | None:
    seconds = min(QUICK_SECONDS, options.max_seconds)
    draw = partial(sample, threads=options.threads, max_memory=options.max_memory)
    return if_affordable(lambda: draw(circuit, 1, seed=0, max_seconds=seconds)[0])


@takes_timeout
@checks_keywords(*_KEYWORDS)
def equivalent(
    a: Any,
    b: Any,
    *,
    initial_layout: Iterable[int] | None = None,
    final_layout: Iterable[int] | None = None,
    ancillas: Iterable[int] = (),
    **keywords: Any,
) -> Equivalence:
    """Whether two circuits do the same to every input, up to a global phase.

    The layout of a transpiled Qiskit circuit is undone. If both circuits end in measurements,
    qubits that are measured into the same bit are matched, and a lost initial layout is worked
    out. Cirq's qubits are matched by name. Qubits that only one circuit has are ancillas, which
    start in |0⟩ and must end there. A qubit that either circuit first resets or prepares is taken
    to start in |0⟩.

    Args:
        a: A quipucut, Qiskit, Cirq or Stim circuit.
        b: Another, such as a compiler's output for `a`.
        initial_layout: For each qubit of `a`, the qubit of `b` on which it starts.
        final_layout: For each, the qubit of `b` on which it ends. If nothing else says, that is
            where it started.
        ancillas: Qubits of `a` that always start in |0⟩, so that no other input matters.
        **keywords: Any of those below.

    Keyword Args:
        tolerance (float): How far apart the outputs may be, on any input, in a proof of equality.
            At 0, the default, a proof is exact, and circuits within 1e-9 are equal but not proved.
        method (str): The method for whatever amplitudes are needed. "auto" by default.
        threads (int): How many to use. All cores by default.
        max_memory (float | str): Bytes, or a size such as "2GB". Half of the machine's by default.
        max_seconds (float): A step predicted to take longer is refused. An hour by default.
        timeout (float): Seconds after which the query stops. None by default.

    Returns:
        The verdict, which is true for equal circuits, and says whether it is `proved`.

    Raises:
        InputError: A circuit is not unitary, the qubits cannot be matched, or a keyword is wrong.
        BudgetError: No verdict was reached within `max_memory`, `max_seconds` or `timeout`.

    >>> import quipucut
    >>> s = quipucut.loads("qreg q[1]; s q[0];")
    >>> print(quipucut.equivalent(s, quipucut.loads("qreg q[1]; t q[0]; t q[0];")))
    equal: proved exactly
    >>> print(quipucut.equivalent(s, quipucut.loads("qreg q[1]; sdg q[0];")))
    different: the outputs are 1.41 apart on the input +
    """
    options = make_options(**keywords)
    given = Pair.of(a, b, initial_layout, final_layout)
    zeros = set(checked_qubits("ancillas", ancillas, given.num_qubits, ordered=False))
    gates = given.first.circuit.lowered_size + given.second.circuit.lowered_size
    check_budget(gates * (LOWERED_GATE + MERGED_GATE), 0.0, options, f"cancelling {gates} gates")
    pair = given.lowered(options.max_memory)
    pair = pair.with_inputs_found(zeros, options, partial(_quick_shot, options))
    zeros |= pair.first.reset_inputs() | pair.second.reset_inputs()
    miter, count = pair.miter(), pair.num_qubits
    case = "".join("0" if q >= count or q in zeros else OPEN for q in range(miter.num_qubits))
    evaluate = partial(amplitude, **keywords | {"tolerance": _OVERLAP_TOLERANCE})
    found = decide(miter, case, options, evaluate)
    state = found.counterexample and found.counterexample[:count]
    if found.equal:
        # Where nothing else shows routing, moved inputs may as well be a SWAP gate that was lost.
        guessed = pair.guessed and not given.guessed
    else:
        # No initial layout changes |0…0⟩, but a qubit that is not measured may end anywhere.
        guessed = pair.guessed and not (pair.ends_known and state == "0" * count)
    return replace(
        found,
        proved=found.proved and not guessed,
        guessed=guessed,
        counterexample=state,
        initial_layout=tuple(pair.second.inputs),
        final_layout=tuple(pair.second.outputs),
    )
