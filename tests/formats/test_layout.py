"""Both views in one picture: plain, JPS, PNS, sTER and the anaglyph."""

import numpy as np
import pytest
import stereo_files as files
from PIL import Image
from stereo_files import LEFT, RIGHT, shows
from synthetic import psnr, texture

from stereocodec import (
    Metadata,
    StereoCodecError,
    StereoCodecWarning,
    StereoPair,
    UnusablePictureError,
    read,
    write,
)

PAIR = StereoPair(LEFT, RIGHT)
PICTURES = {
    "lr": np.hstack([LEFT, RIGHT]),
    "rl": np.hstack([RIGHT, LEFT]),
    "tb": np.vstack([LEFT, RIGHT]),
    "bt": np.vstack([RIGHT, LEFT]),
}


@pytest.mark.parametrize("layout", PICTURES)
def test_layout_says_where_the_views_are(put, tmp_path, layout):
    pair = read(put(files.saved(PICTURES[layout], "PNG")), layout=layout)
    assert np.array_equal([pair.left, pair.right], [LEFT, RIGHT])
    write(PAIR, tmp_path / "out.png", layout=layout)
    assert np.array_equal(Image.open(tmp_path / "out.png"), PICTURES[layout])


def test_plain_picture_is_refused_with_the_remedy(put):
    with pytest.raises(UnusablePictureError, match=r"wide\.jpg: .*not a stereo pair.*--layout"):
        read(put(files.jpeg(PICTURES["lr"]), "wide.jpg"))


def test_odd_width_loses_its_middle_column_aloud(put):
    path = put(files.saved(np.hstack([LEFT, LEFT[:, :1], RIGHT]), "PNG"))
    with pytest.warns(StereoCodecWarning, match="middle column"):
        pair = read(path, layout="lr")
    assert np.array_equal([pair.left, pair.right], [LEFT, RIGHT])


def test_one_column_cannot_hold_two_views(put):
    with pytest.raises(UnusablePictureError, match="too small"):
        read(put(files.saved(LEFT[:, :1], "PNG")), layout="lr")


@pytest.mark.parametrize("layout", ["lr-half", "bt-half"])
def test_squeezed_views_get_their_shape_back_with_all_bits(tmp_path, layout):
    views = [texture(24, 32, bit_depth=16, seed=seed) for seed in (1, 2)]
    write(StereoPair(*views), tmp_path / "half.png", layout=layout)
    assert Image.open(tmp_path / "half.png").size == (32, 24)
    pair = read(tmp_path / "half.png", layout=layout)
    assert psnr([pair.left, pair.right], views, 16) > 32
    assert len(np.unique(pair.left)) > 256


def test_picture_is_turned_upright_before_it_is_split(put):
    data = files.jpeg(np.rot90(PICTURES["lr"]), exif=files.exif(orientation=6))
    assert shows(read(put(data), layout="lr"))


def test_swap_exchanges_the_eyes(put):
    assert shows(read(put(files.jpeg(PICTURES["rl"])), layout="lr", swap=True))


@pytest.mark.parametrize(("name", "kind"), [("a.JPS", "JPEG"), ("a.pns", "PNG"), ("a.jps", "PNG")])
def test_jps_and_pns_are_cross_eyed_by_default(put, name, kind):
    assert shows(read(put(files.saved(PICTURES["rl"], kind, quality=98), name)))


@pytest.mark.parametrize(
    ("layout", "descriptor"), [("rl", 0x201), ("lr", 0x40201), ("bt", 0x301), ("tb", 0x40301)]
)
def test_jps_descriptor_decides_under_any_name(put, layout, descriptor):
    assert shows(read(put(files.jps(PICTURES[layout], descriptor), "a.jpg")))


@pytest.mark.parametrize(("flag", "shape"), [(0x20000, (24, 64, 3)), (0x10000, (48, 32, 3))])
def test_jps_of_half_size_is_stretched(put, flag, shape):
    assert read(put(files.jps(PICTURES["rl"], 0x201 | flag))).left.shape == shape


