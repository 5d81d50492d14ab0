from dataclasses import asdict

import pytest

from quipucut.planner import calibration
from quipucut.runtime.costs import Costs, calibration_path, current_costs


def test_calibrate_runs_every_backend_and_stores_the_result(monkeypatch):
    monkeypatch.setattr(calibration, "_REPEATS", 1)
    calibration_path().write_text("damaged")
    measured = calibration.calibrate()
    assert current_costs() == measured
    assert all(value != getattr(Costs(), name) for name, value in asdict(measured).items())


def test_constants_are_in_proportion_to_the_times(monkeypatch):
    results = []
    for seconds in (1e-3, 3e-3):
        monkeypatch.setattr(calibration, "_timed", lambda work, seconds=seconds: seconds)
        results.append(asdict(calibration.measure_costs()))
    assert results[1] == pytest.approx(
        {name: 3 * x for name, x in results[0].items()}, rel=1e-9, abs=0
    )
    assert not calibration_path().exists()
