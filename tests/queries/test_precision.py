"""Small amplitudes and their rounding errors, for every method, against mpmath."""

import cmath
import json
import math
import pickle
import warnings
from contextlib import suppress
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import quipucut
from quipucut import Amplitude, PrecisionWarning
from quipucut.backends import switching
from quipucut.backends.frame import leaf as frame
from quipucut.backends.mps import leaf as mps
from quipucut.backends.plain import PlainLeaf
from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import from_state
from quipucut.cli.main import main
from quipucut.methods.options import make_options
from quipucut.planner import precision, select
from quipucut.planner.precision import checked
from quipucut.queries.amplitude import detailed_amplitudes
from quipucut.workloads.registry import generate
from tests.oracles import (
    AMPLITUDE_METHODS,
    CLIFFORD_T,
    bit_rows,
    bit_string,
    ours,
    random_gates,
    state_vector,
)
from tests.precise import mp, precise_state, precise_value, tiny_angle_gates, trotter

pytestmark = pytest.mark.filterwarnings("error::quipucut.PrecisionWarning")

# What no method's name reaches on a small circuit.
_EVALUATORS = {
    "numpy": lambda circuit, options: PlainLeaf(circuit),
    "mps tableau": lambda circuit, options: mps.prepare(circuit, options, form="tableau"),
    "frame, dense": lambda circuit, options: switching.switch_at(circuit, options, 1, "dense"),
    "frame, mps": lambda circuit, options: switching.switch_at(circuit, options, 1, "mps"),
}
WAYS = [*AMPLITUDE_METHODS, "graph singly", "auto singly", "cut frame", "cut mps", *_EVALUATORS]


def every_amplitude(circuit, way):
    """All 2^n, and whether there was a warning."""
    indices, (method, _, detail) = range(1 << circuit.num_qubits), way.partition(" ")
    strings = [bit_string(index, circuit.num_qubits) for index in indices]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if way in _EVALUATORS:
            options, bits = make_options(threads=1), bit_rows(indices, circuit.num_qubits)
            leaf = _EVALUATORS[way](circuit, options) or PlainLeaf(circuit)
            values = checked(leaf, bits, leaf.amplitudes(bits, 0, 1), options)
        elif detail == "singly":
            values = [quipucut.amplitude(circuit, bits, method=method) for bits in strings]
        else:
            keywords = {"method": method, "leaves": detail or None, "threads": 1}
            values = detailed_amplitudes(circuit, strings, **keywords)
    assert {warning.category for warning in caught} <= {PrecisionWarning}
    return values, bool(caught)


def assert_holds(value, expected):
    assert abs(precise_value(value) - expected) <= mp.mpf(2) ** value.log2_rounding_error + 1e-140


def relative_error(value, expected):
    return abs(precise_value(value) / expected - 1)


@cache
def tiny_case(seed):
    width = 2 + seed // 5 % 3
    gates = tiny_angle_gates(width, 3 + seed % 7 * 2, seed)
    return ours(width, gates), precise_state(width, gates)


@pytest.mark.parametrize("way", WAYS)
def test_tiny_amplitudes_are_right_or_come_with_a_warning(way):
    small = right = 0
    for seed in range(30):
        circuit, state = tiny_case(seed)
        values, warned = every_amplitude(circuit, way)
        for value, expected in zip(values, state, strict=True):
            assert_holds(value, expected)
            if expected and value and not warned:
                assert relative_error(value, expected) < 1e-6
            if 0 < abs(expected) < 1e-9:
                small += 1
                right += relative_error(value, expected) < 1e-6
    assert small > 100
    assert right > small * (0.9 if way.startswith(("auto", "rank")) or way == "frame" else 0.4)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("gate", ["rx", "ry"])
def test_one_tiny_rotation_keeps_its_digits(way, gate):
    for angle in (1e-4, 1e-8, -1e-15, 1e-100):
        gates = [(gate, angle, 0), ("h", 1), ("t", 1)]
        values, _ = every_amplitude(ours(2, gates), way)
        for value, expected in zip(values, precise_state(2, gates), strict=True):
            assert relative_error(value, expected) < 1e-14


@pytest.mark.parametrize("method", ["auto", "graph", "frame", "dense", "rank"])
@pytest.mark.parametrize("angle", [1e-7, 1e-15])
def test_tiny_rotations_keep_their_digits_through_cx_gates(method, angle):
    gates = [("ry", angle, 0), ("cx", 0, 1), ("ry", 3 * angle, 1), ("cx", 1, 2), ("rx", angle, 2)]
    values, _ = every_amplitude(ours(3, gates), f"{method} singly")
    for value, expected in zip(values, precise_state(3, gates), strict=True):
        assert relative_error(value, expected) < 1e-13


