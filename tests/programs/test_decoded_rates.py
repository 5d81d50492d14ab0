import json
import math
from collections import defaultdict

import numpy as np
import pytest
import stim

import quipucut
from quipucut.cli.cluster import local_client
from quipucut.cli.main import main

sinter = pytest.importorskip("sinter")
pymatching = pytest.importorskip("pymatching")

NOISE = (
    "after_clifford_depolarization",
    "before_round_data_depolarization",
    "before_measure_flip_probability",
    "after_reset_flip_probability",
)


def code(task, distance, rounds, noise):
    return stim.Circuit.generated(
        task, distance=distance, rounds=rounds, **dict.fromkeys(NOISE, noise)
    )


def exact_rates(model, chances=None, postselect=()):
    """Acceptance and error rate, by decoding every syndrome. A key is detectors and observable."""
    count = model.num_detectors
    keys = np.arange(2 << count)
    if chances is None:
        chances = (keys == 0) * 1.0
        for error in (one for one in model.flattened() if one.type == "error"):
            mask, (chance,) = 0, error.args_copy()
            for target in (one for one in error.targets_copy() if not one.is_separator()):
                mask ^= 1 << (target.val if target.is_relative_detector_id() else count)
            chances = (1 - chance) * chances + chance * chances[keys ^ mask]
    bits = (keys[:, None] >> np.arange(count + 1) & 1).astype(np.uint8)
    kept = (chances > 0) & ~bits[:, list(postselect)].any(axis=1)
    guesses = pymatching.Matching(model).decode_batch(bits[kept, :count])[:, 0]
    acceptance = chances[kept].sum()
    return acceptance, chances[kept][guesses != bits[kept, count]].sum() / acceptance


def assert_agrees(found, acceptance, rate):
    assert found.converged
    assert abs(found.error_rate - rate) <= 4 * found.error_sigma
    assert abs(found.acceptance - acceptance) <= 4 * found.acceptance_sigma


class Wrapped(sinter.Decoder):
    """PyMatching, as a decoder about which nothing is known."""

    def compile_decoder_for_dem(self, *, dem):
        return sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)


@pytest.mark.parametrize("decoder", ["pymatching", Wrapped()], ids=["named", "object"])
@pytest.mark.parametrize(
    ("circuit", "postselect", "precision"),
    [
        (code("repetition_code:memory", 5, 2, 1e-6), (), 1e-3),
        (code("repetition_code:memory", 5, 2, 0.02), (), 0.02),
        (code("repetition_code:memory", 3, 3, 1e-3), (0, 3), 1e-3),
        (code("surface_code:rotated_memory_x", 3, 2, 1e-7), (), 1e-4),
        (code("surface_code:rotated_memory_z", 3, 2, 0.01), (1, 4, 5, 6), 0.02),
    ],
    ids=range(5),
)
def test_small_codes_agree_with_decoding_every_syndrome(circuit, postselect, precision, decoder):
    found = quipucut.rates(
        circuit, decoder=decoder, postselect=postselect, precision=precision, seed=1
    )
    model = quipucut.detector_error_model(circuit)
    assert_agrees(found, *exact_rates(model, postselect=postselect))
    assert found.method == "stratified" and found.error_sigma <= precision * found.error_rate


PARITIES = "DETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.mark.parametrize(
    ("noise", "flip", "precision"),
    [
        ("PAULI_CHANNEL_1(0.2, 0.1, 0) 0 1 2", 0.3, 1e-6),
        ("HERALDED_ERASE(0.001) 0 1 2", 0.0005, 1e-6),
        ("X_ERROR(0.47) 0 1 2", 0.47, 0.01),
        ("X 1\nR_X(0.2) 0 1 2", math.sin(0.1 * math.pi) ** 2, 0.02),
        ("R_X(0.04) 0 1 2\nX_ERROR(0.02) 0 1 2", 0.02 + 0.96 * math.sin(0.02 * math.pi) ** 2, 0.03),
    ],
)
def test_a_majority_vote_under_each_kind_of_noise(noise, flip, precision):
    circuit = quipucut.loads(f"{noise}\nM 0 1 2\n{PARITIES}")
    found = quipucut.rates(circuit, decoder="pymatching", precision=precision, seed=2)
    assert_agrees(found, 1, 3 * flip**2 - 2 * flip**3)
    assert found.reference.tolist() == [noise.startswith("X 1")] * 2 + [0]


