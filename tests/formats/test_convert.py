import json
import os

import pytest
from click.testing import CliRunner

from expert.cli.convert import convert
from expert.errors import InputError
from expert.files import check_writable, write_atomically
from expert.formats import case_to_dict, load_case


@pytest.fixture
def source(document, tmp_path):
    (tmp_path / "source.json").write_text(json.dumps(document))
    return tmp_path / "source.json"


def run(*arguments):
    return CliRunner().invoke(convert, list(map(str, arguments)), catch_exceptions=False)


def test_through_every_format_and_back(document, source, tmp_path):
    for name in ("a.xlsx", "folder", "b.json"):
        assert "4 buses, 4 links, 3 switches (1 open)" in run(source, tmp_path / name).stdout
        source = tmp_path / name
    assert json.loads(source.read_bytes()) == json.loads(run(source, "-").stdout) == document
    assert sorted(os.listdir(tmp_path)) == ["a.xlsx", "b.json", "folder", "source.json"]


def test_a_folder_keeps_nothing_of_the_case_before(document, source, tmp_path):
    run(source, tmp_path / "folder")
    del document["generators"]
    source.write_text(json.dumps(document))
    run(source, tmp_path / "folder")
    assert case_to_dict(load_case(tmp_path / "folder")) == document


def test_notes_go_to_standard_error(document, source):
    document["loads"][0]["p_kw"] = -5
    source.write_text(json.dumps(document))
    assert run(source, "-").stderr.startswith("Warning: Negative load at bus 2")


@pytest.mark.parametrize(
    ("target", "message"),
    [("source.json", "source itself"), ("link.json", "source itself"), (".", "other files"), ("a.m", "ends in")],
)
def test_targets_that_are_refused(source, tmp_path, target, message):
    (tmp_path / "link.json").symlink_to(source)
    before = source.read_bytes()
    with pytest.raises(InputError, match=message):
        run(source, tmp_path / target)
    assert source.read_bytes() == before


def test_writing_follows_a_link_and_keeps_the_mode(source, tmp_path):
    source.chmod(0o640)
    (tmp_path / "link").symlink_to(source)
    write_atomically(tmp_path / "link", "é")
    assert (tmp_path / "link").is_symlink()
    assert (source.read_bytes(), source.stat().st_mode & 0o777) == ("é".encode(), 0o640)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(tmp_path / "pipe", b"x")
        assert reader.read() == b"x"
    assert (tmp_path / "pipe").is_fifo()


def test_a_failed_write_leaves_the_old_file(source, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    before = source.read_bytes()
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="no space left"):
        write_atomically(source, "new")
    assert (os.listdir(tmp_path), source.read_bytes()) == (["source.json"], before)


@pytest.mark.parametrize(("name", "message"), [(".", "it is a folder"), ("no/file", "there is no folder")])
def test_unwritable_places(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_writable(tmp_path / name)
