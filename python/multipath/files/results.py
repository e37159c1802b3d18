# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as JSON Lines and CSV."""

import csv
import io
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..estimation.result import COLUMNS, TRACKED, Estimate

PATH_COLUMNS = ("gain_re", "gain_im", *COLUMNS[1:])
CSV_COLUMNS = (
    *("frame", "start_sample", "user"),
    *PATH_COLUMNS,
    *("rx_time_whole_s", "rx_time_fraction_s", "calibration"),
    *TRACKED,
)
TEXT_FORMATS = {".jsonl": "jsonl", ".ndjson": "jsonl", ".csv": "csv"}


def result_format(path: Path) -> str:
    """ "jsonl" or "csv", by the file's name."""
    if path.suffix.lower() not in TEXT_FORMATS:
        raise InputError(f"the name of {path} must end in .jsonl or .csv")
    return TEXT_FORMATS[path.suffix.lower()]


def plain(estimate: Estimate) -> dict[str, Any]:
    """`to_dict` in JSON's types: lists, None for NaN, and the gain in two parts."""
    result = {key: _or_none(value) for key, value in estimate.to_dict().items()}
    result["users"] = [_plain_user(user) for user in result["users"]]
    return result


def _plain_user(user: dict[str, Any]) -> dict[str, Any]:
    out = {}
    for key, value in user.items():
        if key == "gain":
            out["gain_re"], out["gain_im"] = value.real.tolist(), value.imag.tolist()
        elif isinstance(value, np.ndarray):
            out[key] = [_or_none(each) for each in value.tolist()]
        else:
            out[key] = value
    return out


def _or_none(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_text(name: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@", "'")) else name


def header(format: str) -> str:
    return ",".join(CSV_COLUMNS) + "\n" if format == "csv" else ""


def text(estimate: Estimate, format: str) -> str:
    """One frame's lines."""
    if format == "jsonl":
        return json.dumps(plain(estimate), allow_nan=False) + "\n"
    lines = io.StringIO()
    csv.writer(lines, lineterminator="\n").writerows(rows(estimate))
    return lines.getvalue()


def rows(estimate: Estimate, spreadsheet: bool = True) -> Iterator[tuple[Any, ...]]:
    """Under CSV_COLUMNS, one for each path. Other than for a spreadsheet, names are as they are
    and a user without paths has one row of None."""
    tail = (*(estimate.rx_time or (None, None)), estimate.calibration)
    for user in plain(estimate)["users"]:
        name = as_text(user["name"]) if spreadsheet else user["name"]
        for path in range(user["num_paths"] or not spreadsheet):
            own, tracked = (
                [user[key][path] if user.get(key) else None for key in keys]
                for keys in (PATH_COLUMNS, TRACKED)
            )
            yield (estimate.frame, estimate.start_sample, name, *own, *tail, *tracked)
