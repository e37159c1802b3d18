# SPDX-License-Identifier: GPL-3.0-or-later
"""Every form of one recording gives the same samples, or a refusal that names its cause."""

import io
import json
import tarfile
import warnings

import h5py
import numpy as np
import pmt
import pytest
import scipy.io
from flowgraphs import tag
from gnuradio import blocks, gr
from gnuradio import multipath as mp
from gnuradio.multipath.files.recording import Reading, open_input
from gnuradio.multipath.frames.ofdm import demodulate
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import assert_same, make_link, read_lines, recording

LINK = make_link(2, (2,))
SAMPLES = recording(LINK, 3, power_dbw=20, noise_power=1e-4)[0]
fuzzing = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)


def sigmf(stem, samples, captures=()):
    fields = {
        "core:datatype": "cf32_le",
        "core:num_channels": len(samples),
        "core:version": "1.2.0",
    }
    stem.with_suffix(".sigmf-meta").write_text(
        json.dumps({"global": fields, "captures": list(captures)})
    )
    samples.T.tofile(stem.with_suffix(".sigmf-data"))
    return stem


def collection(folder, entry=lambda name: {"name": name, "hash": ""}):
    for name, row in zip("ba", SAMPLES, strict=True):
        sigmf(folder / name, row[None])
    document = {"collection": {"core:streams": [entry("b"), entry("a")]}}
    (folder / "all.sigmf-collection").write_text(json.dumps(document), encoding="utf-16")
    return folder / "all.sigmf-collection"


def archive(folder, name="x.sigmf", mode="w", inside="x"):
    members = sorted(folder.iterdir())
    with tarfile.open(folder / name, mode) as tar:
        for member in members:
            info = tarfile.TarInfo(f"{inside}/{member.name}")
            info.size = member.stat().st_size
            tar.addfile(info, io.BytesIO(member.read_bytes()))
            member.unlink()
    return folder / name


def meta_sink(path, samples, detached=False, tags=()):
    top, width = gr.top_block(), len(samples)
    extras = pmt.to_pmt({"note": "x", "rx_freq": 1e9, "taps": np.ones(3, np.float32)})
    sink = blocks.file_meta_sink(
        8 * width, str(path), 5e6, 1, blocks.GR_FILE_FLOAT, True, 2000, extras, detached
    )
    top.connect(blocks.vector_source_c(samples.T.ravel(), False, width, list(tags)), sink)
    top.run()
    sink.close()
    return path


def file_sink(path, samples):
    top, sink = gr.top_block(), blocks.file_sink(8, str(path))
    top.connect(blocks.vector_source_c(samples), sink)
    top.run()
    sink.close()
    return path


def saved(path, array=SAMPLES):
    if path.suffix == ".npy":
        np.save(path, array)
    elif path.suffix == ".npz":
        np.savez_compressed(path, rate=5e6, iq=array)
    elif path.stem == "v73":
        with h5py.File(path, "w", userblock_size=512) as file:
            file["iq"] = np.ascontiguousarray(array.T, complex).view(
                [("real", "f8"), ("imag", "f8")]
            )
    else:
        scipy.io.savemat(path, {"rate": 5e6, "iq": array, "note": "text"}, do_compression=True)
    return path


