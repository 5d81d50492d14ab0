"""What the keyword `device` means to the graph method: its costs, and what runs its schedules."""

from contextlib import closing

from quipucut.backends.graph.contraction.execution import Runner
from quipucut.backends.graph.contraction.processor import ProcessorRunner
from quipucut.backends.graph.ordering.order import ENTRY_NANOSECONDS
from quipucut.backends.graph.ordering.rates import PROCESSOR, Rates, gpu_rates
from quipucut.methods.options import Options
from quipucut.runtime.gpu import current_gpu


def table_limit(options: Options) -> float:
    """The table entries allowed."""
    return max(1.0, options.max_memory / 16)


def rates_of(options: Options) -> Rates:
    """A worker plans by these and not by its own GPU's, so that all number the paths alike."""
    return gpu_rates(options.gpu) if options.gpu else PROCESSOR


def predicted_seconds(nanoseconds: float, options: Options) -> float:
    """For a time that was priced by `rates_of`. Only the processor has a calibration."""
    return nanoseconds * (1e-9 if options.on_gpu else options.costs.graph / ENTRY_NANOSECONDS)


def device_lines(options: Options) -> list[str]:
    """What a printed plan says of the device."""
    return [f"device: {options.gpu.name}"] if options.gpu else []


def open_runner(options: Options) -> closing[Runner]:
    if not options.on_gpu:
        return closing(ProcessorRunner())
    # Before the import, so that a worker without CuPy gets the clear error.
    rates = gpu_rates(current_gpu())
    from quipucut.backends.graph.gpu.runner import GpuRunner

    return closing(GpuRunner(rates))
