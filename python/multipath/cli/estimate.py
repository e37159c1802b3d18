# SPDX-License-Identifier: GPL-3.0-or-later
"""Find each user's paths in every frame of a recording."""

import argparse
import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import checks
from ..campaign.engine import cores
from ..campaign.frames import of_frame, of_grid
from ..display.table import table
from ..estimation.estimator import Estimator
from ..estimation.result import Estimate
from ..estimation.warm_start import WarmStart
from ..files.outputs import provenance, writing
from ..files.recording import Files, Grids, open_input
from ..frames.aligner import Aligner
from ..frames.counts import Counts
from ..frames.mistakes import likely_mistake
from ..frames.recorded import frames_in
from ..link.link import Link
from ..link.toml_file import own_files
from ..threads import in_order
from ..tracking.tracker import Tracker
from . import options
from .console import counted, progress, say

#: The frames that may wait for each thread, and the samples that they may hold.
_AHEAD, _AHEAD_SAMPLES = 16, 1 << 22


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    kinds = ".jsonl, .csv, .parquet, .mat or .sigmf-meta (default: print a table)"
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=kinds)
    parser.add_argument(
        "--workers", type=int, metavar="N", help="threads (default: one for each core)"
    )
    parser.add_argument(
        "--warm-start",
        action="store_true",
        help="start each frame from the paths of the one before; quicker where they move slowly",
    )
    options.add_run(parser)
    options.add_estimator(parser)


def run(arguments: argparse.Namespace) -> None:
    link, settings = Link.load(arguments.link), options.estimator_options(arguments)
    workers = cores() if arguments.workers is None else arguments.workers
    workers = checks.whole("--workers", workers, 1, 4096)
    recording = open_input(arguments.recording, link, options.reading(arguments))
    output: Any = contextlib.nullcontext(lambda each: tqdm.write(table(each) + "\n", sys.stdout))
    if arguments.output:
        options.check_not_input(arguments.output, [*recording.paths, *own_files(arguments.link)])
        record = settings | options.settling(arguments) | {"track": arguments.track}
        record |= {"warm_start": True} if arguments.warm_start else {}
        output = writing(arguments.output, link, provenance(link, record), recording.metadata)
    tracker = Tracker(link) if arguments.track else None
    estimator = Estimator(link, **settings)
    estimating = WarmStart(estimator).estimate if arguments.warm_start else estimator.estimate
    threads = min(workers - 1, 1) if arguments.warm_start else workers - 1
    frame_size = link.receiver.antennas * link.ofdm.frame_len
    ahead = workers * min(max(_AHEAD_SAMPLES // frame_size, 2), _AHEAD)

    def report(work: Callable[[Any], Estimate | None], items: Iterable[Any]) -> int:
        """Returns the number of items that were not finite."""
        skipped = 0
        for estimate in in_order(work, items, threads, ahead, not arguments.warm_start):
            if estimate is None:
                skipped += 1
            else:
                write(tracker.update(estimate) if tracker else estimate)
        return skipped

    if isinstance(recording, Grids):
        with output as write, progress(recording.length, "frame") as bar:
            skipped = report(partial(of_grid, estimating), _numbered(recording, bar.update))
        words = f"estimated {counted(recording.length - skipped, 'grid')}"
        return say(words + f"; skipped {skipped} with NaN or infinite values" * bool(skipped))

    # A spare thread puts the search ahead, so frames are waiting whenever it runs on one core.
    searching = workers + 1 if workers > 1 and link.ofdm.period is None else workers
    aligner = Aligner(
        link, arguments.max_doppler_hz, **options.settling(arguments), threads=searching
    )
    with output as write, progress(recording.length, "S", scaled=True) as bar:
        frames = frames_in(recording, aligner, read_ahead=workers > 1, on_progress=bar.update)
        skipped = report(partial(of_frame, estimating, link), frames)
    aligner.counts.frames -= skipped
    aligner.counts.not_finite += skipped
    say(summary(aligner.counts, recording, link, arguments.max_doppler_hz))


def _numbered(grids: Grids, on_read: Callable[[], object]) -> Iterator[tuple[int, np.ndarray]]:
    for number in range(grids.length):
        yield number, grids.grid(number)
        on_read()


def summary(counts: Counts, recording: Files, link: Link, max_doppler_hz: float | None) -> str:
    """What became of the recording, and what to check if nothing did."""
    found = counted(counts.frames, "frame") if counts.frames else "no frames"
    parts = [f"found {found} in {counted(recording.length, 'sample')}"]
    for count, words in (
        (counts.not_finite, "skipped {} with NaN or infinite samples"),
        (counts.cut, "skipped {} cut short by the recording's ends"),
        (counts.lost, "lost {} to gaps and retunes"),
        (counts.missed, "missed {} that the period called for"),
        (counts.clipped, "saw clipping in {}"),
    ):
        if count:
            parts.append(words.format(counted(count, "frame")))
    if not counts.frames and (mistake := likely_mistake(recording, link, max_doppler_hz)):
        parts.append(f"it seems that {mistake}")
    elif recording.length < link.ofdm.frame_len:
        parts.append(f"a frame takes {link.ofdm.frame_len}, so check the file and --format")
    elif not counts.frames:
        parts.append(
            "check that a user was sending, that the link's pilots, subcarriers, fft_len and "
            "cp_len are the sender's, that --format is right, and that --max-doppler-hz covers "
            "the carrier offset"
        )
    return "; ".join(parts)
