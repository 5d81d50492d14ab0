"""The choosing loop on made-up ways, and the replay of measured times."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import quipucut
from quipucut.bench import replay
from quipucut.costs.choice import EFFORT_SHARE, Cheapest, Effort, conclude, no_ceiling, race


def offer(seconds, memory=0.0):
    return SimpleNamespace(seconds=seconds, memory=memory)


def way(*steps):
    """A number among the steps stands for an effort of that many seconds."""
    return lambda ceiling: (Effort(step) if isinstance(step, float) else step for step in steps)


def chosen(*ways, most=math.inf):
    return conclude(race(ways, 100.0), most)


def test_a_poor_first_guess_is_refined_and_wins():
    slow_start = way(0.01, offer(1e6), 0.02, offer(1e3), 0.04, offer(0.5))
    found, effort = chosen(way(0.001, offer(1.0)), slow_start)
    assert (found.seconds, effort) == (0.5, pytest.approx(0.071))


def test_effort_stays_within_its_share_and_within_the_limit():
    def endless(ceiling):
        for power in range(100):
            yield Effort(1e-3 * 2**power)

    found, effort = chosen(endless, way(0.0, offer(10.0)))
    assert found.seconds == 10
    assert EFFORT_SHARE * 10 / 2 < effort <= EFFORT_SHARE * 10
    assert chosen(way(0.0, offer(1e9), 0.5, offer(2.0)), most=0.4)[0].seconds == 1e9


def test_an_effort_that_the_run_reuses_goes_past_the_share_but_not_past_the_limit():
    def against_one_second(effort, most=math.inf):
        return chosen(way(offer(1.0)), way(effort, offer(0.1)), most=most)[0].seconds

    effort = 2 * EFFORT_SHARE
    assert against_one_second(effort) == 1
    assert against_one_second(Effort(effort, reused_by_run=True)) == 0.1
    assert against_one_second(Effort(effort, reused_by_run=True), most=effort / 2) == 1


def test_a_way_whose_first_effort_cannot_pay_is_never_started():
    started = []

    def noted(name, seconds):
        return lambda ceiling: started.append(name) or iter([offer(seconds)])

    ways = [noted("slow to ask", 1e-6), noted("second", 0.5), noted("first", 1.0)]
    found, _ = conclude(Cheapest(100.0, no_ceiling).steps(ways, [0.4, 0.02, 0.01]))
    assert (started, found.seconds) == (["first", "second"], 0.5)


def test_a_revised_offer_gives_way_to_its_rival():
    found, _ = chosen(way(offer(1.0), 0.1, offer(9.0)), way(0.2, offer(3.0)))
    assert found.seconds == 3


def test_memory_comes_before_time_and_a_refusal_only_without_an_offer():
    def refusing(ceiling):
        raise quipucut.MemoryBudgetError("too wide")

    assert chosen(way(offer(1.0, 200)), way(offer(5.0, 100)), refusing)[0].seconds == 5
    assert chosen(way(offer(1.0, 300)), way(offer(5.0, 200)))[0].memory == 200
    with pytest.raises(quipucut.MemoryBudgetError, match="too wide"):
        chosen(refusing, way(None))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_picks_are_near_the_best_measured_times():
    rows = replay.read(Path(__file__).with_name("replay.csv"))
    ratios = [replay.over_best(row, method) for row in rows if (method := replay.pick(row))]
    assert len(ratios) > 0.7 * len(rows) > 150
    assert np.mean(np.array(ratios) <= 2) > 0.9
