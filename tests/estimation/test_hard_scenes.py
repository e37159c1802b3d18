# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath.estimation.result import DEVIATIONS, VALUES
from gnuradio.multipath.estimation.thresholds import search_threshold
from gnuradio.multipath.simulation import hard_scenes
from gnuradio.multipath.simulation.waveform import noise
from support import NOISE, WIFI_BAND, comb, gaussian, make_link, paths, score_grids

PAPER = mp.paper_link()
CASES = {
    "user 1 at -60 dBW": (PAPER, {"power_dbw": [-60, -40]}, 150),
    "user 1 at +10 dBW": (PAPER, {"power_dbw": [10, -40]}, 60),
    "4 users of 5 paths": (mp.paper_link(4), {"paths": 5}, 20),
    "comb": (hard_scenes.with_combs(PAPER), {}, 60),
    "correlated pilots": (hard_scenes.with_correlated_pilots(PAPER), {}, 60),
}


@pytest.mark.parametrize("name", CASES)
def test_separated_paths_reach_the_bound(name):
    link, options, frames = CASES[name]
    score = score_grids(link, lambda rng: mp.paper_scene(link, seed=rng, **options), frames)
    assert score.f1 >= 0.98
    assert score.error_over_bound <= 1.2


@pytest.mark.parametrize("equal", [False, True])
@pytest.mark.parametrize("ici", [False, True])
def test_paths_a_seventh_of_a_cell_apart_are_parted(ici, equal):
    def scene(rng):
        first, second = hard_scenes.close_pair(PAPER, 0.15, rng)
        first.gain[1] *= abs(first.gain[0] / first.gain[1]) ** equal
        return [first, second]

    score = score_grids(PAPER, scene, 80, ici=ici)
    assert score.f1 >= 0.99
    assert score.error_over_bound <= 1.4


def test_a_path_that_just_passes_the_threshold_is_found_wherever_it_lies():
    """Its energy at the true parameters is set by the explicit sum, and its best is no less."""
    rng, estimator = np.random.default_rng(0), mp.Estimator(PAPER, ici=False, noise_power=1)
    threshold, missed = search_threshold(estimator._space.axes, [1, 1], 1e-3), 0
    for _ in range(1500):
        scene = [mp.paper_scene(PAPER, paths=1, seed=rng)[0], mp.UserPaths(PAPER.users[1].name)]
        signature = mp.simulate_grid(PAPER, scene, ici=False)
        signature /= np.linalg.norm(signature)
        grid = noise(PAPER.grid_shape, 1, rng)
        grid += (np.sqrt(threshold + 1) - np.vdot(signature, grid)) * signature
        missed += estimator.estimate(grid).users[0].num_paths == 0
    assert missed <= 15


def test_crosstalk_of_short_pilots_never_stands_in_for_a_path():
    """With 40 cells and two sending antennas, false paths can explain a true one well."""
    link, rng = make_link(16, subcarriers=[5], symbols=40), np.random.default_rng(5)
    estimator = mp.Estimator(link, ici=False)
    for _ in range(4000):
        truth = mp.paper_scene(link, power_dbw=-30, seed=rng)
        found = estimator.estimate(mp.simulate_grid(link, truth, NOISE, ici=False, seed=rng))
        if sum(user.num_paths for user in found.users) > 6:  # At most a false alarm.
            score = mp.Score(link, ici=False)
            score.add(found, truth, NOISE)
            assert score.f1 > 0.9
            assert score.error_over_bound < 4


def test_most_paths_are_found_far_below_the_noise():
    score = score_grids(PAPER, lambda rng: mp.paper_scene(PAPER, seed=rng), 150, 3e-6)
    assert score.f1 >= 0.86


NOISE_LINKS = {
    "two users": {"antennas": 4, "symbols": 6},
    "tiny": {"antennas": 1, "tx": (1,), "symbols": 2},
    "one symbol": {"symbols": 1, "tx": (2,)},
    "comb": {"antennas": 2, "symbols": 8, "subcarriers": np.arange(-24, 24), "shape": comb(2)},
    "repeated pilots": {"antennas": 2, "tx": (1,), "shape": lambda _, x: x[:, [0] * 14]},
}


@pytest.mark.parametrize("known", [None, 1.0])
@pytest.mark.parametrize("name", NOISE_LINKS)
def test_noise_alone_gives_paths_as_often_as_asked(name, known):
    link, rng = make_link(**NOISE_LINKS[name]), np.random.default_rng(0)
    estimator = mp.Estimator(link, noise_power=known, false_alarm=0.05)
    frames = [estimator.estimate(gaussian(rng, *link.grid_shape)) for _ in range(1000)]
    assert 25 <= sum(any(user.num_paths for user in each.users) for each in frames) <= 100


def test_intervals_of_95_percent_hold_the_truth_that_often():
    link, rng = PAPER, np.random.default_rng(0)
    estimator, score, inside = mp.Estimator(link), mp.Score(link), []
    # A complex error's squared size is exponential, so its interval is another multiple.
    widths = [np.sqrt(-np.log(0.05)), 1.96, 1.96, 1.96, 1.96]
    for _ in range(250):
        truth = mp.paper_scene(link, seed=rng)
        estimate = estimator.estimate(mp.simulate_grid(link, truth, NOISE, seed=rng))
        hits = score.add(estimate, truth, NOISE)
        for found, true, pairs in zip(estimate.users, truth, hits, strict=True):
            inside += [
                [
                    abs(getattr(found, key)[i] - getattr(true, key)[k]) / getattr(found, std)[i]
                    for key, std in zip(VALUES, DEVIATIONS, strict=True)
                ]
                for i, k in pairs
            ]
    assert np.mean(np.less(inside, widths), axis=0) == pytest.approx([0.95] * 5, abs=0.02)


