import gzip
import os
import stat
import subprocess
import sys
import tracemalloc
from io import BytesIO, TextIOWrapper

import pytest

import dpframe
import saving
from dpframe import InputError, Text
from dpframe.model.data import decoding


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_encoding_gives_the_same_text(encoding, pack):
    text = Text.from_bytes(pack("Café,1\r\nMühle,2\r".encode(encoding)), "a.csv")
    assert text.content == "Café,1\nMühle,2\n"
    assert bool(text.notices) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04rest", "a zip archive or an office document; unpack it"),
        (b"\x80\x04\x95\x00\x00\x00\x00", "binary data"),
        (gzip.compress(b"1 2 3" * 50, mtime=0)[:-9], "gzip data is damaged or truncated"),
        ("NAME".encode("utf-16")[:-1], "binary data or another encoding"),
    ],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(InputError, match=f"^a: .*{message}"):
        Text.from_bytes(data, "a")


def test_an_oversized_gzip_is_refused_without_being_held_in_memory():
    data = gzip.compress(b" " * 2**20) * ((decoding.MAX_UNPACKED >> 20) + 1)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="more than the limit of 256 MiB"):
            Text.from_bytes(data, "a.gz")
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_lines_keep_their_numbers_past_blanks_and_comments():
    assert list(Text("\n a \n# note\n\t\nb").lines()) == [(2, "a"), (5, "b")]


@pytest.mark.parametrize("word", ["nan", "inf", "-inf", "1_000", "1,5", "0x10", "1e14", "\uff11", "1-2"])
def test_a_doubtful_number_is_refused_with_its_line(word):
    with pytest.raises(InputError, match=f"^a, line 7: .*got '{word}'"):
        Text("", "a").numbers([(3, "1 2"), (7, f"3 {word}")])


def test_a_very_long_line_loses_no_number():
    assert Text("").numbers([(1, "123456 " * 200_000)]).tolist() == [123456] * 200_000


def test_a_dash_reads_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", TextIOWrapper(BytesIO(gzip.compress(b"x,y"))))
    assert saving.load_text("-") == Text("x,y", "<stdin>")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.tsp: cannot be read \(No such file"):
        saving.load_text(tmp_path / "absent.tsp")


def test_an_atomic_write_keeps_the_mode_and_the_link(tmp_path):
    target, link = tmp_path / "a", tmp_path / "b"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    dpframe.write_atomically(link, "né")
    assert (target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == ("né".encode(), 0o640)
    assert link.is_symlink()
    assert sorted(os.listdir(tmp_path)) == ["a", "b"]


def test_a_failed_write_leaves_the_old_file_alone(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(type(tmp_path), "replace", fail)
    with pytest.raises(InputError, match=r"a: cannot be written \(No space"):
        dpframe.write_atomically(tmp_path / "a", b"new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_formats_import_neither_torch_nor_numba():
    code = "import sys, dpframe.io; print({'torch', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
