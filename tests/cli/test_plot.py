# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath.cli import main
from gnuradio.multipath.display.run_plots import run_figure
from gnuradio.multipath.estimation.spectrum import delay_angle_spectra
from support import make_link, paths

MAGIC = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    assert main(["simulate", "-o", str(folder), "--frames", "3"]) == 0
    for name in ("paths.jsonl", "paths.csv"):
        words = [folder / "uplink", "--link", folder / "link.toml", "--track", "-o", folder / name]
        assert main(["estimate", *map(str, words)]) == 0
    return folder


@pytest.mark.parametrize(("kind", "more"), [("png", []), ("pdf", ["--frame", 1]), ("svg", None)])
def test_run_frame_and_spectrum_are_drawn(folder, command, kind, more):
    more = (
        ["--link", folder / "link.toml", "--spectrum", folder / "uplink"] if more is None else more
    )
    assert command("plot", folder / "paths.csv", "-o", folder / f"a.{kind}", *more)[0] == 0
    assert (folder / f"a.{kind}").read_bytes().startswith(MAGIC[kind])


def test_csv_and_json_lines_load_alike(folder):
    for one, other in zip(
        *map(mp.load_results, (folder / "paths.csv", folder / "paths.jsonl")), strict=True
    ):
        np.testing.assert_equal(
            [u.to_dict() for u in one.users], [u.to_dict() for u in other.users]
        )
        assert one.users[0].track_id is not None


def test_bad_request_is_refused(folder, refusal):
    results, picture = folder / "paths.jsonl", folder / "b.png"
    assert "runs from 0 to 2" in refusal("plot", results, "-o", picture, "--frame", 9)
    assert "needs --link" in refusal("plot", results, "-o", picture, "--spectrum", results)
    (folder / "other.jsonl").write_text('{"frame": 1}\n')
    assert "line 1" in refusal("plot", folder / "other.jsonl", "-o", picture)


def test_tracks_are_lines_and_names_stay_text(tmp_path):
    link = make_link(tx=(2,))
    tracker = mp.Tracker(link)
    frames = [tracker.update(mp.Estimate([paths(r"$\oops$", aoa_deg=k)], k)) for k in range(4)]
    figure = run_figure(frames)
    assert figure.axes[2].lines[1].get_ydata() == pytest.approx([0, 1, 2, 3], abs=0.1)
    figure.savefig(tmp_path / "a.png")


def test_spectrum_peaks_at_the_path():
    link, delays, angles = make_link(tx=(2,)), np.arange(20) * 1e-7, np.arange(-90, 91)
    (spectrum,) = delay_angle_spectra(link, mp.simulate_grid(link, [paths()]), delays, angles)
    assert np.unravel_index(spectrum.argmax(), spectrum.shape) == (110, 4)


def test_simulated_users_that_sway_keep_their_tracks(tmp_path, command):
    assert command("simulate", "-o", tmp_path, "--frames", 12, "--sway", 10)[0] == 0
    words = ("--link", tmp_path / "link.toml", "--track", "-o", tmp_path / "paths.jsonl")
    assert command("estimate", tmp_path / "uplink", *words)[0] == 0
    frames = mp.load_results(tmp_path / "paths.jsonl")
    assert len({k for frame in frames for user in frame.users for k in user.track_id}) == 6
