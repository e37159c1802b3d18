# SPDX-License-Identifier: GPL-3.0-or-later
"""Sizes of the scheduler's buffers and items."""

import math
from typing import Any

from ..link.link import Link


def grid_item_len(link: Link) -> int:
    """The complex values in a stream item that holds one grid.

    Padded to a whole page: the scheduler would otherwise need thousands of items to fill pages.
    """
    return math.ceil(math.prod(link.grid_shape) / 512) * 512


def usual_size(ports: int) -> int:
    """Larger than GNU Radio's, since each call of a Python block costs time for every port."""
    return max(8192, min(1 << 18, (1 << 20) // ports))


def widen_outputs(block: Any, ports: int, least: int = 0) -> int:
    size = max(usual_size(ports), min(least, (1 << 24) // ports))
    for port in range(ports):
        block.set_min_output_buffer(port, size)
    return size
