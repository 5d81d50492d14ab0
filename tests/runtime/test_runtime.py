import math
import signal
import threading
import time

import numpy as np
import pytest

from quipucut import InputError
from quipucut.circuit.angles import half_turns
from quipucut.errors import TimeBudgetError
from quipucut.methods.options import make_options
from quipucut.runtime.deadline import Deadline, check_deadline
from quipucut.runtime.kernels.scaled import Scaled
from quipucut.runtime.threads import interruptible, parallel_map


def test_scaled_sums_keep_terms_far_below_a_double():
    terms = Scaled(np.array([1j, 0, 3, 1]), np.array([-5000, 900, -5001, -9000]))
    total = terms.sum()
    assert total.mantissa * 2.0 ** (total.exponent + 5000) == 1.5 + 1j


def test_parallel_map_keeps_order_and_really_uses_threads():
    barrier = threading.Barrier(3, timeout=60)

    def task(item):
        barrier.wait()
        return parallel_map(lambda inner: item + inner, [0, 10], 3)

    assert parallel_map(task, range(6), 3) == [[item, item + 10] for item in range(6)]


def test_errors_come_back_from_other_threads():
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda item: 1 / (item - 5), range(10), 3)
    with pytest.raises(ZeroDivisionError):
        interruptible(lambda: 1 / 0, 10.0)


def until_stopped(started, stopped):
    """An item that only a deadline ends, unless the test is failing."""
    started.set()
    try:
        for _ in range(6000):
            check_deadline()
            time.sleep(0.01)
    except BaseException:
        stopped.set()
        raise


@pytest.mark.parametrize("caller_fails", [True, False])
@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_a_failure_on_one_thread_stops_the_item_of_another(caller_fails, failure):
    started, stopped, caller = threading.Event(), threading.Event(), threading.current_thread()

    def task(_):
        if (threading.current_thread() is caller) != caller_fails:
            return until_stopped(started, stopped)
        started.wait(60)
        raise failure

    with pytest.raises(failure):
        parallel_map(task, range(2), 2)
    assert stopped.is_set()
    assert parallel_map(abs, [-1, -2], 2) == [1, 2]


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs signals for threads")
@pytest.mark.parametrize("failure", [KeyboardInterrupt, TimeBudgetError])
def test_a_caller_that_only_waits_still_stops_the_others(failure):
    started, stopped, caller = threading.Event(), threading.Event(), threading.current_thread()
    deadline = Deadline(600)

    def task(_):
        if threading.current_thread() is caller:
            return started.wait(60)
        started.set()
        time.sleep(0.05)
        if failure is KeyboardInterrupt:
            signal.pthread_kill(caller.ident, signal.SIGINT)
        else:
            deadline.ends = 0
        return until_stopped(started, stopped)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(failure), deadline:
            parallel_map(task, range(2), 2)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert stopped.is_set()


@pytest.mark.parametrize("radians", [1e-300, 1e-9, math.pi / 2 + 1e-9, -40.1, 1e22])
def test_half_turns_keeps_the_angle(radians):
    turned = math.pi * half_turns(radians)
    assert math.sin(turned) == pytest.approx(math.sin(radians), rel=1e-12, abs=0)
    assert math.cos(turned) == pytest.approx(math.cos(radians), abs=1e-15)


def test_half_turns_removes_the_rounding_of_printed_angles():
    assert half_turns(0.785398163397448) == 0.25
    assert half_turns(-101 * math.pi / 2) == -0.5


@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "fast"},
        {"tolerance": -1},
        {"tolerance": math.nan},
        {"threads": 0},
        {"threads": 1.5},
        {"max_memory": 0},
        {"max_seconds": "soon"},
        {"schedule": "eager"},
        {"partition": [0]},
        {"leaves": "dense"},
        {"leaves": "cut", "method": "cut"},
    ],
)
def test_a_bad_option_is_named(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        make_options(**keywords)


def test_a_limit_beyond_any_float_is_no_limit():
    assert make_options(max_memory=10**400).max_memory == math.inf
