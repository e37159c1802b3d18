# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that shows paths."""

import contextlib
import os
from collections import deque
from typing import Any

import pmt

from .. import checks
from ..display.live import Display
from ..errors import InputError
from ..link.link import Link, as_link
from .guard import Hierarchical, log
from .message_sink import Forwarder
from .messages import to_estimate


class path_sink(Hierarchical):
    """A Qt display of the results on `paths`, with any `status` and the emulator's `truth`.

    Messages only wait here, the oldest giving way; the window draws at its own rate.

    Args:
        link: What is on the air, or the name of its file.
        history: The frames that stay in sight, fading.
        rate_hz: Drawings in a second; fewer if they would take over 15% of the time.
        title: Above the plots.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        *,
        history: int = 40,
        rate_hz: float = 10,
        title: str = "",
    ) -> None:
        link = as_link(link)
        history = checks.whole("history", history, 1, 1000)
        rate_hz = checks.real("rate_hz", rate_hz, 0.1, 100)
        sizes = {"paths": history, "status": 1, "truth": 256}
        waiting: dict[str, deque[Any]] = {port: deque(maxlen=n) for port, n in sizes.items()}
        self._display = Display(link, history, rate_hz, title, _News(link, waiting))
        Hierarchical.__init__(self, "path_sink", 0, 0)
        # A block ends when the first of its publishers does, so each port has its own.
        self._parts = [Forwarder("path_sink", port, waiting[port].append) for port in waiting]
        for part, port in zip(self._parts, waiting, strict=True):
            part.belongs_to(self)
            self.pass_in(part, port)

    def qwidget(self) -> Display:
        """The PyQt5 widget, to put in a layout or to show by itself."""
        return self._display


class _News:
    """Reads the waiting messages, on the window's thread."""

    def __init__(self, link: Link, waiting: dict[str, deque[Any]]) -> None:
        self._link, self._waiting = link, waiting

    def __call__(self, port: str) -> list[Any]:
        queue, news = self._waiting[port], []
        for _ in range(len(queue)):
            try:
                message = queue.popleft()
                news.append(
                    _status(message) if port == "status" else to_estimate(message, self._link)
                )
            except InputError as error:
                log.warning("path_sink dropped a message on %s: %s", port, error)
        return news


def _status(message: Any) -> dict[str, Any]:
    with contextlib.suppress(ValueError, RuntimeError):
        if isinstance(status := pmt.to_python(message), dict):
            return status
    raise InputError("it is not a dictionary")
