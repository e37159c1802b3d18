# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate two moving users, run the flowgraph, and show the paths found beside the true ones."""

import argparse
from pathlib import Path

import numpy as np

from .. import checks
from ..display import table
from ..estimation.result import Estimate, UserPaths
from ..files.recording import InMemory
from ..simulation.recording import record
from ..simulation.scenes import PAPER_NOISE_POWER, paper_link, paper_scene
from ..simulation.scoring import Score, counted_from
from . import options

_FRAMES = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("demo.png"),
        metavar="PICTURE",
        help=".png, .pdf or .svg (default: demo.png)",
    )
    parser.add_argument("--seed", type=int, default=1, help="draws other paths (default: 1)")


def run(arguments: argparse.Namespace) -> None:
    options.check_picture(arguments.output)
    rng = np.random.default_rng(checks.whole("--seed", arguments.seed, 0, 2**63 - 1))
    from ..blocks.playback import play

    link = paper_link()
    scene = paper_scene(link, max_delay_s=0.75 * link.ofdm.cp_len / link.ofdm.sample_rate, seed=rng)
    samples, truths = record(link, [scene] * _FRAMES, PAPER_NOISE_POWER, rng, coherent=True)
    print(f"Two moving users send {_FRAMES} frames, on the same cells, to 32 antennas.\n")
    estimates: list[Estimate] = []
    play(InMemory(samples), link, {}, estimates.append)
    if len(estimates) != _FRAMES:
        raise RuntimeError(f"the receiver found {len(estimates)} of {_FRAMES} frames")

    score = Score(link)
    for estimate, truth in zip(estimates, truths, strict=True):
        true = counted_from(link, truth.users, estimate.start_sample - truth.start_sample)
        hits = score.add(estimate, true, PAPER_NOISE_POWER)
    print(_beside(estimate, true, hits))
    print(
        f"\nAll {_FRAMES} frames: {score.hits} of {score.true} paths found, "
        f"{score.found - score.hits} false; "
        f"errors {score.error_over_bound:.2f} × the Cramér-Rao bound."
    )
    estimate.plot(arguments.output, truth=true)
    print(f"The picture is in {arguments.output}")


def _beside(estimate: Estimate, truth: list[UserPaths], hits: list[list[tuple[int, int]]]) -> str:
    width = 9
    lines = [table.title(estimate), table.line("", width, table.HEADINGS)]
    for found, true, pairs in zip(estimate.users, truth, hits, strict=True):
        partners = dict(pairs)
        for path in range(found.num_paths):
            lines.append(table.line(f"{found.name} found", width, table.cells(found, path)))
            if path in partners:
                lines.append(table.line("    true", width, table.cells(true, partners[path])))
        for path in set(range(true.num_paths)) - set(partners.values()):
            lines.append(table.line(" missed", width, table.cells(true, path)))
    return "\n".join(lines)