@pytest.mark.parametrize("known", [None, 0])
@pytest.mark.parametrize("ici", [False, True])
def test_without_noise_the_true_paths_are_found_and_no_others(ici, known):
    rng, estimator = np.random.default_rng(0), mp.Estimator(PAPER, ici=ici, noise_power=known)
    for _ in range(15):
        truth = mp.paper_scene(PAPER, seed=rng)
        found = estimator.estimate(mp.simulate_grid(PAPER, truth, ici=ici)).users
        for user, true in zip(found, truth, strict=True):
            np.testing.assert_allclose(user.gain, true.gain, rtol=1e-4)


def test_residue_of_array_errors_is_not_taken_for_paths():
    rng, estimator = np.random.default_rng(0), mp.Estimator(PAPER, ici=False)
    score = mp.Score(PAPER, ici=False)
    for _ in range(40):
        truth = mp.paper_scene(PAPER, seed=rng)
        grid = hard_scenes.with_array_error(mp.simulate_grid(PAPER, truth, ici=False), 2, 0.2, rng)
        score.add(estimator.estimate(grid + 1e-5 * gaussian(rng, *grid.shape)), truth, 1e-10)
    assert score.f1 >= 0.95


@pytest.mark.parametrize("ici", [False, True])
def test_dc_offset_on_a_used_subcarrier_makes_no_paths(ici):
    rng, estimator = np.random.default_rng(0), mp.Estimator(PAPER, ici=ici)
    grid = mp.simulate_grid(PAPER, mp.paper_scene(PAPER), NOISE, ici=ici)
    clean = estimator.estimate(grid)
    grid[:, :, 15] += gaussian(rng, 32, 1)
    for user, expected in zip(estimator.estimate(grid).users, clean.users, strict=True):
        np.testing.assert_allclose(user.gain, expected.gain, rtol=1e-6)


def test_many_true_paths_in_a_small_grid_keep_their_accuracy():
    link = make_link(antennas=4, tx=(1,))
    score = score_grids(link, lambda r: mp.paper_scene(link, paths=12, power_dbw=-25, seed=r), 20)
    assert score.f1 >= 0.99
    assert score.error_over_bound <= 1.2


def test_dense_multipath_gives_no_large_gains_that_cancel():
    """Which few scenes go astray turns on rounding, so only their share is held."""
    link, rng = make_link(4, (1,), subcarriers=WIFI_BAND, symbols=1), np.random.default_rng(0)
    estimator, errors = mp.Estimator(link), []
    for _ in range(60):
        gain = np.r_[1, 0.05 * gaussian(rng, 200)]
        delay_s, aoa_deg = np.r_[0, rng.exponential(3e-7, 200)], np.r_[20, rng.normal(0, 40, 200)]
        grid = mp.simulate_grid(link, [paths("ue0", gain, delay_s, 0, aoa_deg)], 1e-6)
        (found,) = estimator.estimate(grid).users
        errors.append(np.abs([abs(found.gain[0]) - 1, found.aoa_deg[0] - 20]))
    assert np.all(np.array(errors) <= [0.5, 8], axis=1).mean() >= 0.9
    assert np.all(np.median(errors, axis=0) <= [0.15, 2.5])


def test_gain_step_on_one_antenna_gives_no_twins_but_true_twins_stay():
    link = make_link(4, (1,), symbols=1)
    three = paths("ue0", [1, 0.8j, -0.6], [0, 1e-6, 3e-6], 0, [0, 25, -10])
    stepped = mp.simulate_grid(link, [three], 1e-4) * np.array([0.5, 1, 1, 1])[:, None, None]
    assert mp.Estimator(link).estimate(stepped).users[0].aoa_deg == pytest.approx(
        [0, 25, -10], abs=0.2
    )
    twins = mp.simulate_grid(link, [three.replace(delay_s=[0, 0, 3e-6])], 1e-4)
    assert mp.Estimator(link).estimate(twins).users[0].aoa_deg == pytest.approx(
        [0, 25, -10], abs=0.5
    )


@pytest.mark.parametrize("ppm", [-20, 100])
def test_drifting_sample_clock_makes_no_paths(ppm):
    link = make_link(4, (1,), 512, 36, np.r_[-200:0, 1:201])
    late = ppm * 1e-6 * link.ofdm.symbol_len * (np.arange(14) - 6.5)[:, None]
    truth = paths("ue0", [1, 0.5], [1e-6, 3e-6], [100, -300], [0, 25])
    grid = mp.simulate_grid(link, [truth], 1e-4, ici=False)
    grid *= np.exp(-2j * np.pi * late * link.ofdm.subcarriers / 512)
    (found,) = mp.Estimator(link, ici=False).estimate(grid).users
    assert found.delay_s == pytest.approx(truth.delay_s, abs=1e-10)