@pytest.mark.parametrize("way", WAYS)
def test_the_error_holds_where_a_small_term_is_lost_in_a_sum(way):
    """A rotation about XX between Hadamard gates, which noise alone would round the same way."""
    turn = [("h", 0), ("h", 1)]
    gates = [("x", 0), ("p", 0.37, 0), ("rz", 1.1, 1), *turn, ("p", 1e-15, 0), ("p", 1e-15, 1)]
    gates += [("cp", -2e-15, 0, 1), *turn]
    values, _ = every_amplitude(ours(2, gates), way)
    for value, expected in zip(values, precise_state(2, gates), strict=True):
        assert_holds(value, expected)


@pytest.mark.parametrize("way", WAYS)
def test_ordinary_amplitudes_and_exact_zeros_raise_no_alarm(way, monkeypatch):
    monkeypatch.setattr(select, "offers", pytest.fail)
    monkeypatch.setattr(Evaluator, "refined_errors", pytest.fail)
    mirror = [("h", 0), ("t", 0), ("h", 0), ("cx", 0, 1), ("t", 1), ("h", 1), ("cz", 1, 2)]
    undone = [("tdg" if name == "t" else name, *rest) for name, *rest in reversed(mirror)]
    spread = [("ry", 1.0 + qubit, qubit) for qubit in range(4)]
    for gates in (
        spread + random_gates(4, 16, 1),
        random_gates(4, 50, 2, CLIFFORD_T),
        mirror + undone,
    ):
        values, warned = every_amplitude(ours(4, gates), way)
        assert not warned
        for value, expected in zip(values, precise_state(4, gates), strict=True):
            assert_holds(value, expected)
            assert value.rounding_error < 1e-11


@pytest.mark.parametrize("method", ["auto", "graph", "mps", "multilevel"])
@pytest.mark.parametrize("angle", [math.pi / 4, 0.9])
def test_a_wide_amplitude_is_well_above_its_error(method, angle, monkeypatch):
    """H, then phases along a line, then H: a product of 2×2 matrices."""
    monkeypatch.setattr(select, "offers", pytest.fail)
    width = 200 if method == "multilevel" else 2400
    bits = "".join(str(qubit * qubit % 7 % 2) for qubit in range(width))
    builder = quipucut.CircuitBuilder(width)
    for qubit in range(width):
        builder.h(qubit).p(angle, qubit)
        if qubit:
            builder.cz(qubit - 1, qubit).h(qubit - 1)
    phase = mp.expjpi(0.25) if angle == math.pi / 4 else mp.expj(angle)
    zero, one = mp.mpf(1), mp.mpf(0)
    for bit in bits:
        zero, one = (zero + one) / 2, (zero - one) * phase * (-1) ** int(bit) / 2
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", quipucut.UnderflowWarning)
        value = quipucut.amplitude(builder.h(width - 1).build(), bits, method=method)
    assert_holds(value, zero + one)
    assert value.log2_rounding_error + 20 < value.log2_magnitude < -width / 3


@cache
def trotter_case():
    gates = trotter(7, 6, 1e-4)
    return ours(7, gates), precise_state(7, gates)[-1]


def test_auto_leaves_a_method_that_loses_the_digits(monkeypatch):
    circuit, expected = trotter_case()
    with pytest.warns(PrecisionWarning, match="method mps") as caught:
        lost = quipucut.amplitude(circuit, "1" * 7, method="mps")
    assert caught[0].filename == __file__
    assert_holds(lost, expected)
    first = mps.prepare(circuit, make_options())
    monkeypatch.setattr(select, "choose", lambda *arguments: first)
    likely, value = detailed_amplitudes(circuit, ["0" * 7, "1" * 7])
    assert likely.method == "mps" != value.method
    assert relative_error(value, expected) < 1e-12


def test_auto_warns_when_no_other_method_is_affordable(monkeypatch):
    circuit, _ = trotter_case()
    first = mps.prepare(circuit, make_options())
    monkeypatch.setattr(select, "choose", lambda *arguments: first)
    with pytest.warns(PrecisionWarning, match="1 of 2 amplitudes"):
        quipucut.amplitudes(circuit, ["0" * 7, "1" * 6 + "0"], max_seconds=1e-9)


