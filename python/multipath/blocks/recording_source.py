# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that plays a recording."""

import bisect
import os
from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from .. import checks
from ..files.recording import FileName, Reading, Recording, open_recording
from ..link.link import Link, as_link
from .buffers import widen_outputs
from .guard import WORK_DONE, Guarded, guarded
from .messages import add_tags, event_tags


class Player(Guarded, gr.sync_block):
    """A source with one output for each of a recording's channels."""

    def __init__(self, recording: Recording, repeat: bool = False) -> None:
        gr.sync_block.__init__(self, "recording_source", None, [np.complex64] * recording.channels)
        widen_outputs(self, recording.channels)
        self._recording = recording
        self._repeat = repeat
        self._places = [event.sample for event in recording.events]
        self.position = 0

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        recording = self._recording
        if self._repeat and self.position == recording.length:
            self.position = 0
        start, count = self.position, min(len(outputs[0]), recording.length - self.position)
        if count == 0:
            return WORK_DONE
        for output, row in zip(outputs, recording.read(start, count), strict=True):
            output[:count] = row
        first, last = (bisect.bisect_left(self._places, at) for at in (start, start + count))
        for event in recording.events[first:last]:
            add_tags(self, len(outputs), event.sample - start, event_tags(event))
        self.position += count
        return count


class recording_source(Player):
    """Plays anything that `gr_multipath estimate` reads, with one output for each antenna.

    Times, retunes and gaps in the metadata become tags, as a radio would set them.

    Args:
        link: What is on the air, or the name of its file.
        files: One file of all antennas, or one for each in order.
        format: SigMF's name for the samples in files without metadata; the default is cf32_le.
        variable, axes: Which array of a NumPy or MATLAB file, and the order of its axes.
        repeat: Start over at the end.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        files: FileName | Sequence[FileName],
        *,
        format: str | None = None,
        variable: str | None = None,
        axes: str | None = None,
        repeat: bool = False,
    ) -> None:
        names = [files] if isinstance(files, (str, os.PathLike)) else files
        recording = open_recording(names, as_link(link), Reading(format, variable, axes))
        Player.__init__(self, recording, checks.flag("repeat", repeat))
