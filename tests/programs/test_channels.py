from fractions import Fraction

import numpy as np
import pytest

from quipucut.circuit.channels import Case, channel, depolarizing, pauli_strings
from quipucut.programs.channels import incidence, mechanisms


def assert_is_the_channel(given):
    """Multiply the mechanisms out in exact arithmetic, and compare each case to its own size."""

    def number(generators):
        return sum(int(bit) << place for place, bit in enumerate(generators))

    found = {0: Fraction(1)}
    for generators, rate in zip(*mechanisms(given), strict=True):
        odd, flips = Fraction(-np.expm1(-2 * rate) / 2), number(generators)
        found = {
            key: found.get(key, 0) * (1 - odd) + found.get(key ^ flips, 0) * odd
            for key in {*found, *(key ^ flips for key in found)}
        }
    del found[0]
    wanted = zip(incidence(given), given.cases, strict=True)
    assert {key: float(chance) for key, chance in found.items()} == pytest.approx(
        {number(generators): case.probability for generators, case in wanted}, rel=1e-13, abs=0
    )


def pauli_channel(*chances):
    width = 1 if len(chances) == 3 else 2
    return channel(width, map(Case, chances, pauli_strings(width)))


@pytest.mark.parametrize("weak", [1e-3, 1e-9, 1e-14, 1e-30, 1e-200])
def test_weak_cases_keep_their_digits_beside_a_strong_one(weak):
    assert_is_the_channel(pauli_channel(weak, 2 * weak, 0.1))
    assert_is_the_channel(pauli_channel(*[weak] * 14, 0.3))


@pytest.mark.parametrize("chance", [1e-12, 1e-3, 0.44])
def test_depolarizing_splits(chance):
    assert_is_the_channel(depolarizing(chance, 1))
    assert_is_the_channel(depolarizing(chance, 2))


def test_independent_flips_are_two_mechanisms():
    x, z = 1e-9, 0.1
    both = pauli_channel(x * (1 - z), x * z, z * (1 - x))
    assert len(mechanisms(both)[1]) == 2
    assert_is_the_channel(both)


@pytest.mark.parametrize("weak", [0.1, 1e-14, 1e-40])
def test_cases_that_exclude_each_other_do_not_split(weak):
    assert mechanisms(pauli_channel(weak, 0, weak)) is None
    assert mechanisms(pauli_channel(weak, 0, 0.1)) is None
