import pickle
from functools import partial

import pytest

import quipucut
from quipucut.cirq import Simulator
from quipucut.qiskit import EstimatorV2, SamplerV2

BELL = quipucut.CircuitBuilder(2).h(0).cx(0, 1).build()
QUERIES = [
    partial(quipucut.amplitude, BELL),
    partial(quipucut.amplitudes, BELL, []),
    partial(quipucut.amplitudes, BELL, ["00"]),
    partial(quipucut.amplitudes, BELL, ["00", "11"]),
    partial(quipucut.sample, BELL, 1),
    partial(quipucut.marginals, BELL),
    partial(quipucut.expectation, BELL, "ZZ"),
    partial(quipucut.statevector, BELL),
    partial(quipucut.probabilities, BELL, [0]),
    partial(quipucut.plan, BELL),
]


@pytest.mark.parametrize(
    ("call", "typed", "meant"),
    [
        *[(query, "bitorder", "bit_order") for query in QUERIES],
        *[
            (call, "num_threads", "threads")
            for call in (*QUERIES, EstimatorV2, SamplerV2, Simulator)
        ],
        (QUERIES[0], "chekpoint", "checkpoint"),
        (QUERIES[0], "tol", "tolerance"),
        (partial(quipucut.sample, BELL), "shot", "shots"),
        (quipucut.load, "paht", "path"),
        (quipucut.loads, "txt", "text"),
        (partial(quipucut.dumps, BELL), "verison", "version"),
        (SamplerV2, "shots", "default_shots"),
        (SamplerV2().run, "shot", "shots"),
        (EstimatorV2, "option", "options"),
        (EstimatorV2().run, "precison", "precision"),
        (lambda **given: EstimatorV2(options=given), "precision", "default_precision"),
        (lambda **given: SamplerV2(options={"run_options": given}), "seed", "seed_simulator"),
        (Simulator().run, "repetition", "repetitions"),
        (lambda **given: quipucut.plan(BELL).amplitude(**given), "bit", "bits"),
        (Simulator().simulate_expectation_values, "initial", "initial_state"),
    ],
)
def test_an_unknown_keyword_suggests_the_nearest(call, typed, meant):
    with pytest.raises(TypeError, match=f"'{typed}'.*did you mean '{meant}'") as caught:
        call(**{typed: 1})
    assert isinstance(caught.value, quipucut.InputError)


def test_a_keyword_like_none_gets_the_list():
    with pytest.raises(TypeError, match=r"'checkpoint' for sample; choose from .*seed.*threads"):
        quipucut.sample(BELL, 1, checkpoint=None)


def test_checked_functions_can_be_sent_to_other_processes():
    for function in (quipucut.load, quipucut.expectation):
        assert pickle.loads(pickle.dumps(function)) is function
