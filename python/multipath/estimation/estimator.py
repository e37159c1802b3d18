# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator that users call."""

import os
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..link.link import Link, as_link
from .aliases import Aliases
from .hypothesis import Hypothesis, Noise
from .joint import Effort, Joint
from .report import describe, strongest_first
from .result import Estimate, UserPaths
from .space import Space

METHODS = ("joint",)
MOST_PATHS = 256
#: The largest `max_doppler_hz`, in subcarrier spacings.
MOST_DOPPLER = 16


class Estimator:
    """Finds every user's paths in a frame's resource grid. Threads may share one.

    Args:
        link: What is on the air, or the name of its file.
        method: "joint".
        ici: Model the leakage between subcarriers that Doppler causes in real samples. False
            selects the paper's equation, for synthetic grids and Wi-Fi channel reports.
        noise_power: Per cell; None estimates it in each frame.
        false_alarm: The chance that a frame gets a path that is not there.
        max_paths: For each user.
        max_doppler_hz: No path's Doppler exceeds this, and 0 holds it at zero. None looks within
            half the symbol rate.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        method: str = "joint",
        ici: bool = True,
        noise_power: float | None = None,
        false_alarm: float = 1e-3,
        max_paths: int = 16,
        max_doppler_hz: float | None = None,
    ) -> None:
        self.link = as_link(link)
        checks.choice("method", method, METHODS)
        ici = checks.flag("ici", ici)
        if noise_power is not None:
            noise_power = checks.real("noise_power", noise_power, least=0)
        if checks.positive("false_alarm", false_alarm) >= 1:
            raise InputError(f"false_alarm must be below 1, not {false_alarm:g}")
        max_paths = checks.whole("max_paths", max_paths, 1, MOST_PATHS)
        max_doppler_hz = checked_max_doppler(self.link, max_doppler_hz)

        self._noise_power = noise_power
        self._space = Space(self.link, ici, max_doppler_hz)
        self._aliases = Aliases(self._space)
        self._method = Joint(self._space, self._aliases, false_alarm, max_paths, Effort())

    def estimate(self, grid: np.ndarray) -> Estimate:
        """The paths in a complex grid of [antenna, symbol, subcarrier].

        Cells in which no user sends a pilot are ignored.
        """
        cells, scale = self._space.normalised(grid)
        known = None if self._noise_power is None else min(self._noise_power / scale / scale, 1e100)
        noise = Noise(self._space, cells, known)
        if noise.energy == 0:
            users = [UserPaths(user.name) for user in self.link.users]
            return Estimate(users, noise_power=0.0, explained=0.0, link=self.link)

        found = self._method.run(cells, noise)
        wrapped = [self._aliases.wrapped(path) for path in found.paths]
        if wrapped != found.paths:
            found = Hypothesis(found.fit.with_paths(wrapped), noise)
        noise_powers = found.fit.noise_power * np.array(found.excess)
        described = describe(self._space, found.paths, found.precision, noise_powers, scale)
        misfit = found.residual.energy()
        return Estimate(
            [strongest_first(u.name, c) for u, c in zip(self.link.users, described, strict=True)],
            noise_power=misfit / max(found.freedom, 0.5) * scale * scale,
            explained=max(0.0, 1 - misfit / noise.energy) if found.paths else 0.0,
            link=self.link,
        )


def checked_max_doppler(link: Link, max_doppler_hz: Any) -> float | None:
    if max_doppler_hz is None:
        return None
    most = MOST_DOPPLER * link.ofdm.subcarrier_spacing_hz
    return checks.real("max_doppler_hz", max_doppler_hz, 0, most)
