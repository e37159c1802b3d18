# SPDX-License-Identifier: GPL-3.0-or-later
"""Find each user's paths in every frame of a recording."""

import argparse
import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from tqdm import tqdm

from ..display.table import table
from ..estimation.result import Estimate
from ..files.atomic import replacing
from ..files.recording import Recording, open_recording
from ..files.results import header, result_format, text
from ..frames.counts import Counts
from ..link.link import Link
from ..tracking.tracker import Tracker
from . import options
from .console import counted, progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help=".jsonl or .csv (default: print a table)"
    )
    options.add_tracking(parser)
    options.add_estimator(parser)


def run(arguments: argparse.Namespace) -> None:
    link = Link.load(arguments.link)
    recording = open_recording(arguments.recording, link, arguments.format)
    if arguments.output:
        options.check_not_input(arguments.output, [*recording.paths, arguments.link])
    from ..blocks.playback import play

    with _output(arguments.output) as write, progress(recording.length, "S", scaled=True) as bar:
        settings = options.estimator_options(arguments)
        follow = Tracker(link).update if arguments.track else lambda estimate: estimate
        counts = play(
            recording,
            link,
            settings,
            lambda estimate: write(follow(estimate)),
            lambda done: bar.update(done - bar.n),
        )
    say(summary(counts, recording, link))


@contextlib.contextmanager
def _output(path: Path | None) -> Iterator[Callable[[Estimate], object]]:
    if path is None:
        yield lambda estimate: tqdm.write(table(estimate) + "\n", file=sys.stdout)
        return
    format = result_format(path)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(header(format))
        yield lambda estimate: file.write(text(estimate, format))


def summary(counts: Counts, recording: Recording, link: Link) -> str:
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
    if recording.length < link.ofdm.frame_len:
        parts.append(f"a frame takes {link.ofdm.frame_len}, so check the file and --format")
    elif not counts.frames:
        parts.append(
            "check that a user was sending, that the link's pilots, subcarriers, fft_len and "
            "cp_len are the sender's, that --format is right, and that --max-doppler-hz covers "
            "the carrier offset"
        )
    return "; ".join(parts)
