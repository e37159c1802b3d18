# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's propagation paths, from OFDM pilots heard by an antenna array.

The names exported here are the public interface; the submodules are not. The blocks need GNU
Radio; everything else works without it.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .errors import InputError, LinkWarning
    from .estimation.bounds import cramer_rao_bound
    from .estimation.calibrate import calibrate
    from .estimation.estimator import Estimator
    from .estimation.result import Estimate, UserPaths
    from .estimation.warm_start import WarmStart
    from .files.loading import load_results
    from .files.scenes import read_scenes
    from .link.array import Array
    from .link.calibration import Calibration
    from .link.link import Link, User
    from .link.ofdm import Ofdm
    from .link.pilots import qpsk_pilots, wifi_ltf_pilots, zadoff_chu_pilots
    from .simulation.scenes import make_scene, paper_link, paper_scene, swaying
    from .simulation.scoring import Score
    from .simulation.waveform import simulate_grid, simulate_samples
    from .tracking.tracker import Tracker

#: Each name's module. They load on first use, so that the doctor runs whatever is broken.
_HOMES = {
    "InputError": "errors",
    "LinkWarning": "errors",
    "cramer_rao_bound": "estimation.bounds",
    "calibrate": "estimation.calibrate",
    "Estimator": "estimation.estimator",
    "Estimate": "estimation.result",
    "UserPaths": "estimation.result",
    "WarmStart": "estimation.warm_start",
    "load_results": "files.loading",
    "read_scenes": "files.scenes",
    "Array": "link.array",
    "Calibration": "link.calibration",
    "Link": "link.link",
    "User": "link.link",
    "Ofdm": "link.ofdm",
    "qpsk_pilots": "link.pilots",
    "wifi_ltf_pilots": "link.pilots",
    "zadoff_chu_pilots": "link.pilots",
    "make_scene": "simulation.scenes",
    "paper_link": "simulation.scenes",
    "paper_scene": "simulation.scenes",
    "swaying": "simulation.scenes",
    "Score": "simulation.scoring",
    "simulate_grid": "simulation.waveform",
    "simulate_samples": "simulation.waveform",
    "Tracker": "tracking.tracker",
}
_BLOCKS = (
    "channel_emulator",
    "channel_predictor",
    "grid_assembler",
    "path_estimator",
    "path_logger",
    "path_sink",
    "path_tracker",
    "pilot_aligner",
    "pilot_source",
    "radar_adapter",
    "receiver",
    "recording_sink",
    "recording_source",
)
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "companion":
        return importlib.import_module(".companion", __name__)
    if name not in _HOMES and name not in _BLOCKS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module("." + _HOMES.get(name, f"blocks.{name}"), __name__)
    return globals().setdefault(name, getattr(module, name))


def __dir__() -> list[str]:
    return sorted([*__all__, *_BLOCKS])
