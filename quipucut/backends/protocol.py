"""What every method offers the planner and the queries.

Each backend's package has a module `leaf` with

    prepare(circuit, options, ceiling=math.inf) -> Leaf | None

It prices the circuit without running it or allocating a state. `ceiling` is the cheapest time known
so far: `prepare` spends a small fraction of it, and may return None once it cannot win. With no
ceiling it returns a Leaf, however slow, and the caller checks `seconds` and `memory` against the
budget. The module's `estimate` does the same in steps, and its row in `methods.table` names both.

A *slot* is a place in a circuit for a diagonal one-qubit gate whose two entries are given only when
the circuit is run. A cut leaves one on each side of a sliced gate. A *setting* is one choice of the
entries for all the slots, so each path of a cut is a setting of each leaf.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from quipucut.backends.margins import NOISE_MARGIN, NOISY_RUNS
from quipucut.backends.rounding import Rounded, log2_distance
from quipucut.circuit.circuit import Circuit
from quipucut.errors import UnsupportedError
from quipucut.runtime.units import power_of_two

NO_SLOTS = np.zeros((1, 0, 2), np.complex128)
"""The `diagonals` of a circuit without slots."""


class State:
    """U|0…0⟩, held in a backend's own form. It answers the queries that its method's row lists."""

    def sample(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        """Independent shots, uint8 (shots, num_qubits)."""
        raise UnsupportedError("this state gives no shots")

    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        """The distribution of the outcomes, as (weights, strings), for fewer than 64 qubits.

        There are 2^rank weights, and the bit strings are packed into integers. A shot is the XOR of
        three things: the strings among the first `rank` that the bits of an index, drawn by weight,
        select; each further string but the last with probability ½; and the last string.
        """
        raise UnsupportedError("this state keeps no table of its outcomes")

    def expectations(self, paulis: np.ndarray) -> np.ndarray:
        """⟨P⟩ for each row of `paulis`: uint8 (count, num_qubits), with I, X, Z, Y as 0 to 3."""
        raise UnsupportedError("this state gives no expectation values")

    def probabilities(self, qubits: np.ndarray) -> np.ndarray:
        """The probability of each outcome of some qubits. Bit j of an index is `qubits[j]`."""
        raise UnsupportedError("this state gives no probabilities")


class Evaluator(ABC):
    """One priced way to get a circuit's amplitudes, global phase included. It can be pickled.

    Attributes:
        method: The method's name.
        seconds: Predicted time for one amplitude over all paths, with the threads allowed.
        memory: Predicted peak, in bytes.
        paths: Number of Feynman paths at the root.
        error_bound: Bound on an amplitude's absolute error; at most the tolerance. A run may
            tighten it.
        truncates: Whether it may drop a state's smallest components, even without a tolerance.
        shares_batch: Whether a batch's amplitudes come from one table, in which a small one may
            lose digits that it would keep if it were computed alone.
        with_more_memory: If it gave up time to fit in memory: the share of that time which it
            would otherwise take, and the bytes that it would then need.
        cut_short: Set by the planner if the limit on time ended its search.
    """

    method: str
    circuit: Circuit
    seconds: float
    memory: float
    paths: int = 1
    error_bound: float = 0.0
    truncates: bool = False
    shares_batch: bool = False
    with_more_memory: tuple[float, float] | None = None
    cut_short: bool = False

    @abstractmethod
    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        """The sum over paths lo <= p < hi, for each row of `bits`: uint8 (count, num_qubits).

        The caller ensures that 0 <= lo < hi <= paths.
        """

    @abstractmethod
    def describe(self) -> list[str]:
        """Lines for a printed plan."""

    def batch_seconds(self, count: int) -> float:
        """Predicted time for `count` amplitudes in one call."""
        return self.seconds * count

    def statistics(self) -> dict[str, Any]:
        """Plain values about the plan, and about the last run if there was one."""
        return {}

    def divided(self, paths: int) -> "Evaluator":
        """The same sum in about this many paths, if it has fewer and that costs little."""
        return self

    def recipe(self) -> dict[str, Any]:
        """What a checkpoint stores, as JSON values, to fix the meaning of each path's number.

        Given them as its query's `recipe`, a method's `estimate` offers these same paths again,
        whatever it would choose by itself.
        """
        return {"description": self.describe()}

    def as_first_released(self) -> "Evaluator":
        """The plan that release 46442b0 made for this work, whose checkpoints do not hold it."""
        return self

    def with_noise(self, rng: np.random.Generator) -> "Evaluator | None":
        """The same sum with noise at every branch, as `backends.rounding` describes, if it can."""
        return None

    def refined_errors(self, bits: np.ndarray, found: Rounded, max_memory: float) -> np.ndarray:
        """log₂ of the errors in the whole amplitudes just `found`, from runs with noise."""
        rng, moved = np.random.default_rng(0), np.full(len(bits), -math.inf)
        for _ in range(NOISY_RUNS):
            noisy = self.with_noise(rng)
            if noisy is None or noisy.memory > max_memory:
                return found.log2_errors
            moved = np.maximum(moved, log2_distance(noisy.amplitudes(bits, 0, noisy.paths), found))
        return np.asarray(np.minimum(moved + math.log2(NOISE_MARGIN), found.log2_error))


class Leaf(Evaluator):
    """A backend on one circuit, which may have slots.

    With a tolerance, `error_bound` holds for any setting whose entries have modulus at most 1.

    Every leaf gives amplitudes. It overrides the members for the other kinds of query that its
    method's row lists: `state` with `sample_seconds` for SHOTS and OUTCOMES, and with
    `expectation_seconds` for MEANS; `state_vector` for VECTOR; and `with_angles` as well as those
    of MEANS for SWEEP.

    Attributes:
        rank: For a leaf whose state has a `distribution`, log₂ of its number of weights.
    """

    rank: int

    @abstractmethod
    def slot_amplitudes(self, diagonals: np.ndarray, bits: np.ndarray) -> Rounded:
        """Amplitudes (settings, count), for `diagonals`: complex128 (settings, slots, 2).

        Consecutive settings that agree on their first slots may share that work.
        """

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        return self.slot_amplitudes(NO_SLOTS, bits).row(0)

    def with_noise(self, rng: np.random.Generator) -> "Leaf | None":
        return None

    def sweep_seconds(self, free_slots: int, count: int) -> float:
        """One thread's time for `count` bit strings at each of 2^free_slots settings.

        The settings take two values in each of the last slots, the last changing fastest.
        """
        return self.batch_seconds(count) * power_of_two(free_slots)

    def state(self) -> State:
        """Run a circuit without slots and keep the result."""
        raise UnsupportedError(f"method {self.method} keeps no state")

    @property
    def state_memory(self) -> float:
        """Predicted peak, in bytes, of making the state and reading it."""
        return self.memory

    def sample_seconds(self, shots: int) -> float:
        """Predicted time to run the circuit and draw the shots."""
        raise UnsupportedError(f"method {self.method} draws no shots")

    def expectation_seconds(self, count: int) -> float:
        """Predicted time to run the circuit and take `count` expectation values."""
        raise UnsupportedError(f"method {self.method} takes no expectation values")

    def state_vector(self, order: np.ndarray) -> np.ndarray:
        """Every amplitude, with bit j of an index as qubit `order[j]`."""
        raise UnsupportedError(f"method {self.method} holds no state vector")

    def with_angles(self, circuit: Circuit) -> "Leaf":
        """A leaf for the same gates at other angles, priced as this one."""
        raise UnsupportedError(f"method {self.method} cannot change its angles")
