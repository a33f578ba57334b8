"""JPEGs that break the rules, and that viewers show all the same."""

import imagecodecs
import numpy as np
import pytest
import stereo_files as files
from jpeg_files import photo, segment
from PIL import Image, ImageFilter
from synthetic import layered_pair, shifted_pair, texture

from stereocodec import StereoCodecWarning, UnusablePictureError, decode, encode_file, read

BOTH = np.hstack([files.LEFT, files.RIGHT])
FILM = b"\0\0\0\x18ftypmp42" + np.random.default_rng(0).bytes(20_000)
TRAILERS = {"nothing": b"", "film": FILM, "silence": b"RIFF\0\0\0\0WAVE" + bytes(5000)}


def same(first, second):
    return np.array_equal(first.left, second.left) and np.array_equal(first.right, second.right)


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 1}])
@pytest.mark.parametrize("trailer", TRAILERS)
def test_anything_may_stand_in_place_of_the_end_marker(put, trailer, options):
    whole = photo(BOTH, **options)
    pair = read(put(whole[:-2] + TRAILERS[trailer]), layout="lr")
    assert same(pair, read(put(whole), layout="lr"))


@pytest.mark.parametrize("trailer", ["film", "silence"])
def test_a_lossy_file_says_that_it_leaves_out_what_follows_the_last_block(put, trailer):
    path = put(photo(BOTH)[:-2] + TRAILERS[trailer])
    with pytest.warns(StereoCodecWarning, match="the data after the picture"):
        encode_file(path, layout="lr", scheme="independent", quality=5)


@pytest.mark.parametrize("data", [files.mpo(), photo(files.LEFT) + photo(files.RIGHT)], ids=len)
def test_both_views_of_one_file_may_lack_their_end_markers(put, data):
    assert same(read(put(data.replace(b"\xff\xd9", b""))), read(put(data)))


def test_a_jpeg_that_lacks_blocks_or_scans_is_refused(put):
    baseline, progressive = photo(BOTH), photo(BOTH, progressive=True)
    for data, cause in (
        (baseline[:-4], "a scan is broken or cut short"),
        (progressive[: progressive.rindex(b"\xff\xda")], "its last scans are missing"),
    ):
        with pytest.raises(UnusablePictureError, match=cause):
            read(put(data), layout="lr")


@pytest.mark.parametrize("kinds", [(files.DISPARITY,) * 2, (files.PRIMARY, files.UNDEFINED)])
@pytest.mark.parametrize("caption", [b"", b"A longer caption"])
def test_frames_are_found_though_an_editor_left_the_index_stale(put, kinds, caption):
    data = files.mpo(kinds=kinds, options=[{"comment": b"Caption"}, {}])
    edited = data.replace(segment(0xFE, b"Caption"), segment(0xFE, caption))
    assert len(edited) != len(data)
    assert files.shows(read(put(edited)))


def test_a_stale_index_still_tells_a_thumbnail_from_a_view(put):
    kinds = files.DISPARITY, files.THUMBNAIL, files.DISPARITY
    data = files.mpo((files.RIGHT, 255 - files.LEFT, files.LEFT), kinds, (2, 0, 1))
    edited = data.replace(b"\xff\xdb", segment(0xFE, b"A caption") + b"\xff\xdb", 1)
    assert files.shows(read(put(edited)))


def blurred(view, radius, around_a_subject=True):
    result = np.array(Image.fromarray(view).filter(ImageFilter.GaussianBlur(radius)))
    middle = tuple(slice(side // 4, 3 * side // 4) for side in view.shape[:2])
    result[middle] = (view if around_a_subject else result)[middle]
    return result


@pytest.mark.parametrize(("size", "radius"), [((64, 96), 3), ((300, 200), 1.5), ((900, 1200), 12)])
def test_a_portrait_is_no_stereo_pair(put, size, radius):
    sharp = texture(*size)
    soft = blurred(sharp, radius)
    indexed = files.mpo((soft, sharp), (files.PRIMARY, files.UNDEFINED))
    for data in (photo(soft) + photo(sharp) + FILM, photo(sharp) + photo(soft), indexed):
        with pytest.raises(UnusablePictureError, match=r"not a (stereo pair|second view)"):
            read(put(data))


@pytest.mark.parametrize("scene", [shifted_pair(dx=1), shifted_pair(dx=30), layered_pair(near=0)])
def test_a_pair_stays_one_though_a_view_is_out_of_focus(put, scene):
    data = photo(blurred(scene.left, 1.5, around_a_subject=False)) + photo(scene.right)
    assert read(put(data)).left.shape == scene.left.shape


def deep_jpeg(channels, bits):
    view = texture(16, 48, channels, bit_depth=bits)
    data = imagecodecs.jpeg8_encode(view, 95, bitspersample=bits, lossless=bits == 16)
    return data[:2] + segment(0xE1, files.exif("Deep")) + data[2:]


@pytest.mark.parametrize(("channels", "bits"), [(1, 12), (3, 12), (1, 16)])
def test_a_jpeg_of_more_bits_is_read_at_its_depth(put, channels, bits):
    data = deep_jpeg(channels, bits)
    pair = read(put(data), layout="lr")
    assert np.array_equal(np.hstack([pair.left, pair.right]), imagecodecs.jpeg8_decode(data))
    assert (pair.bit_depth or 16, b"Deep" in pair.left_metadata.exif) == (bits, True)
    with pytest.raises(UnusablePictureError, match="lacks its end"):
        read(put(data[:-20]), layout="lr")


@pytest.mark.filterwarnings("ignore:.*is larger than")
def test_a_jpeg_of_12_bits_gets_a_lossless_file(put):
    path = put(deep_jpeg(1, 12))
    with pytest.warns(StereoCodecWarning, match="will not restore the source's bytes.*12 bits"):
        data = encode_file(path, layout="lr", lossless=True, effort="fast")
    assert same(decode(data), read(path, layout="lr"))
