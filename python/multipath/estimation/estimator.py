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
from .joint import make_joint
from .levels import unequal_levels
from .parting import parted
from .report import Report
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
        self._report = Report(space)
        self._method: _core.Joint | Aecd
        if joint:
            self._method = make_joint(space, aliases, false_alarm, max_paths)
        else:
            threshold = search_threshold(space.axes, aliases.copies, false_alarm)
            self._method = Aecd(space, AecdOptions(**aecd_options), threshold, max_paths)

    def estimate(self, grid: np.ndarray) -> Estimate:
        """The paths in a complex grid of [antenna, symbol, subcarrier].

        Cells in which no user sends a pilot are ignored.
        """
        return self._estimate(grid)[0]

    def _estimate(
        self, grid: np.ndarray, earlier: _core.Hypothesis | None = None, thorough: bool = True
    ) -> tuple[Estimate, _core.Hypothesis | None]:
        """Also gives what a later frame may start from, as this one does from `earlier`."""
        cells = self._space.normalised(grid)
        scale = cells.scale
        known = None if self._noise_power is None else min(self._noise_power / scale / scale, 1e100)
        noise = _core.Noise(self._space.model, cells, known)
        if noise.energy == 0:
            return self._result([UserPaths(user.name) for user in self.link.users], 0.0, 0.0), None

        method, fitted = self._method, None
        if isinstance(method, Aecd):
            found, misfit = _aecd_findings(method, noise)
        else:
            fitted = method.resume(noise, earlier, thorough) if earlier else method.run(noise)
            fitted, reported = self._in_order(method, fitted)
            found, noise = _core.conclude(reported), reported.noise
            misfit = found.misfit
        estimate = self._result(
            self._report.users(found, scale),
            noise_power=misfit / max(found.freedom, 0.5) * scale * scale,
            explained=max(0.0, 1 - misfit / noise.energy) if found.users else 0.0,
        )
        return estimate, fitted

    def _result(self, users: list[UserPaths], noise_power: float, explained: float) -> Estimate:
        link, state = self.link, "none"
        if link.calibration is not None:
            moved = abs(
                link.calibration.carrier_frequency - (link.ofdm.carrier_frequency or np.nan)
            )
            state = "stale" if moved > 1 else "applied"
        return Estimate(users, 0, 0, None, noise_power, explained, link, state)

    def _in_order(
        self, method: _core.Joint, fitted: _core.Hypothesis
    ) -> tuple[_core.Hypothesis, _core.Hypothesis]:
        """The fit once the antennas' levels and any crowds are seen to, and what to report."""
        if (levels := unequal_levels(self._space, fitted)) is not None:
            noise = fitted.noise
            levelled = _core.Grid(noise.grid / levels)
            fitted = method.run(_core.Noise(self._space.model, levelled, noise.known))
        reported = parted(fitted)
        while any(crowds := _core.crowds_left(fitted, reported)):
            fitted = method.run(fitted.noise.with_crowds(crowds))
            reported = parted(fitted)
        wrapped = _core.wrapped(reported, self._aliases.finder) or reported
        return wrapped if reported is fitted else fitted, wrapped


def _aecd_findings(method: Aecd, noise: _core.Noise) -> tuple[_core.Findings, float]:
    """The algorithm's own gains and misfit, with the deviations that the joint fit has there."""
    paths, model = method.run(noise), noise.model
    fit = noise.no_paths().with_paths(paths)
    misfit = _core.Residual(model, noise.grid - model.synthesise(paths)).energy()
    power = noise.known or max(misfit / max(fit.degrees_of_freedom, 0.5), noise.least)
    return _core.tabulate(paths, fit, power), misfit


def checked_max_doppler(link: Link, max_doppler_hz: Any) -> float | None:
    if max_doppler_hz is None:
        return None
    most = MOST_DOPPLER * link.ofdm.subcarrier_spacing_hz
    return checks.real("max_doppler_hz", max_doppler_hz, 0, most)
