# SPDX-License-Identifier: GPL-3.0-or-later
"""From the core's findings to the numbers that a user reads."""

import numpy as np

from .. import _core
from .result import UserPaths
from .space import Space, physical


class Report:
    """Turns findings into physical units. What the link cannot show becomes NaN."""

    def __init__(self, space: Space) -> None:
        self._link = link = space.link
        self._hidden = np.array(
            [[0.0 if axis.observable else np.nan for axis in axes] * 2 for axes in space.axes]
        )
        # Users with like arrays are converted together, under the first one's index.
        arrays = [user.array for user in link.users]
        self._first_alike = [arrays.index(array) for array in arrays]

    def users(
        self, found: _core.Findings, scale: float = 1, strongest_first: bool = True
    ) -> list[UserPaths]:
        """Each user's paths, for a grid that was divided by `scale`."""
        owners, gains = found.users, found.gains
        sizes = (-np.abs(gains)).tolist() if strongest_first else [0.0] * len(owners)
        order = sorted(range(len(owners)), key=lambda index: (owners[index], sizes[index]))
        table = found.columns[order]
        values = table[:, :8] + self._hidden[sorted(owners)]
        shared = {"gain": scale * gains[order], "gain_std": scale * table[:, 8]}
        shared["snr_db"] = table[:, 9].copy()
        converted = {
            first: physical(self._link, first, values[:, :4], values[:, 4:]) | shared
            for first in set(self._first_alike)
        }
        users, start = [], 0
        for index, user in enumerate(self._link.users):
            own = slice(start, start := start + owners.count(index))
            columns = converted[self._first_alike[index]]
            users.append(UserPaths._of(user.name, {k: v[own] for k, v in columns.items()}))
        return users
