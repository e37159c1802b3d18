# SPDX-License-Identifier: GPL-3.0-or-later
"""Our two methods beside SAGE, NOMP and CP decomposition, on the same frames."""

import time
from collections.abc import Callable, Iterator

import numpy as np
import rivals
from common import NOISE, Scene, fft_unit, make_link, table
from gnuradio import multipath as mp
from gnuradio.multipath.simulation.hard_scenes import close_pair


def rows(
    name: str, link: mp.Link, scene: Callable[[np.random.Generator], Scene], frames: int
) -> Iterator[list[str]]:
    rng, model, counts = np.random.default_rng(1), rivals.Model(link), [3] * len(link.users)
    truths = [scene(rng) for _ in range(frames)]
    grids = [mp.simulate_grid(link, truth, NOISE, ici=False, seed=rng) for truth in truths]
    methods: dict[str, Callable[[np.ndarray], mp.Estimate]] = {
        "`joint`": mp.Estimator(link, ici=False).estimate,
        "`aecd`": mp.Estimator(link, "aecd", noise_power=NOISE, window=None).estimate,
        "SAGE": lambda grid: model.estimate(rivals.sage(model, grid, counts)),
        "NOMP": lambda grid: model.estimate(rivals.nomp(model, grid, NOISE)),
        "CP": lambda grid: model.estimate(rivals.cp(model, grid, counts)),
    }
    for method, estimate in methods.items():
        score, start = mp.Score(link, ici=False), time.perf_counter()
        estimates = [estimate(grid) for grid in grids]
        units = (time.perf_counter() - start) / frames / fft_unit()
        for found, truth in zip(estimates, truths, strict=True):
            score.add(found, truth, NOISE)
        yield [name, method, f"{score.f1:.3f}", f"{score.error_over_bound:.2f}", f"{units:.2f}"]


def main(frames: int = 16) -> None:
    paper = mp.paper_link()
    single = make_link(paper.ofdm, 32, [1])
    cases = {
        "Paper's": (paper, lambda rng: mp.paper_scene(paper, seed=rng)),
        "Paper's, close pair": (paper, lambda rng: close_pair(paper, 0.15, rng)),
        "One user, one antenna": (single, lambda rng: mp.paper_scene(single, seed=rng)),
        "The same, close pair": (single, lambda rng: close_pair(single, 0.15, rng)),
    }
    table(
        ["Scene", "Method", "F1", "Error / bound", "FFT units"],
        (row for name, case in cases.items() for row in rows(name, *case, frames)),
    )
