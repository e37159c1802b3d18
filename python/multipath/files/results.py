# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as JSON Lines and CSV."""

import csv
import json
import math
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..errors import InputError
from ..estimation.result import COLUMNS, Estimate

_PATH_COLUMNS = ("gain_re", "gain_im", *COLUMNS[1:])
CSV_COLUMNS = (
    *("frame", "start_sample", "user"),
    *_PATH_COLUMNS,
    *("rx_time_whole_s", "rx_time_fraction_s", "calibration"),
)
_SUFFIXES = {".jsonl": "jsonl", ".ndjson": "jsonl", ".csv": "csv"}


def result_format(path: Path) -> str:
    """ "jsonl" or "csv", by the file's name."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"the name of {path} must end in .jsonl or .csv")
    return _SUFFIXES[path.suffix.lower()]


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


class ResultWriter:
    """Writes frames to a text file that was opened with `newline=""`."""

    def __init__(self, file: TextIO, format: str) -> None:
        self._file = file
        self._csv = csv.writer(file, lineterminator="\n") if format == "csv" else None
        if self._csv:
            self._csv.writerow(CSV_COLUMNS)

    def write(self, estimate: Estimate) -> None:
        result = plain(estimate)
        if self._csv is None:
            self._file.write(json.dumps(result, allow_nan=False) + "\n")
            return
        for user in result["users"]:
            lead = (estimate.frame, estimate.start_sample, as_text(user["name"]))
            tail = (*(estimate.rx_time or (None, None)), estimate.calibration)
            rows = zip(*(user[key] for key in _PATH_COLUMNS), strict=True)
            self._csv.writerows((*lead, *row, *tail) for row in rows)
