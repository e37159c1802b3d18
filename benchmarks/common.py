# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share: the unit of time, frames to work on, and tables."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from gnuradio import multipath as mp

NOISE = 1e-8
#: The runs behind each figure that starts from a file.
RUNS = 7
WIFI_BAND = np.r_[-26:0, 1:27]
Scene = Sequence[mp.UserPaths]


def seconds(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def fft_unit() -> float:
    """Seconds: the best of 20 FFTs of 60×30×64×8 complex64, about one naive search."""
    # Once the allocator has freed a larger block it keeps the FFT's output, and times no paging.
    np.empty(30_000_000, np.uint8)
    values = np.ones((60, 30, 64, 8), np.complex64)
    return min(seconds(scipy.fft.fftn, values) for _ in range(20))


def make_link(ofdm: mp.Ofdm, antennas: int, tx: Sequence[int]) -> mp.Link:
    users = [mp.User(f"ue{k}", mp.qpsk_pilots(ofdm, count, seed=k)) for k, count in enumerate(tx)]
    return mp.Link(ofdm, mp.Array(antennas), users)


def in_prefix(link: mp.Link, rng: np.random.Generator, **options: Any) -> Scene:
    longest = 0.7 * link.ofdm.cp_len / link.ofdm.sample_rate
    return mp.paper_scene(link, max_delay_s=longest, seed=rng, **options)


def spread(ratios: Sequence[float]) -> str:
    """The median, and how far a shared machine moves it."""
    return f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}) ×"


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Markdown, a row at a time."""
    print("\n| " + " | ".join(headings) + " |\n|" + "---|" * len(headings))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def peak_megabytes() -> float:
    """Of this process."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # Linux's ru_maxrss starts from the parent's size.
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def apart(code: str) -> list[float]:
    """The numbers on the last line that this code prints in a process of its own."""
    folder = Path(__file__).parent
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, check=True, stdout=subprocess.PIPE
    )
    return [float(word) for word in done.stdout.splitlines()[-1].split()]
