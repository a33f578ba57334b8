import numpy as np
import pytest
import stereo_files as files
from PIL import Image
from stereo_files import DISPARITY, LEFT, PANORAMA, PRIMARY, RIGHT, THUMBNAIL, UNDEFINED, shows

from stereocodec import Metadata, StereoCodecWarning, StereoPair, UnusablePictureError, read, write
from stereocodec.formats import is_stereo_file

SMALL = LEFT[::2, ::2]


@pytest.mark.parametrize("order", "<>")
def test_views_are_read_in_either_byte_order_under_any_name(put, order):
    assert shows(read(put(files.mpo(order=order), "photo.JPS")))


@pytest.mark.parametrize("order", "<>")
def test_view_numbers_outrank_the_order_of_frames(put, order):
    assert shows(read(put(files.mpo((RIGHT, LEFT), numbers=(2, 1), order=order))))


def test_thumbnail_between_the_views_is_passed_over(put):
    data = files.mpo((LEFT, SMALL, RIGHT), (DISPARITY, THUMBNAIL, DISPARITY), (1, 0, 2))
    assert shows(read(put(data)))


def test_of_more_views_the_leftmost_two_are_taken(put):
    data = files.mpo((RIGHT, 255 - LEFT, LEFT), (DISPARITY,) * 3, (2, 3, 1))
    with pytest.warns(StereoCodecWarning, match="3 views"):
        assert shows(read(put(data)))


def test_untyped_frames_of_one_size_are_a_pair(put):
    data = files.saved(LEFT, "MPO", save_all=True, append_images=[Image.fromarray(RIGHT)])
    pair = read(put(data))
    assert np.abs(pair.right.astype(int) - RIGHT).mean() < 8


@pytest.mark.parametrize(
    ("second", "kind", "packet", "named"),
    [
        (SMALL, THUMBNAIL, b"", "a preview"),
        (RIGHT, THUMBNAIL, b"", "a preview"),
        (SMALL, UNDEFINED, b"", "another size"),
        (RIGHT[..., 0], UNDEFINED, b"", "another size or kind"),
        (RIGHT, PANORAMA, b"", "panorama"),
        (
            RIGHT,
            UNDEFINED,
            files.xmp('xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/"'),
            "gain map",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_second_frame_that_is_no_view_is_named(put, second, kind, packet, named):
    path = put(files.mpo((LEFT, second), (PRIMARY, kind), options=[{}, {"xmp": packet}]))
    with pytest.raises(UnusablePictureError, match=f"{named}.*not a second view"):
        read(path)
    assert not is_stereo_file(path)


def test_picture_with_a_preview_can_still_be_split(put):
    data = files.mpo((np.hstack([LEFT, RIGHT]), SMALL), (PRIMARY, THUMBNAIL))
    assert shows(read(put(data), layout="lr"))


@pytest.mark.parametrize("kinds", [(DISPARITY, DISPARITY), (PRIMARY, UNDEFINED)])
def test_frame_that_the_index_lists_but_the_file_lacks_is_named(put, kinds):
    data = files.mpo(kinds=kinds)
    with pytest.raises(UnusablePictureError, match="frame 2 is missing"):
        read(put(data[: data.rindex(b"\xff\xd8")]))


def test_frame_that_is_cut_short_is_named(put):
    with pytest.raises(UnusablePictureError, match="frame 2 is damaged"):
        read(put(files.mpo()[:-200]))


def test_layout_contradicts_an_mpo(put):
    with pytest.raises(UnusablePictureError, match="leave out --layout"):
        read(put(files.mpo()), layout="lr")


def test_second_frame_without_exif_is_turned_as_the_first(put):
    options = [{"exif": files.exif(orientation=6)}, {}]
    assert shows(read(put(files.mpo((np.rot90(LEFT), np.rot90(RIGHT)), options=options))))


def test_written_frames_are_typed_and_numbered_for_exiftool(tmp_path, exiftool):
    metadata = Metadata(files.exif("Left")), Metadata(files.exif("Right"))
    write(StereoPair(LEFT, RIGHT, None, *metadata), tmp_path / "out.mpo")
    tags = exiftool(tmp_path / "out.mpo", "-ee")
    assert tags["MPImage1:MPImageType"] == tags["MPImage2:MPImageType"] == "Multi-frame Disparity"
    assert (tags["MPF0:MPIndividualNum"], tags["Doc2:MPF0:MPIndividualNum"]) == (1, 2)
    assert (tags["IFD0:Model"], tags["Doc2:IFD0:Model"]) == ("Left", "Right")
    assert tags["MPImage1:MPImageLength"] == tags["MPImage2:MPImageStart"]
    size = (tmp_path / "out.mpo").stat().st_size
    assert tags["MPImage2:MPImageStart"] + tags["MPImage2:MPImageLength"] == size


def test_written_file_opens_in_pillow_and_starts_with_exif(tmp_path):
    write(StereoPair(LEFT, RIGHT), tmp_path / "out.mpo")
    with Image.open(tmp_path / "out.mpo") as image:
        assert [marker for marker, _ in image.applist] == ["APP1", "APP2"]
        left = np.array(image)
        image.seek(1)
        assert shows(StereoPair(left, np.array(image)))
