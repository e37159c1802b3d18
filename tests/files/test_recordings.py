# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
import sigmf
from gnuradio import multipath as mp
from gnuradio.multipath.files.raw import FORMATS, component_type
from gnuradio.multipath.files.recording import open_recording
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import make_link

LINK = make_link(antennas=2)
reuses_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def write_sigmf(folder, content, datatype="cf32_le", captures=(), **fields):
    fields = {"datatype": datatype, "num_channels": 2, "version": "1.0.0", **fields}
    metadata = {
        "global": {f"core:{key}": value for key, value in fields.items()},
        "captures": list(captures),
        "annotations": [],
    }
    (folder / "r.sigmf-data").write_bytes(content)
    (folder / "r.sigmf-meta").write_text(json.dumps(metadata))
    return folder / "r.sigmf-meta"


@reuses_folder
@given(st.sampled_from(FORMATS), st.integers(0, 40), st.integers(1, 10))
def test_every_datatype_reads_as_the_sigmf_library_reads_it(tmp_path, datatype, start, count):
    values = np.random.default_rng(start).integers(0, 120, 200)
    content = values.astype(component_type("", datatype)).tobytes()
    meta = write_sigmf(tmp_path, content, datatype)
    expected = sigmf.fromfile(meta).read_samples(start, count).T
    np.testing.assert_allclose(open_recording([meta], LINK).read(start, count), expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.sigmf-data", "r"])
def test_header_and_trailing_bytes_are_passed_over(tmp_path, name):
    samples = np.arange(20, dtype=np.complex64).reshape(10, 2)
    content = b"abc" + samples[:4].tobytes() + b"defgh" + samples[4:].tobytes() + b"z"
    captures = [{"core:sample_start": at, "core:header_bytes": n} for at, n in ((0, 3), (4, 5))]
    write_sigmf(tmp_path, content, captures=captures, trailing_bytes=1)
    recording = open_recording([tmp_path / name], LINK)
    np.testing.assert_array_equal(recording.read(0, recording.length), samples.T)


def test_what_is_whole_is_read_with_a_warning(tmp_path):
    (tmp_path / "a").write_bytes(bytes(8 * 5 + 3))
    (tmp_path / "b").write_bytes(bytes(8 * 7))
    with pytest.warns(UserWarning) as caught:
        assert open_recording([tmp_path / "a", tmp_path / "b"], LINK).length == 5
    assert "3 bytes into a sample" in str(caught[0].message)
    assert "differ in length" in str(caught[1].message)


@reuses_folder
@given(
    st.sampled_from(["datatype", "num_channels", "sample_rate", "trailing_bytes", "dataset"]),
    st.sampled_from([None, -1, 0, 1.5, 1e300, "", "x", [], {}, True, 10**30, "rf32_le"]),
)
def test_any_metadata_is_read_or_refused(tmp_path, key, value):
    meta = write_sigmf(tmp_path, bytes(160), **{key: value})
    try:
        assert open_recording([meta], LINK).length == 10
    except mp.InputError as error:
        assert "r.sigmf-" in str(error)


def test_public_sigmf_files_are_each_refused_with_their_cause(data):
    files = sorted((data / "sigmf").glob("*/*.sigmf-meta"))
    assert len(files) >= 10
    causes = "real-valued|is missing|sample rate|channels|no 'global'|core:"
    for path in files:
        with pytest.raises(mp.InputError, match=f"{path.name}.*({causes})"):
            open_recording([path], LINK)