@pytest.mark.parametrize(("descriptor", "named"), [(0x401, "an anaglyph"), (0x200, "one view")])
def test_jps_without_two_views_is_refused_unless_overridden(put, descriptor, named):
    path = put(files.jps(PICTURES["lr"], descriptor), "a.jps")
    with pytest.raises(UnusablePictureError, match=named):
        read(path)
    assert shows(read(path, layout="lr"))


@pytest.mark.parametrize("width", [25, 31, 32])
@pytest.mark.parametrize(("mode", "layout"), [(0, None), (1, None), (1, "lr")])
def test_ster_chunk_gives_order_and_padding(put, width, mode, layout):
    left, right = LEFT[:, :width], RIGHT[:, :width]
    parts = [left, np.zeros((24, -width % 8, 3), np.uint8), right]
    pair = read(put(files.ster_png(np.hstack(parts if mode else parts[::-1]), mode)), layout=layout)
    assert np.array_equal([pair.left, pair.right], [left, right])


@pytest.mark.parametrize("width", [29, 32])
def test_written_pns_is_cross_eyed_and_never_padded(tmp_path, width):
    left, right = LEFT[:, :width], RIGHT[:, :width]
    write(StereoPair(left, right), tmp_path / "out.pns")
    assert np.array_equal(Image.open(tmp_path / "out.pns"), np.hstack([right, left]))
    assert np.array_equal(read(tmp_path / "out.pns").left, left)


@pytest.mark.parametrize(
    ("layout", "arrangement", "flags"),
    [(None, "Side By Side", "(none)"), ("tb", "Over Under", "Left field first")],
)
def test_written_jps_states_its_layout_for_exiftool(tmp_path, exiftool, layout, arrangement, flags):
    write(PAIR, tmp_path / "out.jps", layout=layout)
    tags = exiftool(tmp_path / "out.jps")
    found = [tags[f"JPS:JPS{name}"] for name in ("Type", "Layout", "Flags")]
    assert found == ["Stereo", arrangement, flags]
    assert psnr(Image.open(tmp_path / "out.jps"), PICTURES[layout or "rl"]) > 32


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [(255, 0, (255, 0, 0)), (0, 255, (0, 255, 255)), (128, 128, (128, 128, 128))],
)
def test_anaglyph_gives_red_to_the_left_eye_and_keeps_grey(tmp_path, left, right, expected):
    views = (np.full((70, 3), level, np.uint8) for level in (left, right))
    write(StereoPair(*views), tmp_path / "out.png", layout="anaglyph")
    assert np.abs(np.array(Image.open(tmp_path / "out.png"), int) - expected).max() <= 1


def test_anaglyph_mixes_in_linear_light(tmp_path):
    red = np.array([[[255, 0, 0]]], np.uint8)
    write(StereoPair(red, 0 * red), tmp_path / "out.png", layout="anaglyph")
    assert Image.open(tmp_path / "out.png").getpixel((0, 0)) == (177, 0, 0)  # 0.437 in sRGB


def test_two_profiles_in_one_picture_get_a_warning(tmp_path):
    with pytest.warns(StereoCodecWarning, match="different colour profiles"):
        write(StereoPair(LEFT, RIGHT, 8, Metadata(icc_profile=files.PROFILE)), tmp_path / "a.png")


@pytest.mark.parametrize(
    ("names", "layout", "message"),
    [
        (["a.mpo"], "lr", "leave out --layout"),
        (["a.pns"], "tb", "use .png"),
        (["a.jps"], "anaglyph", "use .jpg"),
        (["a.png"], "diagonal", "unknown layout 'diagonal'.*anaglyph"),
        (["a.xyz"], None, "must end in one of .mpo"),
        (["a.png", "b.mpo"], None, "holds both views"),
        (["a.png", "b.png"], "lr", "not two"),
        (["a.png", "a.png"], None, "two outputs"),
    ],
)
def test_impossible_outputs_are_refused_and_leave_nothing(tmp_path, names, layout, message):
    with pytest.raises(StereoCodecError, match=message):
        write(PAIR, *(tmp_path / name for name in names), layout=layout)
    assert not list(tmp_path.iterdir())
