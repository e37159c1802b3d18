# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths that look alike though their coordinates differ."""

import math
import warnings

from .. import _core
from ..errors import LinkWarning
from .axes import DELAY, DEPARTURE, TURN
from .space import Space

#: The share of a path's energy that an exact alias explains.
_EXACT = 0.999


class Aliases:
    """What a link's pilots leave alike, found by trying a path of each user.

    Attributes:
        finder: Finds a path's look-alikes, and says which is nearest zero.
        have_rivals: Whether a path can have look-alikes that its `wrapped` does not settle.
        users_alike: Whether one of those can be another user's.
        copies: For each user, the places in the search at which a path looks just the same.
        delay_period: The least distance in omega between two aliases' delays.
    """

    def __init__(self, space: Space, delay_centre: float = 0) -> None:
        """`delay_centre` is the omega that counts as a delay of zero."""
        self._space = space
        single = space.make_model(antennas=1)
        self.finder = _core.Aliases(space.model, single, space.search_points(), delay_centre)
        self.have_rivals = self.users_alike = False
        self.copies = []
        self.delay_period = min(axes[DELAY].period for axes in space.axes)
        for user, axes in enumerate(space.axes):
            probe = _core.Path(user, [0, 0, 0, 0.37 * axes[DEPARTURE].reach], 1)
            rivals = self.finder.rivals(probe)
            twins = [rival.path for rival in rivals if rival.energy > _EXACT]
            self.have_rivals |= bool(rivals)
            self.users_alike |= any(rival.path.user != user for rival in rivals)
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
