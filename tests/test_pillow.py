import io
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import stereo_files as files
from forgery import damaged
from PIL import Image, ImageFile, ImageSequence
from stereo_files import LEFT, RIGHT
from synthetic import psnr, shifted_pair, texture

import stereocodec
import stereocodec.pillow
from sicfile import container
from sicfile.fields import crc16
from stereocodec.pipeline.decoder import decode_file
from stereocodec.schemes.predictive.tile import TileDecoder

EXACT = {"lossless": True, "scheme": "independent"}


def opened(left, right, *rest):
    return Image.open(
        io.BytesIO(stereocodec.encode(stereocodec.StereoPair(left, right, *rest), **EXACT))
    )


@pytest.mark.parametrize(
    ("channels", "bit_depth", "mode"),
    [(1, 8, "L"), (2, 8, "LA"), (3, 8, "RGB"), (4, 8, "RGBA"), (1, 16, "I;16")],
)
def test_file_opens_as_two_frames(channels, bit_depth, mode):
    views = [texture(12, 20, channels, bit_depth, seed) for seed in (1, 2)]
    image = opened(*views)
    assert (image.format, image.mode, image.size, image.n_frames) == ("SIC", mode, (20, 12), 2)
    assert np.array_equal([np.array(frame) for frame in ImageSequence.Iterator(image)], views)
    image.seek(0)
    assert np.array_equal(pickle.loads(pickle.dumps(image)), views[0])


def test_deep_colour_is_not_cut_without_a_word():
    view = LEFT * np.uint16(257)
    with pytest.warns(stereocodec.StereoCodecWarning, match="8 bits"):
        assert np.array_equal(opened(view, view), LEFT)


def test_each_frame_has_its_own_metadata_and_saves_it_again(tmp_path):
    metadata = [stereocodec.Metadata(files.exif(side)[6:]) for side in "LR"]
    image = opened(LEFT, RIGHT, 8, *metadata)
    assert [frame.getexif()[0x0110] for frame in ImageSequence.Iterator(image)] == ["L", "R"]
    image.save(tmp_path / "copy.sic", icc_profile=files.PROFILE, **EXACT)
    pair = stereocodec.decode((tmp_path / "copy.sic").read_bytes())
    assert np.array_equal([pair.left, pair.right], [LEFT, RIGHT])
    assert pair.right_metadata == stereocodec.Metadata(metadata[1].exif, b"", files.PROFILE)
    assert image.tell() == 1


def test_two_images_save_with_the_options_of_encode(tmp_path):
    options = {"quality": 30, "scheme": "residual", "disparity": "mma", "paths": 1}
    left, right = Image.fromarray(LEFT), Image.fromarray(RIGHT)
    left.save(tmp_path / "a.sic", save_all=True, append_images=[right], **options)
    assert (tmp_path / "a.sic").read_bytes() == stereocodec.encode(LEFT, RIGHT, **options)


def test_opened_image_can_be_changed_in_place():
    image = opened(LEFT, RIGHT)
    image.thumbnail((16, 16))
    image.putpixel((0, 0), (1, 2, 3))
    assert (image.size, image.getpixel((0, 0))) == ((16, 12), (1, 2, 3))


def test_one_view_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(stereocodec.UnusablePictureError, match="append_images"):
        Image.fromarray(LEFT).save(tmp_path / "a.sic")
    assert not (tmp_path / "a.sic").exists()


def test_seeking_undoes_what_was_changed_in_place():
    image = opened(LEFT, RIGHT)
    image.thumbnail((8, 8))
    image.putalpha(7)
    image.seek(1)
    assert image.mode == "RGB" and np.array_equal(image, RIGHT)
    image.thumbnail((8, 8))
    image.seek(0)
    image.seek(1)
    assert np.array_equal(image, RIGHT)


def test_thumbnail_of_the_left_view_needs_no_whole_decode(monkeypatch):
    left, right = (texture(70, 90, seed=seed) for seed in (1, 2))
    image, expected = opened(left, right), Image.fromarray(left)
    monkeypatch.setattr(stereocodec.pillow, "decode_file", None)
    for each in (image, expected):
        each.thumbnail((16, 16))
    assert psnr([np.array(image)], [np.array(expected)]) > 38


def test_draft_halves_once_for_as_long_as_the_size_is_covered():
    image = opened(LEFT, RIGHT)
    assert image.draft(None, (17, 5)) is image.draft("L", None) is None
    assert image.draft(None, (5, 5)) == ("RGB", (0, 0, 8, 6))
    assert image.draft(None, (1, 1)) is None
    assert np.array(image).shape == (6, 8, 3)
    image.seek(1)
    assert image.draft(None, (5, 5)) is None and np.array_equal(image, RIGHT)


def test_bad_file_raises_what_both_pillow_and_the_codec_would():
    data = stereocodec.encode(LEFT, RIGHT, **EXACT)
    contents = container.unpack(data)
    with pytest.raises(OSError, match="cut short") as caught:
        Image.open(io.BytesIO(data[:-20]))
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), stereocodec.DamagedFileError)
    halved = container.pack(contents.header, {"left": contents.sections["left"]})
    with pytest.raises(OSError, match="'right' is missing") as caught:
        ImageSequence.all_frames(Image.open(io.BytesIO(halved)))
    assert isinstance(caught.value, stereocodec.DamagedFileError)
    newer = data[:4] + b"\2" + data[5 : 6 + data[5]]
    with pytest.raises(OSError, match="upgrade") as caught:
        Image.open(io.BytesIO(newer + crc16(newer)))
    assert isinstance(caught.value, stereocodec.NewerVersionError)