FORMS = {
    "collection of objects": collection,
    "collection of pairs, by its stem": lambda d: collection(d, lambda n: [n, ""]).with_suffix(""),
    "archive": lambda d: archive(sigmf(d / "x", SAMPLES).parent),
    "packed archive of a collection": lambda d: archive(collection(d).parent, "x.sigmf.gz", "w:gz"),
    "archive that points outside": lambda d: archive(
        sigmf(d / "x", SAMPLES).parent, "é x.sigmf.xz", "w:xz", str(d)
    ),
    "File Sink for each antenna": lambda d: [
        file_sink(d / str(k), row) for k, row in enumerate(SAMPLES)
    ],
    "File Sink, interleaved": lambda d: file_sink(d / "x.dat", SAMPLES.T.ravel()),
    "File Meta Sink of vectors": lambda d: meta_sink(d / "x", SAMPLES),
    "File Meta Sink, detached": lambda d: [
        meta_sink(d / str(k), SAMPLES[[k]], True) for k in range(2)
    ],
    "npy": lambda d: saved(d / "x.npy"),
    "npy, turned": lambda d: saved(d / "x.npy", SAMPLES.T),
    "npy for each antenna": lambda d: [saved(d / f"{k}.npy", row) for k, row in enumerate(SAMPLES)],
    "npz": lambda d: saved(d / "x.npz"),
    "mat v5": lambda d: saved(d / "v5.mat", SAMPLES.T),
    "mat v7.3": lambda d: saved(d / "v73.mat"),
}


def opened(names, **how):
    return open_input(names if isinstance(names, list) else [names], LINK, Reading(**how))


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_same_samples_and_writes_nothing_beside_itself(tmp_path, form):
    names = FORMS[form](tmp_path)
    before, found = set(tmp_path.iterdir()), opened(names)
    assert found.length == SAMPLES.shape[1]
    np.testing.assert_array_equal(found.read(1500, 3000), SAMPLES[:, 1500:4500])
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(("name", "kind"), [("sc16", "<i2"), ("sc8", "i1")])
def test_uhds_integers_are_known_by_format_or_suffix(tmp_path, name, kind):
    for file, how in (("x.dat", {"format": name}), (f"x.{name}", {})):
        np.array([1, -2, 3, 4], kind).tofile(tmp_path / file)
        assert opened(tmp_path / file, **how).read(0, 1) * -np.iinfo(kind).min == pytest.approx(
            np.array([[1 - 2j], [3 + 4j]])
        )


@pytest.mark.parametrize("form", ["SigMF", "attached", "detached"])
def test_gap_loses_its_frame_alone_and_times_reach_the_results(tmp_path, command, form):
    LINK.save(tmp_path / "link.toml")
    words = ("--link", tmp_path / "link.toml", "-o", tmp_path / "paths.jsonl")
    command("estimate", sigmf(tmp_path / "clean", SAMPLES), *words)
    clean = read_lines(tmp_path / "paths.jsonl")
    at = clean[1].start_sample + 600
    broken = np.delete(SAMPLES, np.s_[at : at + 100], axis=1)
    if form == "SigMF":
        first = {
            "core:sample_start": 0,
            "core:global_index": 7,
            "core:datetime": "1970-01-01T01:00:09.5+01:00",
        }
        name = sigmf(
            tmp_path / "x",
            broken,
            [first, {"core:sample_start": at, "core:global_index": at + 107}],
        )
    else:
        tags = [tag(0, "rx_time", (9, 0.5)), tag(at, "rx_time", (9, 0.5 + (at + 100) / 5e6))]
        name = meta_sink(tmp_path / "x", broken, form == "detached", tags)
    assert "lost 1 frame" in command("estimate", name, *words)[2]
    for found, expected in zip(read_lines(tmp_path / "paths.jsonl"), clean[::2], strict=True):
        assert found.rx_time == (9, pytest.approx(0.5 + expected.start_sample / 5e6, abs=1e-9))
        np.testing.assert_array_equal(found.users[0].aoa_deg, expected.users[0].aoa_deg)


def test_meta_sink_file_cut_short_gives_what_is_whole(tmp_path):
    path = meta_sink(tmp_path / "x", SAMPLES[:, :3000])
    path.write_bytes(path.read_bytes()[:-803])
    with pytest.warns(UserWarning, match="cut short"):
        found = opened(path)
    np.testing.assert_array_equal(found.read(0, found.length), SAMPLES[:, :2949])


