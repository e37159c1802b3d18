# SPDX-License-Identifier: GPL-3.0-or-later
"""A set of paths fitted to a grid, and the evidence for each."""

import math
from functools import cached_property

import numpy as np

from .. import _core
from .space import Space

#: The share of a grid's energy that is lost in rounding when a misfit is taken as a difference.
_ROUNDING = 2e-13
#: A path's expected energy, as a multiple of the whole grid's: wide enough to bias no lone path.
_PRIOR_ENERGY = 4.0


class Noise:
    """Weighs energies against one grid's noise, known or estimated."""

    def __init__(self, space: Space, grid: np.ndarray, known_power: float | None) -> None:
        self.energy = float(np.einsum("ik,ik->", grid.view(float), grid.view(float)))
        self.least = _ROUNDING * self.energy
        self.known = None if known_power is None else max(known_power, self.least)
        self.prior = _core.Prior(self.known or 0, self.least, _PRIOR_ENERGY * self.energy)
        self._cells = space.cells
        self._values = space.cells * space.link.receiver.antennas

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

    def significance(self, energy: float) -> float:
        """Of energy that these paths explain."""
        return self.noise.significance(energy, self.misfit, self.freedom)

    def count(self, user: int) -> int:
        return sum(path.user == user for path in self.paths)

    def without(self, indices: list[int]) -> list[_core.Path]:
        return [path for index, path in enumerate(self.paths) if index not in indices]
