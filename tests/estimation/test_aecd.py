# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import itertools

import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath import _core
from gnuradio.multipath.estimation import aecd
from gnuradio.multipath.estimation.aecd import AecdOptions, update_order
from gnuradio.multipath.estimation.aic import least_aic
from gnuradio.multipath.estimation.space import Space
from support import NOISE, gaussian, make_link, paths, score_grids

LINK = make_link(symbols=6)
GRIDS = [
    mp.simulate_grid(LINK, mp.paper_scene(LINK, power_dbw=[-25, -30], seed=seed), NOISE, ici=False)
    for seed in range(4)
]


def gains(**options):
    estimator = mp.Estimator(LINK, "aecd", noise_power=NOISE, **options)
    return np.concatenate([user.gain for grid in GRIDS for user in estimator.estimate(grid).users])


def test_defaults_are_the_papers():
    values = dataclasses.astuple(AecdOptions())
    assert values[:8] == (0.1, 0.5, 1.05, 30, 2, 3, 1e-8, 1e-10)


def test_lone_path_near_the_start_reaches_the_bound():
    link = make_link(tx=(2,))

    def scene(rng):
        return [paths("ue0", 1e-3, *rng.uniform(-1, 1, 4) * [1e-7, 2e3, 8, 30])]

    score = score_grids(link, scene, 60, method="aecd", max_paths=1)
    assert score.f1 == 1
    assert score.error_over_bound <= 1.25


def test_most_paths_of_the_papers_scene_are_found():
    link = mp.paper_link()
    assert score_grids(link, lambda rng: mp.paper_scene(link, seed=rng), 8, method="aecd").f1 > 0.6


def test_both_root_finders_give_the_same_paths():
    link = make_link(4, (2,), subcarriers=np.arange(1, 13), symbols=6)
    scene = [paths(gain=[1, 0.5j], delay_s=[2e-7, 3e-6], aoa_deg=[10, -30])]
    grid = mp.simulate_grid(link, scene, 1e-3, ici=False)
    fast, published = (
        mp.Estimator(link, "aecd", root_finder=finder).estimate(grid).users[0].gain
        for finder in ("fast", "companion")
    )
    np.testing.assert_allclose(fast, [1, 0.5j], atol=0.02)
    np.testing.assert_allclose(published, fast, rtol=1e-5)


@pytest.mark.parametrize(
    "option",
    [
        {"momentum": 0.5},
        {"momentum_decay": 0.95},
        {"over_relaxation": 1.5},
        {"max_iterations": 1},
        {"cycles": 1},
        {"parameter_tolerance": 0.1},
        {"objective_tolerance": 1e-3},
        {"window": 1},
        {"aic_penalty": 1e5},
        {"stop_objective": 1e3},
        {"coordinate_order": "aod,aoa,doppler,delay"},
    ],
    ids=str,
)
def test_every_constant_has_its_effect(option):
    assert not np.array_equal(gains(**option), gains())


@pytest.mark.parametrize("failures", [1, 3])
def test_each_turn_ends_after_so_many_paths_that_fail_the_aic(failures, monkeypatch):
    added = []
    monkeypatch.setattr(aecd, "update_order", lambda count, window: added.append(count) or [])
    mp.Estimator(LINK, "aecd", aic_failures=failures).estimate(GRIDS[0])
    assert added == [*range(1, failures + 1)] * 2 * 3  # Two users, three cycles.


def test_update_is_the_exact_step_with_momentum_and_over_relaxation():
    space = Space(LINK, ici=False)
    cells = space.normalised(GRIDS[0]).cells
    path, previous = _core.Path(0, [0.1, -0.2, 0.3, 0.4], 0.2j), _core.Path(0, [0.2, 0, 0.1, 0.3])
    finder, omega = _core.RootFinder.bracket, path.omega
    residual = _core.Residual(space.model, cells)
    for axis in (2, 0, 3, 1):
        best = residual.best(_core.Path(0, omega), axis, finder)
        best = omega[axis] + np.angle(np.exp(1j * (best - omega[axis])))
        candidate = best + 0.3 * (omega[axis] - previous.omega[axis])
        omega[axis] = np.angle(np.exp(1j * ((1 - 1.2) * omega[axis] + 1.2 * candidate)))
    signature = space.model.synthesise([_core.Path(0, omega, 1)])

    residual.subtract(path)
    before = residual.energy()
    update = residual.relax(path, previous, 0.3, _core.Relaxation([2, 0, 3, 1], 1.2, finder))
    assert update.path.omega == pytest.approx(omega)
    assert update.path.gain == pytest.approx(
        np.vdot(signature, cells) / np.vdot(signature, signature)
    )
    assert update.gained == pytest.approx(before - residual.energy())


def test_newest_path_goes_first_and_then_the_window_from_its_oldest():
    assert update_order(3, None) == [2, 0, 1]
    assert update_order(6, 3) == [5, 3, 4]


@pytest.mark.parametrize("sizes", [(5,), (4, 0), (4, 3), (3, 2, 3, 2)])
def test_least_aic_is_that_of_the_whole_tensor(sizes):
    rng, firsts = np.random.default_rng(0), np.cumsum([0, *sizes])
    for _ in range(20):
        signals = gaussian(rng, sum(sizes), 60) * rng.random((sum(sizes), 1))
        grid = (rng.random(sum(sizes)) < 0.6) @ signals + gaussian(rng, 60)

        def aic(counts, grid=grid, signals=signals):
            kept = [first + k for first, n in zip(firsts, counts, strict=False) for k in range(n)]
            return np.linalg.norm(grid - signals[kept].sum(axis=0)) ** 2 + 5 * len(kept)

        matches, products = (signals.conj() @ grid).real, (signals.conj() @ signals.T).real
        counts = least_aic(
            sizes, np.vdot(grid, grid).real, matches, products, lambda f, n: f + 5 * n
        )
        assert tuple(counts) == min(itertools.product(*(range(n + 1) for n in sizes)), key=aic)


def test_twenty_users_are_no_trouble_and_noise_gives_them_no_paths():
    link = make_link(2, (1,) * 20, symbols=4)
    estimate = mp.Estimator(link, "aecd").estimate(gaussian(np.random.default_rng(0), 2, 4, 52))
    assert [user.num_paths for user in estimate.users] == [0] * 20


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "aecd", "momentun": 0.1}, "did you mean 'momentum'"),
        ({"momentum": 0.1}, "method 'aecd' alone"),
        ({"method": "aecd", "cycles": 0}, "cycles"),
        ({"method": "aecd", "coordinate_order": "aoa,aoa,aod,delay"}, "coordinate_order"),
        ({"method": "aecd", "root_finder": "slow"}, "root_finder"),
    ],
)
def test_bad_constant_is_named(options, cause):
    with pytest.raises(mp.InputError, match=cause):
        mp.Estimator(LINK, **options)
