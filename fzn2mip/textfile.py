"""The one place where input files are opened and decoded, however an editor or a spreadsheet saved them."""

from __future__ import annotations

import codecs
import sys

from fzn2mip.errors import InputError

# UTF-32's marks begin like UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else path


def read_text(path: str) -> str:
    """`-` is standard input."""
    try:
        if path == "-":
            return decode(sys.stdin.buffer.read(), display_name(path))
        with open(path, "rb") as file:
            return decode(file.read(), path)
    except OSError as error:
        raise InputError(f"{display_name(path)}: {error.strerror}") from None


def decode(data: bytes, path: str) -> str:
    """Lines end in `\\n`. What is not Unicode is taken for Windows-1252, which extends Latin-1."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: the file is cut off, or is not valid {encoding.upper()}") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
