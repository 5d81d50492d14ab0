import pytest

import quipucut
from quipucut.workloads.registry import generate


def fold(**parameters):
    return generate("fold_checks", **parameters)


@pytest.mark.parametrize(("distance", "checks"), [(2, 1), (3, 2), (4, 1)])
def test_the_t_state_passes_every_check(distance, checks):
    program = quipucut.loads(fold(distance=distance, checks=checks, noise=0))
    assert program.num_qubits == distance**2 + (distance - 1) ** 2 + distance
    assert program.num_detectors == checks * distance + 2 * distance * (distance - 1)
    assert quipucut.count(program, 100, postselect="all", reference="raw") == (100, 100, 0)


def test_the_orthogonal_state_fails_the_checks_and_nothing_else():
    encoding, rest = fold(distance=3, noise=0).split("\nR ", 1)
    shots = quipucut.run(quipucut.loads(f"{encoding}\nZ 0 1 2\nR {rest}"), 50, reference="raw")
    assert shots.detectors.tolist() == [[1, 0, 0] * 2 + [0] * 12] * 50
    assert shots.observables.all()


def test_no_single_fault_is_a_logical_error():
    weak, weaker = (
        quipucut.rates(quipucut.loads(fold(noise=noise)), precision=0.02, seed=1).error_rate
        for noise in (1e-4, 1e-5)
    )
    assert weak > 80 * weaker > 0


def test_noise_beyond_full_depolarising_is_refused():
    with pytest.raises(quipucut.InputError, match=r"from 0 to 0\.15"):
        fold(noise=0.2)
