from dataclasses import asdict

import pytest

from quipucut.circuit import CircuitBuilder
from quipucut.costs.constants import Costs, calibration_path, current_costs
from quipucut.cut.sums.smallsum import SmallSum
from quipucut.methods.options import Options
from quipucut.planner import calibration
from quipucut.planner.select import price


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


def test_the_price_of_small_leaves_follows_the_calibration():
    builder = CircuitBuilder(12)
    for layer in range(12):
        for qubit in range(12):
            builder.ry(0.3 + qubit + layer, qubit)
        for qubit in (0, 1, 2, 3, 4, 6, 7, 8, 9, 10):
            builder.cz(qubit, qubit + 1)
    circuit = builder.cz(5, 6).build()
    slower = Costs(**{name: 2 * seconds for name, seconds in asdict(Costs()).items()})
    usual, slow = (
        price(circuit, Options(method="cut", costs=each, leaves="dense"))
        for each in (Costs(), slower)
    )
    assert isinstance(usual, SmallSum)
    assert isinstance(slow, SmallSum)
    assert 1.8 < slow.seconds / usual.seconds <= 2
