"""Opens a user's file and decodes it, however Windows or a spreadsheet saved it."""

import codecs
import re
import unicodedata
from pathlib import Path

from simulator.errors import InputError
from simulator.inputs.files.problems import nearest

MAX_FILE_BYTES = 500 * 10**6
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # ahead of UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]")

_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return the content of a file of at most `limit` bytes."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is no file name. Write a path with forward slashes.")
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            size = path.stat().st_size
            data = b"" if size > limit else file.read(size + 1 if size else limit + 1)  # a pipe has no size
    except FileNotFoundError:
        close = nearest(path.name, (other.name for other in path.parent.glob("*")), 0.8)
        remedy = f"Did you mean {close!r}?" if close else "Check its name and folder."
        raise InputError(f"{path}: there is no such file. {remedy}") from None
    except OSError as error:
        remedy = "Check its path and permissions, and close any program that holds it open."
        raise InputError(f"{path}: the file cannot be read ({error.strerror}). {remedy}") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path.name} is larger than the limit of {limit / 10**6:g} MB. Leave out what is not needed.")
    return data


def _declared_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark names, or that the zero bytes of UTF-16 show."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 4 > min(even_zeros, odd_zeros):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _as_windows(data: bytes) -> str:
    """Windows-1252, or UTF-8 with stray bytes of it where a file was edited by two programs."""
    text = data.decode("cp1252") if not _UTF8_LETTER.search(data) else data.decode("utf-8", "surrogateescape")
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def tidy(text: str) -> str:
    """Return text in which what looks the same is the same: accents composed, spaces plain, and no invisible marks."""
    if text.isascii():
        return text
    for odd, usual in (("\ufeff", ""), ("\u200b", ""), ("\xad", ""), ("\xa0", " "), ("\u202f", " ")):
        text = text.replace(odd, usual)
    return unicodedata.normalize("NFC", text)


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """Return the tidy text, with plain line breaks, and whether Windows-1252 had to be assumed."""
    chosen = _declared_encoding(data) or encoding
    assumed = False
    try:
        try:
            text = data.decode(chosen or "utf-8")
        except UnicodeDecodeError:
            if chosen:
                raise
            text = _as_windows(data)
            assumed = True
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name} line {line}: this is not text in {chosen or 'UTF-8 or Windows-1252'}. "
            'Save the file as UTF-8, or name its encoding, such as encoding = "cp850".'
        ) from None
    except (LookupError, ValueError):
        raise InputError(f'{name}: there is no encoding {encoding!r}. Try "utf-8", "cp1252" or "cp850".') from None
    text = text.rstrip("\x1a\0")  # DOS ends a file with ^Z
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name} line {line}: there is a zero byte, so this is no text. Save it as UTF-8 or xlsx.")
    return tidy(text.replace("\r\n", "\n").replace("\r", "\n")), assumed
