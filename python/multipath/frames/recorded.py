# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's frames, without a flowgraph."""

from collections.abc import Iterator

from ..files.recording import Recording
from ..link.link import Link
from .aligner import Aligner, Frame
from .counts import Counts


def frames_in(
    recording: Recording, link: Link, max_doppler_hz: float | None, counts: Counts
) -> Iterator[Frame]:
    """Reads no further than the frames are asked for, and keeps `counts` up to date."""
    aligner = Aligner(link, max_doppler_hz)
    aligner.counts = counts
    piece = max(1024, (1 << 19) // recording.channels)
    for start in range(0, recording.length, piece):
        count = min(piece, recording.length - start)
        events = [event for event in recording.events if start <= event.sample < start + count]
        yield from aligner.push(recording.read(start, count), events)
    yield from aligner.finish()
