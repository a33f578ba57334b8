import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from scipy import ndimage
from synthetic import psnr, shifted_pair, texture

import stereocodec
from stereocodec.cli import program
from stereocodec.disparity.options import INTERPOLATIONS


@pytest.mark.parametrize("method", INTERPOLATIONS)
@pytest.mark.parametrize("position", [0.25, 0.5])
def test_flat_scene_moves_by_the_position(method, position):
    wide = texture(72, 140)
    left, true, right = (wide[int(4 * at) :, int(12 * at) :][:64, :128] for at in (0, position, 1))
    view = stereocodec.interpolate(left, right, position, method)
    assert psnr(view[4:-4], true[4:-4]) > 40


def test_dense_refinement_beats_blocks_on_a_slope():
    surface = texture(96, 190, channels=1)
    y, x = np.indices((96, 160))
    left, true, right = (
        ndimage.map_coordinates(surface, [y, x + at * (2 + 0.2 * y)]) for at in (0, 0.5, 1)
    )
    blocks, refined = (
        psnr(stereocodec.interpolate(left, right, method=m), true) for m in ("discover", "mr")
    )
    assert refined > blocks + 0.5


def test_ends_are_the_views_themselves():
    scene = shifted_pair()
    for position, view in enumerate(scene[:2]):
        assert np.array_equal(stereocodec.interpolate(scene.left, scene.right, position), view)


@pytest.mark.parametrize("method", INTERPOLATIONS)
@pytest.mark.parametrize(
    ("shape", "dtype"), [((1, 1), np.uint8), ((9, 2, 4), np.uint16), ((3, 20, 1), np.uint8)]
)
def test_plain_view_keeps_its_shape_type_and_value(shape, dtype, method):
    view = np.full(shape, np.iinfo(dtype).max // 3, dtype)
    np.testing.assert_array_equal(
        stereocodec.interpolate(view, view, 0.3, method), view, strict=True
    )


@pytest.mark.parametrize("options", [{"position": 1.5}, {"position": np.nan}, {"method": "dense"}])
def test_unusable_options_are_refused(options):
    with pytest.raises(stereocodec.StereoCodecError):
        stereocodec.interpolate(texture(8, 8), texture(8, 8), **options)


def test_command_takes_a_coded_pair_and_spares_its_output(tmp_path):
    scene, coded, output = shifted_pair(), tmp_path / "pair.sic", tmp_path / "middle.png"
    coded.write_bytes(
        stereocodec.encode(scene.left, scene.right, lossless=True, scheme="independent")
    )
    arguments = ["interpolate", str(coded), "-o", str(output)]
    assert CliRunner().invoke(program, arguments).exit_code == 0
    with Image.open(output) as picture:
        assert np.array_equal(picture, stereocodec.interpolate(scene.left, scene.right))
    assert CliRunner().invoke(program, arguments).exit_code == 1
