"""The checked keywords of a query, and the refusal of work that is over their limits."""

import math
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

from quipucut.costs.constants import Costs, current_costs
from quipucut.errors import InputError, TimeBudgetError
from quipucut.methods.rows import Method
from quipucut.methods.table import method_names, names
from quipucut.runtime.gpu import Gpu, current_gpu
from quipucut.runtime.keywords import nearest, positive, unknown_keyword
from quipucut.runtime.memory import check_room, default_memory
from quipucut.runtime.threads import available_cores
from quipucut.runtime.units import format_bytes, format_seconds, parse_bytes

METHODS = method_names()
LEAVES = names("leaf")
DEVICES = "cpu", "cuda"
DEFAULT_MAX_SECONDS = 3600.0
# The built-in type comes first, since the abstract one is slow to test.
_REAL, _WHOLE = (float, Real), (int, Integral)
KEYWORDS = (
    "method",
    "tolerance",
    "threads",
    "max_memory",
    "max_seconds",
    "timeout",
    "partition",
    "schedule",
    "leaves",
    "device",
)
"""The keywords that every query takes."""
LIMITS = ("threads", "max_memory", "max_seconds", "timeout")
"""The keywords that limit a query, and do not choose its method."""
PROGRAM_KEYWORDS = (*LIMITS, "device")
"""The keywords to pass on for a circuit with noise or feedback. Without the device, the processor
would take over in silence, under the GPU's `max_memory`."""
_AMPLITUDE_KEYWORDS = (*KEYWORDS, "bits", "bit_order", "client", "checkpoint")


# Freezing it would make it four times as slow to build, which a quick query notices.
@dataclass(slots=True, unsafe_hash=True)
class Options:
    """A query's checked keywords, from `make_options`. Change them only by `dataclasses.replace`.

    Attributes:
        method: "auto", or the name of one method.
        tolerance: The absolute error allowed.
        threads: How many threads may work at once.
        max_memory: The limit on memory, in bytes.
        max_seconds: The limit on the predicted time.
        partition: For a cutting method, the parts that the user has fixed, or None.
        schedule: How `adaptive` chooses the gates to inline: "static" or "online".
        costs: This machine's calibration.
        leaves: For a cutting method, the backend that runs every leaf, or None.
        timeout: The seconds after which the query stops, or None.
        gpu: The GPU to plan for, or None for the processor. `max_memory` is then the GPU's.
    """

    method: str = "auto"
    tolerance: float = 0.0
    threads: int = field(default_factory=available_cores)
    max_memory: float = field(default_factory=default_memory)
    max_seconds: float = DEFAULT_MAX_SECONDS
    partition: Any = None
    schedule: str = "static"
    costs: Costs = field(default_factory=current_costs)
    leaves: str | None = None
    timeout: float | None = None
    small_frames: bool = True
    """Whether a cut that runs in one kernel may have frames. A checkpoint's plan may forbid it."""
    cutoff: float = 0.0
    """For an observable: the weight below which its Pauli terms may be dropped."""
    gpu: Gpu | None = None

    @property
    def on_gpu(self) -> bool:
        return self.gpu is not None

    @property
    def most_effort(self) -> float:
        """The predicted seconds that planning may take. Even a tiny limit allows an estimate."""
        return max(self.max_seconds, 0.1)

    @property
    def chooses_backend(self) -> bool:
        """Whether the method may run the whole circuit on any backend that keeps a state."""
        free = self.partition is None and self.leaves is None
        return free and (self.method == "auto" or self.method in names("chooses_backend"))

    def for_method(self, method: Method) -> "Options":
        """These options, with no tolerance if that method has no use for one."""
        exact = self.tolerance and not method.uses_tolerance and method.role == "simulator"
        return replace(self, tolerance=0.0) if exact else self


def _unknown_choice(name: str, value: Any, choices: tuple[str, ...]) -> InputError:
    meant = nearest(value, choices)
    hint = f" (did you mean {meant!r}?)" if meant else ""
    return InputError(f"unknown {name} {value!r}{hint}; choose from {', '.join(choices)}")


def _check_cuts(method: str, what: str) -> None:
    if method not in (cutting := names("cuts")):
        choices = f"{', '.join(cutting[:-1])} or {cutting[-1]}"
        raise InputError(f"{what} needs method {choices}, not {method}")


def _gpu_method(method: str) -> str:
    able = names("on_gpu")
    if method not in ("auto", *able):
        raise InputError(f"device cuda needs method {' or '.join(able)}, not {method}")
    return able[0] if method == "auto" else method


