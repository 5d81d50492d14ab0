"""OpenQASM 3 that depends on outcomes. tests/queries/test_branches.py checks its amplitudes."""

import pickle
import random

import pytest

import quipucut
from quipucut import BudgetError, Circuit, InputError, loads
from quipucut.circuit.conditions import Parity
from quipucut.circuit.program import Continuation, If, Loop, walk
from tests.formats.twin_programs import Shot, twins
from tests.programs.oracle import Oracle

HEADER = 'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[3] q; bit[2] c;\n'
TOSS = "h q[0:1]; c = measure q[0:1];"


def exact(body):
    found = Oracle(pickle.loads(pickle.dumps(loads(HEADER + body)))).distribution()
    return {"".join(map(str, row)): chance for row, chance in found.items()}


def kinds(body):
    return set(map(type, walk(loads(HEADER + body).body)))


@pytest.mark.parametrize("seed", range(100, 112))
def test_shots_have_the_bits_of_their_twins(seed):
    rng = random.Random(seed)
    text, twin = twins(rng, 2)
    counts = quipucut.run(loads(text), 300, seed=seed).counts()
    for _ in range(10):
        shot = Shot(twin, rng)
        if (chance := sum(abs(shot.state.data) ** 2)) > 0.08:
            assert counts["".join(map(str, shot.bits))] > 100 * chance


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('bit[2] d = "10"; x q[0]; d[0] = measure q[0];', {"0011": 1}),
        ("h q[0]; c[0] = measure q[0]; c[1] = ~c[0];", {"01": 0.5, "10": 0.5}),
        ("h q[0]; c[0] = measure q[0]; if (c[0]) end; c[1] = 1;", {"10": 0.5, "01": 0.5}),
        ("h q[0]; measure q[0]; h q[0]; c[1] = measure q[0];", {"00": 0.5, "01": 0.5}),
        (
            "int n = 0; while (n < 3 && !c[0]) { h q[0]; c[0] = measure q[0]; n += 1; }"
            "const int k = 2; qubit late; bit[k] rounds = n; x late; c[1] = measure late;",
            {"1110": 1 / 2, "1101": 1 / 4, "1111": 1 / 8, "0111": 1 / 8},
        ),
        (
            "def retry(int left) { h q[0]; bit b = measure q[0];"
            "if (b && left > 0) retry(left - 1); } retry(2); c[0] = measure q[0];",
            {"00": 7 / 8, "10": 1 / 8},
        ),
        (
            "def fails() -> bit { h q[0]; return measure q[0]; } while (fails()) x q[1];"
            "c = measure q[0:1];",
            {"00": 2 / 3, "01": 1 / 3},
        ),
        (
            "gate g a { if (c[0]) x a; } g q[1]; h q[0]; c[0] = measure q[0]; g q[1];"
            "c[1] = measure q[1];",
            {"00": 0.5, "11": 0.5},
        ),
        (
            "x q[0]; angle[2] a = 0; measure q[0] -> a[0]; a <<= 1; rx(a) q[1];"
            "c[1] = measure q[1];",
            {"01": 1},
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_known_distributions(body, expected):
    assert exact(body) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ("int n = 0; if (c[0]) n += 2; if (n + c[1] == 3) x q;", If),
        ("rz(pi / 4 * int(c)) q[int(c[0])];", If),
        ("switch (int(c)) { case 1 { h q; } default { c = measure q[1:2]; } }", If),
        ("while (true) { h q[0]; c[0] = measure q[0]; if (c[0]) break; }", Loop),
        ("bool go = true; while (go) { h q[0]; bit b = measure q[0]; go = b; }", Loop),
    ],
    ids=lambda value: str(value)[:30],
)
def test_common_forms_need_no_replay(body, kind):
    assert kinds(TOSS + body) & {kind, Continuation} == {kind}


def test_a_sum_of_many_outcomes_is_a_parity():
    program = loads(
        "OPENQASM 3; qubit[40] q; bit[40] c = measure q; int odd = 1;"
        "for bit b in c { odd = (odd + b) % 2; } if (odd == 1) x q[0];"
    )
    (branch,) = (one for one in program.body if isinstance(one, If))
    assert (len(branch.condition.bits), branch.condition.test) == (40, Parity(odd=False))


def test_a_long_chain_of_counts_pickles():
    program = loads(
        "OPENQASM 3; qubit[2] q; int n = 0; bit many; x q[0];"
        "for int i in [1:600] { bit b = measure q[i % 2]; n += b; } many = n == 300;"
    )
    assert quipucut.run(pickle.loads(pickle.dumps(program)), 3).counts() == {"1": 3}


def test_bits_start_at_zero():
    circuit = loads(HEADER + "if (c == 0) x q[1]; while (c[1]) x q[0];")
    assert isinstance(circuit, Circuit)
    assert quipucut.amplitude(circuit, "010") == 1


@pytest.mark.parametrize("counter", ["", "n += 1;"])
def test_the_rounds_of_a_loop_are_limited(counter):
    program = loads(f"{HEADER}int n = 0; while (!c[0]) {{ c[0] = measure q[0]; {counter} }}")
    with pytest.raises(BudgetError, match="max_rounds"):
        quipucut.run(program, 1, max_rounds=5)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("if (c[0]) foo q;", "'foo' was never declared"),
        ("while (c[0]) { x q[3]; }", "index 3 is out of range"),
        ("bit[3] d = c ^ c[0];", "sizes differ"),
        ("if (q == c) x q;", "not qubits"),
        ("qubit[int(c)] r;", "cannot depend on a measurement"),
        ("extern vote(bit[2]) -> bit; if (vote(c)) x q;", "'vote' .*extern"),
    ],
)
def test_faults_found_on_loading(body, cause):
    with pytest.raises(InputError, match=f"^line 5: .*{cause}"):
        loads(f"{HEADER}{TOSS}\n{body}")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("x q[int(c)];", "index 3 is out of range"),
        ("rx(1.0 / int(c)) q;", "division by zero"),
        ("bit[8] w; for int i in [0:7] w[i] = measure q[2]; if (1 / uint(w)) x q;", "by zero"),
    ],
)
def test_faults_that_only_some_shots_meet(body, cause):
    program = loads(f"{HEADER}{TOSS}\n{body}")
    with pytest.raises(InputError, match=f"^line 5: .*{cause}"):
        quipucut.run(program, 100, seed=1)
