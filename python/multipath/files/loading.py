# SPDX-License-Identifier: GPL-3.0-or-later
"""Results, read back."""

import itertools
import json
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..estimation.result import TRACKED, Estimate, UserPaths
from ..link.link import Link, as_link
from ..text import read_text
from .outputs import (
    FORMAT_VERSION,
    RECORD_KEY,
    RESULT_KEY,
    TABLE_COLUMNS,
    TEXT_COLUMNS,
    output_format,
    parquet,
    record_file,
)
from .raw import file_size
from .results import CSV_COLUMNS, PATH_COLUMNS
from .tables import number, read_table

_MOST_BYTES = 1 << 40


class Results(list[Estimate]):
    """A run's estimates.

    Attributes:
        provenance: The `version`, `options` and `link_sha256` that made them; empty if not known.
    """

    provenance: dict[str, Any]


def load_results(
    path: str | os.PathLike[str], link: Link | str | os.PathLike[str] | None = None
) -> Results:
    """The frames in a file of results, of any format that this module writes.

    A CSV file has no row for a frame or a user without paths, and no `noise_power` or `explained`.
    With the link, every user is there, in order, and `Estimate.channel` works.
    """
    path, known = Path(path), None if link is None else as_link(link)
    estimates = Results()
    estimates.provenance, records = _contents(path)
    names: dict[str, None] = dict.fromkeys(user.name for user in known.users) if known else {}
    for place, record in records:
        try:
            estimates.append(Estimate.from_dict(record, known))
            names |= dict.fromkeys(user.name for user in estimates[-1].users)
        except (
            KeyError,
            TypeError,
            ValueError,
            AttributeError,
            IndexError,
            OverflowError,
        ) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{path}, {place}, is not a result: {cause}") from None
    if known and len(names) > len(known.users):
        raise InputError(f"{path} has a user {list(names)[-1]!r}, which the link lacks")
    made_with = estimates.provenance.get("link_sha256")
    if known and made_with is not None and made_with != known.digest():
        warnings.warn(f"{path} was made with another link, or another calibration", stacklevel=2)
    for estimate in estimates:
        own = {user.name: user for user in estimate.users}
        estimate.users = [own.get(name) or UserPaths(name) for name in names]
    return estimates


def _contents(path: Path) -> tuple[dict[str, Any], Iterable[tuple[str, Any]]]:
    """The provenance, and each frame with its place."""
    format, beside = output_format(path), record_file(path)
    file_size(path)
    frames: Iterable[tuple[str, Any]]
    try:
        if format in ("jsonl", "csv"):
            record = json.loads(read_text(beside)) if beside.exists() else {}
            frames = _json_lines(path) if format == "jsonl" else _csv(path)
        elif format == "sigmf":
            document = json.loads(read_text(path, _MOST_BYTES))
            record, notes = document["global"][RECORD_KEY], enumerate(document["annotations"])
            frames = [
                (f"annotation {k}", each[RESULT_KEY]) for k, each in notes if RESULT_KEY in each
            ]
        else:
            text, columns = (_parquet if format == "parquet" else _mat)(path)
            cells = (
                [math.nan if v is None else v for v in row] for row in zip(*columns, strict=True)
            )
            rows = (dict(zip(TABLE_COLUMNS, row, strict=True)) for row in cells)
            record, frames = json.loads(text), list(from_rows(rows))
        later = record.get("format_version", 1) > FORMAT_VERSION
    except InputError:
        raise
    except Exception as error:  # Each library has its own kinds.
        raise InputError(f"{path} holds no results: {type(error).__name__}: {error}") from None
    if later:
        raise InputError(f"{path} is of a later format than this gr-multipath reads")
    return record, frames


def _parquet(path: Path) -> tuple[bytes, list[Any]]:
    table = parquet().parquet.read_table(path)
    return table.schema.metadata[RECORD_KEY.encode()], [table[k].to_pylist() for k in TABLE_COLUMNS]


def _mat(path: Path) -> tuple[str, list[Any]]:
    from scipy.io import loadmat

    arrays = loadmat(path)
    columns = [
        [str(cell[0]) for cell in arrays[key].flat] if key in TEXT_COLUMNS else arrays[key].ravel()
        for key in TABLE_COLUMNS
    ]
    return str(arrays["provenance"][0]), columns


def _json_lines(path: Path) -> Iterator[tuple[str, Any]]:
    lines = read_text(path, _MOST_BYTES).split("\n")
    for count, line in enumerate(lines, 1):
        try:
            if line.strip():
                yield f"line {count}", json.loads(line)
        except (ValueError, RecursionError) as error:
            if count < len(lines) or count == 1:
                raise InputError(f"{path}, line {count}, is not JSON: {error}") from None
            warnings.warn(f"{path} ends in the middle of a line, which is left out", stacklevel=3)


def _csv(path: Path) -> Iterator[tuple[str, Any]]:
    header, lines = read_table(path, CSV_COLUMNS[:5], CSV_COLUMNS[5:], _MOST_BYTES)

    def rows() -> Iterator[dict[str, Any]]:
        for line, cells in lines:
            row: dict[str, Any] = dict(zip(header, cells, strict=True))
            try:
                for key in set(header) - {"user", "calibration"}:
                    row[key] = number(key, row[key], key in CSV_COLUMNS[:5])
            except InputError as error:
                raise InputError(f"{path}, line {line}: {error}") from None
            yield row | {"user": row["user"].removeprefix("'")}

    return from_rows(rows())


def from_rows(rows: Iterable[Mapping[str, Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each frame in the form of `to_dict`, from its paths' rows. NaN is an empty cell."""
    for (frame, start), group in itertools.groupby(rows, lambda r: (r["frame"], r["start_sample"])):
        paths = list(group)
        first = paths[0]
        record = {"frame": frame, "start_sample": start, "users": _users(paths)}
        record |= {key: first.get(key) for key in ("noise_power", "explained")}
        record["calibration"] = first.get("calibration") or "none"
        if math.isfinite(first.get("rx_time_whole_s", math.nan)):
            record["rx_time"] = first["rx_time_whole_s"], first.get("rx_time_fraction_s", 0)
        yield f"frame {frame:.0f}", record


def _users(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    paths = [row for row in rows if math.isfinite(row["gain_re"])]
    tracked = any(math.isfinite(row.get("track_id", math.nan)) for row in paths)
    keys = [key for key in PATH_COLUMNS + TRACKED * tracked if key in rows[0]]
    return [
        {"name": name, **{key: [row[key] for row in paths if row["user"] == name] for key in keys}}
        for name in dict.fromkeys(row["user"] for row in rows)
    ]