def make_options(
    method: str = "auto",
    tolerance: float = 0.0,
    threads: int | None = None,
    max_memory: float | str | None = None,
    max_seconds: float | None = None,
    partition: Any = None,
    schedule: str = "static",
    leaves: str | None = None,
    timeout: float | None = None,
    device: str | None = None,
    **unknown: Any,
) -> Options:
    """Check a query's keywords, and fill in this machine's defaults.

    Args:
        method: "auto", or the name of one method.
        tolerance: The absolute error allowed.
        threads: How many to use. All cores by default.
        max_memory: Bytes, or a size such as "2GB". Half of the machine's by default.
        max_seconds: Work predicted to take longer is refused. An hour by default.
        partition: For a cutting method: the qubits on one side, or nested lists of parts.
        schedule: How `adaptive` chooses the gates to inline: "static" or "online".
        leaves: For a cutting method: the backend that runs every leaf.
        timeout: Seconds after which the query stops.
        device: "cpu", the default, or "cuda" for the graph method on a GPU. `max_memory` is then
            the GPU's, and `threads` has no effect. By default it is nine tenths of what is free
            there, or half of the machine's memory if that is less.

    Returns:
        The checked options.

    Raises:
        InputError: A keyword is unknown, or its value cannot be used.
        UnsupportedError: A GPU is asked for, and there is none or no CuPy.
    """
    if unknown:
        # The other queries check their own, but a wrapper would slow the quickest amplitudes.
        raise unknown_keyword(next(iter(unknown)), _AMPLITUDE_KEYWORDS)
    if method not in method_names():
        raise _unknown_choice("method", method, method_names())
    if not isinstance(tolerance, _REAL) or not 0 <= float(tolerance) < math.inf:
        raise InputError(f"tolerance must be a finite number of at least 0, not {tolerance!r}")
    if threads is not None and (not isinstance(threads, _WHOLE) or threads < 1):
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}")
    if schedule not in ("static", "online"):
        raise InputError(f"schedule must be 'static' or 'online', not {schedule!r}")
    if device is not None and device not in DEVICES:
        raise _unknown_choice("device", device, DEVICES)
    gpu = None
    if device == "cuda":
        # One thread feeds the GPU, which works on one table at a time.
        method, threads, gpu = _gpu_method(method), 1, current_gpu()
        if max_memory is None:
            # The same limit holds for what stays on the host, such as a state vector or shots.
            max_memory = min(gpu.default_memory, default_memory())
    if partition is not None:
        _check_cuts(method, "a partition")
    if leaves is not None:
        if leaves not in names("leaf"):
            raise _unknown_choice("leaves", leaves, names("leaf"))
        _check_cuts(method, "leaves")
    if isinstance(max_memory, str):
        max_memory = parse_bytes(max_memory)
    return Options(
        method,
        float(tolerance),
        available_cores() if threads is None else int(threads),
        default_memory() if max_memory is None else positive("max_memory", max_memory),
        DEFAULT_MAX_SECONDS if max_seconds is None else positive("max_seconds", max_seconds),
        partition,
        schedule,
        current_costs(),
        leaves,
        None if timeout is None else positive("timeout", timeout),
        gpu=gpu,
    )


def with_cutoff(options: Options, cutoff: Any) -> Options:
    """The options with the keyword `cutoff`, which only queries for observables take."""
    if cutoff is None:
        return options
    if isinstance(cutoff, bool) or not isinstance(cutoff, _REAL) or not 0 <= float(cutoff) < 1e100:
        raise InputError(f"cutoff must be a finite number of at least 0, not {cutoff!r}")
    if cutoff and options.tolerance:
        raise InputError("give tolerance for a guarantee or cutoff for an estimate, but not both")
    return replace(options, cutoff=float(cutoff))


def check_budget(seconds: float, memory: float, options: Options, what: str) -> None:
    """Raise a BudgetError with the estimate, and the option that lifts the limit."""
    check_room(memory, options.max_memory, what)
    if seconds > options.max_seconds:
        raise TimeBudgetError(
            f"{what} would take about {format_seconds(seconds)}, over the limit of "
            f"{format_seconds(options.max_seconds)}; raise max_seconds (--max-seconds) to allow it"
        )


def search_cut_short(options: Options) -> TimeBudgetError:
    """The refusal of a query whose search was stopped. What it had found so far is no estimate."""
    return TimeBudgetError(
        f"the search for a plan was cut short by the limit of {format_seconds(options.max_seconds)}"
        ", before it had found one within the limits, so there is no estimate; "
        "raise max_seconds (--max-seconds) to let the search go on"
    )


def memory_advice(seconds: float, offer: Any, options: Options) -> str:
    """What more memory would do for a route or an evaluator, if it would make it short."""
    if offer.with_more_memory is None:
        return ""
    share, memory = offer.with_more_memory
    if share > 0.5 or share * seconds > max(options.max_seconds, DEFAULT_MAX_SECONDS):
        return ""
    # Rounded up, so that the size as it is printed will do.
    size = format_bytes(1.01 * memory)
    return (
        f"with max_memory (--max-memory) of {size} it would take "
        f"about {format_seconds(share * seconds)}"
    )


def check_offer(seconds: float, offer: Any, options: Options, what: str) -> None:
    """`check_budget` for the outcome of a search: a route or an evaluator."""
    if offer.cut_short and (seconds > options.max_seconds or offer.memory > options.max_memory):
        raise search_cut_short(options)
    try:
        check_budget(seconds, offer.memory, options, what)
    except TimeBudgetError as error:
        advice = memory_advice(seconds, offer, options)
        raise TimeBudgetError(f"{error}; {advice}" if advice else str(error)) from None
