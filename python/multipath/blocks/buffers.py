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


def widen_outputs(block: Any, ports: int, least: int = 0) -> int:
    """Larger buffers, since each call of a Python block costs time for every port."""
    size = max(8192, min(1 << 17, (1 << 20) // ports), min(least, (1 << 24) // ports))
    for port in range(ports):
        block.set_min_output_buffer(port, size)
    return size