def test_cases_that_exclude_each_other_never_happen_together():
    text = "PAULI_CHANNEL_2(0.1, 0, 0, 0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0) 0 1\nM 0 1\n"
    circuit = quipucut.loads(text + "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]")
    assert_agrees(quipucut.rates(circuit, method="stratified", precision=1e-5, seed=1), 1, 0.4)


@pytest.mark.parametrize("method", ["auto", "sampling"])
@pytest.mark.parametrize("rounds", [5, 40])
def test_it_agrees_with_stim_and_matching_where_shots_reach(method, rounds):
    circuit, shots = code("surface_code:rotated_memory_z", 5, rounds, 0.006), 100_000 // rounds
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True
    )
    matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
    rate = (matching.decode_batch(events) != flips).mean()
    found = quipucut.rates(circuit, decoder="pymatching", method=method, seed=1)
    assert abs(found.error_rate - rate) < 4 * math.hypot(found.error_sigma, (rate / shots) ** 0.5)
    assert found.acceptance == 1 and found.converged


def test_two_sigma_covers_the_truth():
    circuit = quipucut.loads(str(code("repetition_code:memory", 5, 2, 2e-3)))
    _, rate = exact_rates(quipucut.detector_error_model(circuit))
    found = [
        quipucut.rates(circuit, decoder="pymatching", precision=0.15, seed=seed)
        for seed in range(200)
    ]
    assert sum(abs(one.error_rate - rate) <= 2 * one.error_sigma for one in found) >= 180
    assert len({one.error_rate for one in found}) > 100


def test_the_error_bar_allows_for_a_rare_single_fault():
    # One fault in 100,000 is an error by itself, and is most of the rate.
    text = str(code("repetition_code:memory", 5, 2, 1e-5))
    circuit = stim.Circuit(text + "\nX_ERROR(1e-9) 9\nM 9\nOBSERVABLE_INCLUDE(0) rec[-1]")
    found = quipucut.rates(circuit, decoder="pymatching", seed=1)
    assert_agrees(found, *exact_rates(quipucut.detector_error_model(circuit)))
    assert found.error_rate > 0.9e-9


def test_a_decoder_may_discard_shots_and_never_sees_the_observable():
    class Cautious(sinter.Decoder, sinter.CompiledDecoder):
        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            assert bit_packed_detection_event_data.max() < 4
            return np.hstack([0 * bit_packed_detection_event_data, bit_packed_detection_event_data])

    circuit = quipucut.loads(f"X_ERROR(0.01) 0 1 2\nM 0 1 2\n{PARITIES}")
    kept = 0.99**3 + 1e-6
    assert_agrees(quipucut.rates(circuit, decoder=Cautious(), seed=1), kept, 1e-6 / kept)


def test_a_reference_of_the_users_own_is_heeded():
    circuit = quipucut.loads(f"X 0 1 2\nX_ERROR(0.1) 0 1 2\nM 0 1 2\n{PARITIES}")
    for reference, rate in (("ideal", 0.028), ("001", 0.028), ("raw", 0.972)):
        found = quipucut.rates(circuit, decoder="pymatching", reference=reference, seed=1)
        assert_agrees(found, 1, rate)
        assert found.reference.tolist() == [0, 0, reference != "raw"]


def test_a_program_of_several_segments_is_sampled():
    noise = "READOUT_NOISE(0.1, 0.3) rec[-1] rec[-2] rec[-3]"
    circuit = quipucut.loads(f"X 0 1 2\nM 0 1 2\n{noise}\n{PARITIES}")
    found = quipucut.rates(circuit, decoder="pymatching", seed=1)
    assert_agrees(found, 1, 0.216)
    assert found.method == "sampling"


