import signal

import numpy as np
import pytest

from quipucut.runtime.jit.decorators import kernel


@kernel
def slow_arrays(count):
    values = np.zeros(2)
    for step in range(count):
        values[0] += np.sin(step + values[0])
    return values, np.zeros(1)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_ctrl_c_in_a_kernel_that_returns_arrays_is_a_keyboard_interrupt():
    slow_arrays(1)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            while True:
                slow_arrays(1_000_000)
    finally:
        signal.signal(signal.SIGALRM, previous)
