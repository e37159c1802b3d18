# SPDX-License-Identifier: GPL-3.0-or-later
"""A 4 GB recording through `gr_multipath batch`, with one worker and with two."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import NOISE, RUNS, WIFI_BAND, in_prefix, make_link, spread, table
from gnuradio import multipath as mp
from gnuradio.multipath.simulation.recording import record


def family_megabytes(pid: int) -> float:
    """The resident memory of a process and its children, on Linux."""
    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    except OSError:
        return 0
    return pages * 4096 / 1e6 + sum(family_megabytes(int(child)) for child in children)


def batch(folder: Path, workers: int) -> tuple[float, float, int]:
    """The seconds, the peak megabytes and the frames of one run."""
    with tempfile.TemporaryDirectory() as results:
        words = ["batch", "long", "--link", "link.toml", "-o", results, "--workers", str(workers)]
        start, peak = time.perf_counter(), 0.0
        run = subprocess.Popen([sys.executable, "-m", "gnuradio.multipath", *words], cwd=folder)
        while run.poll() is None:
            peak = max(peak, family_megabytes(run.pid))
            time.sleep(0.05)
        took = time.perf_counter() - start
        return took, peak, Path(results, "long.jsonl").read_text().count("\n")


def main() -> None:
    link = make_link(mp.Ofdm(20e6, 64, 16, WIFI_BAND, 14, period=100_000), 4, [2, 2])
    rng = np.random.default_rng(1)
    block = record(link, [in_prefix(link, rng) for _ in range(11)], NOISE, rng)[0][:, :1_000_000]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        link.save(folder / "link.toml")
        with (folder / "long").open("wb") as file:
            file.writelines([block.T.tobytes()] * 125)
        os.sync()  # Or the first run would share the machine with the writing.
        runs = [(batch(folder, 1), batch(folder, 2)) for _ in range(RUNS)]
    times, peaks, frames = np.transpose(runs)
    table(
        ["Workers", "Frames of 1250", "Speed", "Peak memory of all processes (MB)"],
        (
            [k + 1, int(frames[k].min()), spread(times[0] / times[k]), round(peaks[k].max())]
            for k in range(2)
        ),
    )
