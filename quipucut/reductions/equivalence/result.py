"""The answer of `equivalent`."""

from dataclasses import dataclass

ROUNDING = 1e-9
"""Circuits that are no further apart than this count as equal, even without a tolerance."""
FURTHEST = 2.0
"""No two states are further apart."""


@dataclass(frozen=True)
class Equivalence:
    """True if two circuits A and B are equal up to a global phase. `str` gives the reason.

    Attributes:
        equal: The verdict, which is also the object's truth value.
        proved: For equal circuits, that `bound` is within the tolerance, so without a tolerance
            nothing was rounded. For different ones, that there is a counterexample. It is false
            whenever `guessed` is true.
        phase: For equal circuits, the φ in radians for which B = e^(iφ)·A. Otherwise None.
        distance: How far apart the two outputs were seen to be, as the norm of their difference
            at the best global phase. It is that of the counterexample if there is one, and √2 for
            orthogonal outputs. On the worst input the circuits are at least this far apart.
        bound: On no input are they further apart than this. It is 2 if nothing is known.
        counterexample: A product state on which the outputs differ, or None. Character i is
            qubit i, and is one of 0, 1, +, -, r and l, where r and l are (|0⟩ ± i|1⟩)/√2.
        initial_layout: The qubit of B on which each qubit of A was taken to start.
        final_layout: The qubit of B on which each was taken to end.
        guessed: Whether the verdict rests on a layout that the circuits do not settle.
    """

    equal: bool
    proved: bool
    phase: float | None = None
    distance: float = 0.0
    bound: float = FURTHEST
    counterexample: str | None = None
    initial_layout: tuple[int, ...] = ()
    final_layout: tuple[int, ...] = ()
    guessed: bool = False

    def __bool__(self) -> bool:
        return self.equal

    def _reason(self) -> str:
        if self.equal and self.bound == 0:
            return "proved exactly" if self.proved else "exactly"
        if self.equal and self.bound < FURTHEST:
            status = "proved within the tolerance" if self.proved else "up to rounding"
            return f"{status}, at most {self.bound:.1e} apart on any input"
        if self.equal:
            return "only numerically, so a tiny difference, or one on few inputs, is not ruled out"
        if self.counterexample is None:
            return f"{self.distance:.3g} apart on average, but no input that shows it was found"
        return f"the outputs are {self.distance:.3g} apart on the input {self.counterexample}"

    def __str__(self) -> str:
        verdict = "equal" if self.equal else "different"
        return f"{verdict}{', if the layout was guessed rightly' * self.guessed}: {self._reason()}"
