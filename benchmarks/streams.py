# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of the speed table that start from samples in files."""

import dataclasses
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from common import NOISE, RUNS, WIFI_BAND, in_prefix, make_link, seconds, spread
from gnuradio import blocks, gr
from gnuradio import multipath as mp
from gnuradio.multipath.frames.ofdm import modulate
from gnuradio.multipath.simulation.recording import record
from gnuradio.multipath.simulation.waveform import noise


def samples_of(link: mp.Link, frames: int) -> np.ndarray:
    rng = np.random.default_rng(1)
    return record(link, [in_prefix(link, rng) for _ in range(frames)], NOISE, rng)[0]


def two_workers(link: mp.Link, samples: np.ndarray, frames: int, repeats: int) -> str:
    """The whole command, and the same less its time for the first two frames alone."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        link.save(folder / "link.toml")
        with (folder / "long").open("wb") as file:
            file.writelines([samples.T.tobytes()] * repeats)
        samples[:, : 2 * samples.shape[1] // frames].T.tofile(folder / "short")

        def run(name: str, workers: int) -> None:
            words = f"estimate {name} --link link.toml -o {workers}.jsonl --workers {workers}"
            command = [sys.executable, "-m", "gnuradio.multipath", *words.split()]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)

        cases = [("short", 1), ("long", 1), ("long", 2)]
        start, one, two = np.array([[seconds(run, *c) for c in cases] for _ in range(RUNS)]).T
        first, second = ((folder / f"{n}.jsonl").read_text().splitlines() for n in (1, 2))
    return (
        f"{spread(one / two)}; without start-up {spread((one - start) / (two - start))}; "
        f"{len(second)} results, {'the same' if first == second else 'NOT the same'}"
    )


def two_workers_on_grids(link: mp.Link, samples: np.ndarray, repeats: int) -> str:
    """The estimating block alone, behind a File Source."""
    top, assembler = gr.top_block(), mp.grid_assembler(link)
    aligner, size = mp.pilot_aligner(link), gr.sizeof_gr_complex * assembler.item_len
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "grids")
        for port, row in enumerate(samples):
            top.connect(blocks.vector_source_c(row), (aligner, port), (assembler, port))
        sink = blocks.file_sink(size, str(file))
        top.connect(assembler, sink)
        top.run()
        sink.close()
        file.write_bytes(file.read_bytes() * repeats)

        def run(workers: int) -> float:
            top, block = gr.top_block(), mp.path_estimator(link, workers=workers)
            top.connect(blocks.file_source(size, str(file)), block)
            return seconds(top.run) / block.published

        return spread([run(1) / run(2) for _ in range(RUNS)])


def against_the_clock(
    make: Callable[[], Any], samples: np.ndarray, repeats: int, rate: float, frames: int
) -> str:
    """A block behind GNU Radio's File Sources, from the flowgraph's start to its end."""
    times, found = [], []
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, str(port))) for port in range(len(samples))]
        for row, file in zip(samples, files, strict=True):
            np.tile(row, repeats).tofile(file)
        for _ in range(RUNS):
            top, block = gr.top_block(), make()
            for port, file in enumerate(files):
                top.connect(blocks.file_source(gr.sizeof_gr_complex, file), (block, port))
            for port in range(block.output_signature().min_streams()):
                top.connect((block, port), blocks.null_sink(gr.sizeof_gr_complex))
            times.append(seconds(top.run) * rate / (repeats * samples.shape[1]))
            found.append(block.counts.frames)
    return f"{spread(times)} its length; {min(found)} of {frames * repeats} frames"


def wifi_traffic(link: mp.Link, bursts: int, length: int) -> np.ndarray:
    """Bursts at 25 dB over three paths, each a long training field and 20 symbols of data."""
    rng, ofdm = np.random.default_rng(1), link.ofdm
    samples, payload = noise((1, length), 3e-3, rng), dataclasses.replace(ofdm, symbols=20)
    for burst in range(bursts):
        cells = np.concatenate([link.users[0].pilots, mp.qpsk_pilots(payload, 1, seed=burst)], 1)
        sent = modulate(dataclasses.replace(ofdm, symbols=22), cells)[0]
        taps = np.array([1, 0, 0.4, 0, 0.2]) * np.exp(2j * np.pi * rng.random(5))
        heard = np.convolve(sent / np.std(sent), taps)
        heard *= np.exp(2j * np.pi * rng.uniform(-4e4, 4e4) / 20e6 * np.arange(len(heard)))
        at = length * burst // bursts + int(rng.integers(100, 1000))
        samples[0, at : at + len(heard)] += heard
    return samples.astype(np.complex64)


def rows() -> Iterator[Sequence[str]]:
    paper = mp.paper_link()
    yield "Two workers, no period", "1.7 ×", two_workers(paper, samples_of(paper, 100), 100, 10)
    paced = dataclasses.replace(paper, ofdm=dataclasses.replace(paper.ofdm, period=2500))
    samples = samples_of(paced, 101)[:, :250_000]
    yield "Two workers, with a period", "1.7 ×", two_workers(paced, samples, 100, 10)
    yield "Two workers in `path_estimator`", "1.7 ×", two_workers_on_grids(paced, samples, 10)

    link = make_link(mp.Ofdm(20e6, 64, 16, WIFI_BAND, 14, period=100_000), 4, [2, 2])
    samples = samples_of(link, 41)[:, :4_000_000]
    measured = against_the_clock(lambda: mp.receiver(link), samples, 10, 20e6, 40)
    yield "The flowgraph at 20 MS/s", "1 ×", measured

    ofdm = mp.Ofdm(20e6, 64, 16, WIFI_BAND, 2)
    wifi = mp.Link(ofdm, mp.Array(1), [mp.User("ue0", mp.wifi_ltf_pilots(ofdm))])
    samples = wifi_traffic(wifi, 400, 4_000_000)
    measured = against_the_clock(lambda: mp.pilot_aligner(wifi), samples, 10, 20e6, 400)
    yield "Searching for Wi-Fi at 20 MS/s", "1 ×", measured