def test_cut_file_gives_its_left_view_where_pillow_is_told_to_load_such(monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    image = Image.open(io.BytesIO(stereocodec.encode(LEFT, RIGHT, **EXACT)[:-20]))
    assert image.n_frames == 1 and np.array_equal(image, LEFT)


@pytest.fixture(scope="module")
def tiled():
    return stereocodec.encode(*shifted_pair(16, 300)[:2], tile=128, effort="fast")


def test_first_frame_decodes_nothing_of_the_right_view(tiled, monkeypatch):
    pair, views, open_stream = stereocodec.decode(tiled), set(), TileDecoder.open_stream

    def watch(decoder, view, tile):
        views.add(view)
        return open_stream(decoder, view, tile)

    monkeypatch.setattr(TileDecoder, "open_stream", watch)
    image = Image.open(io.BytesIO(tiled))
    assert np.array_equal(image, pair.left) and views == {0}
    image.seek(1)
    assert np.array_equal(image, pair.right)


def test_damaged_tiles_are_refused_or_grey_as_pillow_is_told(tiled, monkeypatch):
    data, pair = damaged(tiled, "left"), stereocodec.decode(tiled)
    with pytest.raises(OSError, match="'left' is damaged"):
        Image.open(io.BytesIO(data))
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    left, right = map(np.array, ImageSequence.all_frames(Image.open(io.BytesIO(data))))
    assert np.array_equal(
        [left[:, :100], right[:, :100]], [pair.left[:, :100], pair.right[:, :100]]
    )
    assert (left[:, 256:] == 128).all()
    assert Image.open(io.BytesIO(damaged(tiled, "disparities"))).n_frames == 1


def test_parser_takes_a_file_in_pieces():
    data, parser = stereocodec.encode(LEFT, RIGHT, **EXACT), ImageFile.Parser()
    for start in range(0, len(data), 99):
        parser.feed(data[start : start + 99])
    assert np.array_equal(parser.close(), LEFT)


def test_two_images_decode_at_once(monkeypatch):
    both_decoding = threading.Barrier(2, timeout=20)

    def decode(*arguments):
        both_decoding.wait()
        return decode_file(*arguments)

    monkeypatch.setattr(stereocodec.pillow, "decode_file", decode)
    with ThreadPoolExecutor(2) as pool:
        views = list(pool.map(np.array, [opened(LEFT, RIGHT), opened(LEFT, RIGHT)]))
    assert np.array_equal(views, [LEFT, LEFT])


def test_unpickled_image_is_the_one_frame_that_it_was():
    image = opened(LEFT, RIGHT)
    image.seek(1)
    frames = ImageSequence.all_frames(pickle.loads(pickle.dumps(image)))
    assert np.array_equal(frames, [RIGHT])


def test_closed_image_says_so():
    image = opened(LEFT, RIGHT)
    image.close()
    for use in (image.load, lambda: image.seek(1)):
        with pytest.raises(ValueError, match="closed image"):
            use()


def test_save_takes_the_tuning(tmp_path):
    left, right = map(Image.fromarray, shifted_pair(32, 48)[:2])
    left.save(tmp_path / "a.sic", append_images=[right], tune="perceptual", effort="fast")
    assert stereocodec.info((tmp_path / "a.sic").read_bytes())["tune"] == "perceptual"


@pytest.mark.filterwarnings("ignore:Pillow holds colour")
def test_thumbnail_of_a_dark_picture_is_as_dark_as_the_picture(tmp_path):
    view, path = np.full((32, 48, 3), 3 * 257, np.uint16), tmp_path / "dark.png"
    stereocodec.write(stereocodec.StereoPair(view, view), path)
    data = stereocodec.encode_file(path, layout="lr", lossless=True, scheme="independent")
    whole, small = Image.open(io.BytesIO(data)), Image.open(io.BytesIO(data))
    small.thumbnail((6, 6))
    assert small.getpixel((0, 0)) == whole.getpixel((0, 0)) == (3, 3, 3)


def test_the_preview_in_a_camera_jpeg_is_no_view(tmp_path):
    def camera_jpeg(view):
        small = Image.fromarray(view[::4, ::4])
        return Image.open(
            io.BytesIO(files.saved(view, "MPO", save_all=True, append_images=[small]))
        )

    left, right = camera_jpeg(LEFT), camera_jpeg(RIGHT)
    left.save(tmp_path / "a.sic", append_images=[right], lossless=True, scheme="independent")
    assert np.array_equal(stereocodec.decode((tmp_path / "a.sic").read_bytes()).right, right)


def test_an_error_survives_the_pickling_of_dask():
    support = pytest.importorskip("tblib.pickling_support")
    with pytest.raises(OSError) as caught:
        Image.open(io.BytesIO(container.SIGNATURE))
    rebuild, arguments, *_ = support.pickle_exception(caught.value)
    assert str(rebuild(*arguments)) == str(caught.value)
