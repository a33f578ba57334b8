import pytest

from sicfile.errors import NewerVersionError
from stereocodec.coefficients.learned import model


def test_unknown_model_asks_for_an_upgrade():
    with pytest.raises(NewerVersionError, match=r"coder-200.*pgrade"):
        model.coding_model(200)


def test_tap_beyond_the_margin_is_refused():
    archive = dict(model.open_archive("coder-1"))
    archive["alone_luma.taps"][3, 5, 2] = 5
    with pytest.raises(ValueError, match="out of bounds"):
        model.build_coding_model(archive)
