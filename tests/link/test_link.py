# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib

import numpy as np
import pytest
from gnuradio import multipath as mp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import WIFI_BAND, make_link

TEXT = """
[ofdm]
sample_rate = 5e6
fft_len = 64
cp_len = 16
subcarriers = [[-26, -1], [1, 26]]
symbols = 14

[receiver]
antennas = 8

[[user]]
name = "Zoë"
antennas = 2
pilots = { kind = "qpsk", seed = 1 }
"""
GENERATED = '{ kind = "qpsk", seed = 1 }'


def load(folder, text, encoding="utf-8"):
    (folder / "link.toml").write_bytes(text.encode(encoding))
    return mp.Link.load(folder / "link.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_file_is_read_however_an_editor_saved_it(tmp_path, encoding):
    link = load(tmp_path, TEXT.replace("= 64", "= 64.0").replace("\n", "\r\n"), encoding)
    assert (link.grid_shape, link.ofdm.frame_len, link.receiver.spacing) == ((8, 14, 52), 1120, 0.5)
    assert link.ofdm.subcarriers.tolist() == WIFI_BAND.tolist()
    assert (link.users[0].name, link.users[0].antennas) == ("Zoë", 2)


def test_generated_pilots_never_change():
    pilots = mp.qpsk_pilots(make_link().ofdm, 2, seed=1)
    stream = hashlib.shake_256(b"gr-multipath qpsk 1").digest(2 * 14 * 52)
    expected = [complex(1 - 2 * (byte & 1), 1 - (byte & 2)) / 2 for byte in stream]
    assert pilots.ravel().tolist() == expected


def test_saved_link_loads_as_it_was(tmp_path):
    link = make_link(subcarriers=[-9, -3, -2, 5], spacing=0.7, period=2000.5, carrier_frequency=1e9)
    link = mp.Link(link.ofdm, link.receiver, [mp.User('../a "b" \\ 😀', link.users[0].pilots, 0.3)])
    link.save(tmp_path / "saved.toml")
    again = mp.Link.load(tmp_path / "saved.toml")
    np.testing.assert_equal(vars(again.ofdm), vars(link.ofdm))
    np.testing.assert_equal(vars(again.users[0]), vars(link.users[0]))
    assert again.receiver == link.receiver


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("fft_len", "fft_length", "'fft_length' in .ofdm.; did you mean 'fft_len'"),
        ("[receiver]", "[reciever]", "did you mean 'receiver'"),
        ("cp_len = 16", "", "lacks the key 'cp_len'"),
        ("cp_len = 16", "cp_len = 65", "cp_len must be from 0 to 64"),
        ("= 64", "= 64.5", "fft_len must be a whole number"),
        ("= 64", "= 1000000000000", "fft_len must be from"),
        ("= 14", "= true", "symbols must be a whole number"),
        ("= 14", "= 14\nperiod = 100", "period must be at least 1120"),
        ("5e6", "nan", "sample_rate must be a finite number"),
        ("5e6", '"5 MHz"', "sample_rate must be a finite number"),
        ("5e6", "0", "sample_rate must be above 0"),
        ("[1, 26]", "[1, 32]", "subcarriers .* from -32 to 31"),
        ("[1, 26]", "[-1, 26]", "holds -1 twice"),
        ("[1, 26]", "[26, 1]", "runs backwards"),
        ("[1, 26]", "[1, 2, 3]", "first, last"),
        ("antennas = 8", "antennas = 100000", "receiver.: antennas must be from 1 to 1024"),
        ("antennas = 2", "antennas = 2\nspacing = -1", "'Zoë': spacing must be above 0"),
        ("[[user]]", "[user]", "double brackets"),
        ('"Zoë"', "7", "name must be text"),
        ("qpsk", "qspk", "did you mean 'qpsk'"),
        ("seed", "sead", "did you mean 'seed'"),
        (GENERATED, '"absent.npy"', "absent.npy: No such file"),
        (GENERATED, '"link.toml"', "not a .npy file"),
        ("symbols =", "symbols", "not valid TOML.*line 7"),
    ],
)
def test_fault_in_the_file_is_named(tmp_path, old, new, cause):
    with pytest.raises(mp.InputError, match=cause):
        load(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("pilots", "cause"),
    [
        (np.ones((2, 50, 14)), r"x.npy has shape \(2, 50, 14\).*subcarrier 52"),
        (np.zeros((2, 14, 52)), "all zero"),
        (np.full((2, 14, 52), np.nan), "NaN"),
        (np.full((2, 14, 52), None), "not a .npy file of numbers"),
    ],
)
def test_bad_pilot_file_is_refused(tmp_path, pilots, cause):
    np.save(tmp_path / "x.npy", pilots)
    with pytest.raises(mp.InputError, match=cause):
        load(tmp_path, TEXT.replace(GENERATED, '"x.npy"'))


def test_frame_past_the_limit_is_refused_before_pilots_are_made(tmp_path):
    huge = TEXT.replace("= 64", "= 65536").replace("= 14", "= 4096")
    with pytest.raises(mp.InputError, match="past the limit"):
        load(tmp_path, huge)


def test_large_link_is_accepted():
    link = make_link(256, [1] * 16, 8192, 576, np.arange(-3300, 3300))
    assert link.grid_shape == (256, 14, 6600)


def test_link_from_arrays_is_checked_too():
    link = make_link()
    with pytest.raises(mp.InputError, match="ascending"):
        mp.Ofdm(5e6, 64, 16, [1, 2, -2, -1], 14)
    with pytest.raises(mp.InputError, match="two users have the name 'ue0'"):
        mp.Link(link.ofdm, link.receiver, [link.users[0]] * 2)
    with pytest.raises(mp.InputError, match="user 'x' have shape"):
        mp.Link(link.ofdm, link.receiver, [mp.User("x", np.ones((1, 14, 51)))])


VALUES = ["[]", "[[]]", "{}", '""', "-1", "1e400", "inf", "true", "1979-05-27", "[1.5]", "9" * 400]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(st.integers(0, 20), st.one_of(st.sampled_from(VALUES), st.text(max_size=8)))
def test_any_value_is_taken_or_refused_in_one_line(tmp_path, place, value):
    lines = TEXT.splitlines()
    keys = [index for index, line in enumerate(lines) if " = " in line]
    index = keys[place % len(keys)]
    lines[index] = lines[index].partition(" = ")[0] + " = " + value
    try:
        assert load(tmp_path, "\n".join(lines)).users
    except mp.InputError as error:
        assert "link.toml" in str(error) and "\n" not in str(error)
