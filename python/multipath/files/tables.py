# SPDX-License-Identifier: GPL-3.0-or-later
"""CSV as people and spreadsheets save it."""

import csv
import io
import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from .. import checks
from ..errors import InputError
from ..text import read_text

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str], most_bytes: int | None = None
) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The column names, and each row that is not blank with its line number.

    With `most_bytes` the file is a program's log, whose last row may have been cut short.
    """
    text = read_text(path, most_bytes)
    skipped = int(bool(re.match(r"sep=.\n", text)))  # A spreadsheet's own note.
    text = text[6 * skipped :]
    first = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=first.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num + skipped, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num + skipped}: {error}") from None
    if not rows:
        raise InputError(f"{path} is empty")
    header = [name.strip().lower() for name in rows.pop(0)[1]]
    while not header[-1]:
        header.pop()
    checks.keys(f"the first line of {path}", dict.fromkeys(header), required, optional)
    if len(set(header)) < len(header):
        raise InputError(f"{path} has the column {max(header, key=header.count)!r} twice")
    if most_bytes and rows and not text.endswith("\n") and len(rows[-1][1]) < len(header):
        warnings.warn(f"{path} ends in the middle of a row, which is left out", stacklevel=2)
        rows.pop()
    for line, row in rows:
        if delimiter == "," and (cell := next(filter(_THOUSANDS.fullmatch, row), None)):
            raise InputError(f"{path}, line {line}: {cell!r} may be thousands or a fraction")
        if len(row) < len(header) or "".join(row[len(header) :]).strip():
            raise InputError(f"{path}, line {line}, has {len(row)} cells, not {len(header)}")
    return header, [(line, row[: len(header)]) for line, row in rows]


def number(name: str, text: str, required: bool = True) -> float:
    """A cell's number, with a decimal point or comma; NaN for an empty one that may be so."""
    text = text.strip().replace("\u2212", "-")
    if not text and not required:
        return math.nan
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{name} must be a number, not {text!r}")
    return checks.real(name, float(text.replace(",", ".")))
