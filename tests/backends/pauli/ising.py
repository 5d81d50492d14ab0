"""IBM's kicked Ising experiment, with the observables of Kim et al., Nature 618, 500 (2023)."""

import csv

from quipucut import loads
from quipucut.workloads.ising import kicked_ising
from tests.oracles import SHARED_CIRCUITS


def _string(**qubits):
    return " ".join(f"{letter}{qubit}" for letter, own in qubits.items() for qubit in own)


_RING, _OUTSIDE = [37, 41, 52, 56, 57, 58, 62, 79], [38, 40, 42, 63, 72, 80, 90, 91]
OBSERVABLES = {
    "4a": {f"Z{qubit}": 1 / 127 for qubit in range(127)},
    "4b": _string(X=[13, 29, 31], Y=[9, 30], Z=[8, 12, 17, 28, 32]),
    "4c": _string(X=_RING, Y=[75], Z=_OUTSIDE),
    "4d": _string(X=_RING, Z=[75], Y=_OUTSIDE),
    "5a": "Z62",
}


def kicked(turn, steps=5, last_kick=False):
    """The circuit with kicks of turn·π/32."""
    return loads(kicked_ising(steps, turn / 32, last_kick).qasm())


def published(column, turn):
    """The circuit, the observable and Begušić, Gray and Chan's value."""
    with (SHARED_CIRCUITS / "kicked-ising" / "exact.csv").open() as file:
        value = float(list(csv.DictReader(file))[turn][column])
    return kicked(turn, 9 if column == "5a" else 5, column == "4d"), OBSERVABLES[column], value