@pytest.mark.parametrize("steps", [10, 14])
def test_a_trotter_circuit_of_tiny_angles(steps):
    """To first order each qubit turns by steps·angle, and its neighbours add a phase."""
    circuit = ours(16, trotter(16, steps, 1e-3))
    value = quipucut.amplitude(circuit, "1" * 16, threads=1)
    assert abs(value) == pytest.approx(math.sin(steps * 5e-4) ** 16, rel=1e-3, abs=0)
    other = quipucut.amplitude(circuit, "1" * 16, method="frame")
    assert abs(value - other) <= value.rounding_error + other.rounding_error < 1e-6 * abs(other)


def test_a_tolerance_above_the_rounding_error_needs_no_digits():
    circuit, expected = trotter_case()
    value = quipucut.amplitude(circuit, "1" * 7, method="mps", tolerance=1e-9)
    assert abs(value - expected) <= value.error_bound + value.rounding_error


def test_plans_parts_and_checkpoints_have_errors(tmp_path):
    gates = [("ry", 1.0 + qubit, qubit) for qubit in range(4)] + random_gates(4, 20, 5)
    circuit, expected = ours(4, gates), precise_state(4, gates)[0b0110]
    keywords = {"method": "cut", "partition": [0, 1]}
    plan = quipucut.plan(circuit, **keywords)
    parts = [plan.partial_amplitude("0110", *ends) for ends in [(0, 1), (1, plan.paths)]]
    assert abs(sum(parts) - expected) <= sum(part.rounding_error for part in parts) < 1e-11
    saved = [
        quipucut.amplitude(circuit, "0110", checkpoint=tmp_path / "job", **keywords)
        for _ in range(2)
    ]
    for value in (plan.amplitude("0110"), *saved):
        assert_holds(value, expected)
        assert pickle.loads(pickle.dumps(value)).rounding_error == value.rounding_error < 1e-11
    assert Amplitude.of(1j, -1, "graph", 0.0).rounding_error == 0.0


def test_the_command_line_gives_the_error_and_one_line_of_warning(tmp_path, capsys):
    circuit, expected = trotter_case()
    (tmp_path / "c.qasm").write_text(quipucut.dumps(circuit))
    line = ["amplitude", str(tmp_path / "c.qasm"), "--bits", "1" * 7, "--json", "--method", "mps"]
    assert main(line) == 0
    out, err = capsys.readouterr()
    record = json.loads(out)
    assert (
        abs(complex(record["real"], record["imag"]) - expected) <= record["rounding_error"] < 1e-9
    )
    (message,) = [line for line in err.splitlines() if "compiling" not in line]
    assert message.startswith("quipucut: warning: the amplitude may have fewer than six correct")


def ising(qubits):
    """XX and Z rotations, which conserve the parity of the ones."""
    pairs = list(pairwise(qubits))
    gates = []
    for step in range(3):
        for at, (a, b) in enumerate(pairs):
            turn = [("cx", a, b), ("rx", 0.3 + 0.11 * at + 0.07 * step, a), ("cx", a, b)]
            gates += [*turn, ("rz", 0.9 - 0.13 * at, b)]
    return gates


@pytest.mark.parametrize("width", [8, 70])
def test_a_string_that_a_parity_forbids_is_exactly_zero_without_a_warning(width):
    """After a run that leaves rounding in its place, and beside strings that are allowed."""
    qubits = [*range(4), *range(width - 4, width)]
    circuit, expected = ours(width, ising(qubits)), state_vector(8, ising(range(8)))
    indices = np.arange(256)
    bits = np.zeros((256, width), np.uint8)
    bits[:, qubits] = bit_rows(indices, 8)
    odd = bits.sum(axis=1) % 2 == 1
    assert np.abs(expected[odd]).max() < 1e-15 < 1e-6 < np.abs(expected[~odd]).min()

    options = make_options(threads=1)
    leaf = select.price(circuit, make_options(method="mps"), len(bits), bits[0])
    found = from_state(expected + 1e-17j, circuit.num_gates)
    values = np.array(checked(leaf, bits, found, options, may_switch=True), complex)
    assert not values[odd].any() and values[~odd] == pytest.approx(expected[~odd], rel=1e-9)
    assert frame.prepare(circuit, options).vanishes(bits, math.inf).tolist() == odd.tolist()
    assert quipucut.amplitudes(circuit, bits) == pytest.approx(expected, abs=1e-14)


@pytest.fixture
def runs(monkeypatch):
    """The method and the predicted seconds of each second opinion."""
    made, offers = [], select.offers

    def noting(methods, circuit, options, bits, limit):
        for evaluator in offers(methods, circuit, options, bits, limit):
            made.append((evaluator.method, evaluator.batch_seconds(len(bits))))
            yield evaluator

    monkeypatch.setattr(select, "offers", noting)
    return made


