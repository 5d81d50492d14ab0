"""What the operations on tables cost, on the processor and on a GPU. Every search goes by these."""

from typing import NamedTuple

from quipucut.runtime.gpu import Gpu


class Rates(NamedTuple):
    """Times in nanoseconds. Kernels take a plain tuple of them, and checkpoints store a list.

    Attributes:
        call: Starting one sum, and reading its result.
        step: What taking in a vertex costs, whatever the table's size, beyond `absorb_nanoseconds`.
        passes: The factor by which `absorb_nanoseconds`, the processor's time, is multiplied.
        merge: Compiling and starting a merge.
        prepare: Rotating and reordering one entry of the two tables of a merge.
        result: Writing one entry of its result.
        product: One of its complex multiplications.
    """

    call: float
    step: float
    passes: float
    merge: float
    prepare: float
    result: float
    product: float

    def of_order(self, nanoseconds: float, vertices: int) -> float:
        """The time for a linear order that takes the processor that long."""
        return self.step * vertices + self.passes * nanoseconds


PROCESSOR = Rates(
    call=20e3, step=0.0, passes=1.0, merge=150e3, prepare=5.0, result=2.0, product=0.15
)

_USABLE_BANDWIDTH = 0.85
_PROCESSOR_PASS = 0.8
"""What `absorb_nanoseconds` counts for each entry of a large table."""


def gpu_rates(gpu: Gpu) -> Rates:
    """A pass reads and writes 16 bytes an entry. The fixed costs are those of CuPy's calls."""
    one_pass = 32e9 / (_USABLE_BANDWIDTH * gpu.bandwidth)
    return Rates(
        call=300e3,
        step=3e3,
        passes=one_pass / _PROCESSOR_PASS,
        merge=400e3,
        prepare=5 * one_pass,
        result=one_pass,
        product=4e9 / gpu.multiply_adds,
    )
