"""Finding the GPU, and what it says of its own size and speed. CuPy is imported on first use."""

from functools import cache
from typing import NamedTuple

from quipucut.errors import UnsupportedError

_DEFAULT_SHARE = 0.9
"""The rest is for CUDA's own libraries."""
_LANES = 128
"""The single-precision lanes of a multiprocessor. Some older ones have half as many."""


class Gpu(NamedTuple):
    """A GPU's figures. The rates are the peaks that its clocks allow.

    Attributes:
        default_memory: The bytes that tables may take, from what was free at first use. It is read
            only once, so that a process's plans do not change as it goes on.
        bandwidth: Bytes a second, read or written.
        multiply_adds: In doubles, a second.
    """

    name: str
    default_memory: float
    bandwidth: float
    multiply_adds: float


@cache
def _described(number: int) -> Gpu:
    from cupy.cuda import Device, runtime

    device = Device(number)
    facts = device.attributes
    # The clocks are in kHz, and the memory makes two transfers in each of its cycles.
    bandwidth = 2e3 * facts["MemoryClockRate"] * facts["GlobalMemoryBusWidth"] / 8
    lanes = _LANES * facts["MultiProcessorCount"] / facts["SingleToDoublePrecisionPerfRatio"]
    name = runtime.getDeviceProperties(number)["name"].decode()
    return Gpu(
        name, _DEFAULT_SHARE * device.mem_info[0], bandwidth, 1e3 * facts["ClockRate"] * lanes
    )


def current_gpu() -> Gpu:
    """CuPy's current GPU. Raises UnsupportedError if there is none."""
    try:
        from cupy.cuda import runtime
    except ImportError as error:
        cause = str(error).strip("=\n ").partition("\n")[0]
        raise UnsupportedError(
            f"device cuda needs CuPy, which cannot be imported ({cause}); "
            "install quipu-cut with its extra [gpu], or leave device (--device) out"
        ) from error
    try:
        return _described(runtime.getDevice())
    except runtime.CUDARuntimeError as error:
        raise UnsupportedError(
            f"device cuda needs an NVIDIA GPU and its driver, and CUDA cannot use one ({error}); "
            "leave device (--device) out to use the processor"
        ) from None