@pytest.mark.parametrize("name", ["x.npy", "v5.mat", "v73.mat"])
def test_grids_and_pilots_are_read_in_any_order_that_the_sizes_settle(tmp_path, command, name):
    grids = demodulate(LINK.ofdm, SAMPLES[:, :3360].reshape(2, 3, -1)).swapaxes(0, 1)
    LINK.save(tmp_path / "link.toml")
    (tmp_path / "pilots").mkdir()
    saved(tmp_path / "pilots" / name, LINK.users[0].pilots.transpose(2, 0, 1))
    text = (tmp_path / "link.toml").read_text().replace('"link.pilots0.npy"', f"'pilots\\{name}'")
    (tmp_path / "link.toml").write_text(text.replace("64", "64.0"), "utf-16", newline="\r\n")
    words = ("--link", tmp_path / "link.toml", "-o", tmp_path / "paths.jsonl", "--max-paths", 2)
    assert command("estimate", saved(tmp_path / name, grids.transpose(3, 2, 0, 1)), *words)[0] == 0
    expected = [mp.Estimator(LINK, max_paths=2).estimate(grid) for grid in grids]
    for frame, estimate in enumerate(expected):
        estimate.frame = frame
    assert_same(read_lines(tmp_path / "paths.jsonl"), expected)


def test_axes_and_variables_are_asked_for_where_they_are_not_settled(tmp_path):
    grids = np.arange(2 * 2 * 14 * 52).reshape(2, 2, 14, 52) + 0j
    path = saved(tmp_path / "x.npy", grids)
    with pytest.raises(mp.InputError, match="give --axes"):
        opened(path)
    np.testing.assert_array_equal(
        opened(path, axes="antenna,frame,symbol,subcarrier").grid(1), grids[:, 1]
    )
    np.savez(tmp_path / "two.npz", rx=SAMPLES, tx=SAMPLES[:, :99])
    with pytest.raises(mp.InputError, match="rx, tx"):
        opened(tmp_path / "two.npz")
    assert opened(tmp_path / "two.npz", variable="tx").length == 99


def test_pickles_real_values_and_false_sizes_are_refused(tmp_path):
    with pytest.raises(mp.InputError, match="holds object"):
        opened(saved(tmp_path / "a.npy", np.array([{}, {}])))
    with pytest.raises(mp.InputError, match="real-valued"):
        opened(saved(tmp_path / "b.npy", SAMPLES.real))
    with (tmp_path / "c.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<c8", "fortran_order": False, "shape": (2, 10**15)}
        )
    with pytest.raises(mp.InputError, match="claims"):
        opened(tmp_path / "c.npy")


@pytest.mark.parametrize("mistake", ["ci16_le", "swapped", "FFT order"])
def test_usual_mistake_is_named(tmp_path, command, mistake):
    pilots = LINK.users[0].pilots
    user = mp.User("ue0", np.fft.ifftshift(pilots, 2) if mistake == "FFT order" else pilots)
    mp.Link(LINK.ofdm, LINK.receiver, [user]).save(tmp_path / "link.toml")
    samples = np.ascontiguousarray(1j * SAMPLES.conj().T if mistake == "swapped" else SAMPLES.T)
    (np.round(8000 * samples.view("f4")).astype("<i2") if mistake == "ci16_le" else samples).tofile(
        tmp_path / "x"
    )
    errors = command("estimate", tmp_path / "x", "--link", tmp_path / "link.toml")[2]
    assert "no frames" in errors and mistake in errors.partition("it seems that")[2]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    tar = archive(
        sigmf(folder / "x", SAMPLES[:, :9], [{"core:datetime": "2020-01-01T00:00:00Z"}]).parent
    )
    files = [
        tar,
        meta_sink(folder / "meta", SAMPLES[:, :9]),
        *(saved(folder / n, SAMPLES[:, :9]) for n in ("x.npy", "x.npz")),
    ]
    return {file.name: file.read_bytes() for file in files}


