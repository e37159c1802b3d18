# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, through the `sigmf` library."""

import contextlib
import json
import os
import posixpath
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from .. import checks
from .._version import __version__
from ..errors import InputError
from ..frames.events import Event
from ..link import limits
from ..text import decoded, read_text
from .archives import Archive, Span
from .captures import first_sample, to_captures, to_events, whole
from .raw import RawFile, component_type, file_size

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_MOST_METADATA = 1 << 30


class Stream(NamedTuple):
    """One recording's samples, their rate if it is given, its metadata, and the files behind it."""

    samples: RawFile
    rate: float | None
    metadata: dict[str, Any]
    paths: list[Path]


def sigmf_file(path: Path) -> Path | None:
    """The metadata, collection or archive that a name stands for, if it is SigMF at all."""
    if path.name.endswith((META, COLLECTION, *ARCHIVES)):
        return path
    if path.suffix == DATA:
        return path.with_suffix(META)
    if path.is_file() and (meta := path.with_suffix(META)).is_file():
        with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
            if json.loads(read_text(meta))["global"]["core:dataset"] == path.name:
                return meta
    beside = (Path(f"{path}{suffix}") for suffix in (META, COLLECTION, *ARCHIVES))
    return None if path.is_file() else next(filter(Path.is_file, beside), None)


def open_sigmf(path: Path, usual_rate: float) -> list[Stream]:
    """The recordings of a metadata file, a collection or an archive, in order."""
    if path.name.endswith(ARCHIVES):
        return _archived(Archive(path), usual_rate)
    document = _parsed(str(path), read_text(path, _MOST_METADATA))
    if path.suffix == COLLECTION:
        metas = (path.parent / (name + META) for name in _streams(str(path), document))
        streams = [stream for meta in metas for stream in open_sigmf(meta, usual_rate)]
        return [stream._replace(paths=[path, *stream.paths]) for stream in streams]

    def data(name: str | None) -> Span:
        file = path.parent / name if name else path.with_suffix(DATA)
        if not os.path.isfile(file):  # noqa: PTH113 - Path.is_file raises on a name too long.
            raise InputError(f"its data file, {file.name}, is missing")
        return Span.whole(file)

    stream = _stream(str(path), document, data, usual_rate)
    return [stream._replace(paths=[path, stream.samples.path])]


def _archived(archive: Archive, usual_rate: float) -> list[Stream]:
    def document(name: str) -> Any:
        if archive.sizes[name] > _MOST_METADATA:
            raise InputError(f"{archive.path}: {name} is too large for metadata")
        span, where = archive.span(name), f"{archive.path}: {name}"
        with span.path.open("rb") as file:
            file.seek(span.start)
            return _parsed(where, decoded(file.read(span.size), where))

    def named(suffix: str) -> list[str]:
        # macOS adds a "._" twin for each member.
        names = (name for name in archive.sizes if not posixpath.basename(name).startswith("._"))
        return [name for name in names if name.endswith(suffix)]

    metas, collections = named(META), named(COLLECTION)
    if len(collections) == 1:
        by_stem = {posixpath.basename(name).removesuffix(META): name for name in metas}
        stems = map(posixpath.basename, _streams(str(archive.path), document(collections[0])))
        metas = [by_stem[checks.choice(f"a stream of {archive.path}", s, by_stem)] for s in stems]
    elif len(metas) != 1:
        raise InputError(
            f"{archive.path} holds {len(metas)} recordings, and no one collection to order them"
        )

    def stream(meta: str) -> Stream:
        def data(name: str | None) -> Span:
            beside = posixpath.join(posixpath.dirname(meta), name or "")
            member = beside if name else meta.removesuffix(META) + DATA
            if member not in archive.sizes:
                raise InputError(f"its data file, {member}, is missing")
            return archive.span(member)

        found = _stream(f"{archive.path}: {meta}", document(meta), data, usual_rate)
        return found._replace(paths=[archive.path])

    return [stream(meta) for meta in metas]


def _parsed(where: str, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where} is not valid JSON: {error}") from None


def _streams(where: str, document: Any) -> list[str]:
    try:
        entries = document["collection"]["core:streams"]
        names = [each["name"] if isinstance(each, dict) else each[0] for each in entries]
        if any(isinstance(each, str) for each in entries):
            names = entries
        stems = [name.removesuffix(META) for name in names]
    except (KeyError, TypeError, IndexError, AttributeError):
        raise InputError(f"{where} has no list of names in core:streams") from None
    checks.whole(f"the number of streams in {where}", len(stems), 1, limits.ANTENNAS)
    if len(set(stems)) < len(stems) or any("\0" in stem for stem in stems):
        raise InputError(f"{where} names a stream twice, or by no usable name")
    return stems


def _stream(
    where: str, metadata: Any, data: Callable[[str | None], Span], usual_rate: float
) -> Stream:
    sigmf = _library()
    try:
        if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
            raise InputError("it has no 'global' object, so it describes no recording")
        captures = metadata.setdefault("captures", [])
        if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
            raise InputError("'captures' must be a list of objects")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            field = sigmf.SigMFFile(metadata={**metadata, "annotations": []}).get_global_field
        component = component_type("core:datatype", field("core:datatype"))
        channels = field("core:num_channels", 1)
        channels = checks.whole("core:num_channels", channels, 1, limits.ANTENNAS)
        rate, dataset = field("core:sample_rate"), field("core:dataset")
        rate = None if rate is None else checks.real("core:sample_rate", rate, 1e-9)
        if dataset is not None and (not isinstance(dataset, str) or "\0" in dataset):
            raise InputError("core:dataset must be a file name")
        span = data(dataset)

        offset = first_sample(metadata)
        starts = [whole(each, "core:sample_start") for each in captures]
        headers = sorted(
            (start - offset, whole(each, "core:header_bytes"))
            for start, each in zip(starts, captures, strict=True)
            if "core:header_bytes" in each
        )
        after = max(0, file_size(span.path) - span.start - span.size)
        trailing = after + whole(metadata["global"], "core:trailing_bytes")
        samples = RawFile(span.path, component, channels, [(0, span.start), *headers], trailing)
        samples.events, samples.keeps = to_events(captures, offset, rate or usual_rate), span.keeps
        return Stream(samples, rate, metadata, [])
    except (InputError, sigmf.error.SigMFError) as error:
        raise InputError(f"{where}: {error}") from None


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
