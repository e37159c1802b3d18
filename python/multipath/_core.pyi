# SPDX-License-Identifier: GPL-3.0-or-later
# The types of bindings/core.cc. The headers in include/gnuradio/multipath document each.
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

class Path:
    user: int
    omega: list[float]
    gain: complex
    def __init__(
        self, user: int, omega: Sequence[float] | np.ndarray, gain: complex = 0
    ) -> None: ...

class Lattice:
    def __init__(self, first: int, step: int, count: int) -> None: ...

class Range:
    def __init__(self, reach: float, limit: float, period: float) -> None: ...

class User:
    def __init__(self, pilots: np.ndarray, ranges: Sequence[Range]) -> None: ...

class Model:
    def __init__(
        self,
        fft_len: int,
        symbol_len: int,
        subcarriers: Lattice,
        symbols: Lattice,
        antennas: int,
        users: Sequence[User],
        ici: bool,
        reject_dc: bool,
    ) -> None: ...
    def synthesise(self, paths: Sequence[Path]) -> np.ndarray: ...
    def coherence_apart_from(
        self, axis: int, path: Path, others: Sequence[Path]
    ) -> list[float]: ...
    def planes_with_slopes(self, path: Path) -> np.ndarray: ...

class RootFinder:
    bracket: ClassVar[RootFinder]
    companion: ClassVar[RootFinder]

def maximise(
    z: np.ndarray, d: np.ndarray, low: float, high: float, finder: RootFinder
) -> float: ...

class Proposal:
    path: Path
    energy: float
    beam_energy: float

class Fibre:
    energy: float
    count: int

class Relaxation:
    def __init__(
        self, order: Sequence[int], over_relaxation: float, finder: RootFinder
    ) -> None: ...

class Update:
    path: Path
    gained: float
    change: float

class Residue:
    beam_energy: float
    drift_slope: float
    drift_curvature: float
    split_energy: float
    split_direction: list[float]

class Residual:
    def __init__(self, model: Model, grid: np.ndarray) -> None: ...
    def grid(self) -> np.ndarray: ...
    def energy(self) -> float: ...
    def add(self, path: Path) -> None: ...
    def subtract(self, path: Path) -> None: ...
    def best(self, path: Path, axis: int, finder: RootFinder) -> float: ...
    def polish(self, start: Path, least_energy: float) -> Proposal | None: ...
    def fibres(self, path: Path) -> list[Fibre]: ...
    def relax(self, path: Path, previous: Path, momentum: float, how: Relaxation) -> Update: ...
    def examine(self, paths: Sequence[Path]) -> list[Residue]: ...

class Candidate:
    path: Path
    energy: float

class Query:
    def __init__(
        self, users: Sequence[bool], least_energy: float, least_share: float, strong_only: bool
    ) -> None: ...

class Searcher:
    def __init__(self, model: Model, least_points: Sequence[int]) -> None: ...
    def search(self, residual: Residual, query: Query) -> list[Candidate]: ...

class Prior:
    def __init__(
        self,
        noise_power: float,
        least_noise: float,
        path_energy: float,
        crowd_bar: Sequence[float] = (),
    ) -> None: ...

class Precision:
    omega_variance: np.ndarray
    gain_variance: np.ndarray
    own_energy: np.ndarray
    overlap: np.ndarray

class Fit:
    paths: list[Path]
    misfit: float
    degrees_of_freedom: float
    noise_power: float
    matches: np.ndarray
    promise: float
    def __init__(self, model: Model, grid: np.ndarray, prior: Prior) -> None: ...
    def with_paths(self, paths: Sequence[Path]) -> Fit: ...
    def refined(self, paths: Sequence[Path], tolerance: float, max_steps: int) -> Fit: ...
    def only(self, indices: Sequence[int]) -> Fit: ...
    def residual(self) -> Residual: ...
    def precision(self) -> Precision: ...

class Replica:
    def __init__(self, waveforms: np.ndarray, threshold: float, band_share: float) -> None: ...

class Correlator:
    def __init__(
        self, replicas: Sequence[Replica], shifts: Sequence[int], segment_len: int
    ) -> None: ...
    def score(self, segment: np.ndarray, focus: int, focus_len: int) -> np.ndarray: ...
