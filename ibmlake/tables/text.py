"""From a user's file to text, however it was saved."""

import codecs
import re
import stat
from collections.abc import Iterable
from pathlib import Path

from ibmlake.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ONE_BYTE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 874)]
_CODE_PAGES = [*_ONE_BYTE_PAGES, "cp932", "gbk", "cp949", "cp950"]
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 1 << 16
_RESAVE = "Save it again as UTF-8 text."


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= limit:
            return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). "
            "Check its name and permissions, and close it in other programs."
        ) from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible file name. Check it.") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"{path} is {kind}. Give the name of a file.")
    raise InputError(
        f"{path} has {status.st_size:,} bytes, and the limit is {limit:,}. "
        "Keep only the part that you need."
    )


def decode(data: bytes, name: str, expected: Iterable[str] = ()) -> tuple[str, str | None]:
    """The text with plain line ends, and a note if its code page had to be guessed.

    A code page in which the `expected` words occur is preferred to the others.
    """
    encoding, note = _wide_encoding(data), None
    if encoding is None:
        data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is damaged {encoding.upper()} text. {_RESAVE}") from None
        text, how = _decode_legacy(data, [word for word in expected if not word.isascii()])
        note = f"{name} is not UTF-8 and was read as {how}. If letters look wrong, save as UTF-8."
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > max(2, len(sample) // 20):
        raise InputError(f"{name} does not hold text. Check that it is the right file. {_RESAVE}")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), note


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero bytes beside digits and separators."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    zeros = [sample[place::4].count(0) / max(1, len(sample) // 4) for place in range(4)]
    if zeros[3] >= 1 and zeros[2] > 0.9 and zeros[0] < 0.5:
        return "utf-32-le"
    if zeros[0] >= 1 and zeros[1] > 0.9 and zeros[3] < 0.5:
        return "utf-32-be"
    excess = (zeros[1] + zeros[3] - zeros[0] - zeros[2]) / 2
    return "utf-16-le" if excess > 0.25 else "utf-16-be" if excess < -0.25 else None


def _decode_legacy(data: bytes, expected: list[str]) -> tuple[str, str]:
    """The text, and the name of the way in which it was read."""
    # Only the lines with other bytes than ASCII say anything about the code page.
    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())
    sample = telling[:_SAMPLE] + telling[_SAMPLE:].partition(b"\n")[0]

    def found(page: str) -> int:
        text = telling.decode(page, "replace").casefold() if expected else ""
        return sum(word.casefold() in text for word in expected)

    as_utf8 = sample.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", as_utf8))
    mostly_utf8 = len(re.findall("[^\x00-\x7f]", as_utf8)) >= 2 * strays
    page = max(["utf-8" if mostly_utf8 else _likely_page(sample), *_CODE_PAGES], key=found)
    if page != "utf-8":
        return data.decode(page, "replace"), f"the Windows code page {page}"
    western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
    text = data.decode("utf-8", "surrogateescape").translate(western)
    return text, "UTF-8 with stray letters of the Windows code page cp1252"


def _likely_page(sample: bytes) -> str:
    # Western text has its accents scattered among plain letters; other scripts come in runs.
    if re.search(rb"[\x80-\xff]{3}", sample) is None:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
