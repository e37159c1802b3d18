# SPDX-License-Identifier: GPL-3.0-or-later
"""Results into a file of any format, with a record of what made them."""

import contextlib
import itertools
import json
import math
from array import array
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..errors import InputError
from ..estimation.result import Estimate
from ..link.link import Link
from .atomic import replacing
from .captures import first_sample, whole
from .results import CSV_COLUMNS, TEXT_FORMATS, header, plain, rows, text

#: Of the record, and of the tables and annotations. Every later release reads this one.
FORMAT_VERSION = 1
FORMATS = TEXT_FORMATS | {".parquet": "parquet", ".mat": "mat", ".sigmf-meta": "sigmf"}
TABLE_COLUMNS = (*CSV_COLUMNS, "noise_power", "explained")
TEXT_COLUMNS = ("user", "calibration")
WHOLE_COLUMNS = ("frame", "start_sample", "rx_time_whole_s", "track_id")
RECORD_KEY, RESULT_KEY = "multipath:provenance", "multipath:result"
Write = Callable[[Estimate], object]


def output_format(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise InputError(
            f"the name of {path} must end in .jsonl or .csv, or .parquet, .mat or .sigmf-meta"
        )
    if FORMATS[path.suffix.lower()] == "parquet":
        parquet()
    return FORMATS[path.suffix.lower()]


def check_annotatable(path: Path, metadata: Any) -> None:
    if output_format(path) == "sigmf" and metadata is None:
        raise InputError(
            "annotations go into a copy of SigMF metadata, and this recording has none"
        )


def record_file(path: Path) -> Path:
    """Where JSON Lines and CSV, which have no room for it, keep their record."""
    return Path(f"{path}.provenance")


def provenance(link: Link, options: dict[str, Any]) -> dict[str, Any]:
    versions = {"format_version": FORMAT_VERSION, "version": __version__}
    return versions | {"options": options, "link_sha256": link.digest()}


def parquet() -> Any:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise InputError(f"Parquet needs pyarrow ({error}); pip install 'pyarrow<23'") from None
    return pyarrow


@contextlib.contextmanager
def writing(
    path: Path, link: Link, record: dict[str, Any], metadata: Any = None
) -> Iterator[Write]:
    """The file appears when the block ends well. `metadata` is the SigMF to annotate, if any."""
    format = output_format(path)
    check_annotatable(path, metadata)
    with replacing(path) as draft:
        if format == "parquet":
            yield from _parquet(draft, record)
        elif format == "mat":
            yield from _mat(draft, record)
        elif format == "sigmf":
            yield from _annotations(draft, link, record, metadata)
        else:
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.write(header(format))
                yield lambda estimate: file.write(text(estimate, format))
            with replacing(record_file(path)) as beside:
                beside.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def _table_rows(estimate: Estimate) -> Iterator[tuple[Any, ...]]:
    """A user without paths gets one row without a gain, so that no frame or user is lost."""
    for row in rows(estimate, spreadsheet=False):
        yield (*row, estimate.noise_power, estimate.explained)


def _parquet(path: Path, record: dict[str, Any]) -> Iterator[Write]:
    arrow = parquet()
    kinds = dict.fromkeys(TEXT_COLUMNS, arrow.string()) | dict.fromkeys(
        WHOLE_COLUMNS, arrow.int64()
    )
    fields = [(key, kinds.get(key, arrow.float64())) for key in TABLE_COLUMNS]
    schema, held = arrow.schema(fields, {RECORD_KEY: json.dumps(record)}), list[Any]()
    with arrow.parquet.ParquetWriter(path, schema) as writer:

        def flush() -> None:
            columns = {key: [row[k] for row in held] for k, key in enumerate(TABLE_COLUMNS)}
            writer.write_table(arrow.table(columns, schema))
            held.clear()

        def write(estimate: Estimate) -> None:
            held.extend(_table_rows(estimate))
            if len(held) >= 20_000:
                flush()

        yield write
        flush()


def _mat(path: Path, record: dict[str, Any]) -> Iterator[Write]:
    """Column vectors of doubles, and of text for `user` and `calibration`."""
    from scipy.io import savemat

    columns: dict[str, Any] = {k: [] if k in TEXT_COLUMNS else array("d") for k in TABLE_COLUMNS}

    def write(estimate: Estimate) -> None:
        for row in _table_rows(estimate):
            for column, value in zip(columns.values(), row, strict=True):
                column.append(math.nan if value is None else value)

    yield write
    arrays = {k: np.array(v, object if k in TEXT_COLUMNS else float) for k, v in columns.items()}
    savemat(path, arrays | {"provenance": json.dumps(record)}, oned_as="column")


def _annotations(path: Path, link: Link, record: dict[str, Any], metadata: Any) -> Iterator[Write]:
    """A copy of the metadata, with an annotation for each frame among its own."""
    fields = dict(metadata["global"])
    ours = {"name": "multipath", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
    others, old = fields.get("core:extensions"), metadata.get("annotations")
    others = [each for each in others if each != ours] if isinstance(others, list) else []
    fields |= {"core:extensions": [*others, ours], RECORD_KEY: record}
    old = [each for each in (old if isinstance(old, list) else []) if isinstance(each, dict)]
    waiting = deque(each for each in old if RESULT_KEY not in each)
    offset = first_sample(metadata)
    with path.open("w", encoding="utf-8") as file:
        head = json.dumps({"global": fields, "captures": metadata["captures"]}, indent=2)
        file.write(head.removesuffix("\n}") + ',\n  "annotations": [')
        separators = itertools.chain(["\n    "], itertools.repeat(",\n    "))

        def put(annotation: dict[str, Any]) -> None:
            file.write(next(separators) + json.dumps(annotation))

        def write(estimate: Estimate) -> None:
            start = offset + max(0, estimate.start_sample)
            while waiting and whole(waiting[0], "core:sample_start") <= start:
                put(waiting.popleft())
            place = {"core:sample_start": start, "core:sample_count": link.ofdm.frame_len}
            put(place | {"core:label": f"frame {estimate.frame}", RESULT_KEY: plain(estimate)})

        yield write
        for annotation in waiting:
            put(annotation)
        file.write("\n  ]\n}\n")
