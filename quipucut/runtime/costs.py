"""The constants that put every method's predicted time on one scale."""

from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True, slots=True)
class Costs:
    """Seconds for one unit of each kind of work, on one thread. Each backend defines its unit."""

    leaf: float = 0.5e-9
    readout: float = 1e-9
    inline: float = 1e-9
    dense: float = 0.5e-9
    mps: float = 1e-9
    rank: float = 1e-9
    graph: float = 0.4e-9


@cache
def current_costs() -> Costs:
    return Costs()
