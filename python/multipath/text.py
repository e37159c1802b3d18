# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files, as editors on any system save them."""

import codecs
import warnings
from pathlib import Path

from .errors import InputError

_MOST_BYTES = 64 << 20
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read_text(path: Path, most_bytes: int | None = None) -> str:
    """The text, decoded as its byte-order mark says or else as UTF-8, with plain newlines."""
    most_bytes = most_bytes or _MOST_BYTES
    try:
        with path.open("rb") as file:
            data = file.read(min(most_bytes, max(path.stat().st_size, _MOST_BYTES)) + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is larger than a text file may be ({most_bytes >> 20} MiB)")
    return decoded(data, str(path))


def decoded(data: bytes, path: str) -> str:
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8-sig" or b"\0" in data:
            raise InputError(f"{path}, line {line}, is not text; save it as UTF-8") from None
        warnings.warn(f"{path}, line {line}, is not UTF-8; read as Windows-1252", stacklevel=2)
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
