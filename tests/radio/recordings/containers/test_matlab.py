import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from radio.recordings import RecordingError, open_recording

WRITTEN_BY_MATLAB = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"


@pytest.fixture(params=["v6", "v7", "v7.3"])
def mat(request, saved, write):
    def save(**variables):
        if request.param == "v7.3":
            return saved("x.mat", write.mat73(**variables))
        return saved("x.mat", write.mat(request.param == "v7", **variables))

    return save


@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_a_complex_vector_with_its_rate_and_frequency(mat, samples, read_all, dtype):
    time = np.arange(samples.size) / 2e6
    recording = open_recording(mat(t=time, rx=samples.astype(dtype), Fs=2e6, center_freq=915e6))
    np.testing.assert_array_equal(read_all(recording), samples)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, 915e6)
    with recording.reader() as reader:
        for start in (3000, 7):
            np.testing.assert_array_equal(reader.read(start, 5), samples[start : start + 5])


def test_i_and_q_apart(mat, codes, samples, read_all):
    shorts = (codes * 256).astype("i2")
    path = mat(I=shorts[::2].copy(), Q=shorts[1::2].copy())
    np.testing.assert_array_equal(read_all(open_recording(path)), samples)


def test_the_fields_of_a_struct(saved, write, samples, read_all):
    data = write.mat(note="text", capture={"cells": [[1], "a"], "iq": samples, "fs": 1e6})
    recording = open_recording(saved("x.mat", data))
    np.testing.assert_array_equal(read_all(recording), samples)
    assert recording.sample_rate_hz == 1e6


def test_of_several_vectors_only_a_longest_is_taken(mat, samples):
    recording = open_recording(mat(preamble=samples[:64], rx=samples))
    assert recording.samples == samples.size
    assert "not preamble" in recording.warnings[0]
    with pytest.raises(RecordingError, match="several complex MATLAB vectors"):
        open_recording(mat(rx=samples, tx=samples))
    with pytest.raises(RecordingError, match="no complex MATLAB vector"):
        open_recording(mat(x=samples.real.copy()))


def test_a_matrix_of_samples_is_not_passed_over_for_a_vector(saved, write, samples):
    with pytest.raises(RecordingError, match="rx: 2048×2"):
        open_recording(saved("x.mat", write.mat(preamble=samples[:64], rx=samples.reshape(-1, 2))))


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.1_GLNX86", "7.4_GLNX86"])
def test_files_that_matlab_wrote(read_all, version):
    path = WRITTEN_BY_MATLAB / f"testcomplex_{version}.mat"
    if not path.exists():
        pytest.skip("this SciPy was installed without its test data")
    truth = np.exp(1j * np.pi / 4 * np.arange(9))
    np.testing.assert_allclose(read_all(open_recording(path)), truth, atol=1e-7)


def test_what_cannot_be_read_names_the_remedy(saved, write, samples, monkeypatch):
    with pytest.raises(RecordingError, match="-v7"):
        open_recording(saved("octave.mat", b"# Created by Octave\n" * 99), "ci16_le")
    path = saved("x.mat", write.mat73(iq=samples))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(RecordingError, match="pip install h5py"):
        open_recording(path)


def test_hdf5_is_known_by_the_version_field_and_not_by_the_text(saved, write, samples, read_all):
    data = write.mat73(iq=samples).replace(b"MATLAB 7.3", b"MATLAB 7.0", 1)
    np.testing.assert_array_equal(read_all(open_recording(saved("x.mat", data))), samples)
