# SPDX-License-Identifier: GPL-3.0-or-later
"""A quicker way from the scheduler's buffers to a block's arrays."""

import ctypes
from types import SimpleNamespace
from typing import Any

import numpy as np
from gnuradio import gr

_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class ManyPorts(gr.basic_block):
    """A general block whose calls cost little for each port.

    GNU Radio 3.10 defines a class for every port in every call, which takes as long as the work on
    a frame of some tens of antennas. Other releases keep their own way.
    """

    if gr.version().lstrip("v").startswith("3.10."):

        def handle_general_work(
            self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
        ) -> int:
            taken = _arrays(inputs, self.in_sig(), available)
            return self.general_work(taken, _arrays(outputs, self.out_sig(), [room] * len(outputs)))


def _arrays(buffers: list[Any], signature: Any, counts: list[int]) -> list[np.ndarray]:
    return list(map(_array, buffers, signature.port_types(len(buffers)), counts))


def _array(buffer: Any, kind: np.dtype, count: int) -> np.ndarray:
    layout = {
        "version": 3,
        "data": (_address(buffer, None), False),
        "shape": (count, *kind.shape),
        "typestr": kind.base.str,
    }
    return np.asarray(SimpleNamespace(__array_interface__=layout))
