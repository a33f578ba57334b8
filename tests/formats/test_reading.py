"""What `read` does whatever the format: matching the views, limits and damage."""

import random
import struct
import warnings
from contextlib import suppress

import numpy as np
import pytest
import stereo_files as files
from PIL import Image
from stereo_files import LEFT, RIGHT
from synthetic import texture

from stereocodec import LimitExceededError, Metadata, StereoCodecError, UnusablePictureError, read
from stereocodec.formats import is_stereo_file
from stereocodec.formats.metadata import directory, exif
from stereocodec.formats.reading import decode_views

WIDE = np.hstack([LEFT, RIGHT])
STEREO_FILES = {
    "mpo": files.mpo(options=[{"exif": files.exif(orientation=6)}] * 2),
    "jps": files.jps(WIDE, 0x201),
    "ster": files.ster_png(WIDE, 1),
    "vr180": files.vr180(),
}


def test_views_of_two_kinds_meet_in_the_richer(put):
    grey = texture(24, 32, channels=2, bit_depth=16)
    pair = read(put(files.raw_png(grey), "l"), put(files.raw_png(RIGHT), "r"))
    assert np.array_equal(pair.left, grey[..., [0, 0, 0, 1]])
    assert np.array_equal(pair.right[..., :3], RIGHT * np.uint16(257))
    assert (pair.right[..., 3] == 65535).all()


def test_grey_profile_does_not_describe_a_view_made_rgb(put):
    grey = put(files.jpeg(LEFT[..., 0], icc_profile=b"for grey"), "l")
    assert read(grey, grey).left_metadata.icc_profile == b"for grey"
    assert read(grey, put(files.jpeg(RIGHT), "r")).left_metadata.icc_profile == b""


def test_views_of_two_sizes_need_crop(put):
    paths = put(files.raw_png(LEFT[:20]), "l"), put(files.raw_png(RIGHT[:, :30]), "r")
    with pytest.raises(UnusablePictureError, match=r"32×20 and 30×24; --crop"):
        read(*paths)
    pair = read(*paths, crop=True)
    assert np.array_equal([pair.left, pair.right], [LEFT[:20, :30], RIGHT[:20, :30]])


def test_strip_keeps_only_the_profile(put):
    path = put(files.jpeg(LEFT, exif=files.exif(), xmp=files.xmp(), icc_profile=files.PROFILE))
    assert read(path, path, strip=True).right_metadata == Metadata(icc_profile=files.PROFILE)


def test_swap_takes_the_metadata_along(put):
    path = put(files.mpo(options=[{"exif": files.exif("One")}, {"exif": files.exif("Two")}]))
    assert read(path, swap=True).left_metadata.exif == files.exif("Two")[6:]


def test_reshaped_exif_has_the_new_size_and_no_thumbnail():
    def block(details_at, thumbnail_at):
        link = [(0x8769, directory.LONG, details_at.to_bytes(4))]
        place = [(0x201, 4, thumbnail_at.to_bytes(4)), (0x202, 4, (5).to_bytes(4))]
        return directory.build(link, place)

    details = struct.pack(">HHHIII", 1, 0xA002, 4, 1, 640, 0)
    end = len(block(0, 0))
    changed = exif.reshaped(block(end, end + len(details)) + details + b"\xff\xd8old", 320, 480)
    tags = Image.Exif()
    tags.load(changed)
    assert (tags.get_ifd(0x8769), tags.get_ifd(-1)) == ({0xA002: 320}, {})
    assert b"old" not in changed


def test_missing_file_is_named(tmp_path):
    with pytest.raises(StereoCodecError, match=r"absent\.mpo: No such file"):
        read(tmp_path / "absent.mpo")
    assert not is_stereo_file(tmp_path / "absent.mpo")


def test_content_in_place_of_a_name_is_refused():
    with pytest.raises(StereoCodecError, match="name of a file, not a bytes"):
        read(STEREO_FILES["mpo"])


@pytest.mark.parametrize("kind", STEREO_FILES)
def test_limit_counts_the_pixels_of_one_view(put, kind):
    path = put(STEREO_FILES[kind])
    assert is_stereo_file(path)
    assert read(path, max_pixels=24 * 32).left.size == LEFT.size
    with pytest.raises(LimitExceededError, match="--max-pixels"):
        read(path, max_pixels=24 * 32 - 1)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "PPM", "BMP", "WEBP", "AVIF", "JPEG2000"])
def test_limit_holds_in_every_picture_format(put, kind):
    path = put(files.saved(LEFT, kind))
    with pytest.raises(LimitExceededError):
        read(path, path, max_pixels=700)


def test_claimed_size_is_refused_before_the_pixels_are_read(put):
    data = files.mpo().replace(struct.pack(">BHH", 8, 24, 32), struct.pack(">BHH", 8, 60000, 60000))
    with pytest.raises(LimitExceededError, match="60000×60000"):
        read(put(data))


@pytest.mark.parametrize("kind", STEREO_FILES)
def test_damage_gives_views_or_a_clear_error(kind):
    chance, outcomes = random.Random(kind), 0
    for _ in range(300):
        data = bytearray(STEREO_FILES[kind])
        for _ in range(chance.randint(1, 4)):
            data[int(chance.random() ** 3 * len(data))] = chance.choice([0, 1, 0x7F, 0xFF])
        with warnings.catch_warnings(action="ignore"), suppress(StereoCodecError):
            outcomes += len(decode_views(bytes(data), max_pixels=100_000)) == 2
    assert 0 < outcomes < 300
