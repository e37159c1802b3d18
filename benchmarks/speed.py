# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed against its targets, as ratios within one run."""

import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import streams
from common import NOISE, Scene, apart, fft_unit, make_link, peak_megabytes, seconds, table
from gnuradio import multipath as mp

#: The frames between two timings of the unit, which drifts on a shared machine.
BATCH = 50


def in_units(estimate: Callable[[np.ndarray], Any], grids: Iterable[np.ndarray]) -> np.ndarray:
    """Each frame's one run, over the better of the units before and after its batch."""
    grids, times, before = iter(grids), [], fft_unit()
    while batch := list(itertools.islice(grids, BATCH)):
        taken = np.array([seconds(estimate, grid) for grid in batch])
        after = fft_unit()
        times.append(taken / min(before, after))
        before = after
    return np.concatenate(times)


def grids_of(link: mp.Link, scenes: Iterable[Scene], ici: bool) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(2)
    return (mp.simulate_grid(link, scene, NOISE, ici=ici, seed=rng) for scene in scenes)


def fresh_grids(link: mp.Link, frames: int, ici: bool, paths: int = 3) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(1)
    return grids_of(link, (mp.paper_scene(link, paths=paths, seed=rng) for _ in range(frames)), ici)


def cold(link: mp.Link, frames: int, ici: bool, paths: int = 3, **options: Any) -> np.ndarray:
    estimator = mp.Estimator(link, ici=ici, **options)
    return in_units(estimator.estimate, fresh_grids(link, frames, ici, paths))


def warm(link: mp.Link, ici: bool, scenes: int = 5, frames: int = 100) -> float:
    """The mean over several streams, their first frames included."""
    estimator, times = mp.Estimator(link, ici=ici), []
    for seed in range(scenes):
        moving = map(mp.swaying(mp.paper_scene(link, seed=seed), 3), range(frames))
        times.append(in_units(mp.WarmStart(estimator).estimate, grids_of(link, moving, ici)))
    return float(np.mean(times))


def wide_band() -> None:
    link = make_link(mp.Ofdm(30.72e6, 1024, 72, np.r_[-396:0, 1:397], 14), 32, [4] * 4)
    print(cold(link, 6, True, paths=5).mean(), peak_megabytes())


def scaled_link(subcarriers: int, symbols: int, antennas: int) -> mp.Link:
    band = np.arange(-15 * subcarriers, 15 * subcarriers)
    return make_link(mp.Ofdm(5e6, 64 * subcarriers, 16, band, 15 * symbols), 32 * antennas, [4, 4])


def added_megabytes(factors: Sequence[int], file: str) -> None:
    """What an estimator and its frames add to the peak of a process that has its imports."""
    tiny = make_link(mp.Ofdm(5e6, 16, 4, np.arange(-4, 4), 4), 2, [1])
    mp.Estimator(tiny).estimate(next(fresh_grids(tiny, 1, True)))
    link, grids = scaled_link(*factors), np.load(file)
    before = peak_megabytes()
    estimator = mp.Estimator(link)
    for grid in grids:
        estimator.estimate(grid)
    print(peak_megabytes() - before)


def costs(factors: Sequence[int]) -> np.ndarray:
    """The time and the memory, at these multiples of the subcarriers, symbols and antennas."""
    link = scaled_link(*factors)
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "grids.npy"))
        np.save(file, list(fresh_grids(link, 5, True)))
        (megabytes,) = apart(f"import speed; speed.added_megabytes({factors}, {file!r})")
    return np.array([cold(link, BATCH, True).mean(), megabytes])


def rows() -> Iterator[Sequence[str]]:
    paper = mp.paper_link()
    for name, ici, most in (("A frame of the paper's scene", False, 0.2), ("With ICI", True, 0.3)):
        times = cold(paper, 1000, ici)
        tail = np.percentile(times, 99) / np.median(times)
        measured = f"{times.mean():.3f} units; 99th percentile {tail:.1f} × the median"
        yield name, f"{most} units; 3 ×", measured
    yield "By `aecd`", "", f"{cold(paper, 20, False, method='aecd').mean():.1f} units"
    without, with_ici = warm(paper, False), warm(paper, True)
    yield "With a warm start", "0.08 units", f"{without:.3f} units; {with_ici:.3f} with ICI"
    units, megabytes = apart("import speed; speed.wide_band()")
    yield "Wide band", "20 units; 500 MB", f"{units:.1f} units; {megabytes:.0f} MB"
    base = costs((1, 1, 1))
    larger = {"subcarriers": (10, 1, 1), "symbols": (1, 10, 1), "antennas": (1, 1, 10)}
    for name, factors in larger.items():
        time, memory = costs(factors) / base
        yield f"Ten times the {name}", "14 ×; 11 ×", f"{time:.1f} × the time; {memory:.1f} × memory"
    yield from streams.rows()


def main() -> None:
    print(f"\nThe FFT unit is {1e3 * fft_unit():.1f} ms.")
    table(["Work", "Target", "Measured"], rows())
