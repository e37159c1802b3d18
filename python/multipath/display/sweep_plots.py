# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two figures."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..simulation.scenes import PAPER_POWER_DBW
from ..simulation.sweep import BOUND, PARAMETERS
from .style import COLOURS

_LABELS = (
    "Gain",
    "Delay, ω₁ (rad)",
    "Doppler, ω₂ (rad)",
    "Angle of arrival (°)",
    "Angle of departure (°)",
)
_STYLES: dict[str, dict[str, Any]] = {
    "joint": {"color": COLOURS[0], "marker": "o"},
    "aecd": {"color": COLOURS[1], "marker": "s"},
    BOUND: {"color": "k", "linewidth": 1},
}
_POWER = "User 1's power (dBW)"
Rows = Sequence[dict[str, Any]]


def f1_figure(rows: Rows) -> Figure:
    figure = Figure(figsize=(7.5, 3.4), layout="constrained")
    axes = figure.subplots()
    _draw(axes, rows, "f1", ["joint", "aecd"])
    axes.set(xlabel=_POWER, ylabel="F1 score", ylim=(0, 1.05))
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return figure


def error_figure(rows: Rows) -> Figure:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    *panels, spare = figure.subplots(2, 3).flat
    for axes, key, label in zip(panels, PARAMETERS, _LABELS, strict=True):
        _draw(axes, rows, key, list(_STYLES))
        axes.set(xlabel=_POWER, ylabel=label, yscale="log")
    spare.axis("off")
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.suptitle("Mean absolute error of the paths that were found")
    return figure


def _draw(axes: Axes, rows: Rows, key: str, methods: list[str]) -> None:
    for method in methods:
        for user, line, fill in ((1, "-", "full"), (2, "--", "none")):
            own = [row for row in rows if (row["method"], row["user"]) == (method, user)]
            x, y = ([row[name] for row in own] for name in ("power_dbw", key))
            label = f"{method}, user {user}"
            axes.plot(x, y, line, fillstyle=fill, markersize=5, label=label, **_STYLES[method])
    axes.axvline(PAPER_POWER_DBW, color="0.4", linestyle=":", label="user 2's power")
    axes.grid(alpha=0.3)
