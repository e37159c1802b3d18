# SPDX-License-Identifier: GPL-3.0-or-later
"""A calibration made while the flowgraph runs."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..estimation.calibrate import calibrate
from ..link.calibration import Calibration
from ..link.link import Link

REQUEST_KEYS = ("aoa_deg", "user", "frames", "file")


class Request:
    """Gathers the frames that a message on `calibrate` asks for. They share one tuning."""

    def __init__(self, link: Link, fields: dict[str, Any]) -> None:
        checks.keys("the message", fields, [], REQUEST_KEYS)
        self._link = link
        self._aoa_deg = checks.real("aoa_deg", fields.get("aoa_deg", 0), -90, 90)
        self._user = link.user_index(fields.get("user", 0))
        self._frames = checks.whole("frames", fields.get("frames", 10), 1, 1000)
        self.file = fields.get("file") or None
        if self.file is not None and not str(self.file).endswith(".npz"):
            raise InputError(f"file must end in .npz, not {self.file!r}")
        self._grids: list[np.ndarray] = []
        self.tuning = 0

    @property
    def complete(self) -> bool:
        return len(self._grids) == self._frames

    def add(self, grid: np.ndarray, tuning: int) -> None:
        if tuning != self.tuning:
            self._grids, self.tuning = [], tuning
        if np.isfinite(grid).all():
            self._grids.append(grid)

    def run(self, options: dict[str, Any]) -> Calibration:
        model = {key: options[key] for key in ("ici", "max_doppler_hz") if key in options}
        return calibrate(self._link, self._grids, self._aoa_deg, self._user, **model)

    def save(self, calibration: Calibration) -> None:
        if self.file is not None:
            calibration.save(Path(self.file))
