# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw a whole run of results over time, or one frame."""

import argparse
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.result import Estimate
from ..files.loading import load_results
from ..files.recording import Files, Grids, open_input
from ..frames.ofdm import demodulate
from ..link.link import Link
from . import options
from .console import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "results", type=Path, metavar="RESULTS", help="as estimate, batch or path_logger wrote them"
    )
    add("-o", "--output", type=Path, required=True, metavar="PICTURE", help=".png, .pdf or .svg")
    add("--frame", type=int, metavar="N", help="draw this frame alone")
    add("--link", type=Path, help="the link file; gives a run its time in seconds")
    add(
        "--spectrum",
        type=Path,
        nargs="+",
        metavar="RECORDING",
        help="draw the frame over its delay-angle spectrum in this recording; needs --link",
    )
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    options.check_picture(arguments.output)
    if arguments.spectrum and not arguments.link:
        raise InputError("--spectrum needs --link")
    link = Link.load(arguments.link) if arguments.link else None
    frames = load_results(arguments.results, link)
    if not frames:
        raise InputError(f"{arguments.results} holds no frames")
    if arguments.frame is None and not arguments.spectrum and len(frames) > 1:
        from ..display import plots, run_plots

        plots.save(run_plots.run_figure(frames, link), arguments.output)
    else:
        frame = next((each for each in frames if arguments.frame in (None, each.frame)), None)
        if frame is None:
            span = f"{frames[0].frame} to {frames[-1].frame}"
            raise InputError(
                f"{arguments.results} has no frame {arguments.frame}; it runs from {span}"
            )
        grid = None
        if link and arguments.spectrum:
            grid = _grid(
                open_input(arguments.spectrum, link, options.reading(arguments)), link, frame
            )
        frame.plot(arguments.output, grid=grid)
    say(f"wrote {arguments.output}")


def _grid(recording: Files | Grids, link: Link, frame: Estimate) -> np.ndarray:
    start, length = frame.start_sample, link.ofdm.frame_len
    if (frame.frame + 1 if isinstance(recording, Grids) else start + length) > recording.length:
        raise InputError(f"the recording ends before frame {frame.frame} does")
    if isinstance(recording, Grids):
        return recording.grid(frame.frame)
    early = max(0, -start)  # A window may begin a part of its first prefix before the recording.
    samples = np.pad(recording.read(start + early, length - early), ((0, 0), (early, 0)))
    return demodulate(link.ofdm, samples)
