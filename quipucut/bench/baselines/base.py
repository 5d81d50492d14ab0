"""What the harness asks of a simulator.

An adapter may run under another Python interpreter, where only its peer is installed. So this file
and the top level of every adapter import nothing but the standard library and numpy.
"""

import cmath
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module, metadata
from typing import Any, ClassVar

from quipucut.errors import InputError, UnsupportedError
from quipucut.workloads.program import VERSION_2, VERSION_3, Gate, needs_modifier, spelling

COMMON_GATES = frozenset({"h", "x", "y", "z", "s", "sdg", "t", "tdg", "cx", "cz", "swap"})

Terms = Sequence[tuple[str, Sequence[int], float]]
"""A sum of Pauli strings, each as its letters, their qubits and its weight: ("XZ", [0, 3], 0.5)."""


class UnavailableError(Exception):
    """A peer is not installed, or its path is not set."""


@dataclass(frozen=True)
class Program:
    """One circuit, as an adapter is given it. Its unitary is exp(i·phase) times its gates.

    Attributes:
        path: Its file, for an adapter that reads the text itself.
        gates: Qiskit's standard gates, and only those that the adapter takes.
        phase: The global phase in radians. `factor` is exp(i·phase).
        timeout: The seconds after which a call on it is killed.
    """

    path: str
    num_qubits: int
    gates: Sequence[Gate] = ()
    phase: float = 0.0
    timeout: float = 60.0

    @property
    def factor(self) -> complex:
        return cmath.exp(1j * self.phase)


@dataclass
class Call:
    """A query in a simulator's native form, ready to be timed.

    Attributes:
        ways: Functions from the native circuit to the native answer; only these are timed. Where
            calls are quick each is tried and the fastest is kept. Otherwise the first is used.
            Any other that hangs or crashes is dropped.
        decode: Turns the native answer into an amplitude, an expectation value, or the number of
            shots in which each qubit was 1.
        first: Is called in the place of the first way for the first, warming call. It may do
            more, such as filling in `facts`.
        clock: Reads the time from the native answer, for a program that times itself.
        facts: Plain values for the row's statistics.
        read: Builds the native circuit from its text, or from a list of gates if it reads none.
        public: For each way that its public interface offers, a function from that text to the
            native answer, which gives `total_seconds`. Without `read` and `public`, that column
            is `seconds` plus the time that the adapter took to convert the circuit.
        both: Runs the first way once, and returns two native answers: the amplitude asked for,
            and that of all zeros. It saves a slow simulator a second run.
        shots: Turns the native answer into an array of bits, with one row for each shot. Without
            it, one parity is checked, in an extra call with CNOTs added.
    """

    ways: Mapping[str, Callable[[], Any]]
    decode: Callable[[Any], Any]
    first: Callable[[], Any] | None = None
    clock: Callable[[Any], float] | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    read: Callable[[], Any] | None = None
    public: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    both: Callable[[], tuple[Any, Any]] | None = None
    shots: Callable[[Any], Any] | None = None

    @classmethod
    def staged(
        cls,
        read: Callable[[], Any],
        ways: Mapping[str, Callable[[Any], Any]],
        decode: Callable[[Any], Any],
        **fields: Any,
    ) -> "Call":
        """A call whose ways are public functions of the circuit that `read` returns.

        >>> call = Call.staged(lambda: int("6"), {"times seven": lambda six: six * 7}, float)
        >>> call.ways["times seven"](), call.public["times seven"]()
        (42, 42)
        """

        def whole(way: Callable[[Any], Any]) -> Any:
            return way(read())

        circuit = read()
        timed = {name: partial(way, circuit) for name, way in ways.items()}
        public = {name: partial(whole, way) for name, way in ways.items()}
        return cls(timed, decode, read=read, public=public, **fields)


@dataclass
class Batches:
    """Work whose speed depends on how much one call is given, such as shots of a noisy circuit.

    Attributes:
        ways: Functions of a call's size. Each is tried on growing sizes, and the best rate counts.
        decode: Turns the native answer, and its size, into plain values for the checks.
        most: The largest size of one call.
        fixed: The timed call has the size `most`, and smaller ones serve only to choose the way.
    """

    ways: Mapping[str, Callable[[int], Any]]
    decode: Callable[[Any, int], Any]
    most: int
    fixed: bool = False


