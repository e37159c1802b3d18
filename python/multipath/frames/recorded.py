# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's frames, without a flowgraph."""

import bisect
from collections.abc import Callable, Iterator

import numpy as np

from ..files.recording import Recording
from ..threads import in_order
from .aligner import Aligner, Frame

#: With a period, a read covers this many at most, unless that is only a few samples.
_PERIODS, _LEAST_PIECE = 12, 4096


def frames_in(
    recording: Recording,
    aligner: Aligner,
    start: int = 0,
    stop: int | None = None,
    read_ahead: bool = False,
    on_progress: Callable[[int], object] = lambda samples: None,
) -> Iterator[Frame]:
    """Those from a fresh aligner, from about `start` to about `stop`.

    It reads only as it is asked, or a little ahead on a thread of its own.
    """
    events, places = recording.events, [event.sample for event in recording.events]
    heeded = bisect.bisect_left(places, start)
    if start:
        aligner.seek(start, events[:heeded])
    stop = recording.length if stop is None else min(stop, recording.length)
    piece = max(1024, (1 << (20 if read_ahead else 19)) // recording.channels)
    if aligner.period is not None:  # Frames then come one by one, and others wait for them.
        piece = min(piece, max(_LEAST_PIECE, round(_PERIODS * aligner.period)))

    def read(at: int) -> np.ndarray:
        return recording.read(at, min(piece, stop - at))

    for samples in in_order(read, range(aligner.position, stop, piece), read_ahead, 2):
        end = aligner.position + samples.shape[1]
        first, heeded = heeded, max(heeded, bisect.bisect_left(places, end))
        yield from aligner.push(samples, events[first:heeded])
        on_progress(samples.shape[1])
    if stop == recording.length:
        yield from aligner.finish()
