"""Doubly controlled gates, compiled to Clifford+T as a fault-tolerant machine would run them."""

from quipucut.workloads.program import Program


def add_ccz(program: Program, a: int, b: int, c: int) -> None:
    """Append CCZ with seven T gates, by 4abc = a + b + c − a⊕b − a⊕c − b⊕c + a⊕b⊕c."""
    program.layer("t", (a, b, c))
    for source, phase in ((b, "tdg"), (a, "t"), (b, "tdg")):
        program.add("cx", source, c)
        program.add(phase, c)
    program.add("cx", a, c)
    program.add("cx", a, b)
    program.add("tdg", b)
    program.add("cx", a, b)


def add_toffoli(program: Program, a: int, b: int, target: int) -> None:
    """Append a Toffoli gate with seven T gates."""
    program.add("h", target)
    add_ccz(program, a, b, target)
    program.add("h", target)
