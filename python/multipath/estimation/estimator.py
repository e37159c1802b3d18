# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator that users call."""

import dataclasses
import os
from typing import Any

import numpy as np

from .. import _core, checks
from ..errors import InputError
from ..link.link import Link, as_link
from .aecd import Aecd, AecdOptions
from .aliases import Aliases
from .crowds import left_over
from .hypothesis import Hypothesis, Noise
from .joint import Effort, Joint
from .levels import unequal_levels
from .model_error import excesses
from .parting import parted
from .report import Findings, describe, strongest_first
from .result import Estimate, UserPaths
from .space import Space
from .thresholds import search_threshold

METHODS = ("joint", "aecd")
AECD_OPTIONS = tuple(field.name for field in dataclasses.fields(AecdOptions))
OPTIONS = ("method", "ici", "noise_power", "false_alarm", "max_paths", "max_doppler_hz")
MOST_PATHS = 256
#: The largest `max_doppler_hz`, in subcarrier spacings.
MOST_DOPPLER = 16


class Estimator:
    """Finds every user's paths in a frame's resource grid. Threads may share one.

    Args:
        link: What is on the air, or the name of its file.
        method: "joint", or "aecd" for the paper's algorithm on the paper's equation.
        ici: Model the leakage between subcarriers that Doppler causes in real samples. False
            selects the paper's equation, for synthetic grids and Wi-Fi channel reports.
        noise_power: Per cell; None estimates it in each frame.
        false_alarm: The chance that a frame gets a path that is not there.
        max_paths: For each user.
        max_doppler_hz: No path's Doppler exceeds this, and 0 holds it at zero. None looks within
            half the symbol rate.
        aecd_options: The constants of "aecd", such as `momentum`; docs/method.md lists them.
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
        **aecd_options: Any,
    ) -> None:
        self.link = as_link(link)
        joint = checks.choice("method", method, METHODS) == "joint"
        ici = checks.flag("ici", ici)
        if noise_power is not None:
            noise_power = checks.real("noise_power", noise_power, least=0)
        if checks.positive("false_alarm", false_alarm) >= 1:
            raise InputError(f"false_alarm must be below 1, not {false_alarm:g}")
        max_paths = checks.whole("max_paths", max_paths, 1, MOST_PATHS)
        max_doppler_hz = checked_max_doppler(self.link, max_doppler_hz)
        checks.keys("the estimator's options", aecd_options, [], (*OPTIONS, *AECD_OPTIONS))
        if joint and aecd_options:
            raise InputError(f"{next(iter(aecd_options))} is an option of method 'aecd' alone")

        self._noise_power = noise_power
        self._space = space = Space(self.link, ici and joint, max_doppler_hz, reject_dc=joint)
        self._aliases = aliases = Aliases(space)
        self._method: Joint | Aecd
        if joint:
            self._method = Joint(space, aliases, false_alarm, max_paths, Effort())
        else:
            threshold = search_threshold(space.axes, aliases.copies, false_alarm)
            self._method = Aecd(space, AecdOptions(**aecd_options), threshold, max_paths)

    def estimate(self, grid: np.ndarray) -> Estimate:
        """The paths in a complex grid of [antenna, symbol, subcarrier].

        Cells in which no user sends a pilot are ignored.
        """
        cells, scale = self._space.normalised(grid)
        known = None if self._noise_power is None else min(self._noise_power / scale / scale, 1e100)
        noise = Noise(self._space, cells, known)
        if noise.energy == 0:
            return self._result([UserPaths(user.name) for user in self.link.users], 0.0, 0.0)

        if isinstance(self._method, Joint):
            found = self._joint_findings(self._method, noise)
        else:
            found = self._aecd_findings(self._method, noise)
        described = describe(self._space, found.paths, found.precision, found.noise_powers, scale)
        return self._result(
            [strongest_first(u.name, c) for u, c in zip(self.link.users, described, strict=True)],
            noise_power=found.misfit / max(found.freedom, 0.5) * scale * scale,
            explained=max(0.0, 1 - found.misfit / found.energy) if found.paths else 0.0,
        )

    def _result(self, users: list[UserPaths], noise_power: float, explained: float) -> Estimate:
        link, state = self.link, "none"
        if link.calibration is not None:
            moved = abs(
                link.calibration.carrier_frequency - (link.ofdm.carrier_frequency or np.nan)
            )
            state = "stale" if moved > 1 else "applied"
        return Estimate(users, 0, 0, None, noise_power, explained, link, state)

    def _joint_findings(self, method: Joint, noise: Noise) -> Findings:
        fitted = method.run(noise)
        if (levels := unequal_levels(self._space, fitted)) is not None:
            fitted = method.run(Noise(self._space, noise.grid / levels, noise.known))
        found = parted(fitted)
        while any(crowds := left_over(fitted, found)):
            fitted = method.run(fitted.noise.with_crowds(crowds))
            found = parted(fitted)
        wrapped = [self._aliases.wrapped(path) for path in found.paths]
        if wrapped != found.paths:
            found = Hypothesis(found.fit.with_paths(wrapped), found.noise)
        power = found.fit.noise_power
        along = np.reshape([excesses(found.residual, path, power) for path in found.paths], (-1, 4))
        noise_powers = power * np.maximum(along, np.array(found.excess)[:, None])
        misfit = found.residual.energy()
        return Findings(
            found.paths, found.precision, noise_powers, misfit, found.freedom, found.noise.energy
        )

    def _aecd_findings(self, method: Aecd, noise: Noise) -> Findings:
        """The algorithm's own gains, with the deviations that the joint fit has there."""
        paths, model = method.run(noise), noise.model
        fit = noise.no_paths().fit.with_paths(paths)
        misfit = _core.Residual(model, noise.grid - model.synthesise(paths)).energy()
        power = noise.known or max(misfit / max(fit.degrees_of_freedom, 0.5), noise.least)
        noise_powers = np.full((len(paths), 4), power)
        return Findings(
            paths, fit.precision(), noise_powers, misfit, fit.degrees_of_freedom, noise.energy
        )


def checked_max_doppler(link: Link, max_doppler_hz: Any) -> float | None:
    if max_doppler_hz is None:
        return None
    most = MOST_DOPPLER * link.ofdm.subcarrier_spacing_hz
    return checks.real("max_doppler_hz", max_doppler_hz, 0, most)
