# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps Python blocks from hanging or crashing a flowgraph."""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar

WORK_DONE = -1
log = logging.getLogger("gnuradio.multipath")

_Method = TypeVar("_Method", bound=Callable[..., Any])
#: The scheduler holds no reference to a Python block, and calling a collected one is a crash.
_in_use: set["Guarded"] = set()


class Guarded:
    """Listed before the GNU Radio base of every Python block.

    Attributes:
        error: What ended the block's work, if anything did.
    """

    error: Exception | None = None
    gateway: Any

    def to_basic_block(self) -> Any:
        _in_use.add(self)
        return self.gateway.to_basic_block()

    def start(self) -> bool:
        _in_use.add(self)
        return True

    def stop(self) -> bool:
        _in_use.discard(self)
        return True


def guarded(method: _Method) -> _Method:
    """Turns an exception, which the scheduler would hang on, into the end of the block's work."""

    @functools.wraps(method)
    def wrapper(self: Guarded, *arguments: Any) -> Any:
        if self.error is not None:
            return WORK_DONE
        try:
            return method(self, *arguments)
        except Exception as error:
            self.error = error
            log.error("%s stopped: %s", self.gateway.name(), error, exc_info=True)
            return WORK_DONE

    return wrapper  # type: ignore[return-value]
