"""Holds a running OpenQASM 3 program to the limit on gates, and to the query's timeout."""

from dataclasses import dataclass

from quipucut.circuit import limits
from quipucut.runtime.deadline import check_deadline


@dataclass(slots=True)
class Budget:
    steps: int = 0
    """The statements and gates run so far, with the present statement."""
    passes: int = 1
    """How often the open loops are sure to run the present statement."""

    def count(self, steps: int) -> None:
        check_deadline()
        self.steps += steps
        if self.steps > limits.MAX_GATES:
            limits.check_gates(self.steps)

    def expect(self, steps: int, passes: int) -> None:
        """Refuse now a statement that takes `steps` on each of `passes`, if that is too many."""
        limits.check_gates(max(self.steps - 1 + steps, passes * steps))
