import io

import numpy as np
import pytest

from radio.recordings import RecordingError, open_recording


def refusal(path, data):
    path.write_bytes(data)
    with pytest.raises(RecordingError) as error:
        open_recording(path)
    return str(error.value)


def npy_bytes(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16", ">c16"])
@pytest.mark.parametrize("name", ["x.NPY", "x.cf32"])
def test_npy_is_known_by_its_header(tmp_path, samples, read_all, name, dtype):
    (tmp_path / name).write_bytes(npy_bytes(samples.astype(dtype)[:, None]))
    np.testing.assert_array_equal(read_all(open_recording(tmp_path / name)), samples)


def test_npy_that_is_not_iq(tmp_path, samples):
    path = tmp_path / "x.npy"
    assert "real-valued" in refusal(path, npy_bytes(samples.real))
    assert "shape (2, 2048)" in refusal(path, npy_bytes(samples.reshape(2, -1)))
    assert "of type object" in refusal(path, npy_bytes(np.array([{}])))
    assert "empty" in refusal(path, npy_bytes(samples[:0]))


def test_a_row_of_i_and_q_for_each_sample(saved, codes, samples, read_all):
    path = saved("x.npy", npy_bytes((codes * 256).astype("<i2").reshape(-1, 2)))
    np.testing.assert_array_equal(read_all(open_recording(path)), samples)
