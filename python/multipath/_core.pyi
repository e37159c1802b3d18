# SPDX-License-Identifier: GPL-3.0-or-later
# The types of bindings/. The headers in include/gnuradio/multipath document each.
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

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
    def __init__(self, reach: float, limit: float, period: float, spread: float) -> None: ...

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

class Relaxation:
    def __init__(
        self, order: Sequence[int], over_relaxation: float, finder: RootFinder
    ) -> None: ...

class Update:
    path: Path
    gained: float
    change: float

class Residual:
    def __init__(self, model: Model, grid: np.ndarray) -> None: ...
    def grid(self) -> np.ndarray: ...
    def energy(self) -> float: ...
    def add(self, path: Path) -> None: ...
    def subtract(self, path: Path) -> None: ...
    def best(self, path: Path, axis: int, finder: RootFinder) -> float: ...
    def polish(self, start: Path, least_energy: float, worthwhile: float) -> Proposal | None: ...
    def relax(self, path: Path, previous: Path, momentum: float, how: Relaxation) -> Update: ...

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

class Fit:
    paths: list[Path]
    misfit: float
    degrees_of_freedom: float
    noise_power: float
    matches: np.ndarray
    overlap: np.ndarray
    def __init__(self, model: Model, grid: np.ndarray, prior: Prior) -> None: ...
    def with_paths(self, paths: Sequence[Path]) -> Fit: ...
    def refined(self, paths: Sequence[Path], tolerance: float, max_steps: int) -> Fit: ...
    def precision(self) -> Precision: ...

class Grid:
    cells: np.ndarray
    scale: float
    def __init__(self, cells: np.ndarray) -> None: ...

class Cells:
    def __init__(
        self,
        model: Model,
        input_size: int,
        sources: Sequence[int],
        inputs: Sequence[int],
        correction: np.ndarray,
    ) -> None: ...
    def read(self, grid: np.ndarray) -> Grid: ...

class Noise:
    model: Model
    grid: np.ndarray
    energy: float
    least: float
    known: float | None
    prior: Prior
    def __init__(self, model: Model, grid: Grid, known: float | None) -> None: ...
    def no_paths(self) -> Fit: ...
    def with_crowds(self, energies: Sequence[float]) -> Noise: ...

class Hypothesis:
    fit: Fit
    noise: Noise
    paths: list[Path]
    precision: Precision
    coherence: np.ndarray
    misfit: float
    any_close: bool
    products: np.ndarray
    energies: list[float]
    def __init__(self, fit: Fit, noise: Noise) -> None: ...
    def significance(self, energy: float) -> float: ...
    def without(self, indices: Sequence[int]) -> list[Path]: ...

CLOSE: float

def crowds_left(fitted: Hypothesis, reported: Hypothesis) -> list[float]: ...
def without_twins(held: Hypothesis) -> list[Path]: ...

class Aliases:
    def __init__(
        self, model: Model, single: Model, search_points: Sequence[int], delay_centre: float
    ) -> None: ...
    def wrapped(self, path: Path) -> Path: ...
    def rivals(self, path: Path) -> list[Candidate]: ...

class Rules:
    def __init__(
        self,
        max_paths: int,
        threshold: float,
        split_threshold: Sequence[float],
        split: bool,
        leap: bool,
        tolerance: float,
        steps: int,
        most_drift: float,
        middle_symbol: float,
    ) -> None: ...

class Joint:
    def __init__(
        self, model: Model, search_points: Sequence[int], rivals: Aliases | None, rules: Rules
    ) -> None: ...
    def run(self, noise: Noise) -> Hypothesis: ...
    def resume(self, noise: Noise, earlier: Hypothesis, thorough: bool) -> Hypothesis: ...

class Findings:
    users: list[int]
    gains: np.ndarray
    columns: np.ndarray
    misfit: float
    freedom: float

def wrapped(held: Hypothesis, aliases: Aliases) -> Hypothesis | None: ...
def conclude(last: Hypothesis) -> Findings: ...
def tabulate(paths: Sequence[Path], fit: Fit, noise_power: float) -> Findings: ...

class Stream:
    end: int
    def __init__(self, inputs: int, start: int = 0) -> None: ...
    def append(
        self, rows: Sequence[np.ndarray], meanwhile: Callable[[], Any] | None = None
    ) -> Any: ...
    def forget(self, before: int) -> None: ...
    def read(self, start: int, stop: int) -> np.ndarray: ...

def finite_and_clipped(samples: np.ndarray) -> tuple[bool, bool]: ...

class Replica:
    def __init__(self, waveforms: np.ndarray, threshold: float, band_share: float) -> None: ...

class Correlator:
    def __init__(
        self, replicas: Sequence[Replica], shifts: Sequence[int], segment_len: int
    ) -> None: ...
    def score(self, stream: Stream, start: int, focus: int, focus_len: int) -> np.ndarray: ...

class PeakSearch:
    position: int
    def __init__(
        self, correlator: Correlator, start: int, apart: int, prefix: int, ahead: int, threads: int
    ) -> None: ...
    def next(self, stream: Stream, ended: bool) -> int | None: ...

class Subspace:
    def __init__(self, shift: int, basis: np.ndarray, outside: np.ndarray) -> None: ...

class Glance:
    def __init__(
        self,
        matched: np.ndarray,
        probes: np.ndarray,
        delays: Sequence[float],
        subspaces: Sequence[Subspace],
        frame_level: float,
        path_level: float,
    ) -> None: ...

class Placement:
    start: int | None
    arrival: float
    explained: float

class Scout:
    def __init__(
        self,
        model: Model,
        cells: Cells,
        joint: Joint,
        aliases: Aliases,
        glance: Glance | None,
        bins: Sequence[int],
        symbols: int,
        room: int,
    ) -> None: ...
    def place(
        self, stream: Stream, start: int, first: int, last: int | None
    ) -> Placement | None: ...
    def place_all(
        self, stream: Stream, starts: Sequence[int], first: int, last: int | None, threads: int
    ) -> list[Placement | None]: ...
