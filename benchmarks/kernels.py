# SPDX-License-Identifier: GPL-3.0-or-later
"""The hot kernels against the processor's limits, at sizes like those of the paper's frame."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import seconds, table
from gnuradio.multipath import _core

kernels: Any = vars(_core)["kernels"]
Work = Callable[[], Any]
REPEATS = 2000


def values(*shape: int, kind: type = np.complex128) -> np.ndarray:
    return np.random.default_rng(1).standard_normal((*shape, 2)).view(complex)[..., 0].astype(kind)


def singles(*shape: int) -> np.ndarray:
    return values(*shape, kind=np.complex64)


def best_times(*works: Work) -> np.ndarray:
    """In turn, so that each meets the same machine."""
    return np.min([[seconds(work) for work in works] for _ in range(15)], axis=0)


def arithmetic() -> Iterator[tuple[str, Work, float]]:
    """With the operations of one run. One in single precision counts as a half."""
    # Eight pairs of rows and six of points: the Dopplers of half a turn, as ICI needs them.
    yield "Fourier sums", partial(kernels.fourier, singles(15, 32), 1, np.pi, 11, 0), 4 * 8 * 6 * 32
    grid, planes = values(32, 450), values(6, 450)
    yield "Inner products", partial(kernels.inner, planes, grid), 8 * 6 * grid.size
    work = partial(kernels.combine, values(32, 6), planes, grid)
    yield "Combinations of rows", work, 8 * 6 * grid.size
    work = partial(kernels.convolve, values(59).real, values(15, 30))
    yield "Leakage convolution", work, 4 * 15 * 30 * 30


def traffic() -> Iterator[tuple[str, Work, int]]:
    """With the bytes that one run reads and writes."""
    work = partial(kernels.fourier, singles(30, 32), 1, 2 * np.pi, 42, 0)
    yield "Short FFT, two passes", work, 8 * 32 * (30 + 3 * 42)
    work = partial(kernels.spread, singles(15, 8), singles(15, 4))
    yield "Products with the pilots", work, 8 * 15 * (8 + 4 + 32)
    yield "Powers of a map", partial(kernels.grouped_power, singles(42, 32)), 42 * (8 * 32 + 4 * 8)
    ridge = abs(singles(3, 336 + 2 * kernels.MARGIN)) ** 2
    work = partial(kernels.peaks, *ridge, 8, np.full(8, 30, np.float32))
    yield "Peaks of a map", work, 3 * 4 * 336
    yield "Products of planes", partial(kernels.multiply, *values(2, 1, 450)), 3 * 16 * 450


def rows() -> Iterator[tuple[str, str, str]]:
    limit = partial(kernels.at_the_limit, 1_000_000)
    for name, work, operations in arithmetic():
        own, best = best_times(work, limit)
        yield name, "Arithmetic", f"{REPEATS * operations / own / (limit() / best):.0%}"
    for name, work, size in traffic():
        own, best = best_times(work, partial(kernels.copy, singles(1, size // 16)))
        yield name, "Copying", f"{best / own:.0%}"


def main() -> None:
    print(f"\nThe kernels use {_core.instructions().name}.")
    kernels.set_repeats(REPEATS)
    table(["Kernel", "Limit", "Reached"], rows())
    kernels.set_repeats(1)
