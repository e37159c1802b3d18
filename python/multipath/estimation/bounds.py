# SPDX-License-Identifier: GPL-3.0-or-later
"""The Cramér-Rao bound."""

import math
from collections.abc import Sequence

from .. import _core, checks
from ..link.link import Link
from .report import Report
from .result import DEVIATIONS, UserPaths, check_scene
from .space import Space


def cramer_rao_bound(
    link: Link, users: Sequence[UserPaths], noise_power: float, *, ici: bool = True
) -> list[UserPaths]:
    """The paths, with the least standard deviations that an unbiased estimator can reach.

    All parameters of all paths are unknown together; their number is known.
    """
    check_scene(link, users)
    space = Space(link, checks.flag("ici", ici))
    return bound_in(space, users, checks.positive("noise_power", noise_power))


def bound_in(space: Space, users: Sequence[UserPaths], noise_power: float) -> list[UserPaths]:
    paths = space.to_paths(users)
    fit = _core.Fit(space.model, space.model.synthesise(paths), _core.Prior(1, 0, math.inf))
    found = _core.tabulate(paths, fit.with_paths(paths), noise_power)
    return [
        user.replace(**{key: getattr(bound, key) for key in (*DEVIATIONS, "snr_db")})
        for user, bound in zip(
            users, Report(space).users(found, strongest_first=False), strict=True
        )
    ]
