import gzip
import random

import pytest

import dpframe
from dpframe import InputError, Text

# The second bytes of 億, ポ and 弋 are "|" in their code pages, and those of 乗, 表 and 功 are "\".
NAMES = {
    "cp1251": ("Пекарня", "Рынок"),
    "KOI8-R": ("Пекарня", "Рынок"),
    "windows-1250": ("Łódź", "Plzeň"),
    "gbk": ("億", "乗"),
    "gb2312": ("楼", "喆"),
    "Shift_JIS": ("ポスト", "①表"),
    "windows-31j": ("ポスト", "表"),
    "big5": ("弋", "功"),
    "euc-kr": ("서울", "똠"),
    "iso2022_jp": ("東京", "大阪"),
}
SAVED_AS = {"gb2312": "gbk", "Shift_JIS": "cp932", "windows-31j": "cp932", "euc-kr": "cp949"}


def stops(first, second):
    return f"name|x|y\n{first}|0|0\n{second}|3|4\n"


@pytest.mark.parametrize("encoding", NAMES)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_stated_code_page_gives_the_names_as_written(encoding, pack, tmp_path):
    (tmp_path / "a.csv").write_bytes(pack(stops(*NAMES[encoding]).encode(SAVED_AS.get(encoding, encoding))))
    instance = dpframe.read(tmp_path / "a.csv", encoding=encoding)
    assert (instance.names, instance.distance[0, 1], instance.notices) == (NAMES[encoding], 5, ())


@pytest.mark.parametrize("stated", ["cp1251", "shift_jis", "utf-16", "utf-8"])
@pytest.mark.parametrize("actual", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_file_that_shows_itself_to_be_unicode_is_read_as_such(stated, actual):
    content = stops("Пекарня", "Рынок")
    assert Text.from_bytes(content.encode(actual), "a", stated).content == content


def test_plain_ascii_reads_under_an_encoding_meant_for_another_file():
    assert Text.from_bytes(b"Route #1: 1\n", "a.sol", "utf-16").content == "Route #1: 1\n"


def test_utf8_in_any_mix_of_scripts_is_never_taken_for_a_code_page():
    words = ["Café", "Straße", "m³", "Łódź", "Пекарня", "仓库", "ポスト", "서울", "😀", "=A1", "€5"]
    for seed in range(200):
        rng = random.Random(seed)
        content = "".join(f"{rng.choice(words)};{rng.random():.4f}\n" for _ in range(rng.choice([1, 2, 3, 8, 300])))
        assert Text.from_bytes(content.encode(), "a") == Text(content, "a")


def test_a_file_in_another_code_page_names_the_option():
    with pytest.raises(InputError, match=r"another encoding; state .* --encoding"):
        Text.from_bytes(stops("Пекарня", "Рынок").encode("cp1251"), "a")
    assert "--encoding" in dpframe.read(Text.from_bytes(stops("Łódź", "Plzeň").encode("cp1250"), "a")).notices[0]
    with pytest.raises(InputError, match="--encoding"):
        dpframe.read(Text.from_bytes(stops("ポスト", "表").encode("cp932"), "a"))


def test_utf16_without_its_mark_reads_once_it_is_stated():
    data = "x,y\n0,0\n".encode("utf-16-le")
    with pytest.raises(InputError, match="--encoding"):
        Text.from_bytes(data, "a")
    assert Text.from_bytes(data, "a", "utf-16-le").content == "x,y\n0,0\n"


@pytest.mark.parametrize("encoding", ["klingon", "", "base64", "rot13", "unicode_escape", "undefined", "a\0"])
def test_what_is_no_character_encoding_is_refused(encoding):
    with pytest.raises(InputError, match="expected an encoding such as"):
        Text.from_bytes(b"x,y", "a", encoding)


def test_bytes_outside_the_stated_encoding_are_refused():
    with pytest.raises(InputError, match=r"^a: expected text in .* or utf-8, got binary data or another encoding"):
        Text.from_bytes(b"name\nCaf\xe9\n", "a", "utf-8")


def test_an_encoding_for_decoded_text_is_refused():
    with pytest.raises(InputError, match="decoded already"):
        dpframe.read(Text("x,y\n0,0\n1,1"), encoding="gbk")
