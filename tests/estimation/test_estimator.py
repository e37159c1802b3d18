# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath.estimation.result import COLUMNS
from support import NOISE, assert_same, comb, gaussian, make_link, paths, score_grids


def estimate(link, scene, noise_power=1e-4, ici=True, **options):
    grid = mp.simulate_grid(link, scene, noise_power, ici=ici)
    return mp.Estimator(link, ici=ici, **options).estimate(grid)


@pytest.mark.parametrize("ici", [False, True])
def test_papers_scene_at_equal_powers_reaches_the_bound(ici):
    link = mp.paper_link()
    score = score_grids(link, lambda rng: mp.paper_scene(link, seed=rng), 80, ici=ici)
    assert score.f1 >= 0.99
    assert 0.9 <= score.error_over_bound <= 1.15


def sparse(user, pilots):
    return 2 * pilots * (np.random.default_rng(user).random(pilots.shape[1:]) < 0.25)


LINKS = {
    "one antenna at each end": {"antennas": 1, "tx": (1, 1)},
    "users differ in antennas": {"tx": (1, 3, 2)},
    "narrow spacing": {"spacing": 0.3},
    "wide spacing": {"spacing": 1.3},
    "one symbol": {"symbols": 1, "antennas": 16},
    "one subcarrier": {"subcarriers": [5], "symbols": 40, "antennas": 16},
    "odd FFT, band off centre": {"fft_len": 75, "cp_len": 7, "subcarriers": np.arange(9, 37)},
    "every third subcarrier": {"subcarriers": np.arange(-29, 30, 3)},
    "comb": {"subcarriers": np.arange(-24, 24), "shape": comb(2)},
    "sparse": {"shape": sparse},
    "symbols in turn": {"shape": lambda k, x: x * (np.arange(14) % 2 == k)[:, None]},
}


@pytest.mark.parametrize("ici", [False, True])
@pytest.mark.parametrize("name", LINKS)
def test_any_link_reaches_the_bound(name, ici):
    link = make_link(**LINKS[name])

    def scene(rng):
        users = mp.paper_scene(link, power_dbw=-30, seed=rng)
        still = link.ofdm.symbols == 1
        return [user.replace(doppler_hz=0 * user.doppler_hz) if still else user for user in users]

    score = score_grids(link, scene, 40, ici=ici)
    assert score.f1 >= 0.98
    assert score.error_over_bound <= 1.25


@pytest.mark.parametrize("scale", [1e-30, 3e-7, 7e11])
def test_result_does_not_depend_on_scale(scale):
    link = make_link()
    grid = mp.simulate_grid(link, mp.paper_scene(link), NOISE)
    plain, scaled = (mp.Estimator(link).estimate(grid * factor) for factor in (1, scale))
    assert scaled.noise_power / scale**2 == pytest.approx(plain.noise_power)
    for one, other in zip(plain.users, scaled.users, strict=True):
        for key in COLUMNS:
            factor = scale if key.startswith("gain") else 1
            np.testing.assert_allclose(getattr(other, key), factor * getattr(one, key), rtol=1e-5)


def test_what_the_link_cannot_show_is_nan():
    link = make_link(antennas=1, tx=(1,), symbols=1)
    user = estimate(link, [paths(doppler_hz=0)]).users[0]
    assert user.delay_s == pytest.approx([4e-7], rel=1e-2)
    for key in ("doppler_hz", "aoa_deg", "aod_deg", "doppler_std_hz", "aoa_std_deg", "aod_std_deg"):
        assert np.isnan(getattr(user, key)).all()


def test_confounded_parameters_are_named_and_holding_doppler_settles_them():
    link = make_link(tx=(4,), symbols=4, shape=lambda _, x: x * np.eye(4)[:, :, None])
    with pytest.warns(mp.LinkWarning, match="confound doppler_hz with aod_deg"):
        mp.Estimator(link, ici=False)
    user = estimate(link, [paths(doppler_hz=0)], ici=False, max_doppler_hz=0).users[0]
    assert (user.doppler_hz.tolist(), user.aod_deg) == ([0], pytest.approx([-30], abs=0.2))


def test_same_pilots_on_two_antennas_or_two_users_are_warned_of():
    with pytest.warns(mp.LinkWarning, match="confound aod_deg with gain"):
        mp.Estimator(make_link(tx=(2,), shape=lambda _, x: x[[0, 0]]))
    with pytest.warns(mp.LinkWarning, match="confound users 'ue0' and 'ue1'"):
        mp.Estimator(make_link(shape=lambda _, x: make_link().users[0].pilots))


def test_alias_nearest_zero_is_reported_with_its_own_gain():
    link = make_link(tx=(2,), subcarriers=np.arange(-23, 24, 4), spacing=1.0)
    truth = paths(delay_s=13 / 5e6, aoa_deg=np.degrees(np.arcsin(0.8)), aod_deg=10)
    found = estimate(link, [truth])
    assert found.users[0].delay_s * 5e6 == pytest.approx([-3], abs=0.01)
    assert np.sin(np.radians(found.users[0].aoa_deg)) == pytest.approx([-0.2], abs=1e-3)
    expected = mp.Estimate([truth], link=link).channel(0, [0])
    np.testing.assert_allclose(found.channel(0, [0]), expected, atol=0.01)