def phase_estimation(width, eigenphase):
    """The inverse Fourier transform of a Fourier state, whose bit q is qubit q's outcome."""
    gates = [("h", qubit) for qubit in range(width)]
    gates += [("p", math.pi * (eigenphase % (2 << q)) / 2**q, q) for q in range(width)]
    for qubit in range(width):
        gates += [("cp", -math.pi / 2 ** (qubit - low), low, qubit) for low in range(qubit)]
        gates += [("h", qubit)]
    return ours(width, gates)


def test_zeros_from_large_terms_that_cancel_get_one_short_second_opinion_at_most(runs):
    """Tiny angles put the zeros in doubt, and a frame would take a hundred times as long."""
    width, eigenphase = 20, 0b1011_0010_1110_0101_0011
    indices = [eigenphase ^ 1 << qubit >> 1 for qubit in range(width + 1)]
    circuit, bits = phase_estimation(width, eigenphase), bit_rows(indices, width)
    first = quipucut.plan(circuit, bit_strings=bits, threads=1)
    frame_seconds = quipucut.plan(circuit, bit_strings=bits, threads=1, method="frame").seconds
    assert 1 > frame_seconds > 100 * first.seconds
    values = quipucut.amplitudes(circuit, bits, threads=1)
    assert values == pytest.approx([1] + [0] * width, abs=1e-12)
    assert len(runs) <= 1 and all(seconds <= 1e-3 for _, seconds in runs)


def test_what_a_frame_loses_gets_one_short_second_opinion_at_most(runs):
    circuit = quipucut.loads(generate("wormhole", seed=7, qubits=14, terms=12))
    bits = np.random.default_rng(0).integers(2, size=(64, circuit.num_qubits), dtype=np.uint8)
    options = make_options(threads=1)
    first = frame.prepare(circuit, options)
    found = first.amplitudes(bits, 0, 1)
    with pytest.warns(PrecisionWarning):
        checked(first, bits, found, options, may_switch=True)
    assert len(runs) == 1 and runs[0][1] <= 4 * first.seconds


@pytest.mark.parametrize("angle", [1e-6, 1e-20])
@pytest.mark.parametrize("method", ["dense", "graph", "mps"])
def test_a_tiny_amplitude_gets_a_second_opinion_however_quick_the_first_run(method, angle, runs):
    """Only XX rotations lead to the first six qubits being 1. T gates make a frame slow."""
    width, gates = 22, []
    for one, other in (0, 1), (2, 3), (4, 5):
        turn = [("h", one), ("h", other), ("cx", one, other)]
        gates += [*turn, ("rz", angle, other), *reversed(turn)]
    gates += [(name, qubit) for qubit in range(6, width) for name in "htht"]
    circuit, bits, options = ours(width, gates), bit_rows([63], width), make_options(threads=1)
    expected = 1j * math.sin(angle / 2) ** 3 * ((1 + cmath.exp(0.25j * math.pi)) / 2) ** (width - 6)
    assert frame.prepare(circuit, options).seconds > 1e-3
    first = select.price(circuit, make_options(method=method, threads=1), 1, bits[0])
    first.seconds = 1e-9
    found = from_state(np.zeros(1, complex), circuit.num_gates)
    (value,) = checked(first, bits, found, options, may_switch=True)
    assert value / expected == pytest.approx(1, abs=1e-6) and runs


@pytest.mark.parametrize("method", ["dense", "graph", "frame", "mps"])
def test_no_tiny_amplitude_is_silently_taken_for_a_cancellation(method, monkeypatch):
    """As in a large circuit, there is no time for a second opinion on values that cancelled."""
    monkeypatch.setattr(precision, "_SECONDS_FOR_CANCELLED", 0.0)
    options, tiny = make_options(threads=1), 0
    for seed in range(0, 150, 3):
        circuit, state = tiny_case(seed)
        for index in (index for index, value in enumerate(state) if 1e-130 < abs(value) < 1e-9):
            bits = bit_rows([index], circuit.num_qubits)
            first = select.price(circuit, make_options(method=method, threads=1), 1, bits[0])
            first.seconds, tiny = 0.0, tiny + 1
            with suppress(PrecisionWarning):
                (value,) = checked(first, bits, first.amplitudes(bits, 0, 1), options, True)
                assert relative_error(value, state[index]) < 1e-6
    assert tiny > 30
