# SPDX-License-Identifier: GPL-3.0-or-later
"""A set of paths fitted to a grid, and the evidence for each."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import _core
from .model_error import SUSPECT, residue_bar
from .space import Space

#: The share of a grid's energy that is lost in rounding when a misfit is taken as a difference.
_ROUNDING = 2e-13
#: A path's expected energy, as a multiple of the whole grid's: wide enough to bias no lone path.
_PRIOR_ENERGY = 4.0
#: In a crowd, the shares of its user's energy that a path must explain, and that a move must.
_LEAST_IN_CROWD, _LEAST_MOVE = 0.002, 0.003
#: The coherence from which two paths lie in one cell.
CLOSE = 0.25


class Noise:
    """Weighs energies against one grid's noise, known or estimated.

    `crowded` gives the energy of each user whose signal is no sum of a few paths, and 0 for the
    others. Such a user's paths are kept from cancelling, and must each explain a share of it.
    """

    def __init__(
        self,
        space: Space,
        grid: np.ndarray,
        known_power: float | None,
        crowded: Sequence[float] | None = None,
    ) -> None:
        self.energy = float(np.einsum("ik,ik->", grid.view(float), grid.view(float)))
        self.least = _ROUNDING * self.energy
        self.known = None if known_power is None else max(known_power, self.least)
        self.crowded = crowded = crowded or [0.0] * len(space.axes)
        self._space, self.grid = space, grid
        self.least_path = [_LEAST_IN_CROWD * energy for energy in crowded]
        bars = [_LEAST_MOVE * energy for energy in crowded]
        self.prior = _core.Prior(self.known or 0, self.least, _PRIOR_ENERGY * self.energy, bars)
        self.model = space.model
        self.drifts = [0.0] * len(space.axes)
        self._cells = space.cells
        self._values = space.cells * space.link.receiver.antennas

    def with_drifts(self, drifts: list[float]) -> "Noise":
        """The same, under a model in which the users' sample clocks drift."""
        other = copy.copy(self)
        other.drifts = drifts
        other.model = self._space.make_model(self._space.link.receiver.antennas, drifts)
        return other

    def no_paths(self) -> "Hypothesis":
        return Hypothesis(_core.Fit(self.model, self.grid, self.prior), self)

    def with_crowds(self, energies: Sequence[float]) -> "Noise":
        """The same, with these users crowded too."""
        crowded = [old or new for old, new in zip(self.crowded, energies, strict=True)]
        return Noise(self._space, self.grid, self.known, crowded)

    def significance(self, energy: float, misfit: float, freedom: float) -> float:
        """The gain in log-likelihood from explaining `energy`, which leaves `misfit`."""
        if freedom < 0.5 and self.known is None:
            return 0.0
        if self.known is not None:
            return energy / self.known
        return freedom * math.log1p(max(energy, 0) / max(misfit, freedom * self.least))

    def energy_for(self, significance: float, misfit: float, freedom: float) -> float:
        """What must be explained of `misfit` to reach that significance."""
        if self.known is not None:
            return significance * self.known
        share = -math.expm1(-significance / max(freedom, 0.5))
        return max(share * misfit, significance * self.least)

    def floor(
        self,
        residual: _core.Residual,
        path: _core.Path,
        energy: float,
        others: Sequence[tuple[_core.Path, float]],
        noise_power: float,
    ) -> float:
        """What a subtracted path must explain not to be model error; `others` have energies."""
        own = [other for other in others if other[0].user == path.user]
        least = self.least_path[path.user]
        if not least <= energy < SUSPECT * sum(each for _, each in own):
            return least
        return max(least, residue_bar(self.model, residual, path, own, noise_power))

    def beam_excess(self, beam_energy: float, misfit: float) -> float:
        """How much noisier than the rest of the grid a beam clearly is; at least 1.

        Whatever a user sends that the model lacks (data leaking in, phase noise, paths outside
        the prefix) is noise that comes from the user's own directions.
        """
        if self._cells < 8:
            return 1.0
        mean = max(misfit / self._values, self.least)
        chance = 1 + 4 / math.sqrt(self._cells) + 5 / self._cells
        return max(1.0, beam_energy / self._cells / mean / chance)


class Hypothesis:
    """A fit, with what is derived from it worked out once."""

    def __init__(self, fit: _core.Fit, noise: Noise) -> None:
        self.fit = fit
        self.noise = noise
        self.paths = fit.paths
        self.misfit = fit.misfit
        self.freedom = fit.degrees_of_freedom

    @cached_property
    def precision(self) -> _core.Precision:
        return self.fit.precision()

    @cached_property
    def residual(self) -> _core.Residual:
        """Shared: take `fit.residual()` to change one."""
        return self.fit.residual()

    @cached_property
    def residues(self) -> list[_core.Residue]:
        return self.residual.examine(self.paths)

    @cached_property
    def excess(self) -> list[float]:
        """By what factor the noise around each path exceeds the grid's."""
        return [self.noise.beam_excess(each.beam_energy, self.misfit) for each in self.residues]

    @cached_property
    def coherence(self) -> np.ndarray:
        """[path, path]: the share of one's signature that lies along the other's; 0 for itself."""
        overlap = np.abs(self.precision.overlap)
        norms = overlap.diagonal() + 1e-300
        coherence = (overlap / norms) * (overlap / norms[:, None])
        np.fill_diagonal(coherence, 0)
        return coherence

    @cached_property
    def energies(self) -> list[float]:
        """Of each path by itself."""
        norms = self.precision.overlap.diagonal().real.tolist()
        return [abs(path.gain) ** 2 * norm for path, norm in zip(self.paths, norms, strict=True)]

    @cached_property
    def products(self) -> np.ndarray:
        """[path, path]: a group of paths has the energy of its block's sum."""
        gains = np.array([path.gain for path in self.paths])
        return (gains.conj()[:, None] * self.precision.overlap * gains).real

    def own(self, user: int) -> list[int]:
        return [index for index, path in enumerate(self.paths) if path.user == user]

    def floor(self, index: int, energy: float) -> float:
        """What a path must explain whatever the noise, given that it explains `energy`."""
        others = list(zip(self.paths, self.energies, strict=True))
        path, _ = others.pop(index)
        return self.noise.floor(self.residual, path, energy, others, self.fit.noise_power)

    def significance(self, energy: float) -> float:
        """Of energy that these paths explain."""
        return self.noise.significance(energy, self.misfit, self.freedom)

    def count(self, user: int) -> int:
        return len(self.own(user))

    def without(self, indices: list[int]) -> list[_core.Path]:
        return [path for index, path in enumerate(self.paths) if index not in indices]
