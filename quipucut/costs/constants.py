"""The constants that put every method's predicted time on one scale, and the calibration's file.

Each constant is in seconds, and is named for the unit of work that takes so long: `FRAME_CALL` is
one call of the frame backend, and `FRAME_WORD` one 64-bit word of its tableau. A name that ends in
`_WORK` is a multiple of a backend's unit in `Costs` instead.
"""

import json
import os
from dataclasses import asdict, dataclass, fields
from functools import cache
from pathlib import Path

from quipucut.errors import InputError, QuipuCutError
from quipucut.text.files import decode
from quipucut.text.writing import WriteError, write_text

FORMAT_VERSION = 1
_FIRST_COSTS = "leaf", "readout", "inline", "dense", "mps", "rank", "graph"
"""Every file has these. A cost that was added after a file was written keeps its default."""
_LARGEST_FILE = 1 << 16
_PLAUSIBLE = (1e-15, 1.0)


@dataclass(frozen=True, slots=True)
class Costs:
    """Seconds for one unit of each kind of work, on one thread.

    The defaults are what `quipucut calibrate` measures on an AMD EPYC with AVX-512.

    Attributes:
        leaf: One coefficient of a frame through one rotation.
        readout: One coefficient of a frame read for one amplitude.
        inline: One coefficient of a joint frame, made from the two sides' for one path.
        dense, mps, rank, graph: One unit of that backend's `work`.
    """

    leaf: float = 0.75e-9
    readout: float = 2.0e-9
    inline: float = 1.05e-9
    dense: float = 0.6e-9
    mps: float = 1.7e-9
    rank: float = 1.25e-9
    graph: float = 0.75e-9


# Seconds for calls and small units of work. They do not grow with a state, and are not calibrated.

# A frame
FRAME_CALL = 12e-6
FRAME_WORD = 0.5e-9

# A state vector
DENSE_CALL = 5e-6
DENSE_PROGRAM = 60e-6
DENSE_GATE = 50e-9
DENSE_STATE = 20e-6

# A state vector in numpy
NUMPY_CALL = 50e-6
NUMPY_GATE = 3e-6
NUMPY_ENTRY = 1e-9

# An MPS
MPS_CALL = 100e-6
MPS_GATE = 0.1e-6
MPS_TABLEAU_CALL = 300e-6
MPS_TABLEAU_READ = 80e-6
MPS_SAMPLED_SITE = 40e-6
MPS_MEASURED_SITE = 10e-6
MPS_DRAW = 10e-9
MPS_DRAW_BOND = 2e-9
MPS_PRODUCT = 1e-9
"""For one site of one string, over the cube of the bond."""

# A frame that hands its state to another backend
SWITCH_CALL = 1e-3
EXPANSION_WORK = 25.0
"""Writing one amplitude of a frame into a state vector, in the dense backend's unit."""

# The rank sum
RANK_CALL = 300e-6
RANK_BRANCH = 30e-6
RANK_STRING = 1.5e-6
RANK_WORD = 0.7e-9
RANK_WEIGHT = 2e-9

# A sparse state
SPARSE_CALL = 20e-6
SPARSE_ROW = 8e-9
"""Turning one row of a circuit into a step."""
SPARSE_WORK = 1e-9
"""One unit of the work that its kernel counts."""
SPARSE_LOOKUP = 20e-9

# The graph method
GRAPH_STRING = 2e-6
GRAPH_SHARING = 2e-3
"""Finding the qubits to leave open for a batch, and starting to plan and compile their table."""
GRAPH_REDUCTION = 1.7e-9
"""The true time for each nanosecond that the reduction counts, mispredicted branches included."""

# A path sum
CHUNK_MERGE = 12e-6
CHUNK_LEAF = 12e-6
SWEEP_SLOT = 6e-9
"""Writing one setting's diagonal for a slot, and the backend's comparing it with the last."""
SWEEP_TASK = 8e-6
SWEEP_ENTRY = 5e-9
SMALL_SUM_CALL = 8e-6
JOINED_PATH = 30e-6
RESPLIT_CALL = 2e-3
TERM_WORK = 3.5
"""One product in joining two children's tables, in units of the dense backend's work."""

