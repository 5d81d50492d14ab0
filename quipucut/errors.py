"""Every failure that quipu-cut expects, and the exit status that each one gets."""


class QuipuCutError(Exception):
    """An expected failure, with one plain message that names its cause."""

    exit_status = 2


class InputError(QuipuCutError, ValueError):
    """A circuit, bit string or option that cannot be used."""


class KeywordError(InputError, TypeError):
    """A keyword that the function does not take."""


class UnsupportedError(QuipuCutError):
    """The chosen method cannot answer this kind of query."""


class BudgetError(QuipuCutError):
    """The work would not fit the time or the memory allowed."""

    exit_status = 3


class TimeBudgetError(BudgetError):
    """The work is predicted to take longer than `max_seconds`, or has met its `timeout`."""


class MemoryBudgetError(BudgetError):
    """The work needs more than `max_memory`."""


class UnderflowWarning(RuntimeWarning):
    """An amplitude is not zero, but is too small for a double."""


class PrecisionWarning(RuntimeWarning):
    """An amplitude is not well above its rounding error, so few of its digits can be trusted."""


class ReferenceValueWarning(RuntimeWarning):
    """A detector or observable nearly always differs from its ideal value, even without noise."""


class ErrorModelWarning(RuntimeWarning):
    """A detector error model is not exact for some detectors or observables.

    Attributes:
        detectors: The numbers of those that are behind T gates, or are random without noise.
        observables: The numbers of such observables.
    """

    detectors: list[int]
    observables: list[int]
