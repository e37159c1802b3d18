# SPDX-License-Identifier: GPL-3.0-or-later
"""Find each user's paths in every frame of a recording."""

import argparse
import contextlib
import sys
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..campaign.pieces import grid_estimates
from ..display.table import table
from ..estimation.estimator import Estimator
from ..estimation.result import Estimate
from ..files.outputs import Write, provenance, writing
from ..files.recording import Files, Grids, open_input
from ..frames.counts import Counts
from ..frames.mistakes import likely_mistake
from ..link.link import Link
from ..link.toml_file import own_files
from ..tracking.tracker import Tracker
from . import options
from .console import counted, progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    kinds = ".jsonl, .csv, .parquet, .mat or .sigmf-meta (default: print a table)"
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=kinds)
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="threads (default: 1)")
    options.add_run(parser)
    options.add_estimator(parser)


def run(arguments: argparse.Namespace) -> None:
    link, settings = Link.load(arguments.link), options.estimator_options(arguments)
    recording = open_input(arguments.recording, link, options.reading(arguments))
    output: Any = contextlib.nullcontext(lambda each: tqdm.write(table(each) + "\n", sys.stdout))
    if arguments.output:
        options.check_not_input(arguments.output, [*recording.paths, *own_files(arguments.link)])
        record = provenance(
            link, settings | options.settling(arguments) | {"track": arguments.track}
        )
        output = writing(arguments.output, link, record, recording.metadata)
    tracker = Tracker(link) if arguments.track else None
    with output as write:

        def report(estimate: Estimate) -> None:
            write(tracker.update(estimate) if tracker else estimate)

        if isinstance(recording, Grids):
            words = _from_grids(recording, Estimator(link, **settings), report)
        else:
            from ..blocks.playback import play

            with progress(recording.length, "S", scaled=True) as bar:
                threaded = settings | options.settling(arguments) | {"workers": arguments.workers}
                counts = play(recording, link, threaded, report, lambda at: bar.update(at - bar.n))
            words = summary(counts, recording, link, arguments.max_doppler_hz)
    say(words)


def _from_grids(grids: Grids, estimator: Estimator, report: Write) -> str:
    skipped = 0
    with progress(grids.length, "frame") as bar:
        for estimate in grid_estimates(grids, estimator, range(grids.length)):
            skipped += estimate is None
            if estimate is not None:
                report(estimate)
            bar.update()
    words = f"estimated {counted(grids.length - skipped, 'grid')}"
    return words + f"; skipped {skipped} with NaN or infinite values" * bool(skipped)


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
