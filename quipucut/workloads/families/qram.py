"""A lookup table read in superposition, through a tree of controlled swaps."""

import numpy as np

from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Gate, Program
from quipucut.workloads.registry import family


@family(
    "qram",
    address=Whole(8, "address bits; the table has 2^address words", low=1, high=16),
    word=Whole(4, "bits in each word", low=1, high=64),
)
def qram(rng: np.random.Generator, address: int, word: int) -> Program:
    """A random table, looked up at every address at once; the state has 2^address amplitudes.

    The qubits are the address, lowest bit first, then one for each cell, and then the word. The
    address steers a single 1 to its cell, which copies out its word, and then steers it back.
    """
    size = 1 << address
    table = rng.integers(2, size=(size, word))
    steering = [Gate("x", (address,))]
    for cell in range(1, size):
        bit = cell.bit_length() - 1
        steering.append(Gate("cswap", (bit, address + cell - (1 << bit), address + cell)))
    program = Program(address + size + word)
    program.layer("h", range(address))
    program.extend(steering)
    for cell, place in np.argwhere(table):
        program.add("cx", address + cell, address + size + place)
    program.extend(reversed(steering))
    return program
