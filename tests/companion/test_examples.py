# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles flowgraphs with GNU Radio's own compiler, and runs those that need no radio."""

import importlib.util
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from flowgraphs import collect
from gnuradio import gr
from gnuradio import multipath as mp
from gnuradio.multipath import companion
from PyQt5.QtCore import QEventLoop
from support import read_lines

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMAND = [sys.executable, "-m", "gnuradio.multipath"]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    files = sorted(EXAMPLES.glob("*.grc"))
    subprocess.run([*COMMAND, "companion", "--compile", *files], cwd=folder, check=True)
    assert len(list(folder.glob("*.py"))) == len(files) == 5
    return folder


@pytest.fixture(scope="module")
def platform():
    from gnuradio.grc.core.platform import Platform

    made = Platform(
        version=gr.version(), version_parts=gr.version().split(".")[:3], prefs=gr.prefs()
    )
    made.build_library([str(companion.folder("grc")), *made.config.block_paths])
    return made


def flowgraph(platform, blocks, connections=()):
    """`blocks` maps names to (id, parameters). The Link has its defaults, unless it is given."""
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    entries = [
        {"name": name, "id": key, "parameters": parameters, "states": states}
        for name, (key, parameters) in {"link": ("multipath_link", {}), **blocks}.items()
    ]
    options = {"parameters": {"id": "made", "generate_options": "qt_gui"}, "states": states}
    graph = platform.make_flow_graph()
    graph.import_data(
        {
            "options": options,
            "blocks": entries,
            "connections": connections,
            "metadata": {"file_format": 1},
        }
    )
    graph.rewrite()
    graph.validate()
    return graph


def complaints(graph):
    return [text for _, text in graph.iter_error_messages() if "not connected" not in text]


def loaded(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, path.stem)


def test_every_block_has_a_documented_definition_in_the_one_category():
    files = sorted(companion.folder("grc").glob("*.yml"))
    definitions = [yaml.safe_load(file.read_text(encoding="utf-8")) for file in files]
    assert {each["id"] for each in definitions} == {f"multipath_{n}" for n in (*mp._BLOCKS, "link")}
    for each in definitions:
        assert each["category"] == "[Multipath]"
        for port in each.get("inputs", []) + each.get("outputs", []):
            assert port.get("id", port.get("label")) in each["documentation"]


def test_ports_follow_the_link(platform, tmp_path):
    fields = {"sample_rate": 1e6, "fft_len": 64, "cp_len": 8, "subcarriers": [[1, 9]], "symbols": 9}
    mp.Link.from_fields(antennas=64, users=["a", "b"], user_antennas=[1, 3], **fields).save(
        tmp_path / "l.toml"
    )
    blocks = {"link": ("multipath_link", {"source": "file", "file": str(tmp_path / "l.toml")})}
    blocks |= {"rx": ("multipath_receiver", {}), "tx": ("multipath_pilot_source", {"user": "'b'"})}
    graph = flowgraph(platform, blocks)
    assert complaints(graph) == []
    assert (len(graph.get_block("rx").sinks), len(graph.get_block("tx").sources)) == (64 + 2, 3)


@pytest.mark.parametrize(
    ("key", "parameters", "cause"),
    [
        ("link", {"cp_len": "99"}, "cp_len must be from 0 to 64"),
        ("link", {"source": "file", "file": "/nowhere.toml"}, "cannot read"),
        ("receiver", {"false_alarm": "2"}, "False-Alarm Rate is a chance"),
        ("receiver", {"link": "5"}, "ID of a Link block"),
        ("pilot_source", {"user": "7"}, "User must be"),
        ("channel_emulator", {"antenna_gain_db": "[1, 2]"}, "one for each of the antennas"),
        ("channel_emulator", {"gain": "[1]"}, "an entry for each path"),
        ("path_logger", {"file": "paths.txt"}, "must end in"),
    ],
)
def test_wrong_value_turns_red_with_its_cause(platform, key, parameters, cause):
    graph = flowgraph(platform, {"block": (f"multipath_{key}", parameters)})
    assert cause in " ".join(complaints(graph))


