# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt window of `path_sink`."""

import dataclasses
import html
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from ..estimation.result import Estimate
from ..link.link import Link
from ..simulation.scoring import counted_from
from . import table
from .live_plots import AGE, RAW, SMOOTH, Panels, points
from .steady import window_lag_s
from .style import colour

#: The largest share of the time that is spent on drawing.
_DUTY = 0.15
_GLYPHS = "●■▲◆▼⬟"
_COUNTS = ("frames", "skipped", "lost", "missed", "gaps", "clipped", "unaligned")


class Display(QtWidgets.QWidget):
    """Three plots, a table of the latest frame's paths, and a line of status.

    `news` gives what has come on a port since it was last asked.
    """

    _application: Any = None

    def __init__(
        self, link: Link, history: int, rate_hz: float, title: str, news: Callable[[str], list[Any]]
    ) -> None:
        if QtWidgets.QApplication.instance() is None:
            Display._application = QtWidgets.QApplication(sys.argv[:1])
        super().__init__()
        self._link, self._news = link, news
        self._frames: deque[Estimate] = deque(maxlen=history)
        self._points: deque[np.ndarray] = deque(maxlen=history)
        self._truths: deque[Estimate] = deque(maxlen=256)
        self.panels = Panels(link)
        self.legend = QtWidgets.QLabel(_legend(link, title))
        self.status = QtWidgets.QLabel("Waiting for the first frame")
        self.status.setTextFormat(QtCore.Qt.PlainText)
        for label in (self.legend, self.status):
            label.setWordWrap(True)
        self.table = QtWidgets.QTableWidget(0, len(table.HEADINGS) + 2)
        self.table.setHorizontalHeaderLabels(["user", *table.HEADINGS, "track"])
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(QtWidgets.QHeaderView.ResizeToContents)
        for column in range(3, 7):  # Those with deviations share the room that is left.
            header.setSectionResizeMode(column, QtWidgets.QHeaderView.Stretch)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self.table.setFixedHeight(7 * (self.fontMetrics().height() + 6))
        layout = QtWidgets.QVBoxLayout(self)
        for widget, stretch in (
            (self.legend, 0),
            (self.panels, 1),
            (self.table, 0),
            (self.status, 0),
        ):
            layout.addWidget(widget, stretch)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._said = ["", ""]
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._least_ms = round(1000 / rate_hz)
        self._timer.start(self._least_ms)

    def _tick(self) -> None:
        """Drawing holds the interpreter, which the blocks need, so a slow one comes less often."""
        start = time.thread_time()
        self.refresh()
        self.panels.viewport().repaint()
        self._timer.start(max(self._least_ms, round(1000 * (time.thread_time() - start) / _DUTY)))

    def refresh(self) -> None:
        frames, truths = self._news("paths"), self._news("truth")
        self._frames += frames
        self._points += map(points, frames)
        self._truths += truths
        if self._frames and (frames or truths):
            latest = self._frames[-1]
            self.panels.draw(latest, self._history(), self._truth_of(latest))
            self._fill(latest)
            self._said[0] = table.title(latest)
        for status in self._news("status"):
            self._said[1] = _status_text(status, self._link.ofdm.period is not None)
        if any(self._said):
            self.status.setText("\n".join(filter(None, self._said)))

    def _history(self) -> np.ndarray:
        """With its delays as the latest frame's window would count them."""
        history, sizes = np.vstack(self._points), [len(each) for each in self._points]
        lags = [1e9 * window_lag_s(frame, self._frames[-1], self._link) for frame in self._frames]
        history[:, [RAW, SMOOTH]] += np.repeat(lags, sizes)[:, None]
        history[:, AGE] = np.repeat(np.arange(len(sizes))[::-1] / len(sizes), sizes)
        return history

    def _truth_of(self, estimate: Estimate) -> Estimate | None:
        for truth in reversed(self._truths):
            late = estimate.start_sample - truth.start_sample
            if abs(late) < self._link.ofdm.frame_len / 2:
                return dataclasses.replace(truth, users=counted_from(self._link, truth.users, late))
        return None

    def _fill(self, estimate: Estimate) -> None:
        self.table.setRowCount(sum(user.num_paths for user in estimate.users))
        self.table.setColumnHidden(len(table.HEADINGS) + 1, estimate.users[0].track_id is None)
        row = 0
        for index, user in enumerate(estimate.users):
            for path in range(user.num_paths):
                track = "" if user.track_id is None else str(user.track_id[path])
                for column, text in enumerate([user.name, *table.cells(user, path), track]):
                    item = QtWidgets.QTableWidgetItem(text)
                    if column:
                        item.setTextAlignment(QtCore.Qt.AlignRight | QtCore.Qt.AlignVCenter)
                    else:
                        item.setData(QtCore.Qt.DecorationRole, QtGui.QColor(colour(index)))
                    self.table.setItem(row, column, item)
                row += 1


def _legend(link: Link, title: str) -> str:
    parts = [f"<b>{html.escape(title)}</b>"] if title else []
    for index, user in enumerate(link.users):
        glyph = f'<span style="color:{colour(index)}">{_GLYPHS[index % len(_GLYPHS)]}</span>'
        parts.append(f"{glyph}&nbsp;{html.escape(user.name)}")
    parts += ["+&nbsp;truth", "Size shows power, bars two standard deviations."]
    return "<qt>" + " &nbsp; &nbsp; ".join(parts) + "</qt>"


def _status_text(status: dict[str, Any], periodic: bool) -> str:
    parts = [f"{status.get(key, 0)} {key}" for key in _COUNTS]
    if periodic:
        parts.insert(0, "locked" if status.get("locked") else "searching")
    if "calibration" in status:
        parts.append(f"calibration: {status['calibration']}")
    if isinstance(share := status.get("calibration_explained"), float):
        parts[-1] += f" (one path explained {share:.1%})"
    return ",  ".join(parts)
