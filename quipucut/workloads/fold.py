"""The last stage of fold-transversal magic state cultivation, on the unrotated surface code.

The code's qubits are the points (row, column) of a square grid whose sum is even. Folding the grid
along its diagonal exchanges X and Z checks. The logical S is therefore S and S† in turn along the
diagonal, with a CZ between each other qubit and its mirror image. X on the diagonal is a logical X.
Their product is (X + Y)/√2 up to a phase, and the T state is its eigenstate with eigenvalue 1.
"""

from collections.abc import Iterable, Iterator
from itertools import cycle, pairwise, product

from quipucut.errors import InputError

_IDLE = 5
"""The code's qubits wait through a check, and get this multiple of the noise for it."""


class _UnrotatedCode:
    def __init__(self, distance: int) -> None:
        points = list(product(range(2 * distance - 1), repeat=2))
        data = [point for point in points if sum(point) % 2 == 0]
        self.qubit = {point: number for number, point in enumerate(data)}
        self.x_checks = [(row, column) for row, column in points if row % 2 < column % 2]
        self.z_checks = [(column, row) for row, column in self.x_checks]
        self.logical_x = [self.qubit[point] for point in data if point[1] == 0]
        self.logical_z = [self.qubit[point] for point in data if point[0] == 0]

    def around(self, row: int, column: int) -> list[int]:
        """The qubits of the check at this point, beginning with the one to its right."""
        points = (row, column + 1), (row, column - 1), (row - 1, column), (row + 1, column)
        return [self.qubit[point] for point in points if point in self.qubit]


def _line(name: str, qubits: Iterable[int]) -> str:
    return " ".join([name, *map(str, qubits)])


def _pauli(axis: str, qubits: Iterable[int]) -> str:
    return "*".join(f"{axis}{qubit}" for qubit in qubits)


def _encoded_t_state(code: _UnrotatedCode) -> Iterator[str]:
    """Column by column, the qubit to the right of each X check is still in |0⟩, and seeds it."""
    checks = sorted(code.x_checks, key=lambda point: point[1])
    for seed, *others in [code.logical_x, *(code.around(*point) for point in checks)]:
        yield f"H {seed}"
        yield from (f"CX {seed} {other}" for other in others)
    yield f"TPP {_pauli('Z', code.logical_z)}"


def _check(code: _UnrotatedCode, ancillas: range, noise: float) -> Iterator[str]:
    """A Hadamard test of the logical (X + Y)/√2, controlled by a cat state."""
    first, links = ancillas[0], [f"{one} {other}" for one, other in pairwise(ancillas)]
    cat = [f"CX {link}\nDEPOLARIZE2({noise!r}) {link}" for link in links]
    yield from (_line("R", ancillas), _line(f"X_ERROR({noise!r})", ancillas), f"H {first}", *cat)
    upper_half = [(row, column) for row, column in code.qubit if row <= column]
    for (row, column), control in zip(upper_half, cycle(ancillas)):
        qubit, mirrored = code.qubit[row, column], code.qubit[column, row]
        pair = f"{control} {qubit}"
        if row < column:
            yield from (f"CCZ {pair} {mirrored}", f"DEPOLARIZE1({noise / 3!r}) {pair} {mirrored}")
            continue
        # A controlled X, and then a controlled S or S† from three T gates.
        each, parity = ("T", "T_DAG")[:: -1 if row % 2 else 1]
        yield from (f"CX {pair}", f"{each} {pair}", f"CX {pair}", f"{parity} {qubit}", f"CX {pair}")
        yield f"DEPOLARIZE2({noise!r}) {pair}"
    yield _line(f"DEPOLARIZE1({_IDLE * noise!r})", code.qubit.values())
    # S·X is e^(iπ/4) times the operator that is measured.
    yield from (*reversed(cat), f"T_DAG {first}", f"H {first}", _line(f"M({noise!r})", ancillas))
    yield from (f"DETECTOR rec[-{back}]" for back in range(len(ancillas), 0, -1))


def fold_checks(distance: int, checks: int, noise: float) -> str:
    """Fold-transversal checks of a T state in the unrotated surface code, as in cultivation.

    The state is encoded without noise and then depolarised. After the noisy checks, the code's
    stabilisers and the logical state are read without noise.
    """
    if not 0 <= noise <= 0.75 / _IDLE:
        raise InputError(f"noise must be from 0 to {0.75 / _IDLE:g}, not {noise:g}")
    code = _UnrotatedCode(distance)
    size = len(code.qubit)
    lines = [*_encoded_t_state(code), _line(f"DEPOLARIZE1({noise!r})", range(size))]
    lines += list(_check(code, range(size, size + distance), noise)) * checks
    for axis, points in ("X", code.x_checks), ("Z", sorted(code.z_checks)):
        lines += [f"MPP {_pauli(axis, code.around(*point))}\nDETECTOR rec[-1]" for point in points]
    lines += [f"TPP_DAG {_pauli('Z', code.logical_z)}", f"MPP {_pauli('X', code.logical_x)}"]
    return "\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]\n"])
