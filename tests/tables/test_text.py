import subprocess
import sys
from pathlib import Path

import pytest

from ibmlake.errors import InputError
from ibmlake.tables.text import decode, read_bytes

TEXT = 'title = "Växjö"\nduration = 99\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_needs_no_guess(encoding, mark, line_end):
    assert decode((mark + TEXT.replace("\n", line_end)).encode(encoding), "a") == (TEXT, None)


@pytest.mark.parametrize(
    ("text", "page"),
    [
        (TEXT, "cp1252"),
        ("Ладожское озеро, северная часть, глубина, 2\n", "cp1251"),
    ],
)
def test_a_code_page_is_guessed_and_noted(text, page):
    decoded, note = decode(text.encode(page), "lake.csv")
    assert decoded == text
    assert "lake.csv" in note and page in note


@pytest.mark.parametrize(
    ("word", "page"), [("Śniardwy", "cp1250"), ("霞ヶ浦", "cp932"), ("太平湖", "gbk")]
)
def test_expected_words_choose_where_the_text_is_too_short_to_tell(word, page):
    assert decode(f"{word},1".encode(page), "a", [word.lower()])[0] == f"{word},1"


def test_a_stray_byte_leaves_the_rest_as_utf8():
    text, note = decode("Växjö caf".encode() + b"\xe9", "a")
    assert text == "Växjö café"
    assert "stray" in note


@pytest.mark.parametrize("data", [TEXT.encode("utf-16")[:-1], bytes(range(256)) * 4])
def test_what_is_not_text_is_refused(data):
    with pytest.raises(InputError, match=r"a\.toml .* UTF-8"):
        decode(data, "a.toml")


def test_reading_stops_at_the_limit(tmp_path, monkeypatch):
    path = tmp_path / "a"
    path.write_bytes(b"12345")
    assert read_bytes(path, 5) == b"12345"
    monkeypatch.setattr(Path, "read_bytes", None)
    with pytest.raises(InputError, match="5 bytes, and the limit is 4"):
        read_bytes(path, 4)


@pytest.mark.parametrize(
    ("name", "words"),
    [("absent", "no file"), (".", "a folder"), ("x" * 5000, "cannot be read"), ("a\0", "name")],
    ids=["absent", "folder", "unreadable", "impossible"],
)
def test_what_is_not_a_file_is_refused(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        read_bytes(tmp_path / name, 100)


def test_decoding_needs_no_pandas():
    check = "import sys, ibmlake.tables.text; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
