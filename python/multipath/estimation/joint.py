# SPDX-License-Identifier: GPL-3.0-or-later
"""The `joint` method: search, polish, refine all paths together, then mend their number."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .aliases import Aliases
from .axes import TURN
from .crowds import forming
from .hypothesis import CLOSE, Hypothesis, Noise
from .model_error import drift_step
from .space import Space
from .thresholds import search_threshold, split_threshold

#: What the search's grid, and its interpolation, may show of a path's energy at the least.
_SEEN_ON_GRID, _SEEN_INTERPOLATED = 0.4, 0.55
#: The share of a threshold that earns a trial. The test proper follows the refinement.
_WORTH_REFINING, _WORTH_SPLITTING = 0.85, 0.65
#: The coherence from which two paths pull at each other.
_COUPLED = 0.03
#: A round ends after this many candidates in a row have come to nothing.
_PATIENCE = 6
#: The largest difference between two sample clocks, and the significance that shows one.
_MOST_DRIFT, _DRIFT_ODDS = 2e-4, 10.0
#: Refinement of all paths together while their number may still change, and the last one.
_ROUGH_TOLERANCE, _ROUGH_STEPS, _LAST_STEPS = 0.3, 12, 60


@dataclass(frozen=True)
class Effort:
    """How hard to try.

    Attributes:
        tolerance: Refinement stops when a step promises less than this times the noise power.
        steps: The most steps in refining a few neighbours.
        split: Whether to look for paths that hide beside others.
    """

    tolerance: float = 0.01
    steps: int = 40
    split: bool = True


class Joint:
    """Finds the paths that maximise the likelihood, less a threshold for each. Holds no state."""

    def __init__(
        self, space: Space, aliases: Aliases, false_alarm: float, max_paths: int, effort: Effort
    ) -> None:
        self._space = space
        self._aliases = aliases
        self._max_paths = max_paths
        self._effort = effort
        self._searcher = _core.Searcher(space.model, space.search_points())
        self._users = range(len(space.axes))
        ofdm = space.link.ofdm
        self._most_drift = TURN * _MOST_DRIFT * ofdm.symbol_len / ofdm.fft_len
        self._spent = max(1 + sum(axis.reach > 0 for axis in axes) / 2 for axes in space.axes)
        self._threshold = search_threshold(space.axes, aliases.copies, false_alarm)
        # Splitting may add a third to the false alarms of a frame with three paths a user.
        each = false_alarm / (9 * len(space.axes))
        self._split_threshold = [
            min(self._threshold, split_threshold(axes, each)) if effort.split else self._threshold
            for axes in space.axes
        ]

    def run(self, noise: Noise) -> Hypothesis:
        """The paths in the noise's grid."""
        held = noise.no_paths()
        # Each move lowers the misfit by a threshold; the count guards against a crawl.
        for _ in range(4 * self._max_paths * len(self._users) + 8):
            refused = [0.0] * len(self._users)
            better = (
                self._drifted(held)
                or self._grown(held, refused, strong_only=True)
                or self._split(held)
                or self._grown(held, refused, strong_only=False)
                or self._leapt(held)
            )
            if better is None:
                for path, residue in zip(held.paths, held.residues, strict=True):
                    refused[path.user] += self._if_clear(held, residue.split_energy)
            held = better or held
            if any(crowds := forming(held, self._max_paths, refused)):
                return self.run(noise.with_crowds(crowds))
            if better is None:
                break
        if held.fit.promise <= self._effort.tolerance:
            return held
        fit = held.fit.refined(held.paths, self._effort.tolerance, _LAST_STEPS)
        return Hypothesis(fit, held.noise)

    def _refined(self, held: Hypothesis, paths: list[_core.Path]) -> Hypothesis:
        """Well enough to count the paths by."""
        return Hypothesis(held.fit.refined(paths, _ROUGH_TOLERANCE, _ROUGH_STEPS), held.noise)

    def _refine(self, fit: _core.Fit, paths: list[_core.Path]) -> _core.Fit:
        return fit.refined(paths, self._effort.tolerance, self._effort.steps)

    def _settled(self, held: Hypothesis, paths: list[_core.Path]) -> Hypothesis | None:
        """The paths refined and pruned, if that explains clearly more than what is held."""
        trial = self._pruned(self._relocated(self._refined(held, paths)))
        gained = trial.significance(held.misfit - trial.misfit)
        return trial if gained > min(self._split_threshold) else None

    def _drifted(self, held: Hypothesis) -> Hypothesis | None:
        """With the users' sample clocks drifting, where their paths' residue clearly says so."""
        drifts = list(held.noise.drifts)
        for user in self._users:
            own = held.own(user)
            step, energy = drift_step([held.residues[index] for index in own])
            if energy and abs(drifts[user] + step) < self._most_drift:
                excess = max(held.excess[index] for index in own)
                drifts[user] += step * (held.significance(energy) > _DRIFT_ODDS * excess)
        if drifts == held.noise.drifts:
            return None
        trial = self._refined(held.noise.with_drifts(drifts).no_paths(), held.paths)
        gained = held.significance(held.misfit - trial.misfit)
        return self._pruned(trial) if gained > _DRIFT_ODDS / 2 else None

    def _grown(
        self, held: Hypothesis, refused: list[float], strong_only: bool
    ) -> Hypothesis | None:
        """With the paths that one search of the residual yields. Notes clear ones that fail."""
        new = self._proposals(held, self._threshold, strong_only)
        if not new:
            return None
        better = self._settled(held, held.paths + [proposal.path for proposal in new])
        gained = held.misfit - (better or held).misfit
        for proposal in new:
            if proposal.energy > gained:
                refused[proposal.path.user] += self._if_clear(held, proposal.energy)
        return better

    def _if_clear(self, held: Hypothesis, energy: float) -> float:
        return energy if held.significance(energy) > 3 * self._threshold else 0.0

    def _leapt(self, held: Hypothesis) -> Hypothesis | None:
        """With several paths that pass only together.

        In a small grid the paths not yet found are most of what passes for noise, so that each
        hides the others.
        """
        if held.noise.known is not None or held.freedom > 12 * self._threshold:
            return None
        trial = held
        for _ in range(min(self._max_paths, int(held.freedom / (3 * self._spent)))):
            new = self._proposals(trial, self._threshold / 5, strong_only=False, most=1)
            if not new:
                break
            trial = self._refined(held, [*trial.paths, new[0].path])
            added = len(trial.paths) - len(held.paths)
            if trial.significance(held.misfit - trial.misfit) > added * self._threshold:
                return self._settled(held, trial.paths)
        return None

    def _proposals(
        self, held: Hypothesis, threshold: float, strong_only: bool, most: int | None = None
    ) -> list[_core.Proposal]:
        """New paths, each polished on what the stronger ones leave."""
        counts = [held.count(user) for user in self._users]
        wanted = [count < self._max_paths for count in counts]
        noise, misfit, freedom = held.noise, held.misfit, held.freedom - self._spent
        if not any(wanted) or freedom < 0.5:
            return []
        needed = noise.energy_for(threshold, misfit, freedom)
        share = min(0.05, 0.5 * _SEEN_ON_GRID * threshold / self._space.cells)
        query = _core.Query(wanted, _SEEN_ON_GRID * needed, share, strong_only)
        candidates = self._searcher.search(held.residual, query)

        new: list[_core.Proposal] = []
        known = list(zip(held.paths, held.energies, strict=True))
        residual = None
        failures = 0
        for candidate in candidates:
            if candidate.energy < _SEEN_INTERPOLATED * needed or failures == _PATIENCE:
                break
            # The search ranks roughly, so a few past the limit are kept for pruning to choose.
            if counts[candidate.path.user] >= self._max_paths + 2:
                continue
            proposal = (residual or held.residual).polish(candidate.path, 0.4 * candidate.energy)
            if proposal is None:
                continue
            left = misfit - proposal.energy
            # Much of a beam's excess may be paths that are still to be found.
            excess = max(1, noise.beam_excess(proposal.beam_energy - proposal.energy, left) / 2)
            significance = noise.significance(proposal.energy, left, freedom) / excess
            if significance < _WORTH_REFINING * threshold:
                failures += 1
                continue
            residual = residual or held.fit.residual()
            residual.subtract(proposal.path)
            power = max(noise.known or left / freedom, noise.least)
            if proposal.energy < noise.floor(
                residual, proposal.path, proposal.energy, known, power
            ):
                residual.add(proposal.path)
                failures += 1
                continue
            new.append(proposal)
            known.append((proposal.path, proposal.energy))
            counts[proposal.path.user] += 1
            misfit, freedom, failures = left, freedom - self._spent, 0
            if len(new) == most or freedom < 0.5:
                break
        return new

    def _pruned(self, held: Hypothesis) -> Hypothesis:
        """Without the paths that the data does not support."""
        while held.paths:
            doomed = self._unsupported(held)
            paths = held.without(doomed) if doomed else self._merged(held)
            if paths is None:
                break
            held = self._refined(held, paths)
        return held

    def _unsupported(self, held: Hypothesis) -> list[int]:
        """The weakest paths, that fail their threshold or are past the limit."""
        energies = held.precision.own_energy.tolist()
        close = (held.coherence.max(axis=1) > CLOSE).tolist()
        counts = [held.count(user) for user in self._users]
        doomed: list[int] = []
        for index in sorted(range(len(energies)), key=energies.__getitem__):
            user = held.paths[index].user
            threshold = self._split_threshold[user] if close[index] else self._threshold
            energy = energies[index]
            weak = held.significance(energy) < threshold * held.excess[
                index
            ] or energy < held.floor(index, energy)
            # A path may need only its neighbour gone to stand.
            alone = all(held.coherence[index, other] < _COUPLED for other in doomed)
            if alone and (weak or counts[user] > self._max_paths):
                doomed.append(index)
                counts[user] -= 1
        return doomed

    def _merged(self, held: Hypothesis) -> list[_core.Path] | None:
        """The paths less one that its neighbours can replace by moving, if there is such a one."""
        errors = held.precision.gain_variance
        # What dropping a path would cost if the likelihood were a parabola.
        costs = (np.abs([path.gain for path in held.paths]) ** 2 / errors).tolist()
        close = (held.coherence.max(axis=1) > CLOSE).tolist()

        def dispensable(index: int, cost: float) -> bool:
            threshold = self._split_threshold[held.paths[index].user] * held.excess[index]
            return held.significance(cost) < threshold or cost < held.floor(index, cost)

        for index in sorted(range(len(costs)), key=costs.__getitem__):
            if not close[index] or not dispensable(index, costs[index] / 3):
                continue
            group = [index, *self._neighbours(held, index)]
            local = held.fit.only(group)
            trial = self._refine(local, local.paths[1:])
            if dispensable(index, trial.misfit - local.misfit):
                return held.without(group) + trial.paths
        return None

    def _split(self, held: Hypothesis) -> Hypothesis | None:
        """With two paths in the place of each whose residue says that it is two."""
        if not self._effort.split or not held.paths or held.freedom < 2 * self._spent:
            return None
        counts = [held.count(user) for user in self._users]
        replaced: list[int] = []
        new: list[_core.Path] = []
        for index in np.argsort([-each.split_energy for each in held.residues]).tolist():
            path, residue = held.paths[index], held.residues[index]
            threshold = self._split_threshold[path.user]
            if counts[path.user] >= self._max_paths or held.noise.crowded[path.user]:
                continue
            if self._promise(held, index, residue.split_energy) < _WORTH_SPLITTING * threshold:
                continue
            group = [index, *self._neighbours(held, index)]
            if set(group) & set(replaced):
                continue
            step = 0.3 * np.array(residue.split_direction)
            halves = [_core.Path(path.user, path.omega + sign * step) for sign in (-1, 1)]
            local = held.fit.only(group)
            trial = self._refine(local, halves + local.paths[1:])
            if self._promise(held, index, local.misfit - trial.misfit) > threshold:
                replaced += group
                new += trial.paths
                counts[path.user] += 1
        return self._settled(held, held.without(replaced) + new) if new else None

    def _promise(self, held: Hypothesis, index: int, energy: float) -> float:
        """The significance of a further path that would explain `energy` beside this one."""
        noise, left = held.noise, held.misfit - energy
        excess = noise.beam_excess(held.residues[index].beam_energy - energy, left)
        return noise.significance(energy, left, held.freedom - self._spent) / excess

    @staticmethod
    def _neighbours(held: Hypothesis, index: int) -> list[int]:
        return np.flatnonzero(held.coherence[index] > _COUPLED).tolist()

    def _relocated(self, held: Hypothesis) -> Hypothesis:
        """With each path at its best look-alike; at the one nearest zero, if noise hides which."""
        if not self._aliases.have_rivals:
            return held
        paths = list(held.paths)
        for index, path in enumerate(held.paths):
            local = held.fit.only([index])
            trials = [local, *(self._refine(local, [each]) for each in self._aliases.rivals(path))]
            good = min(trial.misfit for trial in trials) + 2 * held.fit.noise_power
            best = min(
                (trial for trial in trials if trial.misfit <= good),
                key=lambda trial: self._aliases.distance(trial.paths[0]),
            )
            if best is not local:
                paths[index] = best.paths[0]
        return held if paths == held.paths else self._refined(held, paths)
