# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's propagation paths, from OFDM pilots heard by an antenna array.

The names exported here are the public interface; the submodules are not. The blocks need GNU
Radio and are loaded on first use. Everything else works without it.
"""

import importlib
from typing import Any

from ._version import __version__
from .errors import InputError, LinkWarning
from .estimation.bounds import cramer_rao_bound
from .estimation.calibrate import calibrate
from .estimation.estimator import Estimator
from .estimation.result import Estimate, UserPaths
from .files.scenes import read_scenes
from .link.array import Array
from .link.calibration import Calibration
from .link.link import Link, User
from .link.ofdm import Ofdm
from .link.pilots import qpsk_pilots, wifi_ltf_pilots, zadoff_chu_pilots
from .simulation.scenes import paper_link, paper_scene
from .simulation.scoring import Score
from .simulation.waveform import simulate_grid, simulate_samples

__all__ = [
    "Array",
    "Calibration",
    "Estimate",
    "Estimator",
    "InputError",
    "Link",
    "LinkWarning",
    "Ofdm",
    "Score",
    "User",
    "UserPaths",
    "__version__",
    "calibrate",
    "cramer_rao_bound",
    "paper_link",
    "paper_scene",
    "qpsk_pilots",
    "read_scenes",
    "simulate_grid",
    "simulate_samples",
    "wifi_ltf_pilots",
    "zadoff_chu_pilots",
]

_BLOCKS = (
    "channel_emulator",
    "grid_assembler",
    "path_estimator",
    "pilot_aligner",
    "pilot_source",
    "receiver",
)


def __getattr__(name: str) -> Any:
    if name not in _BLOCKS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".blocks.{name}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_BLOCKS])
