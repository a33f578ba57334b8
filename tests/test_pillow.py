import io
import pickle

import numpy as np
import pytest
import stereo_files as files
from PIL import Image, ImageSequence
from stereo_files import LEFT, RIGHT
from synthetic import texture

import stereocodec
import stereocodec.pillow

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
