import io
import struct
import zlib

import numpy as np
import pytest
from scipy.io import savemat


@pytest.fixture(scope="session")
def codes():
    """Interleaved I and Q in steps of 1/128, which every type can hold exactly."""
    return np.rint(np.random.default_rng(1).normal(0, 6, 8192))


@pytest.fixture(scope="session")
def samples(codes):
    return (codes / 128).view(np.complex128).astype(np.complex64)


@pytest.fixture(scope="session")
def read_all():
    return lambda recording: np.concatenate(list(recording.chunks(size=1000)))


class Writers:
    """Each container's bytes, laid out as the tool that writes it does."""

    @staticmethod
    def chunk(name, body, stated=None):
        size = len(body) if stated is None else stated
        return name + struct.pack("<I", size) + body + bytes(len(body) % 2)

    def wav(self, *chunks, bits=16):
        form = struct.pack("<HHIIHH", 1, 2, 48_000, 12_000 * bits, bits // 4, bits)
        return self.chunk(b"RIFF", b"WAVE" + self.chunk(b"fmt ", form) + b"".join(chunks))

    def kiwi(self, data):
        blocks = (data[first : first + 2048] for first in range(0, len(data), 2048))
        return self.wav(*(self.chunk(b"kiwi", bytes(10)) + self.chunk(b"data", b) for b in blocks))

    @staticmethod
    def sdriq(data, bits):
        header = struct.pack("<IQQII", 2_000_000, 5_800_000_000, 1_700_000_000, bits, 0)
        return header + struct.pack("<I", zlib.crc32(header)) + data

    @staticmethod
    def gnuradio(
        size, *, kind=5, item=8, cplx=True, rate=2e6, frequency=915e6, tag=b"\x09", time_s=7.5
    ):
        """One segment's header. Before version 3.9 a dictionary's tag was 7."""

        def dictionary(**values):
            keys = {key: struct.pack(">BBH", 7, 2, len(key)) + key.encode() for key in values}
            return b"".join(tag + keys[key] + value for key, value in values.items()) + b"\x06"

        tags = dictionary(rx_freq=struct.pack(">Bd", 4, frequency))
        fixed = dictionary(
            bytes=struct.pack(">BQ", 11, size),
            strt=struct.pack(">BQ", 11, 149 + len(tags)),
            cplx=b"\x00" if cplx else b"\x01",
            type=struct.pack(">Bi", 3, kind),
            size=struct.pack(">Bi", 3, item),
            rx_time=struct.pack(">BIBQBd", 12, 2, 11, int(time_s), 4, time_s % 1),
            rx_rate=struct.pack(">Bd", 4, rate),
            version=struct.pack(">Bi", 3, 0),
        )
        assert len(fixed) == 149
        return fixed + tags

    def gnuradio_inline(self, data, segment=8000, **header):
        blocks = (data[first : first + segment] for first in range(0, len(data), segment))
        return b"".join(self.gnuradio(len(block), **header) + block for block in blocks)

    @staticmethod
    def mat(compressed=True, **variables):
        savemat(file := io.BytesIO(), variables, do_compression=compressed)
        return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]  # with no date in it

    @staticmethod
    def mat73(**variables):
        h5py = pytest.importorskip("h5py")
        with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
            for name, value in variables.items():
                row = np.atleast_2d(value)
                if row.dtype.kind == "c":
                    row = row.view([("real", row.real.dtype), ("imag", row.real.dtype)])
                chunks = (1, min(row.size, 4096))
                root.create_dataset(name, data=row, chunks=chunks, compression=1)
        return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + file.getvalue()[128:]


@pytest.fixture(scope="session")
def write():
    return Writers()


@pytest.fixture
def saved(tmp_path):
    def save(name, data):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save
