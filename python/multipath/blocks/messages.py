# SPDX-License-Identifier: GPL-3.0-or-later
"""Results and frame tags as PMTs."""

import functools
from collections.abc import Collection
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..errors import InputError
from ..estimation.result import Estimate, check_scene
from ..frames.clock import checked_time
from ..frames.events import Event
from ..link.link import Link

PATHS, STATUS = pmt.intern("paths"), pmt.intern("status")
#: The tags on a frame's first sample, and on its grid.
FRAME_TAGS = ("frame", "start_sample", "rx_time", "tuning")
#: UHD's names for what an event holds, and our own for a count of lost samples.
_EVENT_TAGS = {"time": "rx_time", "rate": "rx_rate", "frequency": "rx_freq", "missing": "rx_lost"}

_VECTORS = {
    np.complex128: pmt.init_c64vector,
    np.complex64: pmt.init_c32vector,
    np.float64: pmt.init_f64vector,
    np.float32: pmt.init_f32vector,
    np.int64: pmt.init_s32vector,
}

symbol = functools.cache(pmt.intern)


def to_pmt(value: Any) -> Any:
    """As `pmt.to_pmt`, but quicker, and with a time as UHD writes it."""
    if isinstance(value, np.ndarray):
        return _VECTORS[value.dtype.type](len(value), value.tolist())
    if isinstance(value, dict):
        out = pmt.make_dict()
        for key, item in reversed(value.items()):
            out = pmt.dict_add(out, symbol(key), to_pmt(item))
        return out
    if isinstance(value, list):
        out = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, item in enumerate(value):
            pmt.vector_set(out, index, to_pmt(item))
        return out
    if isinstance(value, tuple):
        return pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    if isinstance(value, str):
        return symbol(value)
    if isinstance(value, bool):
        return pmt.from_bool(value)
    return pmt.from_long(value) if isinstance(value, int) else pmt.from_double(value)


def to_estimate(message: Any, link: Link | None = None) -> Estimate:
    try:
        estimate = Estimate.from_dict(pmt.to_python(message), link)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, RuntimeError) as error:
        raise InputError(f"it is not a result ({type(error).__name__}: {error})") from None
    if link is not None:
        check_scene(link, estimate.users)
    return estimate


def read_tags(
    block: Any, count: int, keys: Collection[str] = FRAME_TAGS, port: int = 0
) -> dict[int, dict[str, Any]]:
    """The named tags on a port's next `count` items, in order of their place in the stream."""
    found: dict[int, dict[str, Any]] = {}
    for tag in block.get_tags_in_window(port, 0, count):
        key = pmt.symbol_to_string(tag.key) if pmt.is_symbol(tag.key) else ""
        if key in keys:
            found.setdefault(tag.offset, {})[key] = pmt.to_python(tag.value)
    return dict(sorted(found.items()))


def read_events(block: Any, count: int) -> list[Event]:
    """What a radio's tags say of port 0's next `count` samples."""
    events = []
    for sample, tags in read_tags(block, count, _EVENT_TAGS.values()).items():
        fields: dict[str, Any] = {}
        for field, key in _EVENT_TAGS.items():
            if key in tags:
                check = checked_time if field == "time" else checks.real
                fields[field] = check(f"the tag {key}", tags[key])
        events.append(Event(sample, **fields))
    return events


def event_tags(event: Event) -> dict[str, Any]:
    tags = {key: getattr(event, field) for field, key in _EVENT_TAGS.items()}
    return {key: value for key, value in tags.items() if value is not None}


def add_tags(block: Any, ports: int, place: int, tags: dict[str, Any]) -> None:
    """On each of a block's outputs, which are in step, `place` items into what it is writing."""
    offset, add = block.nitems_written(0) + place, block.add_item_tag
    for key, value in tags.items():
        pair = symbol(key), to_pmt(value)
        for port in range(ports):
            add(port, offset, *pair)
