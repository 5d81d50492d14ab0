import json
from dataclasses import asdict, replace
from pathlib import Path

import pytest

import quipucut
from quipucut.costs.constants import Costs, calibration_path, current_costs, store_costs
from tests.oracles import ours, random_gates

STORED = replace(Costs(), leaf=2.0625e-9, graph=7e-10)
TEXT = json.dumps({"version": 1, "seconds": asdict(STORED)}, indent=1)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("QUIPUCUT_CALIBRATION", str(tmp_path / "new" / "costs.json"))
    current_costs.cache_clear()
    return calibration_path()


def write(path, content):
    path.parent.mkdir()
    path.write_bytes(content)


def test_built_in_costs_serve_until_others_are_stored(path):
    assert current_costs() == Costs()
    assert store_costs(STORED) == path
    assert current_costs() == STORED
    assert list(path.parent.iterdir()) == [path]


def test_the_first_releases_calibration(path):
    stored = (Path(__file__).parents[1] / "released/46442b0/calibration.json").read_bytes()
    write(path, stored)
    assert json.loads(stored)["seconds"].items() <= asdict(current_costs()).items()
    assert current_costs() != Costs()


def test_stored_costs_change_predictions(path):
    circuit = ours(16, random_gates(16, 400, 0))
    before = quipucut.plan(circuit, method="dense").seconds
    store_costs(replace(Costs(), dense=10 * Costs().dense))
    assert quipucut.plan(circuit, method="dense").seconds == pytest.approx(10 * before, rel=0.1)


def test_the_file_is_in_the_config_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("QUIPUCUT_CALIBRATION")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    assert calibration_path() == tmp_path / "quipucut" / "calibration.json"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" ", "\xa0").encode(),
        TEXT.replace(" ", "\xa0").encode("latin-1"),
    ],
)
def test_a_file_saved_by_an_editor_reads_the_same(path, content):
    write(path, content)
    assert current_costs() == STORED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not JSON"),
        (TEXT[:40], "not JSON"),
        ("[" * 50_000, "not JSON"),
        (" " * 100_000, "far too long"),
        ("[]", "no version number"),
        (TEXT.replace('"version": 1', '"version": 2'), "has version 2"),
        (TEXT.replace("leaf", "loaf"), "must hold exactly leaf, readout"),
        (TEXT.replace("2.0625e-09", "NaN"), "leaf is nan"),
        (TEXT.replace("2.0625e-09", "0"), "leaf is 0"),
        (TEXT.replace("2.0625e-09", '"fast"'), "leaf is 'fast'"),
    ],
    ids=range(10),
)
def test_a_damaged_file_is_refused_and_can_be_replaced(path, text, cause):
    write(path, text.encode())
    with pytest.raises(quipucut.InputError, match=cause) as caught:
        quipucut.plan(ours(1, []))
    assert str(path) in str(caught.value)
    store_costs(STORED)
    assert current_costs() == STORED


def test_a_failed_write_keeps_the_old_file(path, monkeypatch):
    store_costs(STORED)

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(quipucut.QuipuCutError, match="No space left"):
        store_costs(Costs())
    assert current_costs() == STORED
    assert list(path.parent.iterdir()) == [path]
