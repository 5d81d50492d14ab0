"""A file is replaced whole or left as it was."""

import errno
import os
import pickle
import stat

import pytest

from quipucut import InputError, load
from quipucut.text.files import decode
from quipucut.text.writing import WriteError, atomic_write, discard_drafts, write_text


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure):
    (path := tmp_path / "shots.txt").write_text("earlier")
    with pytest.raises((WriteError, KeyboardInterrupt)) as raised, atomic_write(path) as file:
        file.write(b"half")
        raise failure
    assert path.read_text() == "earlier"
    assert os.listdir(tmp_path) == ["shots.txt"]
    if isinstance(failure, OSError):
        message = f"{path}: cannot be written: No space left"
        assert str(pickle.loads(pickle.dumps(raised.value))) == message


def test_a_link_stays_a_link_and_the_file_keeps_its_permissions(tmp_path):
    (real := tmp_path / ("r" * 250)).write_text("earlier")
    real.chmod(0o640)
    (link := tmp_path / "link").symlink_to(real)
    write_text(link, "π\r\n")
    assert link.is_symlink()
    assert real.read_bytes() == "π\r\n".encode()
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_a_new_file_has_the_usual_permissions(tmp_path):
    (tmp_path / "usual").write_text("")
    write_text(tmp_path / "ours", "")
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (path := tmp_path / "kept").write_text("earlier")
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may write anything.
    with pytest.raises(WriteError, match="kept: cannot be written: Permission denied"):
        write_text(path, "later")
    assert path.read_text() == "earlier"


def test_a_folder_or_a_missing_one_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "absent" / "file", f"{tmp_path}/absent/"):
        with pytest.raises(WriteError, match=f"^{path}: cannot be written"):
            write_text(path, "")
    assert not os.listdir(tmp_path)


def test_a_pipe_is_written_directly(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    write_text(path, "shots")
    assert os.read(reader, 10) == b"shots"
    os.close(reader)
    assert path.is_fifo()


def test_standard_output_is_added_to_even_if_it_is_a_file(capfd):
    os.write(1, b"before ")
    write_text("/dev/stdout", "shots")
    os.write(1, b" after")
    assert capfd.readouterr().out == "before shots after"


def test_drafts_can_be_discarded_before_an_abrupt_exit(tmp_path):
    with pytest.raises(WriteError), atomic_write(tmp_path / "shots"):
        assert len(os.listdir(tmp_path)) == 1
        discard_drafts()
        assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    "text", ["# Привет мир\nH 0\n", "H 0", "0.5 ZZ\n−1 XX\n", "#\xa0é\nH\xa00\n"]
)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_short_texts_are_decoded_as_they_were_saved(text, encoding):
    data = text.encode(encoding, "replace")
    assert decode(data) == data.decode(encoding)


def test_latin_1_comments_and_spaces_are_read_and_other_bytes_are_never_dropped(tmp_path):
    (path := tmp_path / "circuit").write_bytes("#\xa0é\nH\xa00\nT 1\n".encode("latin-1"))
    assert (load(path).num_qubits, load(path).num_gates) == (2, 2)
    path.write_bytes("qreg q[1];\nrx(–0.5) q;".encode("cp1252"))
    with pytest.raises(InputError, match="line 2"):
        load(path)