def test_users_that_differ_by_a_cyclic_shift_get_their_own_paths():
    base = make_link(tx=(1,)).users[0].pilots
    shifted = lambda k, _: base * np.exp(-2j * np.pi * k * make_link().ofdm.subcarriers / 4)  # noqa: E731
    link = make_link(tx=(1, 1, 1, 1), shape=shifted)
    score = score_grids(
        link, lambda rng: mp.paper_scene(link, max_delay_s=7 / 5e6, seed=rng), 15, 1e-9, ici=True
    )
    assert score.f1 >= 0.98


def test_cells_without_pilots_are_ignored():
    link = make_link(tx=(2,), shape=sparse)
    grid = mp.simulate_grid(link, [paths()], 1e-3)
    unused = ~link.users[0].pilots.any(axis=0)
    busy = grid + 100 * unused * gaussian(np.random.default_rng(0), *grid.shape)
    assert_same([mp.Estimator(link).estimate(grid)], [mp.Estimator(link).estimate(busy)])


def test_silence_and_an_absent_user_give_no_paths():
    link = make_link()
    silent = mp.Estimator(link).estimate(np.zeros(link.grid_shape))
    assert [user.num_paths for user in silent.users] == [0, 0] and silent.explained == 0
    alone = estimate(link, [paths(), mp.UserPaths("ue1")])
    assert [(user.name, user.num_paths) for user in alone.users] == [("ue0", 1), ("ue1", 0)]


def test_path_limit_keeps_the_strongest():
    scene = [paths(gain=[0.9, 1, 0.5, 0.3], delay_s=np.arange(4) * 7e-7, aoa_deg=[0, 40, -30, 9])]
    user = estimate(make_link(tx=(2,)), scene, max_paths=2).users[0]
    assert user.aoa_deg == pytest.approx([40, 0], abs=1)


def test_noise_power_and_explained_share_are_measured():
    found = estimate(make_link(tx=(2,)), [paths(doppler_hz=0)], noise_power=0.25)
    assert found.noise_power == pytest.approx(0.25, rel=0.05)
    assert found.explained == pytest.approx(0.8, abs=0.02)


def test_given_noise_power_sets_the_deviations():
    link = make_link(tx=(2,))
    low = estimate(link, [paths()], 1e-4)
    grid = mp.simulate_grid(link, [paths()], 1e-4)
    high = mp.Estimator(link, noise_power=4e-4).estimate(grid)
    assert high.users[0].delay_std_s / low.users[0].delay_std_s == pytest.approx([2], rel=0.03)


def test_channel_times_pilots_gives_the_grid():
    link = make_link()
    scene = mp.paper_scene(link, power_dbw=40)
    found = estimate(link, scene, 1e-9, ici=False)
    times = np.arange(14) / link.ofdm.symbol_rate_hz
    grid = sum(
        np.einsum("uvtn,vtn->utn", found.channel(u.name, times), u.pilots) for u in link.users
    )
    np.testing.assert_allclose(grid, mp.simulate_grid(link, scene, ici=False), atol=1e-4)


def test_threads_make_and_share_estimators():
    link = make_link()
    grids = [mp.simulate_grid(link, mp.paper_scene(link, seed=k), NOISE) for k in range(16)]
    shared = mp.Estimator(link)
    expected = [shared.estimate(grid) for grid in grids]
    with ThreadPoolExecutor(4) as pool:
        assert_same(pool.map(shared.estimate, grids), expected)
        assert_same(pool.map(lambda grid: mp.Estimator(link).estimate(grid), grids), expected)


@pytest.mark.parametrize(
    "option",
    [
        {"method": "sage"},
        {"ici": "no"},
        {"noise_power": -1},
        {"false_alarm": 0},
        {"false_alarm": 1},
        {"max_paths": 0},
        {"max_paths": 10**6},
        {"max_doppler_hz": np.nan},
        {"max_doppler_hz": 1e12},
    ],
)
def test_bad_option_is_named(option):
    with pytest.raises(mp.InputError, match=next(iter(option))):
        mp.Estimator(make_link(), **option)


def test_bad_grid_is_refused():
    estimator = mp.Estimator(make_link())
    with pytest.raises(mp.InputError, match=r"shape \(8, 52, 14\)"):
        estimator.estimate(np.ones((8, 52, 14)))
    with pytest.raises(mp.InputError, match="NaN"):
        estimator.estimate(np.full((8, 14, 52), np.inf))


def test_estimator_and_simulator_do_not_import_gnu_radio():
    script = (
        "import sys; from gnuradio import multipath as mp; link = mp.paper_link()\n"
        "mp.Estimator(link).estimate(mp.simulate_grid(link, mp.paper_scene(link), 1e-8))\n"
        "assert not {'pmt', 'gnuradio.gr'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
