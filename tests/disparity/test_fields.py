import io

import numpy as np
import pytest

from sicfile.errors import StereoCodecError
from stereocodec.disparity.fields import read_field, write_field

FIELD = np.array([[1.5, -2, np.inf], [4, 5, 6]], np.float32)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("name", ["map.npy", "map.pfm", "MAP.PFM", "MAP.NPY"])
def test_a_saved_field_reads_back(tmp_path, name):
    write_field(FIELD, tmp_path / name, force=False)
    assert np.array_equal(read_field(tmp_path / name), FIELD)


@pytest.mark.parametrize(("scale", "order"), [(b"-1.0", "<f4"), (b"1", ">f4"), (b"-0.0039", "<f4")])
def test_pfm_rows_run_upwards_in_either_byte_order(tmp_path, scale, order):
    path = tmp_path / "map.pfm"
    path.write_bytes(b"Pf\n3 2\n" + scale + b"\n" + FIELD[::-1].astype(order).tobytes())
    assert np.array_equal(read_field(path), FIELD)


def test_a_pfm_header_with_windows_line_ends_does_not_shift_the_samples(tmp_path):
    path = tmp_path / "map.pfm"
    path.write_bytes(b"Pf\r\n3 2\r\n-1.0\r\n" + FIELD[::-1].tobytes())
    assert np.array_equal(read_field(path), FIELD)


@pytest.mark.parametrize(
    "data",
    [
        b"Pf\n3 2\n-1\n" + FIELD[::-1].tobytes() + b"\n",
        b"Pf\n3 2 \n-1.0 \n" + FIELD[::-1].tobytes(),
        b"Pf\n#made at 12 30\n3 2\n-1\n" + FIELD[::-1].tobytes(),
        npy(FIELD[..., None]),
        npy(np.minimum(FIELD, np.finfo(float).max)),
    ],
    ids=["closing line end", "trailing spaces", "comment", "axis of one channel", "largest double"],
)
def test_the_habits_of_other_programs_change_nothing(tmp_path, data):
    (tmp_path / "map").write_bytes(data)
    assert np.array_equal(read_field(tmp_path / "map"), FIELD)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "neither"),
        (b"PF\n1 1\n-1\n" + bytes(12), "one channel"),
        (b"Pf\n3 2\n-1\n" + bytes(23), "damaged"),
        (b"Pf\n99999999 99999999\n-1\n", "damaged"),
        (b"Pf\n3 2\n-1\n" + bytes(28), "damaged"),
        (b"Pf\n" + 2 * b"99999999999 " + b"-1\n", "damaged"),
        (b"Pf\n3 two\n", "damaged"),
        (npy(FIELD).replace(b"2, 3), }" + 16 * b" ", b"999999999, 999999999), }"), "damaged"),
        (npy(FIELD)[:-1], "damaged"),
        (npy(FIELD)[:30], "damaged"),
        (npy(np.array([[None]])), "other than numbers"),
        (npy(FIELD.astype(complex)), "real numbers"),
        (npy(FIELD[0]), "shape"),
        (npy(np.zeros((2, 2, 3))), "shape"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, data, cause):
    (tmp_path / "map.npy").write_bytes(data)
    with pytest.raises(StereoCodecError, match=f"map.npy: .*{cause}"):
        read_field(tmp_path / "map.npy")
