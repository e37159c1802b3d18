# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of results, with Matplotlib. No window is opened and no global state is touched."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..estimation.result import Estimate, UserPaths
from ..files.atomic import replacing
from .style import AXES, POWER_RANGE_DB, colour, marker


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)


def frame_figure(estimate: Estimate, truth: Sequence[UserPaths] | None = None) -> Figure:
    """Delay against Doppler and arrival against departure, with bars of two deviations."""
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    strongest = max((abs(user.gain).max(initial=0) for user in estimate.users), default=0)
    pairs = (("delay_s", "doppler_hz"), ("aoa_deg", "aod_deg"))
    for axes, (x, y) in zip(figure.subplots(1, 2), pairs, strict=True):
        for index, user in enumerate(estimate.users):
            _draw_paths(axes, index, user, x, y, strongest)
        for user in truth or ():
            axes.plot(_shown(user, x), _shown(user, y), "k+", markersize=7, zorder=4)
        axes.set(xlabel=AXES[x][2], ylabel=AXES[y][2])
        axes.grid(alpha=0.3)
        axes.margins(0.1)
    ticks = range(-90, 91, 30)
    axes.set(xlim=(-95, 95), ylim=(-95, 95), xticks=ticks, yticks=ticks)

    handles = [
        Line2D([], [], color=colour(index), marker=marker(index), linestyle="none")
        for index in range(len(estimate.users))
    ]
    labels = [literal(user.name) for user in estimate.users]
    if truth is not None:
        handles.append(Line2D([], [], color="k", marker="+", linestyle="none"))
        labels.append("true")
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    figure.suptitle(f"Frame {estimate.frame}: size shows power, bars two standard deviations")
    return figure


def _shown(user: UserPaths, key: str) -> np.ndarray:
    return AXES[key][1] * getattr(user, key)


def _draw_paths(axes: Axes, index: int, user: UserPaths, x: str, y: str, strongest: float) -> None:
    if not user.num_paths:
        return
    xerr, yerr = (2 * AXES[key][1] * getattr(user, AXES[key][0]) for key in (x, y))
    level = np.clip(1 + 20 * np.log10(abs(user.gain) / strongest) / POWER_RANGE_DB, 0, 1)
    points = _shown(user, x), _shown(user, y)
    axes.errorbar(*points, yerr, xerr, fmt="none", ecolor=colour(index), capsize=2)
    axes.scatter(*points, (5 + 10 * level) ** 2, colour(index), marker(index), alpha=0.8, zorder=3)