# The leaves of a partition, as `cut.partition.model` prices them before any backend is asked
LEAF_CALL = 60e-6
MERGE_CALL = 20e-6
SETTING = 30e-9
FRAME_GATE = 15e-9
FRAME_STEP = 20e-9
LEAF_DENSE_GATE = 20e-9
LEAF_DENSE_PASS = 40e-9
SMALL_NODE = 0.3e-6
SMALL_GATE = 4e-9
SMALL_ENTRY_WORK = 1.6
"""An entry of a small leaf through one gate, in units of the dense backend's work."""

# The selector's own work
BISECTION_CALL = 40e-6
EIGENVECTOR = 0.3e-9
LEAF_PRICING = 80e-6
SCHEDULE_CALL = 30e-6
SCHEDULE_PASS = 1e-6
SCHEDULE_GATE = 15e-9
SCHEDULE_SUBSET = 25e-9

# Shots and probabilities
SMALL_SHOT = 5e-9
SMALL_LEVEL = 1e-9
"""One shot's draw of a qubit that is neither certain nor a fair coin."""
SMALL_FRAME = 40e-6
"""Finding a small circuit's light cone, tracing its frame and eliminating its tableau."""
SCATTERED_BIT = 1e-9
CHAIN_SETTING = 100e-6
CERTAIN_GATE = 10e-6
"""What each gate adds to the time allowed for finding that a qubit is certain."""
STEPWISE_ROTATION = 15e-6
"""Planning the sampling from amplitudes, for each rotation."""
STEPWISE_STEP = 400e-6
STEPWISE_SHOT = 0.5e-6
COSET_CALL = 100e-6
COSET_TABLE = 30e-6
COSET_BIT = 1e-9
PARITY_LETTER = 0.2e-6
"""Planning a distribution from Z strings, for each letter of those strings."""
VECTOR_ENTRY = 10e-9
"""About what numpy takes to copy or read one entry of a vector."""
VECTOR_STRING = 0.3e-6

PLANNING_STEP = 12e-6
"""Going on with one method's estimate, apart from the work that it announces."""
LOWERED_GATE = 30e-9
"""Writing one elementary gate of a multi-controlled gate."""
PART_SECONDS = 100e-6
"""About what it takes to plan and start one more part of a circuit."""

# Predicted times below which it does not pay to look for something quicker
THREADED_SECONDS = 1e-3
"""Below this, waking other threads would not pay."""
WORTH_SPLITTING = 8e-6
"""Below this, bisecting and pricing a leaf would take longer than it could save."""
WORTH_PRICING = 200e-6
"""Below this, no rival is priced: it could save little more than its pricing would take."""
WORTH_SEARCHING = 2e-3
"""Below this, the selector tries no further partitions, and no schedule for inlining."""
WORTH_FURTHER_BACKENDS = 1.5e-3
"""Below this plus a backend's `seconds_a_gate` for each gate, it is not asked to run a leaf."""

# The first round, which counts in nanoseconds
UNPLANNED_NANOSECONDS = 3_000_000
"""A method that is priced below this from the circuit's size alone is run without planning."""
MOST_LOWERED_UNPLANNED = 25_000
"""Whole gates that come to more elementary ones than this are not lowered before planning."""
MANY_ROTATIONS = 400
"""From here on, reducing the graph takes several times as long as pricing another method."""
WORTH_PLANNING_NANOSECONDS = 250_000
"""With many rotations, a circuit that is priced above this is left to the planner."""


def chain_setup_seconds(qubits: int, gates: int) -> float:
    """Lining up and fusing the gates for a plain MPS."""
    return MPS_CALL + gates * MPS_GATE + qubits**2 * 1e-9


def tableau_setup_seconds(qubits: int, gates: int) -> float:
    """Building an MPS behind a tableau, whatever its bonds turn out to be."""
    return MPS_TABLEAU_CALL + qubits * (gates + qubits) * (8 + qubits / 16) * 0.3e-9


def cone_seconds(gates: int) -> float:
    """Finding the gates that an observable can see, and handing them to the planner."""
    return 2 * PART_SECONDS + 30e-9 * gates


def closing_seconds(words: int, bits: int) -> float:
    """The first pass over a graph's outputs and the copying of what is left, by its matrix."""
    return 5e-9 * words + 6e-9 * bits