def test_blocks_that_no_example_has_are_made_and_run_from_their_defaults(platform, tmp_path):
    name = '="it\'s" ${odd} # name'
    keys = {"aligner": "pilot_aligner", "grids": "grid_assembler", "paths": "path_estimator"}
    keys |= {"ahead": "channel_predictor", "radar": "radar_adapter"}
    blocks = {block: (f"multipath_{key}", {}) for block, key in keys.items()}
    blocks["link"] = (
        "multipath_link",
        {"antennas": "1", "users": repr([name]), "user_antennas": "1"},
    )
    blocks["tx"] = "multipath_pilot_source", {"frames": "2"}
    blocks["tape"] = "multipath_recording_sink", {"file": str(tmp_path / "tape")}
    wires = [["tx", "0", "aligner", "0"], ["tx", "0", "tape", "0"], ["aligner", "0", "grids", "0"]]
    wires += [
        ["grids", "0", "paths", "0"],
        *(["paths", "paths", k, "paths"] for k in ("ahead", "radar")),
    ]
    graph = flowgraph(platform, blocks, wires)
    assert graph.is_valid()
    graph.options_block.params["generate_options"].set_value("no_gui")
    graph.rewrite()
    platform.Generator(graph, str(tmp_path)).write()
    top = loaded(tmp_path / "made.py")()
    messages = collect(top, top.ahead, "channel")
    top.run()
    assert [message["users"][0]["name"] for message in messages()] == [name] * 2
    assert (tmp_path / "tape.sigmf-data").stat().st_size == 8 * 100_000


def test_two_users_are_shown_and_follow_the_sliders(compiled, application):
    top = loaded(compiled / "two_users.py")()
    top.set_sway(0)
    top.set_bearing(-60)
    top.set_max_paths(1)
    top.set_false_alarm_log(-5)
    top.start()
    window = top.display.qwidget()
    while len(window._frames) < 3:
        application.processEvents(QEventLoop.WaitForMoreEvents)
    top.stop()
    top.wait()
    assert [
        float(window.table.item(row, 5).text().split()[0]) for row in range(2)
    ] == pytest.approx([-60, -10], abs=1)
    assert window.table.rowCount() == 2 and "locked" in window.status.text()
    assert len(window.panels.panels[1].truth.data) == 4


def test_recorded_file_is_logged_with_tracks(compiled, command, tmp_path):
    fields = {"sample_rate": 1e6, "fft_len": 64, "cp_len": 16, "subcarriers": [[-26, -1], [1, 26]]}
    link = mp.Link.from_fields(
        **fields, symbols=14, period=50_000, antennas=4, users=["ue0", "ue1"], user_antennas=2
    )
    link.save(tmp_path / "link.toml")
    more = ("--link", tmp_path / "link.toml", "--frames", 4, "--power-dbw", -30)
    assert command("simulate", "-o", tmp_path, *more)[0] == 0
    subprocess.run([sys.executable, compiled / "recorded_file.py"], cwd=tmp_path, check=True)
    score = mp.Score(link)
    found, truths = (read_lines(tmp_path / name) for name in ("paths.jsonl", "truth.jsonl"))
    for estimate, truth in zip(found, truths, strict=True):
        score.add(estimate, truth.users, 1e-8, sent_at_sample=truth.start_sample)
        assert estimate.users[0].track_id is not None
    assert score.f1 == 1


def test_subscriber_prints_what_the_publisher_finds(compiled):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    scripts = [compiled / "zeromq_publisher.py", "--address"], [EXAMPLES / "zeromq_subscriber.py"]
    runs = [
        subprocess.Popen([sys.executable, *s, address], stdout=subprocess.PIPE, text=True)
        for s in scripts
    ]
    try:
        lines = [runs[1].stdout.readline().split() for _ in range(6)]
    finally:
        for run in runs:
            run.kill()
            run.communicate()
    arrivals = sorted(float(line[7]) for line in lines[2:])
    np.testing.assert_allclose(arrivals, [-35, -10, 20, 50], atol=0.5)


def test_doctor_passes_here_and_names_a_broken_numpy(tmp_path):
    assert subprocess.run([*COMMAND, "doctor"], capture_output=True).returncode == 0
    (tmp_path / "numpy.py").write_text("__version__ = '9.9'")
    broken = os.environ | {"PYTHONPATH": str(tmp_path)}
    code = "import sys; from gnuradio.multipath.cli import main; sys.exit(main(['doctor']))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=broken)
    assert done.returncode == 1 and "WRONG NumPy: 9.9" in done.stdout, done
