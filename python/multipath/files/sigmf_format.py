# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, through the `sigmf` library."""

import json
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from .. import checks
from .._version import __version__
from ..errors import InputError
from ..frames.events import Event
from ..link import limits
from ..text import read_text
from .captures import to_captures, to_events, whole
from .raw import RawFile, component_type

META, DATA = ".sigmf-meta", ".sigmf-data"


def meta_file(path: Path) -> Path | None:
    """The metadata of a recording named by either of its files or by its stem, if it is SigMF."""
    if path.suffix == META:
        return path
    if path.suffix == DATA:
        return path.with_suffix(META)
    beside = Path(f"{path}{META}")
    return beside if not path.is_file() and beside.is_file() else None


def open_sigmf(path: Path, usual_rate: float) -> tuple[RawFile, float | None]:
    """The samples that a metadata file describes, and their rate if it gives one."""
    sigmf = _library()
    text = read_text(path)
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    try:
        return _described(sigmf, path, metadata, usual_rate)
    except (InputError, sigmf.error.SigMFError) as error:
        raise InputError(f"{path}: {error}") from None


def _described(
    sigmf: ModuleType, path: Path, metadata: Any, usual_rate: float
) -> tuple[RawFile, float | None]:
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError("it has no 'global' object, so it describes no recording")
    captures = metadata.setdefault("captures", [])
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise InputError("'captures' must be a list of objects")
    if not isinstance(metadata["global"].get("core:dataset", ""), str):
        raise InputError("core:dataset must be a file name")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        field = sigmf.SigMFFile(metadata={**metadata, "annotations": []}).get_global_field
        data = sigmf.sigmffile.get_dataset_filename_from_metadata(path, metadata)

    component = component_type("core:datatype", field("core:datatype"))
    channels = checks.whole("core:num_channels", field("core:num_channels", 1), 1, limits.ANTENNAS)
    rate = field("core:sample_rate")
    rate = None if rate is None else checks.positive("core:sample_rate", rate)
    if data is None:
        raise InputError(f"its data file, {path.with_suffix(DATA).name}, is missing")
    offset = whole(metadata["global"], "core:offset")
    starts = [whole(each, "core:sample_start") for each in captures]
    # Writers differ on whether captures count from the offset.
    offset *= min(starts, default=0) >= offset
    headers = sorted(
        (start - offset, whole(each, "core:header_bytes"))
        for start, each in zip(starts, captures, strict=True)
        if "core:header_bytes" in each
    )
    trailing = whole(metadata["global"], "core:trailing_bytes")
    samples = RawFile(Path(data), component, channels, headers, trailing)
    samples.events = to_events(captures, offset, rate or usual_rate)
    return samples, rate


def metadata_text(channels: int, sample_rate: float, events: Sequence[Event]) -> str:
    """The metadata of an interleaved cf32_le recording, whose first event is at sample 0."""
    recording = _library().SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": sample_rate,
            "core:num_channels": channels,
            "core:recorder": f"gr-multipath {__version__}",
        }
    )
    for capture in to_captures(events, sample_rate):
        recording.add_capture(capture.pop("core:sample_start"), capture)
    return recording.dumps() + "\n"


def _library() -> ModuleType:
    try:
        import sigmf
    except ImportError:
        raise InputError(
            f"SigMF needs the sigmf package, which {sys.executable} lacks; "
            "see 'The sigmf package' in docs/install.md"
        ) from None
    return sigmf
