# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of GNU Radio's File Meta Sink, read without GNU Radio."""

import io
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import checks
from ..errors import InputError
from ..frames.clock import Time, checked_time, later, seconds_between
from ..frames.events import Event
from ..link import limits
from .raw import RawFile, file_size

_HEADER, _MOST_EXTRAS, _DEEPEST = 149, 1 << 20, 20
_TYPES = {0: "<i1", 1: "<i2", 2: "<i4", 5: "<f4", 6: "<f8"}
_TRUE, _FALSE, _SYMBOL, _NIL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0, 1, 2, 6, 7, 8, 9, 10, 12
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
_ITEM_SIZES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def header_file(path: Path) -> Path | None:
    """The file that holds a recording's headers, if it has any: itself, or FILE.hdr."""
    for file in (Path(f"{path}.hdr"), path):
        if file.is_file() and file_size(file) >= _HEADER:
            with file.open("rb") as opened:
                start = opened.read(_HEADER)
            if start[0] in (_PAIR, _DICT) and b"strt" in start and b"rx_rate" in start:
                return file
    return None


def open_meta_sink(path: Path, headers: Path) -> tuple[RawFile, float]:
    """The samples and their rate."""
    try:
        return _opened(path, headers)
    except InputError as error:
        raise InputError(f"{headers}: {error}") from None


def _opened(path: Path, headers: Path) -> tuple[RawFile, float]:
    attached, size = headers == path, file_size(path)
    gaps: list[tuple[int, int]] = []
    events: list[Event] = []
    foreseen: list[Time] = []
    forms, rates, sample, end = set(), [], 0, 0
    for header, length, held in _segments(headers, attached):
        if header.get("cplx") is not True:
            raise InputError("its samples are real-valued; complex ones are needed")
        kind = checks.whole("type", header.get("type"), 0, 6)
        if kind not in _TYPES:
            raise InputError("its samples are long integers, which are not read")
        component = np.dtype(_TYPES[kind])
        item = checks.whole("size", header.get("size"), 1, 16 * limits.ANTENNAS)
        forms.add((component, max(1, item // (2 * component.itemsize))))
        if len(forms) > 1:
            raise InputError("its segments differ in their type")
        ((_, channels),) = forms
        gaps.append((sample, length * attached))
        end += length * attached + held
        frequency = checks.real("rx_freq", header["rx_freq"]) if "rx_freq" in header else None
        time = checked_time("rx_time", header.get("rx_time"))
        rate = checks.real("rx_rate", header.get("rx_rate"), 1e-9)
        # The sink repeats its last time at any other tag, and counts on from that by items.
        is_news = all(abs(seconds_between(each, time)) * rate > 0.5 for each in foreseen)
        foreseen = [time, later(time, min(held / item / rate, 2**53))]
        known = events.pop() if events and events[-1].sample == sample else Event(sample)
        events.append(Event(sample, time if is_news else known.time, None, frequency))
        rates += [rate] * bool(held)
        sample += held // (2 * component.itemsize * channels)
    if not rates:
        raise InputError("it holds no samples")
    if max(rates) > (1 + 1e-6) * min(rates):
        raise InputError(f"its rate changes, from {min(rates):.9g} to {max(rates):.9g}")
    samples = RawFile(path, component, channels, gaps, max(0, size - end) * attached)
    samples.events = events
    return samples, rates[0]


def _segments(path: Path, attached: bool) -> Iterator[tuple[dict[str, Any], int, int]]:
    """Each header with its extras, its length, and the bytes of samples that it stands for."""
    size = file_size(path)
    with path.open("rb") as file:
        while (at := file.tell()) + _HEADER <= size:
            header = _dictionary(file.read(_HEADER), at)
            length = checks.whole("strt", header.get("strt"), _HEADER, _HEADER + _MOST_EXTRAS)
            held = checks.whole("bytes", header.get("bytes"), 0, 2**63 - 1)
            if at + length > size:
                break
            if length > _HEADER:
                header = _dictionary(file.read(length - _HEADER), at) | header
            left = size - file.tell()
            if attached:
                following = file.read(_HEADER)
                # A recorder that was killed leaves its last header saying that nothing follows.
                if held > left or (not held and left and b"strt" not in following):
                    if held:
                        warnings.warn(f"{path} was cut short; what is whole is read", stacklevel=2)
                    held = left
                file.seek(at + length + held)
            elif not held and not left:
                held = 1 << 62 if file_size(Path(str(path)[:-4])) else 0
            yield header, length, held


def _dictionary(data: bytes, at: int) -> dict[str, Any]:
    stream, found = io.BytesIO(data), {}
    try:
        while (tag := _unpack(stream, "B")) in (_PAIR, _DICT):
            key, value = _value(stream, 0)
            found[key] = value
        if tag != _NIL:
            raise ValueError
    except (struct.error, ValueError, TypeError, IndexError):
        raise InputError(f"the header at byte {at} is damaged") from None
    return found


def _unpack(stream: BinaryIO, form: str) -> Any:
    return struct.unpack(form, stream.read(struct.calcsize(form)))[0]


def _value(stream: BinaryIO, depth: int) -> Any:
    """One serialised PMT. A uniform vector is passed over."""
    tag = _unpack(stream, "B")
    if depth > _DEEPEST:
        raise ValueError
    if tag in _NUMBERS:
        return _unpack(stream, _NUMBERS[tag])
    if tag in (_TRUE, _FALSE, _NIL):
        return {_TRUE: True, _FALSE: False, _NIL: None}[tag]
    if tag == _SYMBOL:
        return stream.read(_unpack(stream, ">H")).decode(errors="replace")
    if tag == _UNIFORM:
        size = _ITEM_SIZES[_unpack(stream, "B") & 0x7F] * _unpack(stream, ">I")
        stream.seek(_unpack(stream, "B") + size, io.SEEK_CUR)
        return None
    if tag not in (_PAIR, _DICT, _VECTOR, _TUPLE):
        raise ValueError
    count = 2 if tag in (_PAIR, _DICT) else _unpack(stream, ">I")
    return tuple(_value(stream, depth + 1) for _ in range(count))