class Simulator:
    """An adapter. Character q of a bit string is qubit q, and gates have Qiskit's matrices.

    Simulators that differ only in `options` share a worker, so read those in the queries. `load`
    may read only `path`.

    Attributes:
        package: The distribution whose version is recorded.
        hint: How to get the peer where it is missing.
        gates: Names of the gates that it takes; others are expanded into these. It must include h,
            s, sdg, cx, and p or rz. None means that it reads the file itself. It may include
            the multi-controlled gates that `Gate` lists.
        tolerance: The error allowed in an amplitude, relative to it, and in an expectation value,
            relative to the sum of its weights' moduli.
        modulus_only: It gives an amplitude's modulus, but not its phase.
        ours: It is quipu-cut, so it does not count as an outside check.
        compiles: Its `load` compiles code that it keeps. The workflow does that beside our own.
        choices: For each option, the values that it may have, or None for any. A class that does
            not set this itself takes every option, since it may read more than its base does.
    """

    package = ""
    hint = "install the harness's extra: pip install -e '.[bench]'"
    gates: frozenset[str] | None = None
    tolerance = 1e-5
    modulus_only = False
    ours = False
    compiles = False
    choices: ClassVar[Mapping[str, Sequence[Any] | None] | None] = None

    def __init__(self, options: Mapping[str, Any], threads: int, memory: float) -> None:
        self.options = dict(options)
        self.threads = threads
        self.memory = memory

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        """Raise InputError for an option or a value that it does not know."""
        if (choices := vars(cls).get("choices")) is None:
            return
        adapter = f"adapter {cls.__module__.rpartition('.')[2]}"
        for name, value in options.items():
            if name not in choices:
                known = f"choose from {', '.join(choices)}" if choices else "it takes none"
                raise InputError(f"{adapter} has no option {name!r}; {known}")
            if choices[name] and value not in choices[name]:
                known = ", ".join(map(str, choices[name]))
                raise InputError(f"{adapter}: {name} cannot be {value!r}; choose from {known}")

    @classmethod
    def gates_for(cls, options: Mapping[str, Any]) -> frozenset[str] | None:
        """`gates`, for an adapter whose methods take different ones."""
        return cls.gates

    def load(self) -> None:
        """Import the peer, starting no threads. Raise ImportError or UnavailableError if absent."""

    def version(self) -> str:
        """The peer's version, which each of its rows records."""
        return metadata.version(self.package) if self.package else ""

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        """A lower bound on the memory needed. An exact MPS has a bond of at least 2^bond_bits()."""
        return 0.0

    def amplitude(self, program: Program, bits: str) -> Call:
        """Convert the circuit, for a query of ⟨bits|U|0…0⟩."""
        raise UnsupportedError("it gives no amplitudes")

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        """Convert the circuit, for a query of `shots` measurements of every qubit."""
        raise UnsupportedError("it does not sample")

    def expectation(self, program: Program, terms: Terms) -> Call:
        """Convert the circuit and the terms, for a query of their sum's mean in U|0…0⟩."""
        raise UnsupportedError("its adapter takes no observables")


WARM_UP = Program(
    "",
    3,
    [Gate("h", [0], []), Gate("t", [0], []), Gate("cx", [0, 2], []), Gate("h", [1], [])]
    + [Gate("cx", pair, []) for pair in ([2, 0], [0, 1], [1, 2], [0, 1])],
)
"""For a peer that imports or compiles more of itself on its first call. The pairs move an MPS's
centre both ways, which takes different code."""


def import_from(folder: str | os.PathLike[str]) -> None:
    """Let this process import a user's modules from `folder`. They hide no installed package."""
    if (path := os.path.abspath(folder)) not in sys.path:
        sys.path.append(path)


