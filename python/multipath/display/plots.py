# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of results, with Matplotlib."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..errors import InputError
from ..estimation.result import Estimate, UserPaths
from ..estimation.spectrum import delay_angle_spectra
from ..files.atomic import replacing
from .style import AXES, colour, level, marker, shown

_SPECTRUM_RANGE_DB = 35


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"the name of {path} must end in .png, .pdf or .svg")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)


def plot_estimate(
    estimate: Estimate,
    file: str | os.PathLike[str] | None,
    grid: np.ndarray | None = None,
    truth: Sequence[UserPaths] | None = None,
) -> Figure:
    """Only without a file is pyplot used, so that its `show` and notebooks find the figure."""
    if file is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    else:
        figure = Figure(layout="constrained")
    if grid is None:
        _draw_frame(figure, estimate, truth)
    else:
        _draw_spectra(figure, estimate, grid, truth)
    if file is not None:
        save(figure, Path(file))
    return figure


def add_legend(axes: Axes, names: Sequence[str], with_truth: bool = False) -> None:
    handles = [
        Line2D([], [], color=colour(index), marker=marker(index), linestyle="none")
        for index in range(len(names))
    ]
    # A label that starts with an underscore would be left out.
    labels = [" " + literal(name) for name in names]
    if with_truth:
        handles.append(Line2D([], [], color="k", marker="+", linestyle="none"))
        labels.append(" true")
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def label(key: str, users: Sequence[UserPaths]) -> str:
    values = np.concatenate([[], *(getattr(user, key) for user in users)])
    return AXES[key][2] + (", not observable" if len(values) and np.isnan(values).all() else "")


def _strongest(estimate: Estimate) -> float:
    return max((abs(user.gain).max(initial=1e-300) for user in estimate.users), default=1)


def _draw_frame(figure: Figure, estimate: Estimate, truth: Sequence[UserPaths] | None) -> None:
    """Delay against Doppler and arrival against departure, with bars of two deviations."""
    figure.set_size_inches(10, 4.4)
    pairs = (("delay_s", "doppler_hz"), ("aoa_deg", "aod_deg"))
    for axes, (x, y) in zip(figure.subplots(1, 2), pairs, strict=True):
        for index, user in enumerate(estimate.users):
            xerr, yerr = (
                2 * AXES[key][1] * np.nan_to_num(getattr(user, AXES[key][0])) for key in (x, y)
            )
            points, sizes = (
                (shown(user, x), shown(user, y)),
                5 + 10 * level(user.gain, _strongest(estimate)),
            )
            if user.num_paths:
                axes.errorbar(*points, yerr, xerr, fmt="none", ecolor=colour(index), capsize=2)
                axes.scatter(*points, sizes**2, colour(index), marker(index), alpha=0.8, zorder=3)
        for user in truth or ():
            axes.plot(shown(user, x), shown(user, y), "k+", markersize=7, zorder=4)
        axes.set(xlabel=label(x, estimate.users), ylabel=label(y, estimate.users))
        axes.grid(alpha=0.3)
        axes.margins(0.1)
    ticks = range(-90, 91, 30)
    axes.set(xlim=(-95, 95), ylim=(-95, 95), xticks=ticks, yticks=ticks)
    add_legend(axes, [user.name for user in estimate.users], truth is not None)
    figure.suptitle(f"Frame {estimate.frame}: size shows power, bars two standard deviations")


def _draw_spectra(
    figure: Figure, estimate: Estimate, grid: np.ndarray, truth: Sequence[UserPaths] | None
) -> None:
    link = estimate._link()
    ofdm, count = link.ofdm, len(link.users)
    found = np.concatenate([np.nan_to_num(user.delay_s) for user in estimate.users])
    cell, half = (
        0.5 / ofdm.subcarrier_spacing_hz * k for k in (2 / (np.ptp(ofdm.subcarriers) + 1), 1)
    )
    low, high = found.min(initial=0), found.max(initial=ofdm.cp_len / ofdm.sample_rate)
    delays = np.linspace(
        max(low - 4 * cell, min(low, -half)), min(high + 4 * cell, max(high, half)), 240
    )
    angles = np.linspace(-90, 90, 181)
    spectra = delay_angle_spectra(link, grid, delays, angles)
    decibels = 10 * np.log10(np.maximum(spectra / max(spectra.max(), 1e-300), 1e-30))

    columns = min(count, 3)
    figure.set_size_inches(1.2 + 4.6 * columns, 0.5 + 3.8 * -(-count // columns))
    panels = figure.subplots(-(-count // columns), columns, squeeze=False).ravel()
    for index, (axes, user) in enumerate(zip(panels, estimate.users, strict=False)):
        extent = (1e9 * delays[0], 1e9 * delays[-1], -90, 90)
        limits = {"vmin": -_SPECTRUM_RANGE_DB, "vmax": 0, "extent": extent}
        image = axes.imshow(decibels[index], "cividis", aspect="auto", origin="lower", **limits)
        points = shown(user, "delay_s"), shown(user, "aoa_deg")
        sizes = (6 + 9 * level(user.gain, _strongest(estimate))) ** 2
        axes.scatter(*points, sizes, facecolors="none", edgecolors="#D55E00", linewidths=1.5)
        if truth is not None:
            axes.plot(shown(truth[index], "delay_s"), shown(truth[index], "aoa_deg"), "k+")
        axes.set(xlabel=AXES["delay_s"][2], ylabel=AXES["aoa_deg"][2], title=literal(user.name))
        axes.set_yticks(range(-90, 91, 30))
    for axes in panels[count:]:
        axes.axis("off")
    figure.colorbar(image, ax=panels, label="Measured power (dB)")
    figure.suptitle(f"Frame {estimate.frame}: the paths found, over the measured spectrum")
