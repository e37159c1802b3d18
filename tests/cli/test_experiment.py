# SPDX-License-Identifier: GPL-3.0-or-later
import csv

import pytest


def test_experiment_writes_both_figures_and_the_same_numbers_on_any_cores(tmp_path, command):
    for workers in (1, 2):
        more = ("--runs", 6, "--powers", -20, "--workers", workers)
        assert command("experiment", "-o", tmp_path / str(workers), *more)[0] == 0
    text = (tmp_path / "1" / "figures.csv").read_text()
    assert text == (tmp_path / "2" / "figures.csv").read_text()
    rows = {(row["method"], row["user"]): row for row in csv.DictReader(text.splitlines())}
    assert float(rows["joint", "2"]["f1"]) == 1
    assert float(rows["aecd", "1"]["f1"]) > 0.5
    for key in ("gain", "omega1_rad", "omega2_rad"):
        bound = float(rows["bound", "1"][key])
        assert float(rows["joint", "1"][key]) == pytest.approx(bound, rel=0.5)
    for name in ("f1.png", "errors.png"):
        assert (tmp_path / "1" / name).read_bytes().startswith(b"\x89PNG")
