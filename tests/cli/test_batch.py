# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import multipath as mp
from gnuradio.multipath.campaign.engine import completed
from gnuradio.multipath.campaign.jobs import Job
from gnuradio.multipath.cli import main
from support import assert_same, make_link, recording


def prepared(folder, period=None):
    """A recording with a gap and a bad sample, and what `estimate` makes of it."""
    base = make_link(2, (1,), period=period)
    link = mp.Link(
        base.ofdm,
        base.receiver,
        [mp.User("=1+1", base.users[0].pilots), *make_link(tx=(1, 1)).users[1:]],
    )
    link.save(folder / "link.toml")
    samples, truths = recording(
        mp.Link(link.ofdm, link.receiver, link.users[:1]), 30, power_dbw=-30
    )
    samples[0, truths[7].start_sample + 99] = np.nan
    np.delete(samples, np.s_[30_000:31_777], axis=1).T.tofile(folder / "a.sigmf-data")
    captures = [{"core:sample_start": 0, "core:datetime": "2026-01-01T00:00:00Z"}]
    captures.append({"core:sample_start": 30_000, "core:global_index": 31_777})
    fields = {"core:datatype": "cf32_le", "core:num_channels": 2, "core:version": "1.2.0"}
    notes = [{"core:sample_start": 9000, "core:label": "theirs"}]
    (folder / "a.sigmf-meta").write_text(
        json.dumps({"global": fields, "captures": captures, "annotations": notes})
    )
    words = [str(folder / "a.sigmf-meta"), "--link", str(folder / "link.toml"), "--track"]
    assert main(["estimate", *words, "-o", str(folder / "whole.jsonl")]) == 0
    return words, (folder / "whole.jsonl").read_text()


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return prepared(tmp_path_factory.mktemp("job"))


@pytest.mark.parametrize("period", [None, 2000.3])
def test_pieces_give_exactly_what_estimate_gives(tmp_path, command, period):
    words, expected = prepared(tmp_path, period)
    assert command("batch", *words, "-o", tmp_path / "out", "--piece-samples", 5003)[0] == 0
    assert expected.count("\n") >= 27
    assert (tmp_path / "out" / "a.jsonl").read_text() == expected


def test_bad_recording_stops_no_other_and_finished_ones_are_not_redone(job, tmp_path, command):
    words = ("batch", tmp_path / "absent.sigmf-meta", *job[0], "-o", tmp_path)
    status, _, errors = command(*words)
    assert status == 1 and "absent.sigmf-meta failed" in errors and "1 piece run" in errors
    assert "(1 of them before), 1 failed; 0 pieces run" in command(*words)[2]
    assert "1 piece run" in command(*words, "--max-paths", 1)[2]


def test_killed_run_resumes_where_it_was(job, tmp_path, command):
    words = ["batch", *job[0], "-o", str(tmp_path), "--piece-samples", "20000", "--workers", "1"]
    code = f"""
import os
from {Job.__module__} import Job
from gnuradio.multipath.cli import main
keep = Job.keep
Job.keep = lambda job, part, text: os.kill(os.getpid(), 9) if part.start else keep(job, part, text)
main({words})
"""
    # The pipes close only when the worker has ended too.
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True).returncode
        == -signal.SIGKILL
    )
    assert not (tmp_path / "a.jsonl").exists()
    assert "2 pieces run" in command(*words)[2]
    assert (tmp_path / "a.jsonl").read_text() == job[1]


def test_task_that_kills_its_worker_takes_no_other_with_it():
    tasks = ["1", "__import__('os')._exit(1)", "2", "1 / 0", "3"]
    outcomes = dict(completed(eval, tasks, workers=2))
    assert [outcomes[k] for k in (0, 2, 4)] == [1, 2, 3]
    assert [type(outcomes[k]).__name__ for k in (1, 3)] == [
        "BrokenProcessPool",
        "ZeroDivisionError",
    ]


def test_dask_cluster_gives_the_same_although_a_worker_is_killed(
    job, tmp_path, command, monkeypatch
):
    from distributed import Client, LocalCluster

    sizes = {"n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(**sizes, host="127.0.0.1", dashboard_address=None) as cluster:
        with Client(cluster, set_as_default=False) as client:
            victims, keep = [min(client.run(os.getpid).values())], Job.keep

        def keep_and_kill(*arguments):
            keep(*arguments)
            while victims:
                os.kill(victims.pop(), signal.SIGKILL)

        monkeypatch.setattr(Job, "keep", keep_and_kill)
        more = ("--piece-samples", 9000, "--scheduler", cluster.scheduler_address)
        assert command("batch", *job[0], "-o", tmp_path, *more)[0] == 0
    assert (tmp_path / "a.jsonl").read_text() == job[1]


@pytest.mark.parametrize("kind", ["csv", "parquet", "mat", "sigmf-meta"])
def test_every_format_loads_alike_and_records_what_made_it(job, tmp_path, command, kind):
    link, output = mp.Link.load(job[0][2]), tmp_path / f"out.{kind}"
    assert command("estimate", *job[0], "-o", output)[0] == 0
    loaded = mp.load_results(output, link)
    expected = [mp.Estimate.from_dict(json.loads(line)) for line in job[1].splitlines()]
    for found, other in zip(loaded, expected, strict=True):
        assert found.users.pop().num_paths == other.users.pop().num_paths == 0
        if kind == "csv":
            other.noise_power = other.explained = np.nan
    assert_same(loaded, expected)
    record = {"format_version": 1, "version": mp.__version__, "link_sha256": link.digest()}
    assert loaded.provenance == record | {"options": {"track": True}}
    assert link.digest() != make_link(2, (1, 1)).digest()
    if kind == "sigmf-meta":
        document = json.loads(output.read_text())
        sigmf.SigMFFile(metadata=document).validate()
        assert "theirs" in [each["core:label"] for each in document["annotations"]]


def test_results_of_another_recording_of_the_same_name_are_kept(job, tmp_path, command):
    for suffix in (".sigmf-meta", ".sigmf-data"):
        shutil.copy(Path(job[0][0]).with_suffix(suffix), tmp_path)
    assert command("batch", *job[0], "-o", tmp_path / "out")[0] == 0
    status, _, errors = command("batch", tmp_path / "a", *job[0][1:3], "-o", tmp_path / "out")
    assert status == 1 and "holds the results of" in errors
    assert (tmp_path / "out" / "a.jsonl").read_text() == job[1]
