# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath.frames.ofdm import modulate
from gnuradio.multipath.link.pilots import generated_pilots
from support import WIFI_BAND

OFDM = mp.Ofdm(1e6, 64, 16, np.arange(-24, 24), 2)


@pytest.mark.parametrize(("count", "root"), [(48, 5), (31, 30)])
def test_zadoff_chu_is_flat_and_orthogonal_to_its_shifts(count, root):
    ofdm = mp.Ofdm(1e6, 64, 16, np.arange(count) - 20, 1)
    sequence = mp.zadoff_chu_pilots(ofdm, root=root)[0, 0]
    np.testing.assert_allclose(abs(sequence), 1)
    np.testing.assert_allclose(abs(np.fft.fft(sequence)) ** 2, count)


def test_zadoff_chu_values_never_change():
    recipe = {"kind": "zadoff_chu", "root": 5, "comb": 2, "comb_offset": 1, "cyclic_shift": 0.25}
    pilots = generated_pilots(OFDM, 2, recipe) * np.sqrt(2)
    assert not pilots[..., ::2].any()
    degrees = np.angle(pilots[:, 1, 1:8:2], deg=True)
    np.testing.assert_allclose(degrees, [[0, -127.5, 30, 112.5], [0, 52.5, 30, -67.5]], atol=1e-9)


def test_cyclic_shift_is_a_delay():
    plain, late = (modulate(OFDM, mp.zadoff_chu_pilots(OFDM, cyclic_shift=s)) for s in (0, 0.125))
    np.testing.assert_allclose(abs(late[0, 16:80]), abs(np.roll(plain[0, 16:80], 8)), atol=1e-12)


def test_training_field_repeats_every_64_samples():
    ofdm = mp.Ofdm(20e6, 64, 16, WIFI_BAND, 2)
    (field,) = modulate(ofdm, generated_pilots(ofdm, 1, {"kind": "wifi_ltf"}))
    np.testing.assert_allclose(field[64:], field[:-64], atol=1e-12)
    assert field[32] == pytest.approx(10 / 8)  # 31 of the 52 signs are positive.


@pytest.mark.parametrize(
    ("antennas", "recipe", "cause"),
    [
        (1, {"kind": "zadoff-chu"}, "did you mean 'zadoff_chu'"),
        (1, {"kind": "zadoff_chu", "root": 6}, "share no factor"),
        (1, {"kind": "zadoff_chu", "seed": 1}, "'seed'"),
        (1, {"kind": "zadoff_chu", "comb": 2, "comb_offset": 2}, "comb_offset"),
        (2, {"kind": "wifi_ltf"}, "1 antenna"),
    ],
)
def test_bad_recipe_is_named(antennas, recipe, cause):
    with pytest.raises(mp.InputError, match=cause):
        generated_pilots(OFDM, antennas, recipe)
