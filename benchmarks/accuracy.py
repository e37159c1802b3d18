# SPDX-License-Identifier: GPL-3.0-or-later
"""F1 and error over the bound on hard scenes, false alarms, and the error bars' coverage."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from common import NOISE, WIFI_BAND, Scene, in_prefix, make_link, table
from gnuradio import multipath as mp
from gnuradio.multipath.blocks.playback import play
from gnuradio.multipath.estimation.result import DEVIATIONS, VALUES
from gnuradio.multipath.files.recording import InMemory
from gnuradio.multipath.simulation import hard_scenes as hard
from gnuradio.multipath.simulation.recording import record
from gnuradio.multipath.simulation.waveform import noise

PAPER = mp.paper_link()


def on_grids(
    link: mp.Link = PAPER,
    scene: Callable[[np.random.Generator], Scene] | None = None,
    noise_power: float = NOISE,
    ici: bool = False,
    array_error: bool = False,
    **options: Any,
) -> list[str]:
    rng, estimator = np.random.default_rng(1), mp.Estimator(link, ici=ici)
    score = mp.Score(link, ici=ici)
    for _ in range(300):
        truth = scene(rng) if scene else mp.paper_scene(link, seed=rng, **options)
        grid = mp.simulate_grid(link, truth, ici=ici)
        if array_error:
            grid = hard.with_array_error(grid, 2, 0.2, rng)
        score.add(
            estimator.estimate(grid + noise(grid.shape, noise_power, rng)), truth, noise_power
        )
    return [f"{score.f1:.3f}", f"{score.error_over_bound:.2f}".replace("nan", "")]


def scenes() -> Iterator[list[str]]:
    yield ["Equal powers", *on_grids()]
    yield ["Equal powers, with ICI", *on_grids(ici=True)]
    for power in (-60, 10):
        yield [f"User 1 at {power:+} dBW", *on_grids(power_dbw=[power, -40])]
    yield ["4 users × 5 paths", *on_grids(mp.paper_link(4), paths=5)]
    yield ["Comb pilots", *on_grids(hard.with_combs(PAPER))]
    yield ["Pilots correlated by 0.7", *on_grids(hard.with_correlated_pilots(PAPER))]
    yield ["Two paths 0.15 cells apart", *on_grids(scene=lambda r: hard.close_pair(PAPER, 0.15, r))]
    yield ["Noise power 3e-6", *on_grids(noise_power=3e-6)]
    yield ["No noise", *on_grids(noise_power=0)]
    yield [
        "Noise 1e-10, array off by 2° and 0.2 dB",
        *on_grids(noise_power=1e-10, array_error=True),
    ]


def flowgraphs() -> Iterator[list[str]]:
    wide = make_link(mp.Ofdm(5e6, 128, 32, np.r_[-50:0, 1:51], 10), 8, [2, 1, 4])
    cases = [("Paper's", PAPER, NOISE), ("3 users, FFT 128, 8 antennas", wide, NOISE)]
    cases += [(f"Paper's, noise power {power:g}", PAPER, power) for power in (5e-7, 3e-6)]
    for name, link, power in cases:
        rng, score = np.random.default_rng(1), mp.Score(link)
        samples, truths = record(link, [in_prefix(link, rng) for _ in range(100)], power, rng)
        estimates: list[mp.Estimate] = []
        play(InMemory(samples), link, {}, estimates.append)
        for estimate in estimates:
            truth = min(truths, key=lambda each: abs(each.start_sample - estimate.start_sample))
            score.add(estimate, truth.users, power, sent_at_sample=truth.start_sample)
        yield [name, f"{len(estimates)} of 100", f"{score.f1:.3f}", f"{score.error_over_bound:.2f}"]


def false_alarms() -> Iterator[list[str]]:
    ofdm = mp.Ofdm(5e6, 64, 16, WIFI_BAND, 14)
    repeated = [mp.User("ue0", mp.zadoff_chu_pilots(ofdm, root=5))]
    links = {
        "Paper's": PAPER,
        "Paper's, combs": hard.with_combs(PAPER),
        "4 antennas, Zadoff-Chu, 52 × 14": mp.Link(ofdm, mp.Array(4), repeated),
        "1 antenna, 52 × 2": make_link(mp.Ofdm(5e6, 64, 16, WIFI_BAND, 2), 1, [1]),
    }
    for name, link in links.items():
        rng, row = np.random.default_rng(1), [name]
        for asked, frames in ((0.1, 3000), (0.01, 20_000)):
            estimator = mp.Estimator(link, ici=False, false_alarm=asked)
            found = (estimator.estimate(noise(link.grid_shape, 1, rng)) for _ in range(frames))
            row.append(f"{np.mean([any(u.num_paths for u in each.users) for each in found]):.4f}")
        yield row


def coverage() -> Iterator[list[str]]:
    rng, estimator, score, ratios = (
        np.random.default_rng(1),
        mp.Estimator(PAPER),
        mp.Score(PAPER),
        [],
    )
    for _ in range(500):
        truth = mp.paper_scene(PAPER, seed=rng)
        estimate = estimator.estimate(mp.simulate_grid(PAPER, truth, NOISE, seed=rng))
        hits = score.add(estimate, truth, NOISE)
        for found, true, pairs in zip(estimate.users, truth, hits, strict=True):
            for i, k in pairs:
                errors = [abs(getattr(found, key)[i] - getattr(true, key)[k]) for key in VALUES]
                ratios.append(np.divide(errors, [getattr(found, key)[i] for key in DEVIATIONS]))
    yield [f"{share:.1%}" for share in np.less(ratios, [1.731, *[1.96] * 4]).mean(axis=0)]


def main() -> None:
    table(["Case", "F1", "Error / bound"], scenes())
    table(["Link, as samples", "Frames found", "F1", "Error / bound"], flowgraphs())
    table(["Link", "Asked 0.1", "Asked 0.01"], false_alarms())
    table(VALUES, coverage())