def find_adapter(name: str) -> type[Simulator]:
    """The class `Adapter` of `baselines/NAME.py`, or any class named as `module:Class`."""
    module, colon, attribute = name.partition(":")
    if not colon:
        module, attribute = f"quipucut.bench.baselines.{name}", "Adapter"
    try:
        adapter = getattr(import_module(module), attribute)
    except (Exception, SystemExit) as error:  # Importing runs the user's code.
        missing = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(
            f"{error.name}."
        )
        if missing:
            raise InputError(f"there is no adapter {name!r}: {error}") from None
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the adapter {name!r} cannot be loaded: {cause}") from None
    if not (isinstance(adapter, type) and issubclass(adapter, Simulator)):
        raise InputError(f"the adapter {name!r} is not a subclass of {__name__}.Simulator")
    return adapter


def vector_bytes(num_qubits: int, entry_bytes: int = 16) -> float:
    """The bytes of a state vector on `num_qubits`, for `Simulator.least_bytes`."""
    return entry_bytes * 2.0 ** min(num_qubits, 900)


def mps_bytes(bond_bits: int) -> float:
    """The least bytes of an MPS with a bond of 2^bond_bits: those of one site beside that bond."""
    return vector_bytes(2 * bond_bits)


def ones_of_counts(counts: Mapping[str, int], num_qubits: int) -> list[int]:
    """For each position, the number of counted strings that have a 1 there.

    >>> ones_of_counts({"10": 3, "11": 2}, 2)
    [5, 2]
    """
    return shots_of_counts(counts, num_qubits).sum(axis=0).tolist()


def shots_of_counts(counts: Mapping[str, int], num_qubits: int) -> Any:
    """One row of bits for each counted shot."""
    import numpy as np

    text = np.frombuffer("".join(counts).encode(), np.uint8).reshape(len(counts), num_qubits)
    return np.repeat(text == ord("1"), list(counts.values()), axis=0)


def shots_of_indices(indices: Any, num_qubits: int) -> Any:
    """One row of bits for each index of under 64 bits, whose lowest is qubit 0.

    >>> shots_of_indices([1, 6], 3).tolist()
    [[1, 0, 0], [0, 1, 1]]
    """
    import numpy as np

    return np.asarray(indices, np.int64)[:, None] >> np.arange(num_qubits) & 1


def sampler(shots: Callable[[Any], Any]) -> dict[str, Any]:
    """A sampler's `decode` and `shots`, as keywords for `Call`."""
    return {"decode": lambda answer: shots(answer).sum(axis=0).tolist(), "shots": shots}


def first_side(cut: int | str | Sequence[int], num_qubits: int) -> list[int]:
    """The qubits on one side of the option `cut`: a list, the first so many, or "half".

    >>> first_side("half", 5), first_side(1, 5), first_side([4, 2], 5)
    ([0, 1], [0], [2, 4])
    """
    if cut == "half":
        cut = num_qubits // 2
    side = set(range(int(cut))) if isinstance(cut, int | str) else set(cut)
    if not side or not side < set(range(num_qubits)):
        raise UnsupportedError(f"the cut {cut} does not split {num_qubits} qubits in two")
    return sorted(side)


def qasm_text(num_qubits: int, statements: Sequence[tuple[str, Sequence[int]]]) -> str:
    """OpenQASM 2 for statements such as ("rz(0.5)", [3]), or 3 if one has a modifier."""
    lines = [f"{head} {','.join(f'q[{q}]' for q in qubits)};" for head, qubits in statements]
    header = [
        VERSION_3 if any("@" in head for head, _ in statements) else VERSION_2,
        f"qreg q[{num_qubits}];",
    ]
    return "\n".join([*header, *lines, ""])


def program_qasm(program: Program, style: str = ".20f") -> str:
    """Its gates as `qasm_text` writes them, without its phase. Some readers take no exponents."""
    newer = any(map(needs_modifier, {gate.name for gate in program.gates}))
    statements = []
    for name, qubits, angles in program.gates:
        head = "U" if newer and name == "u" else spelling(name, len(qubits))
        arguments = f"({','.join(format(angle, style) for angle in angles)})" if angles else ""
        statements.append((head + arguments, qubits))
    return qasm_text(program.num_qubits, statements)
