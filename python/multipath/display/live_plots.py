# SPDX-License-Identifier: GPL-3.0-or-later
"""The three plots of `path_sink`."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PyQt5 import QtGui

from ..estimation.result import Estimate, UserPaths
from ..link.link import Link
from .style import AXES, POWER_RANGE_DB, colour, level, shown

# After PyQt5, or it would take PyQt6, which GNU Radio's windows cannot hold.
pg: Any = importlib.import_module("pyqtgraph")

_SYMBOLS = ("o", "s", "t1", "d", "t", "p")
#: The history is drawn in this many shades.
_SHADES = 3
#: The columns of `points`. The smoothed parameters follow the raw ones, each in AXES' order.
USER, TRACK, GAIN, AGE, RAW, SMOOTH = 0, 1, 2, 3, 4, 8
#: The x and y of points in one plot, given the strongest gain and RAW or SMOOTH.
Places = Callable[[np.ndarray, float, int], tuple[np.ndarray, np.ndarray]]


def points(estimate: Estimate) -> np.ndarray:
    """[path, column] of all users, so that a long history costs no more calls than one frame."""
    parts: list[Any] = []
    for index, user in enumerate(estimate.users):
        ones, tracked = np.ones(user.num_paths), user.track_id is not None
        lead = [index * ones, user.track_id if tracked else -ones, abs(user.gain), 0 * ones]
        parts.append(
            [*lead, *(shown(user, key, s and tracked) for s in (False, True) for key in AXES)]
        )
    return np.hstack(parts).T


class Panels(pg.GraphicsLayoutWidget):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self.setBackground("w")
        self.setMinimumSize(960, 330)
        self.panels = [
            self._cartesian(link, "delay_s", "doppler_hz"),
            self._cartesian(link, "aoa_deg", "aod_deg"),
            Panel(_polar(self.addPlot()), len(link.users), _bearings),
        ]
        for column, panel in enumerate(self.panels):
            panel.plot.setPreferredWidth(300)
            self.ci.layout.setColumnStretchFactor(column, 1)
        self.panels[1].plot.setRange(xRange=(-90, 90), yRange=(-90, 90))
        for side in ("bottom", "left"):
            self.panels[1].plot.getAxis(side).setTickSpacing(30, 30)
        self._limits = np.array(
            [[0, 1e9 * max(1, link.ofdm.cp_len) / link.ofdm.sample_rate], [-0.01, 0.01]]
        )
        self._following = True
        self.panels[0].plot.vb.sigRangeChangedManually.connect(self._leave_the_view)

    def _cartesian(self, link: Link, x: str, y: str) -> "Panel":
        plot = self.addPlot()
        plot.showGrid(True, True, 0.15)
        for side, key in (("bottom", x), ("left", y)):
            axis = plot.getAxis(side)
            axis.setPen("k")
            axis.setTextPen("k")
            axis.enableAutoSIPrefix(False)
            axis.setLabel(AXES[key][2])

        def places(rows: np.ndarray, _: float, first: int) -> tuple[np.ndarray, np.ndarray]:
            return rows[:, first + list(AXES).index(x)], rows[:, first + list(AXES).index(y)]

        return Panel(plot, len(link.users), places, (x, y))

    def sizeHint(self) -> Any:
        return self.minimumSize()

    def _leave_the_view(self) -> None:
        self._following = False

    def draw(self, latest: Estimate, history: np.ndarray, truth: Estimate | None) -> None:
        """`history` holds the points of all frames in sight, with ages from 0 to below 1."""
        now = history[history[:, AGE] == 0]
        true = history[:0] if truth is None else points(truth)
        for panel in self.panels:
            panel.draw(latest, history, true, now[:, GAIN].max(initial=1e-300))
        # The view grows at once and shrinks slowly, so that it does not jump with every frame.
        if self._following and len(now):
            low, high = now[:, RAW : RAW + 2].min(axis=0), now[:, RAW : RAW + 2].max(axis=0)
            margin = 0.15 * (high - low) + [0.1 * np.ptp(self._limits[0]), 0.01]
            wanted = np.column_stack([low - margin, high + margin])
            self._limits += 0.01 * (wanted - self._limits)
            self._limits[:, 0] = np.minimum(self._limits[:, 0], wanted[:, 0])
            self._limits[:, 1] = np.maximum(self._limits[:, 1], wanted[:, 1])
            self.panels[0].plot.setRange(xRange=self._limits[0], yRange=self._limits[1], padding=0)


class Panel:
    """One plot's items: for each user the latest paths, their bars, their history and tracks."""

    def __init__(self, plot: Any, users: int, places: Places, keys: Sequence[str] = ()) -> None:
        self.plot, self.places, self._keys = plot, places, keys
        self.history, self.tracks, self.bars, self.latest = [], [], [], []
        for user in range(users):
            mark, tint = _SYMBOLS[user % len(_SYMBOLS)], colour(user)
            brushes = [_faded(tint, 0.45 * (1 - shade / _SHADES)) for shade in range(_SHADES)]
            self.history.append([pg.ScatterPlotItem(pen=None, brush=b, size=4) for b in brushes])
            self.tracks.append(pg.PlotCurveItem(pen=pg.mkPen(_faded(tint, 0.7)), antialias=True))
            self.bars.append(pg.PlotCurveItem(pen=pg.mkPen(tint), connect="pairs"))
            self.latest.append(pg.ScatterPlotItem(pen="w", brush=_faded(tint, 0.85), symbol=mark))
        self.truth = pg.ScatterPlotItem(pen=None, brush="k", symbol="+", size=9)
        shades = [item for items in self.history for item in items]
        for item in (*shades, *self.tracks, *self.bars, *self.latest, self.truth):
            plot.addItem(item)

    def draw(
        self, latest: Estimate, history: np.ndarray, true: np.ndarray, strongest: float
    ) -> None:
        for index, user in enumerate(latest.users):
            own = history[history[:, USER] == index]
            ages = own[:, AGE]
            x, y = self.places(own[ages == 0], strongest, RAW)
            self.latest[index].setData(x, y, size=np.round(8 + 14 * level(user.gain, strongest)))
            self.bars[index].setData(*self._bars(user, x, y), connect="pairs")
            for shade, item in enumerate(self.history[index], 1):
                item.setData(*self.places(own[np.ceil(ages * _SHADES) == shade], strongest, RAW))
            own = own[own[:, TRACK] >= 0]
            own = own[np.argsort(own[:, TRACK], kind="stable")]
            joined = np.diff(own[:, TRACK], append=-1) == 0
            # An angle that passes endfire comes back at the other end.
            joined[:-1] &= (abs(np.diff(own[:, SMOOTH + 2 :], axis=0)) < 90).all(axis=1)
            self.tracks[index].setData(*self.places(own, strongest, SMOOTH), connect=joined)
        self.truth.setData(*self.places(true, strongest, RAW))

    def _bars(self, user: UserPaths, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of each line. In the polar plot the lines are the bearings themselves."""
        if not self._keys:
            return np.ravel([0 * x, x], "F"), np.ravel([0 * y, y], "F")
        dx, dy = (np.nan_to_num(2 * AXES[k][1] * getattr(user, AXES[k][0])) for k in self._keys)
        return np.ravel([x - dx, x + dx, x, x], "F"), np.ravel([y, y, y - dy, y + dy], "F")


def _faded(tint: str, opacity: float) -> QtGui.QColor:
    faded = QtGui.QColor(tint)
    faded.setAlphaF(opacity)
    return faded


def _bearings(rows: np.ndarray, strongest: float, first: int) -> tuple[np.ndarray, np.ndarray]:
    radius, angle = level(rows[:, GAIN], strongest), np.radians(rows[:, first + 2])
    return radius * np.sin(angle), radius * np.cos(angle)


def _polar(plot: Any) -> Any:
    """Broadside is up, and positive angles are clockwise."""
    plot.setAspectLocked()
    plot.hideAxis("left")
    plot.hideAxis("bottom")
    plot.hideButtons()
    plot.setMouseEnabled(False, False)
    plot.setRange(xRange=(-1.3, 1.3), yRange=(-0.35, 1.25), padding=0)
    grey, arc = pg.mkPen("#C8C8C8"), np.radians(np.arange(-90, 91, 3))

    def write(text: str, x: float, y: float) -> None:
        item = pg.TextItem(text, "k", anchor=(0.5, 0.5))
        item.setPos(x, y)
        plot.addItem(item)

    for down in np.arange(0, POWER_RANGE_DB, 10):
        radius = 1 - down / POWER_RANGE_DB
        plot.plot(radius * np.sin(arc), radius * np.cos(arc), pen=grey, antialias=True)
        write(f"{-down or 0:.0f}", radius, -0.1)
    for degrees, angle in zip(range(-90, 91, 30), arc[::10], strict=True):
        plot.plot([0, np.sin(angle)], [0, np.cos(angle)], pen=grey, antialias=True)
        write(f"{degrees}°", 1.16 * np.sin(angle), 1.16 * np.cos(angle) + 0.03)
    write("Bearing, and power (dB) as radius", 0, -0.28)
    return plot
