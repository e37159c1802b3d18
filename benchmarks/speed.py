# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed, as ratios within one run."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from common import (
    NOISE,
    WIFI_BAND,
    apart,
    fft_unit,
    in_prefix,
    make_link,
    peak_megabytes,
    seconds,
    table,
)
from gnuradio import blocks, gr
from gnuradio import multipath as mp
from gnuradio.multipath.frames.aligner import Aligner
from gnuradio.multipath.simulation.recording import record


def frame_times(link: mp.Link, frames: int, paths: int = 3, **options: Any) -> np.ndarray:
    """In FFT units. Each frame counts with the better of two runs, as the unit with its best."""
    rng, estimator = np.random.default_rng(1), mp.Estimator(link, **options)
    scenes = (mp.paper_scene(link, paths=paths, seed=rng) for _ in range(frames))
    grids = (mp.simulate_grid(link, s, NOISE, ici=options["ici"], seed=rng) for s in scenes)
    unit = fft_unit()
    times = [min(seconds(estimator.estimate, grid) for _ in range(2)) for grid in grids]
    return np.array(times) / min(unit, fft_unit())


def wide_band() -> None:
    link = make_link(mp.Ofdm(30.72e6, 1024, 72, np.r_[-396:0, 1:397], 14), 32, [4] * 4)
    print(frame_times(link, 3, paths=5, ici=True).mean(), peak_megabytes())


def scaled(subcarriers: int, symbols: int, antennas: int) -> float:
    ofdm = mp.Ofdm(
        5e6, 64 * subcarriers, 16, np.arange(-15 * subcarriers, 15 * subcarriers), 15 * symbols
    )
    return float(np.median(frame_times(make_link(ofdm, 32 * antennas, [4, 4]), 10, ici=True)))


def through_files(
    link: mp.Link, samples: np.ndarray, repeats: int, **options: Any
) -> tuple[float, int]:
    """The seconds that the receiver takes from GNU Radio's File Sources, and its frames."""
    with tempfile.TemporaryDirectory() as folder:
        top, chain = gr.top_block(), mp.receiver(link, **options)
        for port, row in enumerate(samples):
            np.tile(row, repeats).tofile(Path(folder, str(port)))
            source = blocks.file_source(gr.sizeof_gr_complex, str(Path(folder, str(port))))
            top.connect(source, (chain, port))
        return seconds(top.run), chain.counts.frames


def samples_of(link: mp.Link, frames: int) -> np.ndarray:
    rng = np.random.default_rng(1)
    return record(link, [in_prefix(link, rng) for _ in range(frames)], NOISE, rng)[0]


def rows() -> Iterator[Sequence[str]]:
    paper = mp.paper_link()
    for name, ici in (("Paper's scene", False), ("The same with ICI", True)):
        times = frame_times(paper, 200, ici=ici)
        tail = np.percentile(times, 99) / np.median(times)
        yield name, f"{times.mean():.2f} units; 99th percentile {tail:.1f} × the median"
    yield "`aecd`", f"{frame_times(paper, 20, method='aecd', ici=False).mean():.1f} units"
    units, megabytes = apart("import speed; speed.wide_band()")
    yield "FFT 1024, 792 × 14 × 32, 4 users × 5 paths", f"{units:.0f} units, {megabytes:.0f} MB"
    ratios = [scaled(*factors) / scaled(1, 1, 1) for factors in 1 + 9 * np.eye(3, dtype=int)]
    yield (
        "Ten times the subcarriers, symbols, antennas",
        ", ".join(f"{r:.1f}" for r in ratios) + " × the time",
    )

    samples = samples_of(paper, 60)
    one, two = (through_files(paper, samples, 1, workers=count)[0] for count in (1, 2))
    yield "Two worker threads, paper's scene as samples", f"{one / two:.2f} × one"
    link = make_link(mp.Ofdm(20e6, 64, 16, WIFI_BAND, 14, period=100_000), 4, [2, 2])
    time, frames = through_files(link, samples_of(link, 11)[:, :1_000_000], 20)
    yield (
        "4 antennas at 20 MS/s, a frame every 5 ms",
        f"{time:.1f} × the recording's length, {frames} of 200 frames",
    )

    ofdm = mp.Ofdm(20e6, 64, 16, WIFI_BAND, 2)
    aligner = Aligner(mp.Link(ofdm, mp.Array(1), [mp.User("ue0", mp.wifi_ltf_pilots(ofdm))]))
    noise = np.random.default_rng(1).standard_normal((1, 200_000), np.float32).view(np.complex64)
    time = min(seconds(aligner.push, noise) for _ in range(20))
    yield (
        "Searching noise for Wi-Fi bursts at 20 MS/s",
        f"{time * 200:.1f} × the recording's length",
    )


def main() -> None:
    print(f"\nThe FFT unit is {1e3 * fft_unit():.1f} ms.")
    table(["Work", "Measured"], rows())
