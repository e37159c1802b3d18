# SPDX-License-Identifier: GPL-3.0-or-later
"""Write a simulated recording, with its link file and the true paths."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import checks
from ..estimation.result import UserPaths
from ..files.atomic import replacing
from ..files.results import text
from ..files.sigmf_format import metadata_text
from ..frames.events import Event
from ..link import limits
from ..link.toml_file import load
from ..simulation.recording import stream
from ..simulation.scenes import PAPER_NOISE_POWER, PAPER_POWER_DBW, paper_link, paper_scene, swaying
from . import options
from .console import counted, progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("simulated"),
        metavar="FOLDER",
        help="gets uplink.sigmf-*, link.toml and truth.jsonl (default: simulated)",
    )
    link = parser.add_mutually_exclusive_group()
    link.add_argument("--link", type=Path, help="a link file (default: the paper's link)")
    link.add_argument("--users", type=int, default=2, help="on the paper's link (default: 2)")
    add("--frames", type=int, default=10, help="default: 10")
    add(
        "--sway",
        type=float,
        metavar="DEGREES",
        help="keep the paths, and move them by this angle (default: new ones in each frame)",
    )
    add("--paths", type=int, default=3, help="for each user (default: 3)")
    add("--power-dbw", type=float, default=PAPER_POWER_DBW, help="of each user (default: -40)")
    add("--noise-power", type=float, default=PAPER_NOISE_POWER, help="per sample (default: 1e-8)")
    add("--seed", type=int, default=0, help="the same seed gives the same files (default: 0)")


def run(arguments: argparse.Namespace) -> None:
    users = checks.whole("--users", arguments.users, 1, limits.USERS)
    link = load(arguments.link, calibrated=False) if arguments.link else paper_link(users)
    frames = checks.whole("--frames", arguments.frames, 1, 10**9)
    paths = checks.whole("--paths", arguments.paths, 0, 4096)
    power = checks.real("--power-dbw", arguments.power_dbw, -300, 300)
    noise_power = checks.real("--noise-power", arguments.noise_power, 0, 1e30)
    rng = np.random.default_rng(checks.whole("--seed", arguments.seed, 0, 2**63 - 1))
    ofdm, folder = link.ofdm, arguments.output
    tuned = Event(0, frequency=ofdm.carrier_frequency)
    metadata = metadata_text(link.receiver.antennas, ofdm.sample_rate, [tuned])
    options.made_folder(folder)

    max_delay_s = 0.75 * ofdm.cp_len / ofdm.sample_rate

    def drawn(longest_s: float) -> list[UserPaths]:
        return paper_scene(link, paths=paths, power_dbw=power, max_delay_s=longest_s, seed=rng)

    scenes: Iterator[list[UserPaths]] = (drawn(max_delay_s) for _ in range(frames))
    if arguments.sway is not None:
        sway = checks.real("--sway", arguments.sway, 0, 30)
        scenes = map(swaying(drawn(max_delay_s / (1 + sway / 100)), sway), range(frames))
    with (
        replacing(folder / "uplink.sigmf-data") as data_draft,
        replacing(folder / "truth.jsonl") as truth_draft,
        data_draft.open("wb") as data,
        truth_draft.open("w", encoding="utf-8", newline="") as truths,
        progress(frames, "frame") as bar,
    ):
        for samples, truth in stream(link, scenes, noise_power, rng):
            data.write(samples.T.astype("<c8").tobytes())
            if truth is not None:
                truths.write(text(truth, "jsonl"))
                bar.update()
    meta, link_file = folder / "uplink.sigmf-meta", folder / "link.toml"
    meta.write_text(metadata, encoding="utf-8")
    if not (arguments.link and link_file.exists() and link_file.samefile(arguments.link)):
        link.save(link_file)
    say(f"wrote {counted(frames, 'frame')}; try: gr_multipath estimate {meta} --link {link_file}")
