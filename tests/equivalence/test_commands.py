"""The exit status and the output of `quipucut equivalent`, `overlap` and `trace`."""

import json

import pytest

from quipucut.cli.main import main

FILES = {
    "s": "qreg q[2]; s q[0];",
    "tt": "qreg q[2]; t q[0]; t q[0];",
    "moved": "qreg q[3]; s q[2]; swap q[2], q[1];",
    "nearly": "qreg q[2]; s q[0]; rx(1e-12) q[1];",
    "h": "qreg q[2]; h q[0]; s q[0];",
    "reset": "qreg q[2]; h q[0]; reset q[0]; h q[0];",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(
    ("words", "status", "shown"),
    [
        ("s tt --require-proof", 0, "equal: proved exactly"),
        ("s h", 1, "different"),
        ("s moved", 1, "different"),
        ("s moved --initial-layout 2,0 --final-layout [1,0]", 0, "final layout: 1,0"),
        ("s moved --ancillas 0,1", 0, "equal"),
        ("s nearly", 0, "up to rounding"),
        ("s nearly --require-proof", 4, "--tolerance"),
        ("s nearly --require-proof --tolerance 1e-9", 0, "within the tolerance"),
        ("s reset", 2, "the second circuit"),
        ("s absent", 2, "absent"),
        ("- -", 2, "standard input"),
        ("s h --final-layout 0,x", 2, "whole number"),
        ("s h --timeout 1e-9", 3, "timeout"),
    ],
)
def test_exit_status(words, status, shown, capsys):
    assert main(["equivalent", *words.split()]) == status
    assert shown in "".join(capsys.readouterr())


def test_json(capsys):
    def printed(words):
        main([*words.split(), "--json"])
        return json.loads(capsys.readouterr().out)

    found = printed("equivalent s h")
    assert (found["equal"], found["proved"], len(found["counterexample"])) == (False, True, 2)
    assert printed("overlap s h")["real"] == pytest.approx(0.5**0.5)
    assert printed("trace s")["imag"] == pytest.approx(0.5)
