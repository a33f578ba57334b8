import numpy as np
import pytest
from PIL import Image
from synthetic import shifted_pair

from stereocodec import StereoCodecError, StereoPair
from stereocodec.collection.finding import Source
from stereocodec.measure.contender import NO_TRIM, Trim, Views
from stereocodec.measure.depth.matching import DepthCheck
from stereocodec.measure.depth.truth import find_truth


def wall(dx=6, height=64, width=128, bit_depth=8, **kind):
    scene = shifted_pair(height, width, dx, bit_depth=bit_depth, **kind)
    return Views(scene.left, scene.right, bit_depth)


def wrong_shares(check, views):
    return check.wrong_shares(StereoPair(views.left, views.right, views.bit_depth))


@pytest.mark.parametrize(
    ("left", "truth"),
    [
        ("piano/im0.png", "piano/disp0.pfm"),
        ("terrace/im0.png", "terrace/disp0GT.pfm"),
        ("art/view1.png", "art/disp1.png"),
        ("training/image_2/000046_10.png", "training/disp_occ_0/000046_10.png"),
        ("frames_cleanpass/a/left/6.png", "disparity/a/left/6.pfm"),
        ("drive/left/6.jpg", "drive/disparity/6.png"),
        ("room/left.png", "room/left_disp.png"),
    ],
)
def test_the_truth_is_found_where_data_sets_keep_it(tmp_path, left, truth):
    source = Source("a", (tmp_path / left,))
    assert find_truth(source) is None
    (tmp_path / truth).parent.mkdir(parents=True)
    (tmp_path / truth).touch()
    assert find_truth(source) == tmp_path / truth
    assert find_truth(source, "none") is None


def test_a_pattern_takes_the_pairs_name_as_text_and_must_match_once(tmp_path):
    source, pattern = Source("a[1]", ()), f"{tmp_path}/{{pair}}-*.png"
    (tmp_path / "a[1]-x4.png").touch()
    assert find_truth(source, pattern) == tmp_path / "a[1]-x4.png"
    (tmp_path / "a[1]-x8.png").touch()
    with pytest.raises(StereoCodecError, match="--truth matches"):
        find_truth(source, pattern)


@pytest.mark.parametrize(("factor", "kind"), [(1, np.uint8), (4, np.uint8), (256, np.uint16)])
def test_a_pictures_factor_is_found_and_its_zeros_are_unknown(tmp_path, factor, kind):
    stored = np.full((70, 128), 6 * factor, kind)
    stored[:20] = 0
    Image.fromarray(stored).save(tmp_path / "truth.png")
    check = DepthCheck.of(wall(), tmp_path / "truth.png", Trim(top=6))
    assert np.isnan(check.expected[0][:14]).all()
    assert (check.expected[0][14:, 16:] == 6).all()
    sgbm, bm = wrong_shares(check, wall())
    assert sgbm < 1
    assert bm < 20  # it leaves a border open
    assert wrong_shares(check, wall(dx=8)) == pytest.approx((100, 100), abs=1)


@pytest.mark.parametrize("kind", [{}, {"dx": -9}, {"channels": 1, "bit_depth": 12}])
def test_without_a_truth_the_uncoded_views_match_is_right(kind):
    check, dx = DepthCheck.of(wall(**kind), None, NO_TRIM), kind.get("dx", 6)
    assert np.nanmedian(check.expected, axis=(1, 2)) == pytest.approx([dx, dx], abs=0.1)
    assert wrong_shares(check, wall(**kind)) == (0, 0)
    assert min(wrong_shares(check, wall(**kind | {"dx": dx + 2}))) > 95


def test_a_pair_too_small_to_match_has_no_share():
    views = wall(2, 10, 20)
    assert wrong_shares(DepthCheck.of(views, None, NO_TRIM), views) == (None, None)


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        (np.full((32, 64), 6), "has 64×32 pixels"),
        (np.zeros((64, 128)), "holds no known disparity"),
        (np.full((64, 128), 140), "no usual multiple"),
        (np.full((64, 128, 3), (6, 7, 8)), "several channels"),
    ],
)
def test_a_truth_that_does_not_fit_is_refused(tmp_path, stored, words):
    Image.fromarray(stored.astype(np.uint8)).save(tmp_path / "truth.png")
    with pytest.raises(StereoCodecError, match=f"truth.png: .*{words}"):
        DepthCheck.of(wall(), tmp_path / "truth.png", NO_TRIM)
