# SPDX-License-Identifier: GPL-3.0-or-later
"""Results and frame tags as PMTs."""

import functools
from typing import Any

import numpy as np
import pmt

from ..estimation.result import Estimate
from ..link.link import Link

PATHS = pmt.intern("paths")
#: The tags on a frame's first sample, and on its grid. Each is a field of the result.
FRAME_TAGS = ("frame", "start_sample", "rx_time")

symbol = functools.cache(pmt.intern)


def to_pmt(value: Any) -> Any:
    """As `pmt.to_pmt`, but quicker, and with a time as UHD writes it."""
    if isinstance(value, np.ndarray):
        kinds = {"c": pmt.init_c64vector, "f": pmt.init_f64vector, "i": pmt.init_s32vector}
        return kinds[value.dtype.kind](len(value), value.tolist())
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
    return Estimate.from_dict(pmt.to_python(message), link)


def frame_tags(block: Any, count: int) -> dict[int, dict[str, Any]]:
    """The frame tags on the next `count` items of port 0, by place in the stream."""
    found: dict[int, dict[str, Any]] = {}
    for tag in block.get_tags_in_window(0, 0, count):
        key = pmt.symbol_to_string(tag.key) if pmt.is_symbol(tag.key) else None
        if key in FRAME_TAGS:
            found.setdefault(tag.offset, {})[key] = pmt.to_python(tag.value)
    return found


def add_tags(block: Any, port: int, offset: int, tags: dict[str, Any]) -> None:
    for key, value in tags.items():
        block.add_item_tag(port, offset, symbol(key), to_pmt(value))
