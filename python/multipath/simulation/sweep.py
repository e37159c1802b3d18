# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's experiment: errors and F1 against the first user's power."""

import functools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..estimation.axes import DELAY, DOPPLER
from ..estimation.bounds import bound_in
from ..estimation.estimator import METHODS, Estimator
from ..estimation.result import UserPaths
from ..estimation.space import Space, omega_deviations
from .scenes import PAPER_POWER_DBW, paper_link, paper_scene
from .scoring import match, offsets
from .waveform import simulate_grid

PARAMETERS = ("gain", "omega1_rad", "omega2_rad", "aoa_deg", "aod_deg")
BOUND = "bound"


class Run(NamedTuple):
    power_dbw: float
    noise_power: float
    seed: tuple[int, ...]


class Tally(NamedTuple):
    """One user in one run. `errors` is by [hit, parameter]; the bound hits every true path."""

    power_dbw: float
    method: str
    user: int
    found: int
    true: int
    errors: np.ndarray


def tallies(run: Run) -> list[Tally]:
    """Both methods and the bound on one frame."""
    link, rng = paper_link(), np.random.default_rng(run.seed)
    powers = (run.power_dbw, PAPER_POWER_DBW)
    scene = paper_scene(link, power_dbw=powers, seed=rng)
    grid = simulate_grid(link, scene, run.noise_power, ici=False, seed=rng)
    space = Space(link, ici=False)
    out = []
    for method in (*METHODS, BOUND):
        if method == BOUND:
            users = bound_in(space, scene, run.noise_power)
        else:
            users = list(_estimator(method, run.noise_power).estimate(grid).users)
        for user, (found, true) in enumerate(zip(users, scene, strict=True)):
            errors = (_expected if method == BOUND else _errors)(space, user, found, true)
            errors[:, 0] /= 10 ** (powers[user] / 20)  # The paper's gain leaves out the power.
            out.append(Tally(run.power_dbw, method, user, found.num_paths, true.num_paths, errors))
    return out


def summarised(all_tallies: Iterable[Tally]) -> list[dict[str, Any]]:
    """A row for each power, method and user, with F1 and each mean absolute error."""
    groups: dict[tuple[float, str, int], list[Tally]] = {}
    for tally in all_tallies:
        groups.setdefault(tally[:3], []).append(tally)
    rows = []
    for (power, method, user), group in sorted(groups.items()):
        errors = np.concatenate([tally.errors for tally in group])
        f1 = 2 * len(errors) / sum(tally.found + tally.true for tally in group)
        row = {"power_dbw": power, "method": method, "user": user + 1, "runs": len(group)}
        row |= {"hits": len(errors), "f1": math.nan if method == BOUND else f1}
        means = errors.mean(axis=0).tolist() if len(errors) else [math.nan] * len(PARAMETERS)
        rows.append(row | dict(zip(PARAMETERS, means, strict=True)))
    return rows


@functools.cache
def _estimator(method: str, noise_power: float) -> Estimator:
    """The paper's method gets its best chance: it is told the noise, and updates every path."""
    options: dict[str, Any] = {"noise_power": noise_power, "window": None}
    return Estimator(paper_link(), method, ici=False, **options if method == "aecd" else {})


def _errors(space: Space, user: int, found: UserPaths, true: UserPaths) -> np.ndarray:
    apart = offsets(space, user, found, true)
    rows = [
        [
            abs(found.gain[i] - true.gain[k]),
            *apart[i, k, [DELAY, DOPPLER]],
            *(
                _degrees_apart(getattr(found, key)[i], getattr(true, key)[k])
                for key in PARAMETERS[3:]
            ),
        ]
        for i, k in match(space, user, found, true)
    ]
    return np.abs(np.reshape(rows, (-1, len(PARAMETERS))))


def _degrees_apart(one: float, other: float) -> float:
    """At half a wavelength the two endfires are one direction."""
    return math.remainder(one - other, 180)


def _expected(space: Space, user: int, bound: UserPaths, true: UserPaths) -> np.ndarray:
    """The mean absolute errors of Gaussian ones at the bound."""
    omega_std = omega_deviations(space.link, user, bound)[:, [DELAY, DOPPLER]]
    real = np.column_stack([omega_std, bound.aoa_std_deg, bound.aod_std_deg])
    return np.column_stack([math.sqrt(math.pi) / 2 * bound.gain_std, math.sqrt(2 / math.pi) * real])
