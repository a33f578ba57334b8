"""Cameras, panorama tags and georeferences are true of the picture that carries them."""

import io

import numpy as np
import pytest
import stereo_files as files
import tifffile
from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import IFDRational
from synthetic import texture

from stereocodec import Metadata, StereoCodecError, StereoCodecWarning, StereoPair, read
from stereocodec.formats import Form, dump
from stereocodec.formats.adapting import Adaptation
from stereocodec.formats.form import MPO, SPATIAL, VR180
from stereocodec.formats.metadata.heif import Heif

pytestmark = pytest.mark.filterwarnings("error::stereocodec.StereoCodecWarning")

VIEW = texture(64, 96)
INTRINSICS, EXTRINSICS, ADJUSTMENT = (
    bytes.fromhex("22cc04c7d6d94e079d904eb6ecbaf3a3"),
    bytes.fromhex("4363e9145b7d4aab97aebea69803b434"),
    bytes.fromhex("de22508536cb436587432f8705e7c78a"),
)


def pair_with(*blocks, **more):
    metadata = Metadata(*blocks, **more)
    return StereoPair(VIEW, VIEW, 8, metadata, metadata)


def written(pair, form, **wishes):
    return dump(pair, form, 50, Adaptation(**wishes))[0]


def exif(**details):
    tags = Image.Exif()
    tags.get_ifd(IFD.Exif).update({Tag[name]: value for name, value in details.items()})
    return tags.tobytes()


def cameras(data):
    """For each view: focal length and centre by libheif, place in micrometres, and adjustment."""
    images, file = pytest.importorskip("pillow_heif").open_heif(io.BytesIO(data)), Heif(data)
    found = []
    for image, number in zip(images, file.groups[0].members, strict=True):
        matrix = image.info["heif"]["camera_intrinsic_matrix"]
        own = {box[:16]: box[16:] for kind, box in file.boxes_of(number) if kind == b"uuid"}
        numbers = (
            int.from_bytes(each, signed=True) for each in (own[EXTRINSICS][4:], own[ADJUSTMENT])
        )
        names = "focal_length_x", "principal_point_x", "principal_point_y"
        found.append((*(round(matrix[name], 2) for name in names), *numbers))
    return found


def area(tags):
    names = "CroppedAreaImageWidth CroppedAreaImageHeight FullPanoWidth FullPanoHeight"
    names += " CroppedAreaLeft CroppedAreaTop"
    return [tags.get(f"XMP-GPano:{name}Pixels") for name in names.split()]


def test_a_spatial_photo_states_the_cameras_that_the_user_names():
    data = written(pair_with(), SPATIAL, fov=90, baseline=65)
    assert cameras(data) == [(48, 48, 32, 0, 0), (48, 48, 32, 65_000, 0)]


@pytest.mark.parametrize(
    "block",
    [
        exif(FocalLengthIn35mmFilm=45),
        exif(
            FocalLength=IFDRational(6),
            FocalPlaneXResolution=IFDRational(200),
            FocalPlaneResolutionUnit=3,
        ),
    ],
    ids=["film", "sensor"],
)
def test_a_spatial_photo_takes_its_cameras_from_an_mpo_that_was_cut_and_shrunk(put, block):
    source = written(pair_with(block), MPO, baseline=75, converge=16, fit=(40, 40))
    once = written(read(put(source)), SPATIAL)
    left, right = cameras(written(read(put(once)), SPATIAL))
    assert left[0] == right[0] == pytest.approx(60, rel=0.01)
    assert right[3:] == (75_000, 0)


def test_cameras_follow_a_swap_a_cut_and_stripping(put):
    source = Heif(written(pair_with(), SPATIAL, fov=90, baseline=65))
    data = source.to_bytes().replace(ADJUSTMENT + bytes(4), ADJUSTMENT + (293).to_bytes(4))
    pair = read(put(data))
    assert [each[3:] for each in cameras(written(pair, SPATIAL, swap=True, strip=True))] == [
        (0, 293),
        (65_000, 293),
    ]
    converged = written(pair, SPATIAL, converge=16)
    assert cameras(converged) == [(48, 32, 32, 0, 0), (48, 48, 32, 65_000, 0)]


@pytest.mark.parametrize(
    "given, asked", [({}, "--fov and --baseline$"), ({"fov": 60}, "give --baseline$")]
)
def test_unknown_cameras_get_a_warning(given, asked):
    pytest.importorskip("pillow_heif")
    with pytest.warns(StereoCodecWarning, match=asked):
        written(pair_with(), SPATIAL, **given)


