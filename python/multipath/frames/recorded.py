# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's frames, without a flowgraph."""

import bisect
from collections.abc import Iterator

from ..files.recording import Recording
from .aligner import Aligner, Frame


def frames_in(
    recording: Recording, aligner: Aligner, start: int = 0, stop: int | None = None
) -> Iterator[Frame]:
    """Those from a fresh aligner, from about `start` to about `stop`. Reads only as it is asked."""
    events, places = recording.events, [event.sample for event in recording.events]
    heeded = bisect.bisect_left(places, start)
    if start:
        aligner.seek(start, events[:heeded])
    stop = recording.length if stop is None else min(stop, recording.length)
    piece = max(1024, (1 << 19) // recording.channels)
    for at in range(aligner.position, stop, piece):
        count = min(piece, stop - at)
        first, heeded = heeded, max(heeded, bisect.bisect_left(places, at + count))
        yield from aligner.push(recording.read(at, count), events[first:heeded])
    if stop == recording.length:
        yield from aligner.finish()
