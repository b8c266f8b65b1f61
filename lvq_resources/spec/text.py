"""Files as text, whatever program saved them."""

import codecs
from pathlib import Path

from lvq_resources.errors import InputError
from lvq_resources.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, field: str) -> bytes:
    """The content of a file within the size limit. `field` names the setting that gave the path."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{field}: cannot read {path} ({reason}). Check the path.") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{field}: {path} is over the limit of {MAX_FILE_BYTES:,} bytes. Use a smaller file."
        )
    return data


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page.

    Every legacy code page is read as Windows-1252. They agree on ASCII, and so on every number.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if sum(map(text.count, "\1\2\3\4\5\6")) > 2:
        raise InputError("this is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
