# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import multipath as mp
from support import NOISE, assert_same, make_link, paths

LINK = mp.paper_link()


def follow(scenes, link=LINK, ici=True, seed=0, **options):
    """Each frame's estimate, and their score."""
    rng, score = np.random.default_rng(seed), mp.Score(link, ici=ici)
    warm, found = mp.WarmStart(mp.Estimator(link, ici=ici), **options), []
    for scene in scenes:
        found.append(warm.estimate(mp.simulate_grid(link, scene, NOISE, ici=ici, seed=rng)))
        score.add(found[-1], scene, NOISE)
    return found, score


def counts(found):
    return [estimate.users[0].num_paths for estimate in found]


def with_one_more(scene, **new):
    added, own = paths(**new), scene[0]
    columns = ("gain", "delay_s", "doppler_hz", "aoa_deg", "aod_deg")
    return [paths(**{k: np.r_[getattr(own, k), getattr(added, k)] for k in columns}), *scene[1:]]


@pytest.mark.parametrize("ici", [False, True])
def test_moving_paths_are_estimated_at_the_bound(ici):
    moving = [mp.swaying(mp.paper_scene(LINK, seed=seed), 3) for seed in range(5)]
    score = follow([scene(frame) for scene in moving for frame in range(30)], ici=ici)[1]
    assert score.f1 > 0.995
    assert 0.9 < score.error_over_bound < 1.1


def test_it_ends_where_a_fresh_estimate_does():
    moving, estimator = mp.swaying(mp.paper_scene(LINK, seed=3), 3), mp.Estimator(LINK)
    warm = mp.WarmStart(estimator)
    for frame in range(15):
        grid = mp.simulate_grid(LINK, moving(frame), NOISE, seed=frame)
        for ours, fresh in zip(
            warm.estimate(grid).users, estimator.estimate(grid).users, strict=True
        ):
            assert (abs(ours.delay_s - fresh.delay_s) < 0.25 * fresh.delay_std_s).all()
            np.testing.assert_allclose(ours.aoa_std_deg, fresh.aoa_std_deg, rtol=0.05)


#: Its energy is 60 noise powers, too little to raise its beam; or it lies in another path's cell.
HIDDEN = {
    "faint": {"gain": (60 * NOISE / 14400) ** 0.5, "delay_s": 2e-6, "aoa_deg": -40},
    "close": {"gain": 4e-5, "delay_s": 5.5e-7, "aoa_deg": 21},
}


@pytest.mark.parametrize("name", HIDDEN)
@pytest.mark.parametrize(("born", "every"), [(1, 10), (7, 10), (10, 10), (3, 4), (3, 1)])
def test_new_path_is_found_within_the_stated_frames(name, born, every):
    scene = [paths(gain=1e-4), paths("ue1", 1e-4, aoa_deg=50)]
    grown = with_one_more(scene, **HIDDEN[name])
    found = counts(follow([scene] * born + [grown] * (every + 2), search_every=every)[0])
    assert found[:born] == [1] * born
    assert found[born + every - 1 :] == [2] * 3


def test_strong_path_comes_and_goes_at_once():
    scene = [paths(gain=1e-4), paths("ue1", 1e-4, aoa_deg=50)]
    grown = with_one_more(scene, gain=3e-5, delay_s=2e-6, aoa_deg=-40)
    assert counts(follow([scene] * 3 + [grown] * 3 + [scene] * 3)[0]) == [1] * 3 + [2] * 3 + [1] * 3


@pytest.mark.parametrize("power_dbw", [-20, -50, [0, -45]])
@pytest.mark.parametrize("change", ["window", "one user's clock", "scene"])
def test_jumps_cost_no_frame(change, power_dbw):
    rng, sample_s = np.random.default_rng(1), 1 / LINK.ofdm.sample_rate
    first, scenes = mp.paper_scene(LINK, power_dbw=power_dbw, max_delay_s=3e-6, seed=4), []
    for _ in range(25):
        shifts = sample_s * rng.integers(0, 5) * np.array([change == "window", 1])
        moved = [u.replace(delay_s=u.delay_s + s) for u, s in zip(first, shifts, strict=True)]
        fresh = mp.paper_scene(LINK, power_dbw=power_dbw, seed=rng)
        scenes.append(fresh if change == "scene" else moved)
    warm, cold = (follow(scenes, search_every=every)[1] for every in (10, 1))
    assert warm.f1 >= cold.f1 - 0.01 > 0.97


def test_frames_without_signal_or_with_bad_values_leave_it_working():
    link = make_link()
    grid = mp.simulate_grid(link, mp.paper_scene(link, seed=1), NOISE, seed=1)
    warm = mp.WarmStart(mp.Estimator(link))
    first = warm.estimate(grid)
    with pytest.raises(mp.InputError, match="NaN"):
        warm.estimate(grid * np.nan)
    assert counts([warm.estimate(0 * grid)]) == [0]
    assert_same([warm.estimate(grid)], [first])


def test_wrong_arguments_are_refused():
    with pytest.raises(mp.InputError, match="takes an Estimator"):
        mp.WarmStart(LINK)
    with pytest.raises(mp.InputError, match="joint"):
        mp.WarmStart(mp.Estimator(LINK, method="aecd"))
    with pytest.raises(mp.InputError, match="search_every"):
        mp.WarmStart(mp.Estimator(LINK), 0)