def test_a_seed_gives_one_result_on_any_threads_and_limits_are_kept():
    circuit = code("surface_code:rotated_memory_z", 3, 3, 0.003)
    found = [quipucut.rates(circuit, decoder="pymatching", seed=1, threads=n) for n in (1, 3)]
    assert found[0] == found[1]
    small = quipucut.rates(circuit, decoder="pymatching", seed=1, max_memory="3MB")
    assert abs(small.error_rate - found[0].error_rate) < 6 * small.error_sigma
    with pytest.raises(quipucut.MemoryBudgetError):
        quipucut.rates(circuit, decoder="pymatching", max_memory="20kB")
    for limit in ("timeout", "max_seconds"):
        cut = quipucut.rates(circuit, decoder="pymatching", precision=1e-9, **{limit: 1})
        assert not cut.converged and abs(cut.error_rate - small.error_rate) < 0.003


def test_bad_decoders_are_refused():
    class Mute(sinter.Decoder):
        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, **_):
            return [0]

    circuit = code("repetition_code:memory", 3, 1, 0.01)
    for keywords, cause in (
        ({"decoder": "matching"}, "choose from .*pymatching"),
        ({"decoder": 3}, "sinter.Decoder"),
        ({"decoder": Mute}, "sinter.Decoder"),
        ({"decoder": Mute()}, "uint8"),
        ({"decoder": "pymatching", "method": "convolution"}, "no decoder"),
    ):
        with pytest.raises(quipucut.InputError, match=cause):
            quipucut.rates(circuit, **keywords)


def test_the_budget_of_a_decoded_rate_is_its_derivative():
    # The decoder's answers stay fixed while each line's strength is changed.
    lines = str(code("repetition_code:memory", 3, 2, 0.002).flattened()).split("\n")
    circuit = quipucut.loads("\n".join(lines))
    found = quipucut.rates(circuit, decoder="pymatching", explain=True, precision=1e-3, seed=1)
    model = quipucut.detector_error_model(circuit)
    _, rate = exact_rates(model)
    for part in found.budget[:4]:
        changed = lines.copy()
        changed[part.line - 1] = changed[part.line - 1].replace("0.002", "0.002002")
        chances = defaultdict(float, {0: 1.0})
        for error in stim.Circuit("\n".join(changed)).detector_error_model():
            if error.type == "error":
                targets, (chance,) = error.targets_copy(), error.args_copy()
                mask = sum(1 << (t.val if t.is_relative_detector_id() else 6) for t in targets)
                old = chances.copy()
                chances.update(
                    {key: (1 - chance) * old[key] + chance * old[key ^ mask] for key in range(128)}
                )
        _, raised = exact_rates(model, np.array([chances[key] for key in range(128)]))
        assert part.sensitivity == pytest.approx(1000 * (raised / rate - 1), rel=0.02)
    assert found.fault_distance == 2 and {len(one.faults) for one in found.examples} == {2}
    assert sum(part.share for part in found.budget) == pytest.approx(1)


def test_the_fault_distance_comes_out_where_every_shot_has_more_faults():
    noise = {"before_round_data_depolarization": 0.03, "before_measure_flip_probability": 0.02}
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=25, **noise
    )
    assert quipucut.rates(circuit, decoder="pymatching", explain=True, seed=1).fault_distance == 3


def test_the_command_decodes_at_each_scale(tmp_path, capsys):
    path, plot = tmp_path / "vote.stim", tmp_path / "vote.svg"
    path.write_text(f"X_ERROR(0.001) 0 1 2\nM 0 1 2\n{PARITIES}")
    words = ["rates", str(path), "--decoder", "pymatching", "--scale", "1e-3,1", "--seed", "1"]
    assert main([*words, "--json", "--plot", str(plot)]) == 0
    rows = json.loads(capsys.readouterr().out)["rates"]
    assert [row["error_rate"] for row in rows] == pytest.approx([3e-12, 3e-6], rel=0.1, abs=0)
    assert plot.stat().st_size > 1000


def test_a_cluster_gives_the_same():
    pytest.importorskip("distributed")
    circuit = code("repetition_code:memory", 3, 2, 0.05)
    keywords = {"decoder": "pymatching", "explain": True, "precision": 0.1, "seed": 1}
    with local_client(1) as client:
        found = quipucut.rates(circuit, client=client, **keywords)
    assert found == quipucut.rates(circuit, **keywords) and found.budget
