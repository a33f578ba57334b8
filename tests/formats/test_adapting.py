"""Shrinking, converging and stripping a pair on its way out."""

import io

import numpy as np
import pytest
import stereo_files as files
from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag
from stereo_files import LEFT, RIGHT
from synthetic import texture

from sicfile.extras import Extra, join_parts
from stereocodec import Metadata, StereoCodecError, StereoPair, read
from stereocodec.formats import Form, dump
from stereocodec.formats.adapting import Adaptation, adapted
from stereocodec.formats.frame import Frame
from stereocodec.formats.geometry import shrunk
from stereocodec.formats.writing import form_of_one_file

APART = Form(("png", "png"))
STRIPES = np.tile(np.array([0, 255], np.uint8), (32, 16))


def written(pair, suffix=".png", layout=None, **wishes):
    return dump(pair, form_of_one_file(suffix, layout), adaptation=Adaptation(**wishes))[0]


@pytest.mark.parametrize(
    "suffix, layout, room, size",
    [
        (".png", "lr", (32, 32), (32, 12)),
        (".png", "lr", (33, 32), (32, 12)),
        (".png", "lr", (500, 6), (16, 6)),
        (".png", "lr", (500, 500), (64, 24)),
        (".png", "tb", (32, 24), (16, 24)),
        (".png", "lr-half", (17, 99), (16, 12)),
        (".png", "bt-half", (99, 13), (16, 12)),
        (".png", "anaglyph", (16, 16), (16, 12)),
        (".png", "stereo", (43, 99), (43, 14)),
        (".png", "stereo", (39, 99), (32, 12)),
        (".mpo", None, (16, 16), (16, 12)),
    ],
)
def test_the_written_picture_fits_and_is_never_enlarged(suffix, layout, room, size):
    data = written(StereoPair(LEFT, RIGHT), suffix, layout, fit=room)
    assert Image.open(io.BytesIO(data)).size == size


@pytest.mark.parametrize(
    "transfer, half_of_white", [(13, 188), (8, 127.5), (16, 236), (18, 222)], ids=str
)
def test_black_and_white_stripes_shrink_to_half_the_light(transfer, half_of_white):
    metadata = Metadata(extras={Extra.COLOUR_SPACE: bytes([1, transfer, 0, 1])})
    small = shrunk(Frame(STRIPES, metadata), (8, 8)).samples
    assert small[2:-2, 2:-2] == pytest.approx(half_of_white, abs=1)


def test_shrinking_keeps_deep_samples_on_their_scale():
    small = shrunk(Frame(np.full((8, 8, 3), 1234, np.uint16), stated_depth=12), (3, 3))
    assert small.bit_depth == 12 and (small.samples == 1234).all()


def test_what_is_transparent_lends_no_colour():
    view = np.dstack([255 - STRIPES, STRIPES, STRIPES * 0, STRIPES])
    assert shrunk(Frame(view), (8, 8)).samples[4, 4] == pytest.approx([0, 255, 0, 127.5], abs=1)


@pytest.mark.parametrize("disparity", [6, -5])
@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize("swap", [False, True])
def test_convergence_leaves_what_both_eyes_see(disparity, is_given, swap):
    scene = texture(48, 100, bit_depth=10)
    left, right = scene[:, 10:90], scene[:, 10 + disparity : 90 + disparity]
    views = (Frame(right), Frame(left)) if swap else (Frame(left), Frame(right))
    adaptation = Adaptation(converge=disparity if is_given else "auto", swap=swap)
    left, right = adapted(views, adaptation, APART)
    assert left.size == (80 - abs(disparity), 48)
    assert np.array_equal(left.samples, right.samples)


def test_blank_views_are_not_shifted():
    blank = Frame(np.zeros((24, 32), np.uint8))
    assert adapted((blank, blank), Adaptation(converge="auto"), APART)[0].size == (32, 24)


def test_convergence_beyond_the_views_is_refused():
    with pytest.raises(StereoCodecError, match="leaves nothing of views 32 wide"):
        written(StereoPair(LEFT, RIGHT), converge=-32)


def test_padded_views_shrink_to_their_own_sizes(put):
    paths = put(files.saved(LEFT, "PNG"), "l"), put(files.saved(RIGHT[:16, :24], "PNG"), "r")
    contents = dump(read(*paths, pad=True), APART, adaptation=Adaptation(fit=(16, 16)))
    assert [Image.open(io.BytesIO(each)).size for each in contents] == [(16, 12), (12, 8)]


@pytest.mark.parametrize("suffix", [".mpo", ".tif", ".png"])
def test_stripping_leaves_no_place_or_serial_number_wherever_it_was(suffix):
    tags = Image.Exif()
    tags.update({Tag.Model: "Twin", Tag.ImageDescription: "secret"})
    tags.get_ifd(IFD.GPSInfo)[27] = b"secret"
    hidden = (Tag.BodySerialNumber, Tag.LensSerialNumber, Tag.ImageUniqueID, Tag.MakerNote)
    tags.get_ifd(IFD.Exif).update(dict.fromkeys(hidden, "secret"))
    tags.get_ifd(IFD.Exif)[Tag.DateTimeOriginal] = "2020:01:02 03:04:05"
    extras = {
        Extra.IPTC: b"\x1c\2\x5a\0\6secret",
        Extra.COMMENTS: join_parts([b"secret"]),
        Extra.JPEG_SEGMENTS: join_parts([b"\xe5secret"]),
    }
    metadata = Metadata(
        tags.tobytes(), files.xmp('dc:coverage="secret"'), files.PROFILE, extras=extras
    )
    data = written(StereoPair(LEFT, RIGHT, 8, metadata, metadata), suffix, strip=True)
    assert b"secret" not in data
    image = Image.open(io.BytesIO(data))
    assert image.getexif()[Tag.Model] == "Twin" and image.info["icc_profile"] == files.PROFILE
    assert image.getexif().get_ifd(IFD.Exif)[Tag.DateTimeOriginal] == "2020:01:02 03:04:05"
