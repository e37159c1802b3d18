# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of one recording as a task, and the pieces' results joined again."""

import json
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..estimation.estimator import Estimator
from ..estimation.result import Estimate
from ..files.recording import Grids, Reading, open_input
from ..files.results import plain
from ..frames.aligner import SETTLING_S, Aligner
from ..frames.recorded import frames_in
from ..link.link import Link
from .frames import of_frame, of_grid


class Piece(NamedTuple):
    """From `start` to `stop` in samples, or in frames if the files hold grids."""

    files: tuple[str, ...]
    reading: Reading
    link: Link
    options: dict[str, Any]
    start: int
    stop: int


def work(piece: Piece) -> str:
    """A line of JSON for each frame: its place, and its result or null if it is not finite.

    Frames within half a frame of either end are there too, so that none falls between two pieces.
    """
    link, start, stop = piece.link, piece.start, piece.stop
    found: list[tuple[int, Estimate | None]] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They were given when the work was planned.
        recording = open_input(piece.files, link, piece.reading)
        options = dict(piece.options)
        settling_s = options.pop("settling_s", SETTLING_S)
        estimator = Estimator(link, **options)
    if isinstance(recording, Grids):
        for number in range(start, stop):
            estimate = of_grid(estimator.estimate, (number, recording.grid(number)))
            found.append((number * link.ofdm.frame_len, estimate))
    else:
        aligner = Aligner(link, options.get("max_doppler_hz"), settling_s)
        first, last = start - link.ofdm.frame_len / 2, stop + link.ofdm.frame_len / 2
        aligner.on_not_finite = lambda at: found.extend([(at, None)] * (first <= at < last))
        span = max(0, start - aligner.memory), stop + aligner.memory
        for frame in frames_in(recording, aligner, *span):
            if first <= frame.start_sample < last:
                found.append((frame.start_sample, of_frame(estimator.estimate, link, frame)))
    found.sort(key=lambda pair: pair[0])
    return "".join(json.dumps([at, each and plain(each)]) + "\n" for at, each in found)


def joined(pieces: Iterable[str], link: Link) -> Iterator[Estimate | None]:
    """The frames of `work`'s texts in order, each once and with its number."""
    number, last = 0, -np.inf
    for text in pieces:
        seam = last + link.ofdm.frame_len / 2
        for line in text.splitlines():
            at, result = json.loads(line)
            if at >= seam:
                yield result and Estimate.from_dict(result | {"frame": number}, link)
                number, last = number + 1, at
