# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets up the `joint` method for a link. Its loop is in the core: see joint.h."""

from .. import _core
from ..link.limits import MOST_DRIFT
from .aliases import Aliases
from .axes import TURN
from .space import Space
from .thresholds import search_threshold, split_threshold


def make_joint(
    space: Space,
    aliases: Aliases,
    false_alarm: float,
    max_paths: int,
    rough: bool = False,
    leap: bool = True,
) -> _core.Joint:
    """A `rough` one refines little, and looks for no paths that hide beside others."""
    ofdm = space.link.ofdm
    threshold = search_threshold(space.axes, aliases.copies, false_alarm)
    # Splitting may add a third to the false alarms of a frame with three paths a user.
    each = false_alarm / (9 * len(space.axes))
    rules = _core.Rules(
        max_paths=max_paths,
        threshold=threshold,
        split_threshold=[
            threshold if rough else min(threshold, split_threshold(axes, each))
            for axes in space.axes
        ],
        split=not rough,
        leap=leap,
        tolerance=3 if rough else 0.01,
        steps=5 if rough else 40,
        most_drift=TURN * MOST_DRIFT * ofdm.symbol_len / ofdm.fft_len,
        middle_symbol=(ofdm.symbols - 1) / 2,
    )
    rivals = aliases.finder if aliases.have_rivals else None
    return _core.Joint(space.model, space.search_points(), rivals, rules)
