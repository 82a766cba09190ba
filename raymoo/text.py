"""Text from bytes, however an editor, a spreadsheet or a solver saved them."""

import codecs
import re
from pathlib import Path

from raymoo.errors import InputError

MEGABYTE = 2**20
COLOR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")

_MARKS = (  # UTF-32 first: its little-endian mark begins like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)


def encoding_of(data: bytes) -> str:
    """The codec of `data`. It decodes a byte-order mark as a character, so encoding restores it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # A few stray bytes in UTF-8, such as a character that was cut, don't make it Windows-1252.
        return "cp1252" if data.decode("utf-8", "ignore").isascii() else "utf-8"
    return "utf-8"


def is_binary(data: bytes) -> bool:
    return b"\0" in data[:4096] and not encoding_of(data[:4096]).startswith(("utf-16", "utf-32"))


def decode(data: bytes) -> str:
    """The text of `data`, without a byte-order mark and with every line ending in a line feed."""
    text = data.decode(encoding_of(data), "replace").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes. Raises InputError."""
    try:
        if not path.is_file():  # opening a named pipe would block for good
            raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
        if path.stat().st_size > limit:
            raise InputError(f"{path} is larger than the limit of {limit / MEGABYTE:g} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit))
