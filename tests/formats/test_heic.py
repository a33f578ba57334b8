import sys

import numpy as np
import pytest
import stereo_files as files
from stereo_files import LEFT, shows
from synthetic import psnr, texture

from stereocodec import StereoCodecError, UnusablePictureError, read
from stereocodec.formats import is_stereo_file

pillow_heif = pytest.importorskip("pillow_heif")


def test_group_decides_which_view_is_left(put):
    pair = read(put(files.spatial_heic(icc_profile=files.PROFILE), "photo.jpg"))
    assert shows(pair)
    assert pair.left_metadata.icc_profile == pair.right_metadata.icc_profile == files.PROFILE


def test_missing_extra_is_named(put, monkeypatch):
    path = put(files.spatial_heic())
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    assert is_stereo_file(path)
    with pytest.raises(StereoCodecError, match="pip install pillow-heif"):
        read(path)


def test_plain_heic_is_not_stereo_and_is_turned_once(tmp_path):
    path, stored = tmp_path / "plain.heic", np.rot90(LEFT).tobytes()
    pillow_heif.encode("RGB", (24, 32), stored, path, quality=100, exif=files.exif(orientation=6))
    with pytest.raises(UnusablePictureError, match="not a stereo pair"):
        read(path)
    assert shows(read(path, path), LEFT, LEFT)


def test_ten_bits_fill_sixteen(tmp_path):
    view = texture(64, 64, bit_depth=16)
    pillow_heif.encode("RGB;16", (64, 64), view.tobytes(), tmp_path / "a", quality=-1, chroma=444)
    assert (
        psnr(read(tmp_path / "a", tmp_path / "a").left, view, 16) > 53
    )  # 8 bits could not reach it in YCbCr
