import gzip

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
@pytest.mark.parametrize("actual", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_that_shows_itself_to_be_unicode_is_read_as_such(stated, actual):
    content = stops("Пекарня", "Рынок")
    assert Text.from_bytes(content.encode(actual), "a", stated).content == content


def test_plain_ascii_reads_under_an_encoding_meant_for_another_file():
    assert Text.from_bytes(b"Route #1: 1\n", "a.sol", "utf-16").content == "Route #1: 1\n"


def test_a_code_page_that_is_utf8_by_chance_is_followed():
    text = Text.from_bytes("楼".encode("gbk"), "a", "gbk")
    assert text.content == "楼" and "could be UTF-8" in text.notices[0]


def test_a_guessed_code_page_names_the_option_in_notices_and_errors():
    assert "--encoding" in dpframe.read(Text.from_bytes(stops("Склад", "Рынок").encode("cp1251"), "a")).notices[0]
    with pytest.raises(InputError, match=r"line 2: expected 3 cells.*--encoding"):
        dpframe.read(Text.from_bytes(stops("ポスト", "表").encode("cp932"), "a"))


@pytest.mark.parametrize(
    ("content", "encoding"),
    [(stops("Рынок", "Склад"), "cp1251"), (stops("東京", "倉庫"), "shift_jis"), ("x,y,最晚时间\n0,0,99\n1,1,5", "gbk")],
)
def test_a_guess_that_would_hide_the_depot_or_a_constraint_is_refused(content, encoding):
    with pytest.raises(InputError, match=f"give --encoding {encoding},"):
        dpframe.read(Text.from_bytes(content.encode(encoding), "a"))


@pytest.mark.parametrize("encoding", ["klingon", "", "base64", "rot13", "unicode_escape", "undefined", "a\0"])
def test_what_is_no_character_encoding_is_refused(encoding):
    with pytest.raises(InputError, match="expected an encoding such as"):
        Text.from_bytes(b"x,y", "a", encoding)


def test_bytes_outside_the_stated_encoding_are_refused_with_their_line():
    with pytest.raises(InputError, match=r"^a, line 2: byte 0xE9 is not utf-8 text; give another --encoding"):
        Text.from_bytes(b"name\nCaf\xe9\n", "a", "utf-8")


def test_an_encoding_for_decoded_text_is_refused():
    with pytest.raises(InputError, match="decoded already"):
        dpframe.read(Text("x,y\n0,0\n1,1"), encoding="gbk")
