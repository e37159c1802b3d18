# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps Python blocks from hanging or crashing a flowgraph."""

import contextlib
import functools
import logging
import sys
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import pmt
from gnuradio import gr

WORK_DONE = -1
log = logging.getLogger("gnuradio.multipath")

_Method = TypeVar("_Method", bound=Callable[..., Any])
#: The scheduler holds no reference to a Python block, and calling a collected one is a crash.
#: Beside each block are the hierarchical ones around it.
_in_use: dict["Guarded", list[Any]] = {}


class Guarded:
    """Listed before the GNU Radio base of every Python block.

    Attributes:
        error: What ended the block's work, if anything did.
    """

    error: Exception | None = None
    gateway: Any
    _owners: tuple[Callable[[], Any], ...] = ()

    def __getattr__(self, name: str) -> Any:
        """The gateway's methods, which are kept, since looking for one is slow."""
        found = super().__getattr__(name)  # type: ignore[misc]
        return vars(self).setdefault(name, found) if callable(found) else found

    def to_basic_block(self) -> Any:
        self._keep()
        return self.gateway.to_basic_block()

    def listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Adds a message input. `handler` must be a method, since it is called by its name."""
        self.gateway.message_port_register_in(pmt.intern(port))
        self.gateway.set_msg_handler_pybind(pmt.intern(port), handler.__name__)

    def belongs_to(self, owner: "Hierarchical") -> None:
        self._owners = (*self._owners, weakref.ref(owner))
        self._keep()

    def _keep(self) -> None:
        _in_use[self] = [owner() for owner in self._owners]

    def start(self) -> bool:
        self._keep()
        return True

    def stop(self) -> bool:
        _in_use.pop(self, None)
        return True


class Hierarchical(gr.hier_block2):
    """A hierarchical block that gives its buffers back.

    GNU Radio's own refers to itself through its message ports, so it is never freed, and the
    system runs out of shared memory segments after some tens of flowgraphs.
    """

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        signatures = (
            gr.io_signature(count, count, gr.sizeof_gr_complex if count else 0)
            for count in (inputs, outputs)
        )
        gr.hier_block2.__init__(self, name, *signatures)
        self._edges: list[tuple[Any, str, Any, str]] = []

    def pass_out(self, block: Any, port: str) -> None:
        self.message_port_register_hier_out(port)
        self.join(block, self, port)

    def pass_in(self, block: Any, port: str) -> None:
        self.message_port_register_hier_in(port)
        self.join(self, block, port)

    def join(self, source: Any, sink: Any, port: str) -> None:
        edge = source.to_basic_block(), port, sink.to_basic_block(), port
        self._impl.primitive_msg_connect(*edge)
        self._edges.append(edge)

    def __del__(self) -> None:
        if "_edges" in vars(self) and not sys.is_finalizing():
            self.disconnect_all()
            for edge in self._edges:
                # GNU Radio removes the edge, and may then fail to find its own port.
                with contextlib.suppress(RuntimeError):
                    self._impl.primitive_msg_disconnect(*edge)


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
