"""The reference decoder gives the same views and the same files."""

import pytest
import reference
from jpeg_files import made_jpeg, turned
from jpeg_vectors import MAPPED, coded, valid_files
from make_vectors import fingerprint
from test_reference_decoder import decode_by_reference

import stereocodec
from stereocodec.pipeline.options import READ_LAYOUTS


def assert_both_agree(data):
    assert fingerprint(decode_by_reference(data)) == fingerprint(stereocodec.decode(data))


@pytest.mark.parametrize("name", ["refined", "habits", "embedded", "vr180"])
def test_the_restored_files_agree(name):
    data = dict(valid_files())[f"jpeg-{name}"]()
    assert reference.restore(data) == list(stereocodec.restore(data).values())


@pytest.mark.parametrize("orientation", range(1, 9))
def test_split_frames_agree(orientation):
    picture = turned(made_jpeg(19, 21, "grey", seed=3).data, orientation)
    assert_both_agree(coded(picture, layout=READ_LAYOUTS[orientation - 1], **MAPPED))
