# SPDX-License-Identifier: GPL-3.0-or-later
"""Rerun the paper's two figures, with its method, ours and the Cramér-Rao bound."""

import argparse
import csv
import math
from pathlib import Path

from .. import checks
from ..campaign.engine import completed
from ..files.atomic import replacing
from ..simulation.scenes import PAPER_NOISE_POWER
from ..simulation.sweep import Run, Tally, summarised, tallies
from . import options
from .console import progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("experiment"),
        metavar="FOLDER",
        help="gets f1.png, errors.png and figures.csv (default: experiment)",
    )
    add("--runs", type=int, default=32, help="at each power (default: 32)")
    add(
        "--powers",
        type=float,
        nargs="+",
        default=list(range(-60, 11, 10)),
        metavar="DBW",
        help="of user 1; user 2 stays at -40 (default: -60 to 10 in steps of 10)",
    )
    add("--noise-power", type=float, default=PAPER_NOISE_POWER, help="per cell (default: 1e-8)")
    add("--seed", type=int, default=0, help="the same seed gives the same numbers (default: 0)")
    options.add_engine(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..display import plots, sweep_plots

    count = checks.whole("--runs", arguments.runs, 1, 100_000)
    powers = sorted({checks.real("--powers", power, -200, 200) for power in arguments.powers})
    noise_power = checks.positive("--noise-power", arguments.noise_power, most=1e30)
    seed = checks.whole("--seed", arguments.seed, 0, 2**63 - 1)
    runs = [
        Run(power, noise_power, (seed, place, run))
        for place, power in enumerate(powers)
        for run in range(count)
    ]
    outcomes = completed(tallies, runs, arguments.workers, arguments.scheduler)
    folder = options.made_folder(arguments.output)
    done: dict[int, list[Tally]] = {}
    with progress(len(runs), "run") as bar:
        for index, outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
            done[index] = outcome
            bar.update()

    rows = summarised(tally for index in sorted(done) for tally in done[index])
    with replacing(folder / "figures.csv") as draft, draft.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows(map(_cell, row.values()) for row in rows)
    plots.save(sweep_plots.f1_figure(rows), folder / "f1.png")
    plots.save(sweep_plots.error_figure(rows), folder / "errors.png")
    say(f"wrote f1.png, errors.png and figures.csv in {folder}")


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return "" if math.isnan(value) else f"{value:.6g}"
