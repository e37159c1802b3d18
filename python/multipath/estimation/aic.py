# SPDX-License-Identifier: GPL-3.0-or-later
"""The least entry of the paper's AIC tensor, without building it."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np


def least_aic(
    sizes: Sequence[int],
    energy: float,
    matches: np.ndarray,
    products: np.ndarray,
    aic: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> list[int]:
    """How many of each user's paths to keep.

    The tensor is searched one plane of two users at a time, until no plane holds a lower entry.
    For one or two users that is the whole of it.

    Args:
        sizes: Each user's number of paths; in the arrays the users follow one another.
        energy: Of the grid.
        matches: The real inner product of each path with the grid,
        products: and with each path.
        aic: Of a misfit and a number of paths.
    """
    ends = np.cumsum([0, *sizes])
    places = np.arange(ends[-1])
    # choices[user][count] marks the user's first `count` paths.
    choices = [
        1.0 * ((first <= places) & (places < first + np.arange(size + 1)[:, None]))
        for first, size in zip(ends, sizes, strict=False)
    ] + [np.zeros((1, len(places)))]
    counts = [*sizes, 0]
    planes = list(itertools.combinations(range(max(2, len(sizes))), 2))
    settled = False
    while not settled:
        settled = True
        for one, other in planes:
            rows, columns = choices[one], choices[other]
            held = sum(each[count] for each, count in zip(choices, counts, strict=True))
            rows = rows + held - rows[counts[one]] - columns[counts[other]]
            by_row, by_column = (
                ((each @ products - 2 * matches) * each).sum(axis=1) for each in (rows, columns)
            )
            misfit = energy + by_row[:, None] + by_column + 2 * rows @ products @ columns.T
            plane = aic(misfit, rows.sum(axis=1)[:, None] + columns.sum(axis=1))
            now = plane[counts[one], counts[other]]
            if plane.min() < now - 1e-12 * abs(now):
                counts[one], counts[other] = divmod(int(plane.argmin()), len(columns))
                settled = False
    return counts[:-1]
