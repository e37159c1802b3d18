# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of one recording as a task, and the pieces' results joined again."""

import dataclasses
import json
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..errors import NotFiniteError
from ..estimation.estimator import Estimator
from ..estimation.result import Estimate
from ..files.recording import Grids, Reading, open_input
from ..files.results import plain
from ..frames.aligner import SETTLING_S, Aligner
from ..frames.ofdm import demodulate
from ..frames.recorded import frames_in
from ..link.link import Link


class Piece(NamedTuple):
    """From `start` to `stop` in samples, or in frames if the files hold grids."""

    files: tuple[str, ...]
    reading: Reading
    link: Link
    options: dict[str, Any]
    start: int
    stop: int


def grid_estimates(grids: Grids, estimator: Estimator, frames: range) -> Iterator[Estimate | None]:
    """None for a grid that is not finite."""
    for frame in frames:
        try:
            yield dataclasses.replace(estimator.estimate(grids.grid(frame)), frame=frame)
        except NotFiniteError:
            yield None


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
        places = range(start * link.ofdm.frame_len, stop * link.ofdm.frame_len, link.ofdm.frame_len)
        found += zip(places, grid_estimates(recording, estimator, range(start, stop)), strict=True)
    else:
        aligner = Aligner(link, options.get("max_doppler_hz"), settling_s)
        first, last = start - link.ofdm.frame_len / 2, stop + link.ofdm.frame_len / 2
        aligner.on_not_finite = lambda at: found.extend([(at, None)] * (first <= at < last))
        span = max(0, start - aligner.memory), stop + aligner.memory
        for frame in frames_in(recording, aligner, *span):
            if first <= frame.start_sample < last:
                # In single precision, as between the blocks.
                estimate = estimator.estimate(
                    demodulate(link.ofdm, frame.samples).astype(np.complex64)
                )
                estimate.start_sample, estimate.rx_time = frame.start_sample, frame.rx_time
                if frame.tuning and estimate.calibration != "none":
                    estimate.calibration = "stale"
                found.append((frame.start_sample, estimate))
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