@pytest.mark.parametrize("name", ["x.sigmf", "meta", "x.npy", "x.npz"])
@fuzzing
@given(
    st.lists(st.tuples(st.integers(0, 1800), st.integers(0, 255)), max_size=3), st.integers(0, 4000)
)
def test_damaged_file_is_read_or_refused(sound, tmp_path, name, changes, length):
    data = bytearray(sound[name])
    for place, value in changes:
        data[place % len(data)] = value
    (tmp_path / name).write_bytes(data[:length])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = opened(tmp_path / name)
        except mp.InputError as error:
            assert name in str(error)
        else:
            assert found.read(0, found.length).shape == (2, found.length)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_scene_from_a_european_spreadsheet(tmp_path, encoding):
    link = mp.Link(LINK.ofdm, LINK.receiver, [mp.User("Zoé 1", LINK.users[0].pilots)])
    text = "Frame;user;gain_re;gain_im;delay_s;doppler_hz;aoa_deg;aod_deg;\r\n"
    text += "1,0;Zoé 1;0,5;-1;1,5E-07;3;-20,25;;\r\n;;;;;;;;\r\n"
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    (empty,), (user,) = mp.read_scenes(tmp_path / "a.csv", link)
    assert (empty.num_paths, user.gain[0], user.delay_s[0], user.aoa_deg[0]) == (
        0,
        0.5 - 1j,
        1.5e-7,
        -20.25,
    )


@fuzzing
@given(st.text('0123,;."e-\n ue\0', max_size=60))
def test_any_scene_is_read_or_refused(tmp_path, rows):
    (tmp_path / "a.csv").write_text(
        "user,gain_re,gain_im,delay_s,doppler_hz,aoa_deg,aod_deg\nue0," + rows
    )
    try:
        assert mp.read_scenes(tmp_path / "a.csv", LINK)[0][0].num_paths
    except mp.InputError as error:
        assert "a.csv" in str(error)


def test_other_tags_in_a_meta_sink_file_do_not_move_its_time(tmp_path):
    tags = [tag(0, "rx_time", (100, 0.25)), tag(0, "rx_rate", 5e6), tag(2100, "note", 1)]
    events = opened(meta_sink(tmp_path / "x", SAMPLES, tags=tags)).events
    assert len(events) > 2
    assert [(event.sample, event.time) for event in events if event.time] == [(0, (100, 0.25))]


def test_starts_that_differ_and_retunes_are_warned_of(tmp_path):
    def captures(fraction):
        first = {"core:datetime": f"2020-01-01T00:00:00.{fraction}Z", "core:frequency": 1e9}
        return [first, {"core:sample_start": 50, "core:frequency": 2e9}]

    names = [sigmf(tmp_path / f, SAMPLES[:1], captures(f)) for f in ("000000", "000002")]
    with pytest.warns(UserWarning) as caught:
        opened(names)
    assert "10 samples apart" in str(caught[0].message) and "settling" in str(caught[1].message)


def test_fine_stamp_after_a_whole_second_is_believed(tmp_path):
    stamps = ("2020-01-01T00:00:00Z", "2020-01-01T00:00:00.750000Z")
    captures = [{"core:sample_start": 9 * k, "core:datetime": s} for k, s in enumerate(stamps)]
    assert opened(sigmf(tmp_path / "x", SAMPLES, captures)).events[1].time[1] == 0.75


def test_output_never_replaces_the_pilots(tmp_path, refusal):
    LINK.save(tmp_path / "link.toml")
    pilots = saved(tmp_path / "p.mat", LINK.users[0].pilots)
    text = (tmp_path / "link.toml").read_text().replace("link.pilots0.npy", "p.mat")
    (tmp_path / "link.toml").write_text(text)
    words = ("--link", tmp_path / "link.toml", "-o", pilots)
    assert "also an input" in refusal("estimate", saved(tmp_path / "x.npy"), *words)
