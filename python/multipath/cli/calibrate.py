# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the receiver's gains, phases and delays from one user at a known angle."""

import argparse
import itertools
from pathlib import Path

from .. import checks
from ..errors import InputError
from ..estimation.calibrate import calibrate
from ..files.recording import Grids, open_input
from ..frames.aligner import Aligner
from ..frames.ofdm import demodulate
from ..frames.recorded import frames_in
from ..link.toml_file import load, own_files
from . import options
from .console import counted, progress, say
from .estimate import summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    add = parser.add_argument
    add("--aoa", type=float, required=True, metavar="DEGREES", help="of the user; 0 for a splitter")
    add("--user", metavar="NAME", help="the reference (default: the link's first user)")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="ends in .npz")
    add("--frames", type=int, default=50, help="the most that are used (default: 50)")
    options.add_model(parser)


def run(arguments: argparse.Namespace) -> None:
    link = load(arguments.link, calibrated=False)
    user = link.user_index(0 if arguments.user is None else arguments.user)
    aoa_deg = checks.real("--aoa", arguments.aoa, -90, 90)
    most = checks.whole("--frames", arguments.frames, 1, 10_000)
    options.check_output(arguments.output, [".npz"])
    recording = open_input(arguments.recording, link, options.reading(arguments))
    options.check_not_input(arguments.output, [*recording.paths, *own_files(arguments.link)])
    if isinstance(recording, Grids):
        grids = [recording.grid(frame) for frame in range(min(most, recording.length))]
    else:
        aligner, grids = Aligner(link, arguments.max_doppler_hz), []
        with progress(most, "frame") as bar:
            for frame in itertools.islice(frames_in(recording, aligner), most):
                if frame.tuning:
                    break
                grids.append(demodulate(link.ofdm, frame.samples))
                bar.update()
        if not grids:
            raise InputError(summary(aligner.counts, recording, link, arguments.max_doppler_hz))
    ici, max_doppler_hz = arguments.ici is not False, arguments.max_doppler_hz
    found = calibrate(link, grids, aoa_deg, user, ici=ici, max_doppler_hz=max_doppler_hz)
    found.save(arguments.output)
    print(found)
    say(
        f"wrote {arguments.output} from {counted(found.frames, 'frame')}; "
        "name it as calibration under [receiver] in the link file"
    )
