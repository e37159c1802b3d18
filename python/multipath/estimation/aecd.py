# SPDX-License-Identifier: GPL-3.0-or-later
"""The `aecd` method: Algorithm 1 of Pinto and Juntti. docs/method.md lists what we chose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core, checks
from .._core import Noise
from ..errors import InputError
from .aic import least_aic
from .space import Space

COORDINATES = ("delay", "doppler", "aoa", "aod")
ROOT_FINDERS = {"fast": _core.RootFinder.bracket, "companion": _core.RootFinder.companion}


@dataclass(frozen=True)
class AecdOptions:
    """The algorithm's constants. Each default is the paper's, where it gives one.

    Attributes:
        momentum: The share of a coordinate's last move that is added to its exact step,
        momentum_decay: and what that is multiplied by at each update of the path.
        over_relaxation: What each move is multiplied by.
        max_iterations: Rounds of updates after each new path.
        aic_failures: New paths that fail to lower the AIC before the next user's turn.
        cycles: Turns for each user.
        parameter_tolerance: A path whose parameters change by less than this share goes inactive,
        objective_tolerance: as does one that changes the objective by less than this share of
            the signal's.
        window: Only this many of the newest paths are updated; None is all.
        aic_penalty: For each path; None is the threshold that `false_alarm` sets.
        stop_objective: No further cycle begins once the residual's power is down to this times
            a known noise power.
        coordinate_order: The four of "delay", "doppler", "aoa" and "aod".
        root_finder: "fast", or "companion" as published.
    """

    momentum: float = 0.1
    momentum_decay: float = 0.5
    over_relaxation: float = 1.05
    max_iterations: int = 30
    aic_failures: int = 2
    cycles: int = 3
    parameter_tolerance: float = 1e-8
    objective_tolerance: float = 1e-10
    window: int | None = 2
    aic_penalty: float | None = None
    stop_objective: float = 1.0
    coordinate_order: Sequence[str] | str = COORDINATES
    root_finder: str = "fast"

    def __post_init__(self) -> None:
        keep = vars(self).__setitem__
        for key in ("momentum", "momentum_decay", "parameter_tolerance", "objective_tolerance"):
            checks.real(key, getattr(self, key), 0, 1)
        checks.positive("over_relaxation", self.over_relaxation, most=2)
        checks.real("stop_objective", self.stop_objective, least=0)
        for key in ("max_iterations", "aic_failures", "cycles"):
            keep(key, checks.whole(key, getattr(self, key), 1, 10_000))
        if self.window is not None:
            keep("window", checks.whole("window", self.window, 1, 10_000))
        if self.aic_penalty is not None:
            checks.real("aic_penalty", self.aic_penalty, least=0)
        checks.choice("root_finder", self.root_finder, ROOT_FINDERS)
        order = self.coordinate_order
        if isinstance(order, str):
            order = order.replace(",", " ").split()
        if not isinstance(order, Sequence) or sorted(map(str, order)) != sorted(COORDINATES):
            raise InputError(f"coordinate_order must name each of {', '.join(COORDINATES)} once")
        keep("coordinate_order", tuple(order))


class Aecd:
    """Alternating exact coordinate descent. Holds no state."""

    def __init__(
        self, space: Space, options: AecdOptions, threshold: float, max_paths: int
    ) -> None:
        self._space = space
        self._options = options
        self._max_paths = max_paths
        self._penalty = threshold if options.aic_penalty is None else options.aic_penalty
        self._values = space.cells * space.link.receiver.antennas
        self._relaxation = _core.Relaxation(
            [COORDINATES.index(name) for name in options.coordinate_order],
            options.over_relaxation,
            ROOT_FINDERS[options.root_finder],
        )

    def run(self, noise: Noise) -> list[_core.Path]:
        residual = _core.Residual(noise.model, noise.grid)
        users: list[list[_core.Path]] = [[] for _ in self._space.axes]
        for _ in range(self._options.cycles):
            for user, paths in enumerate(users):
                for path in paths:
                    residual.add(path)
                users[user] = self._turn(residual, user, noise)
            enough = self._options.stop_objective * self._values * (noise.known or 0)
            if residual.energy() <= enough:
                break
        return self._chosen(users, noise)

    def _objective(self, misfit: np.ndarray | float, noise: Noise) -> np.ndarray:
        """The negative log-likelihood; an unknown noise power is at its most likely value."""
        if noise.known is not None:
            return np.divide(misfit, noise.known)
        return self._values * np.log(np.maximum(misfit, self._values * noise.least))

    def _turn(self, residual: _core.Residual, user: int, noise: Noise) -> list[_core.Path]:
        """The user's paths, added from zero until the AIC has failed often enough."""
        options = self._options
        paths: list[_core.Path] = []
        previous: list[_core.Path] = []
        momenta: list[float] = []
        best, failures = self._objective(residual.energy(), noise), 0
        signal = max(noise.energy - self._values * (noise.known or 0), 0)
        while len(paths) < self._max_paths and failures < options.aic_failures:
            paths.append(_core.Path(user, [0, 0, 0, 0]))
            previous.append(paths[-1])
            momenta.append(options.momentum)
            active = update_order(len(paths), options.window)
            for _ in range(options.max_iterations):
                for index in list(active):
                    old = paths[index]
                    new = residual.relax(old, previous[index], momenta[index], self._relaxation)
                    paths[index], previous[index] = new.path, old
                    momenta[index] *= options.momentum_decay
                    flat = abs(new.gained) < options.objective_tolerance * signal
                    if flat or new.change < options.parameter_tolerance:
                        active.remove(index)
                if not active:
                    break
            aic = self._objective(residual.energy(), noise) + self._penalty * len(paths)
            failures += int(aic >= best)
            best = min(best, aic)
        return paths

    def _chosen(self, users: list[list[_core.Path]], noise: Noise) -> list[_core.Path]:
        """Each user's strongest paths, as many as the AIC tensor says."""
        users = [sorted(paths, key=lambda path: -abs(path.gain)) for paths in users]
        paths = [path for own in users for path in own]
        fit = noise.no_paths().with_paths(paths)
        gains = np.array([path.gain for path in paths])
        counts = least_aic(
            [len(own) for own in users],
            noise.energy,
            (gains.conj() * fit.matches).real,
            (gains.conj()[:, None] * fit.overlap * gains).real,
            lambda misfit, count: self._objective(misfit, noise) + self._penalty * count,
        )
        return [path for own, count in zip(users, counts, strict=True) for path in own[:count]]


def update_order(count: int, window: int | None) -> list[int]:
    """The newest path, then the others in the window from the oldest."""
    return [count - 1, *range(max(0, count - (window or count)), count - 1)]
