"""Refusing work that would not fit, before it starts."""

from quipucut.errors import MemoryBudgetError, TimeBudgetError
from quipucut.runtime.options import Options
from quipucut.runtime.units import format_bytes, format_seconds


def check_budget(seconds: float, memory: float, options: Options, what: str) -> None:
    """Raise a BudgetError with the estimate, and the option that lifts the limit."""
    if memory > options.max_memory:
        raise MemoryBudgetError(
            f"{what} needs about {format_bytes(memory)} of memory, over the limit of "
            f"{format_bytes(options.max_memory)}; raise max_memory (--max-memory) to allow it"
        )
    if seconds > options.max_seconds:
        raise TimeBudgetError(
            f"{what} would take about {format_seconds(seconds)}, over the limit of "
            f"{format_seconds(options.max_seconds)}; raise max_seconds (--max-seconds) to allow it"
        )
