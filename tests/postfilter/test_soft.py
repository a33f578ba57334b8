import numpy as np
import pytest
from scipy import ndimage

from stereocodec.coefficients.learned.model import coding_model
from stereocodec.postfilter import soft
from stereocodec.postfilter.correction import correction, filter_model
from stereocodec.postfilter.evidence import ABSENT, FACTOR_BITS, Evidence
from stereocodec.postfilter.soft import filter_softly
from stereocodec.region import Region

WHOLE = Region.whole(61, 74)


@pytest.fixture(scope="module")
def view():
    """What the filter sees, and the errors that it is to mend."""
    random = np.random.default_rng(0)
    planes = ndimage.gaussian_filter(random.normal(0, 1200, (3, 61, 74)), (0, 1, 1))
    scales = [np.full(shape, 16, np.uint8) for shape in ((3, 31, 37), (3, 16, 19))]
    classes, errors = coding_model(4).classes, random.integers(-99, 99, planes.shape, np.int32)
    evidence = Evidence(
        planes.astype(np.int32), ABSENT, ABSENT, *scales, classes, 64, 1 << FACTOR_BITS
    )
    return evidence, errors


def test_correction_is_that_of_the_decoder(view):
    exact = correction(filter_model(3), view[0], WHOLE)
    assert exact.std() > 5
    assert np.abs(filter_softly(3, *view).correction - exact).max() <= 1


def test_slopes_foretell_how_the_correction_answers_a_small_move(view):
    evidence, errors = view
    filtered = filter_softly(3, evidence, errors)
    move = np.rint(filtered.slopes * 3 / filtered.slopes.std()).astype(np.int32)
    move = np.pad(move[:, 4:-4, 4:-4], ((0, 0), (4, 4), (4, 4)))  # the slopes ignore the edges
    more, less = (
        correction(filter_model(3), evidence._replace(planes=planes), WHOLE)
        for planes in (evidence.planes + move, evidence.planes - move)
    )
    gained = ((errors - filtered.correction) * (more - less)).sum() / 2
    assert gained == pytest.approx((filtered.slopes * move).sum(), rel=0.15)


def test_windows_leave_no_seams(view, monkeypatch):
    whole = filter_softly(3, *view)
    monkeypatch.setattr(soft, "_TALLEST", 16)
    monkeypatch.setattr(soft, "_WIDEST", 20)
    assert np.abs(filter_softly(3, *view).slopes - whole.slopes).max() < whole.slopes.std() / 2
