# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that demodulates frames."""

import os
from typing import Any

import numpy as np
from gnuradio import gr

from ..frames.ofdm import demodulate
from ..link.link import Link, as_link
from .buffers import grid_item_len
from .guard import Guarded, guarded, log
from .messages import add_tags, read_tags
from .ports import ManyPorts


class grid_assembler(Guarded, ManyPorts):
    """Turns each frame's samples into one item: its grid, flat, then zeros up to `item_len`.

    One input for each antenna. The grid is [antenna, symbol, subcarrier], and keeps the tags of
    the frame's first sample. A `frame` tag begins a frame; without tags, frames follow one another
    from sample 0.

    Args:
        link: What is on the air, or the name of its file.
    """

    def __init__(self, link: Link | str | os.PathLike[str]) -> None:
        link = as_link(link)
        self.item_len = grid_item_len(link)
        ports = link.receiver.antennas
        gr.basic_block.__init__(
            self, "grid_assembler", [np.complex64] * ports, [(np.complex64, self.item_len)]
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._ofdm = link.ofdm
        self._samples = np.empty((ports, link.ofdm.frame_len), np.complex64)
        self._held = 0
        self._tags: dict[str, Any] = {}

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # The tags of frames that must wait would be read again in every call.
        available = min(*map(len, inputs), len(outputs[0]) * self._ofdm.frame_len)
        first = self.nitems_read(0)
        tags = read_tags(self, available)
        starts = sorted(place - first for place, tag in tags.items() if "frame" in tag)
        used = made = 0
        while used < available and made < len(outputs[0]):
            if self._held and used in starts:
                log.warning("grid_assembler dropped a frame of only %d samples", self._held)
                self._held = 0
            if self._held == 0:
                self._tags = {"start_sample": first + used, **tags.get(first + used, {})}
            stop = next((start for start in starts if start > used), available)
            count = min(stop - used, self._ofdm.frame_len - self._held)
            for row, samples in zip(self._samples, inputs, strict=True):
                row[self._held : self._held + count] = samples[used : used + count]
            used += count
            self._held += count
            if self._held == self._ofdm.frame_len:
                grid = demodulate(self._ofdm, self._samples).ravel()
                outputs[0][made, : grid.size] = grid
                outputs[0][made, grid.size :] = 0
                add_tags(self, 1, made, self._tags)
                made += 1
                self._held = 0
        self.consume_each(used)
        return made
