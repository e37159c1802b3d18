# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from flowgraphs import receive
from gnuradio import multipath as mp
from support import assert_same, make_link, read_lines, recording, score_frames


@pytest.fixture
def job(tmp_path):
    """A small recording's folder, and the arguments that estimate it."""
    link = make_link(antennas=2, tx=(1, 2))
    users = [mp.User("=1+1", link.users[0].pilots), mp.User('a,"b"', link.users[1].pilots)]
    mp.Link(link.ofdm, link.receiver, users).save(tmp_path / "link.toml")
    recording(link, 3)[0].T.tofile(tmp_path / "all.dat")
    return tmp_path, ["estimate", tmp_path / "all.dat", "--link", tmp_path / "link.toml"]


def test_simulated_recording_is_estimated_and_is_the_same_for_a_seed(tmp_path, command):
    for folder in "ab":
        assert command("simulate", "-o", tmp_path / folder, "--frames", 4, "--seed", 5)[0] == 0
    a, b = tmp_path / "a", tmp_path / "b"
    assert all(file.read_bytes() == (b / file.name).read_bytes() for file in a.iterdir())
    command("estimate", a / "uplink.sigmf-meta", "--link", a / "link.toml", "-o", a / "o.jsonl")
    found, truth = read_lines(a / "o.jsonl"), read_lines(a / "truth.jsonl")
    assert score_frames(mp.Link.load(a / "link.toml"), found, truth).f1 == 1


def test_demo_prints_found_beside_true_and_saves_a_picture(tmp_path, command):
    status, output, _ = command("demo", "-o", tmp_path / "demo.png")
    assert (status, output.count(" found  "), output.count(" true ")) == (0, 6, 6)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_json_csv_and_table_hold_the_same_paths(job, command):
    folder, arguments = job
    for name in ("o.jsonl", "o.csv"):
        assert command(*arguments, "-o", folder / name)[0] == 0
    lines = [json.loads(line) for line in (folder / "o.jsonl").read_text().splitlines()]
    with (folder / "o.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    delays = [delay for line in lines for user in line["users"] for delay in user["delay_s"]]
    assert [float(row["delay_s"]) for row in rows] == delays != []
    assert {row["user"] for row in rows} == {"'=1+1", 'a,"b"'}
    assert (lines[0]["users"][0]["aod_deg"][0], rows[0]["aod_deg"]) == (None, "")
    table = command(*arguments)[1]
    assert table.count("=1+1") + table.count('a,"b"') == len(rows)


def test_one_file_for_each_antenna_gives_the_same(job, command):
    folder, arguments = job
    for index, row in enumerate(np.fromfile(folder / "all.dat", np.complex64).reshape(-1, 2).T):
        row.astype(">c16").tofile(folder / f"{index}.dat")
    command(*arguments, "-o", folder / "a.jsonl")
    files = [folder / "0.dat", folder / "1.dat"]
    command("estimate", *files, *arguments[2:], "--format", "cf64_be", "-o", folder / "b.jsonl")
    assert_same(read_lines(folder / "a.jsonl"), read_lines(folder / "b.jsonl"))


def test_estimator_options_reach_the_estimator(job, command):
    folder, arguments = job
    command(*arguments, "--max-paths", 1, "-o", folder / "o.jsonl")
    assert {u.num_paths for e in read_lines(folder / "o.jsonl") for u in e.users} == {1}


@pytest.mark.parametrize("samples", [0, 50_000])
def test_silence_gives_no_frames_and_advice(job, command, samples):
    folder, arguments = job
    (folder / "all.dat").write_bytes(bytes(16 * samples))
    status, output, errors = command(*arguments)
    assert (status, output) == (0, "")
    assert "no frames" in errors and "check" in errors


def test_skipped_frames_are_counted(job, command):
    folder, arguments = job
    samples, truths = recording(make_link(antennas=2, tx=(1, 2)), 3)
    samples[1, truths[1].start_sample + 99] = np.nan
    samples.T.tofile(folder / "all.dat")
    errors = command(*arguments)[2]
    assert "found 2 frames" in errors and "skipped 1 frame with NaN" in errors


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--format", "sc16x"], "sc16x"),
        (["--format", "ri16_le"], "real-valued"),
        (["--max-paths", "0"], "max_paths"),
        (["--max-pathz", "2"], "--max-pathz"),
        (["--link", "absent.toml"], "absent.toml"),
        (["-o", "paths.txt"], "paths.txt"),
        (["-o", "absent/paths.csv"], "absent/paths.csv"),
    ],
)
def test_bad_argument_is_refused_by_name(job, refusal, more, cause):
    assert cause in refusal(*job[1], *more)


def test_recording_that_does_not_fit_the_link_is_refused(job, command, refusal):
    folder, arguments = job
    link = arguments[2:]
    assert "absent.dat" in refusal("estimate", folder / "absent.dat", *link)
    assert "3 channels" in refusal("estimate", *[folder / "all.dat"] * 3, *link)
    command("simulate", "-o", folder / "paper", "--frames", 1)
    meta = folder / "paper" / "uplink.sigmf-meta"
    assert "32 channels, but the link has 2" in refusal("estimate", meta, *link)
    meta.write_text(meta.read_text().replace("5000000.0", "6000000.0"))
    assert "sample_rate" in refusal("estimate", meta, "--link", folder / "paper" / "link.toml")


def test_failed_run_names_its_cause_and_keeps_the_old_output(job, command, monkeypatch):
    folder, arguments = job
    (folder / "o.csv").write_text("precious")
    before = set(folder.iterdir())
    monkeypatch.setattr(mp.Estimator, "estimate", lambda *_: 1 / 0)
    status, _, errors = command(*arguments, "-o", folder / "o.csv")
    assert status == 1 and "division by zero" in errors
    assert (folder / "o.csv").read_text() == "precious" and set(folder.iterdir()) == before


def test_refusal_is_one_line_from_a_real_process():
    arguments = ["-m", "gnuradio.multipath", "estimate", "x", "--link", "absent.toml"]
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("period", [None, 2500])
@pytest.mark.parametrize("more", [[], ["--warm-start"], ["--track"]])
def test_any_number_of_workers_writes_the_same_file(tmp_path, command, period, more):
    link = make_link(antennas=4, period=period)
    link.save(tmp_path / "link.toml")
    samples, truths = recording(link, 40)
    samples.T.tofile(tmp_path / "all.dat")
    arguments = ["estimate", tmp_path / "all.dat", "--link", tmp_path / "link.toml", *more]
    for workers in "125":
        status, _, said = command(*arguments, "--workers", workers, "-o", tmp_path / "o.jsonl")
        assert status == 0 and "found 40 frames" in said
        found = read_lines((tmp_path / "o.jsonl").rename(tmp_path / workers))
        assert (tmp_path / workers).read_bytes() == (tmp_path / "1").read_bytes()
    assert score_frames(link, found, truths).f1 > 0.98


@pytest.mark.parametrize("warm", [False, True])
def test_command_gives_what_the_receiver_block_does(job, command, warm):
    folder, arguments = job
    command(*arguments, *["--warm-start"] * warm, "-o", folder / "o.jsonl")
    samples = np.fromfile(folder / "all.dat", np.complex64).reshape(-1, 2).T
    found = receive(mp.Link.load(folder / "link.toml"), samples, warm_start=warm, workers=2)
    assert_same(read_lines(folder / "o.jsonl"), found[0])


def test_wrong_workers_and_warm_starts_are_refused(job, refusal):
    assert "--workers" in refusal(*job[1], "--workers", 0)
    assert "joint" in refusal(*job[1], "--warm-start", "--method", "aecd")