@pytest.mark.parametrize(
    "wishes, expected",
    [
        ({"strip": True}, [96, 64, 192, 96, 48, 16]),
        ({"fit": (48, 48)}, [48, 32, 96, 48, 24, 8]),
        ({"converge": 6}, [90, 64, 192, 96, 54, 16]),
        ({"fov": 60}, [96, 64, 576, 288, 240, 112]),
    ],
)
def test_panorama_tags_follow_the_view(put, exiftool, wishes, expected):
    data = written(pair_with(b"", files.xmp(files.panorama(96, 64))), VR180, **wishes)
    assert area(exiftool(put(data))) == expected


def test_a_view_cannot_reach_beyond_the_poles():
    with pytest.raises(StereoCodecError, match="more than 180 degrees down"):
        written(pair_with(), VR180, fov=360)


def test_a_picture_of_both_views_does_not_claim_to_be_one():
    pair = pair_with(b"", files.xmp(files.panorama(96, 64)))
    with pytest.warns(StereoCodecWarning, match="loses the panorama tags"):
        assert b"panorama" not in written(pair, Form(("jpg",), "lr"))
    assert b"panorama" in written(pair, Form(("jpg",), "anaglyph"))


def test_tags_of_a_picture_of_both_views_stay_with_such_a_picture(put, exiftool):
    packet = files.xmp(files.panorama(96, 64))
    pair = read(put(files.jpeg(VIEW, xmp=packet)), layout="lr")
    assert packet in written(pair, Form(("jpg",), "lr"))
    with pytest.warns(StereoCodecWarning):
        data = written(pair, VR180)
    assert area(exiftool(put(data))) == [48, 64, 128, 64, 40, 0]


@pytest.mark.parametrize("layout, dpi", [("lr-half", (48, 96)), ("tb-half", (96, 48))])
def test_a_stretched_view_has_square_pixels(put, layout, dpi):
    tags = Image.Exif()
    tags.update({Tag.XResolution: dpi[0], Tag.YResolution: dpi[1]})
    pair = read(put(files.jpeg(VIEW, dpi=dpi, exif=tags)), layout=layout)
    image = Image.open(io.BytesIO(written(pair, Form(("jpg", "jpg")))))
    assert image.info["dpi"] == (96, 96)
    assert image.getexif()[Tag.XResolution] == image.getexif()[Tag.YResolution] == 96


def test_the_place_of_the_subject_does_not_outlive_a_cut():
    block = exif(SubjectLocation=(5, 5, 2), FocalLength=4.0, ExifImageWidth=96)
    faces = 'xmlns:m="http://www.metadataworkinggroup.com/schemas/regions/" m:Regions="face"'
    data = written(pair_with(block, files.xmp(f'{faces} dc:source="a"')), MPO, converge=6)
    details = Image.open(io.BytesIO(data)).getexif().get_ifd(IFD.Exif)
    assert details == {Tag.FocalLength: 4, Tag.ExifImageWidth: 90}
    assert b'"face"' not in data and b'dc:source="a"' in data


RPC = np.arange(92.0)


@pytest.mark.parametrize(
    "before, after",
    [
        (
            {33550: (2, 3, 0), 33922: (0, 0, 0, 100, 500, 0)},
            {33550: (4, 6, 0), 33922: (0, 0, 0, 132, 500, 0)},
        ),
        (
            {33550: (2, 3, 0), 33922: (0, 0, 0, 100, 500, 0), 34735: (1, 1, 0, 1, 1025, 0, 1, 2)},
            {33922: (0, 0, 0, 133, 498.5, 0)},
        ),
        ({33922: (20, 8, 0, 1, 2, 0) * 2}, {33922: (2, 4, 0, 1, 2, 0) * 2}),
        (
            {34264: (2, 1, 0, 100, 1, -3, 0, 500, *[0] * 7, 1)},
            {34264: (4, 2, 0, 132, 2, -6, 0, 516, *[0] * 7, 1)},
        ),
        ({50844: RPC}, {50844: (0, 1, 0.75, -6.75, 4, 5, 6, 3.5, 4, *RPC[9:])}),
    ],
    ids=["area", "point", "control points", "matrix", "rpc"],
)
def test_the_georeference_follows_a_cut_and_a_halving(put, before, after):
    tags = [(tag, "H" if tag == 34735 else "d", len(each), each) for tag, each in before.items()]
    tifffile.imwrite(path := put(b""), VIEW, metadata=None, extratags=tags)
    data = written(read(path, path), Form(("tif", "tif")), converge=16, fit=(40, 40))
    found = tifffile.TiffFile(io.BytesIO(data)).pages[0].tags
    for tag, expected in after.items():
        assert np.ravel(found[tag].value).tolist() == list(expected)
