# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths that look alike though their coordinates differ."""

import math
import warnings

from .. import _core
from ..errors import LinkWarning
from .axes import ARRIVAL, DELAY, DEPARTURE, DOPPLER, TURN
from .space import Space

#: The share of a path's energy that a rival must explain, and that an exact alias does.
_RIVAL, _EXACT = 0.5, 0.999


class Aliases:
    """Finds a path's look-alikes, and says which is nearest zero.

    Along one axis they come from pilots on a comb. Across axes and users they come from staggered
    combs and cyclic shifts; those are found by searching the path's own signature.

    Attributes:
        have_rivals: Whether a path can have look-alikes that `wrapped` does not settle.
        users_alike: Whether one of those can be another user's.
        copies: For each user, the places in the search at which a path looks just the same.
        delay_period: The least distance in omega between two aliases' delays.
    """

    def __init__(self, space: Space, delay_centre: float = 0) -> None:
        """`delay_centre` is the omega that counts as a delay of zero."""
        self._space = space
        self._centre = (delay_centre, 0.0, 0.0, 0.0)
        self._model = space.make_model(antennas=1)
        points = space.search_points()
        points[ARRIVAL] = 1
        self._searcher = _core.Searcher(self._model, points)
        self.have_rivals = self.users_alike = False
        self.copies = []
        self.delay_period = min(axes[DELAY].period for axes in space.axes)
        for user, axes in enumerate(space.axes):
            probe = _core.Path(user, [0, 0, 0, 0.37 * axes[DEPARTURE].reach], 1)
            rivals = self._rivals(probe)
            twins = [rival for rival, share in rivals if share > _EXACT]
            self.have_rivals |= bool(rivals)
            self.users_alike |= any(rival.user != user for rival, _ in rivals)
            self.copies.append(1 + len(twins))
            for twin in twins:
                self._note(probe, twin)

    def _note(self, probe: _core.Path, twin: _core.Path) -> None:
        apart = abs(math.remainder(twin.omega[DELAY], TURN))
        if apart * self._space.axes[probe.user][DELAY].spread > 0.5:
            self.delay_period = min(self.delay_period, apart)
        elif twin.user > probe.user:
            first, second = (self._space.link.users[path.user].name for path in (probe, twin))
            warnings.warn(
                f"the pilots confound users {first!r} and {second!r}: "
                "a path may be given to either",
                LinkWarning,
                stacklevel=5,
            )

    def wrapped(self, path: _core.Path) -> _core.Path:
        """The alias nearest zero along each axis by itself; the path itself if it is that one."""
        omega = path.omega
        for index, axis in enumerate(self._space.axes[path.user]):
            if axis.reach and not (index == DOPPLER and self._space.ici):
                omega[index] -= axis.period * round(
                    (omega[index] - self._centre[index]) / axis.period
                )
        return path if omega == path.omega else _core.Path(path.user, omega, path.gain)

    def distance(self, path: _core.Path) -> tuple[float, ...]:
        """Orders aliases by how near zero they are: delay and Doppler first."""
        delay, doppler, _, departure = self.wrapped(path).omega
        plane = math.hypot(delay - self._centre[DELAY], doppler)
        return round(plane, 3), round(abs(departure), 3), path.user

    def rivals(self, path: _core.Path) -> list[_core.Path]:
        """The other places at which most of the path's signature could be explained."""
        return [rival for rival, _ in self._rivals(path)]

    def _rivals(self, path: _core.Path) -> list[tuple[_core.Path, float]]:
        signature = self._model.synthesise([_core.Path(path.user, path.omega, 1)])
        energy = _core.Residual(self._model, signature).energy()
        fit = _core.Fit(self._model, signature, _core.Prior(1e-4 * energy, 0, math.inf))
        query = _core.Query([True] * len(self._space.axes), 0, 0.4 * _RIVAL, False)
        found: list[tuple[_core.Path, float]] = []
        for candidate in self._searcher.search(fit.residual(), query):
            if candidate.energy < 0.7 * _RIVAL * energy or self._same(candidate.path, path):
                continue
            best = fit.refined([candidate.path], 0.01, 10)
            omega = best.paths[0].omega
            omega[ARRIVAL] = path.omega[ARRIVAL]
            rival, share = _core.Path(candidate.path.user, omega), 1 - best.misfit / energy
            known = [path, *(other for other, _ in found)]
            if share > _RIVAL and not any(self._same(rival, other) for other in known):
                found.append((rival, share))
        return found

    def _same(self, one: _core.Path, other: _core.Path) -> bool:
        """Whether two paths lie on one peak."""
        if one.user != other.user:
            return False
        for index in (DELAY, DOPPLER, DEPARTURE):
            axis = self._space.axes[one.user][index]
            apart = one.omega[index] - other.omega[index]
            if not (index == DOPPLER and self._space.ici):
                apart = math.remainder(apart, axis.period)
            if abs(apart) * axis.spread > 1:
                return False
        return True
