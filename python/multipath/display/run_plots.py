# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole run's paths over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..estimation.result import Estimate, UserPaths
from ..frames.clock import seconds_between
from ..link.link import Link
from .plots import add_legend
from .steady import steadied
from .style import AXES, colour, marker, shown

#: With more points than this, a vector file holds them as an image.
_MOST_DRAWN = 20_000


def run_figure(frames: Sequence[Estimate], link: Link | None = None) -> Figure:
    """A panel for each parameter that the link shows, and one for power. Tracks are lines."""
    times, time_label = _times(frames, link)
    if link is not None and link.ofdm.period is not None:
        frames = [steadied(frame, frames[0], link) for frame in frames]
    everyone = [user for frame in frames for user in frame.users]
    keys = [key for key in AXES if any(np.isfinite(getattr(u, key)).any() for u in everyone)]
    figure = Figure(figsize=(8, 0.6 + 1.75 * (len(keys) + 1)), layout="constrained")
    panels = figure.subplots(len(keys) + 1, sharex=True, squeeze=False)[:, 0]
    for index in range(len(frames[0].users)):
        history = [frame.users[index] for frame in frames]
        when = np.repeat(times, [user.num_paths for user in history])
        ids = np.concatenate(
            [np.full(u.num_paths, -1) if u.track_id is None else u.track_id for u in history]
        )
        order = np.argsort(ids, kind="stable")[np.count_nonzero(ids < 0) :]
        style = {"color": colour(index), "rasterized": len(when) > _MOST_DRAWN}
        for axes, key in zip(panels, [*keys, "gain"], strict=True):
            raw, smooth = (
                np.concatenate([_values(u, key, s) for u in history]) for s in (False, True)
            )
            axes.plot(when, raw, marker(index), markersize=2.5, alpha=0.55, linewidth=0, **style)
            wraps = (abs(np.diff(smooth[order])) > 90) & key.endswith("_deg")
            ends = np.flatnonzero((np.diff(ids[order]) != 0) | wraps) + 1
            line = (np.insert(each[order].astype(float), ends, np.nan) for each in (when, smooth))
            axes.plot(*line, linewidth=0.9, **style)
    for axes, key in zip(panels, [*keys, "gain"], strict=True):
        axes.set_ylabel(
            AXES[key][2].replace("Angle of a", "A").replace("Angle of d", "D")
            if key in AXES
            else "Gain (dB)"
        )
        axes.grid(alpha=0.3)
    panels[-1].set_xlabel(time_label)
    figure.align_ylabels()
    add_legend(panels[0], [user.name for user in frames[0].users])
    return figure


def _values(user: UserPaths, key: str, smooth: bool) -> np.ndarray:
    if key == "gain":
        return 20 * np.log10(np.maximum(abs(user.gain), 1e-300))
    return shown(user, key, smooth and user.track_id is not None) + 0 * getattr(user, key)


def _times(frames: Sequence[Estimate], link: Link | None) -> tuple[list[float], str]:
    stamps = [frame.rx_time for frame in frames if frame.rx_time is not None]
    if len(stamps) == len(frames):
        return [seconds_between(stamps[0], stamp) for stamp in stamps], "Time (s)"
    if link is not None and frames[-1].start_sample > frames[0].start_sample:
        return [frame.start_sample / link.ofdm.sample_rate for frame in frames], "Time (s)"
    return [frame.frame for frame in frames], "Frame"