def ordering_seconds(vertices: int) -> float:
    """One greedy order of a graph."""
    return vertices * (0.4e-6 + 1e-9 * vertices)


def coset_setup_seconds(qubits: int, vertices: int) -> float:
    """Writing a graph as a function of its outputs, and eliminating among those."""
    size = qubits + vertices
    return 2 * COSET_CALL + size * (3e-9 * size + 0.03e-9 * qubits * min(qubits, vertices))


def coset_planning_seconds(vertices: int) -> float:
    """The first trees for a graph with outputs."""
    return 400e-6 + 20 * ordering_seconds(vertices)


def bisection_seconds(width: int, gates: int) -> float:
    """One candidate side from the selector's pool."""
    return BISECTION_CALL + 2e-9 * width**2 + 10e-9 * gates


def sketch_seconds(width: int, gates: int, depth: int = 1 << 30) -> float:
    """Growing and pricing a partition tree of at most `depth` levels."""
    levels = min(max(depth, 1), max(1, width.bit_length() - 2))
    return 10e-6 + levels * gates * 15e-9 + 16e-9 * width**2


def thread_gain(threads: float) -> float:
    """The speed-up to expect from work that splits evenly: 1.68 for two threads.

    Two idle cores give about 1.85, and two on a busy host from 1.2 to 1.6.
    """
    return float(threads**0.75)


def calibration_path() -> Path:
    """`QUIPUCUT_CALIBRATION`, or `quipucut/calibration.json` in the user's config folder."""
    if chosen := os.environ.get("QUIPUCUT_CALIBRATION"):
        return Path(chosen)
    folder = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    return Path(folder) / "quipucut" / "calibration.json"


def _parse(content: bytes) -> Costs:
    """Raises a ValueError that says what is wrong."""
    if len(content) > _LARGEST_FILE:
        raise ValueError("it is far too long")
    try:
        stored = json.loads(decode(content).replace("\N{NO-BREAK SPACE}", " "))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON ({error})") from None
    if not isinstance(stored, dict) or type(stored.get("version")) is not int:
        raise ValueError("it has no version number")
    if stored["version"] != FORMAT_VERSION:
        raise ValueError(
            f"it has version {stored['version']}, and this quipu-cut reads version {FORMAT_VERSION}"
        )
    seconds, names = stored.get("seconds"), [field.name for field in fields(Costs)]
    if not isinstance(seconds, dict) or not set(_FIRST_COSTS) <= set(seconds) <= set(names):
        raise ValueError(f'its "seconds" must hold exactly {", ".join(names)}')
    for name, value in seconds.items():
        if type(value) not in (int, float) or not _PLAUSIBLE[0] <= value <= _PLAUSIBLE[1]:
            raise ValueError(f"{name} is {value!r}, not a number of seconds from 1e-15 to 1")
    return Costs(**{name: float(value) for name, value in seconds.items()})


@cache
def current_costs() -> Costs:
    """The stored calibration, read once in a process, or the built-in costs if there is none."""
    path = calibration_path()
    try:
        with path.open("rb") as file:
            return _parse(file.read(_LARGEST_FILE + 1))
    except (FileNotFoundError, NotADirectoryError):
        return Costs()
    except (OSError, ValueError) as error:
        # A home folder that this user cannot enter, as in many containers, holds no calibration.
        if isinstance(error, PermissionError) and not os.path.exists(path):
            return Costs()
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(
            f"cannot use the calibration in {path}: {cause}; "
            "run `quipucut calibrate` again, or delete the file to use the built-in costs"
        ) from None


def store_costs(costs: Costs) -> Path:
    """Replace the calibration in one step, so that no reader sees half of it."""
    path = calibration_path()
    text = json.dumps({"version": FORMAT_VERSION, "seconds": asdict(costs)}, indent=2) + "\n"
    try:
        Path(os.path.realpath(path)).parent.mkdir(parents=True, exist_ok=True)
        write_text(path, text)
    except (OSError, WriteError) as error:
        reason = error.reason if isinstance(error, WriteError) else error.strerror
        raise QuipuCutError(
            f"cannot store the calibration in {path}: {reason}; "
            "set QUIPUCUT_CALIBRATION to a file that can be written"
        ) from None
    current_costs.cache_clear()
    return path
