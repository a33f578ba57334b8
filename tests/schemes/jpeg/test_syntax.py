"""The parser, the writer and the pixels, against Pillow's libjpeg and the reference's writer."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jpeg_files import SAMPLINGS, SCRIPTS, made_jpeg, segment
from PIL import Image
from reference.jpeg_skeleton import refill
from stereo_files import saved
from synthetic import texture

from sicfile.limits import MAX_SCANS
from stereocodec.schemes.jpeg.pixels import pixels, planes
from stereocodec.schemes.jpeg.syntax import UnsupportedJpegError, parse, write

sides = st.integers(1, 40)


def written(parsed):
    return write(parsed.skeleton, parsed.coefficients, parsed.habits, parsed.length)


def assert_exact(data):
    parsed = parse(data)
    assert written(parsed) == data[:-2]
    ours = pixels(parsed.frame, planes(parsed.frame, parsed.coefficients))
    assert np.array_equal(np.dstack(ours), np.atleast_3d(Image.open(io.BytesIO(data))))
    return parsed


@settings(max_examples=60)
@given(
    sides,
    sides,
    st.sampled_from(list(SAMPLINGS)),
    st.sampled_from(SCRIPTS),
    st.sampled_from([0, 1, 3]),
    st.booleans(),
    st.integers(0, 99),
)
def test_any_kind_of_jpeg_gives_its_coefficients_bytes_and_pixels(
    height, width, sampling, script, interval, quirks, seed
):
    made = made_jpeg(height, width, sampling, script, interval, quirks, seed)
    assert all(map(np.array_equal, assert_exact(made.data).coefficients, made.coefficients))


@given(sides, sides, st.integers(1, 100), st.integers(0, 2), st.tuples(*[st.booleans()] * 3))
def test_what_libjpeg_writes_comes_back(height, width, quality, subsampling, switches):
    options = dict(zip(("progressive", "optimize", "restart_marker_blocks"), switches, strict=True))
    view = texture(height, width, seed=quality)
    assert_exact(saved(view, "JPEG", quality=quality, subsampling=subsampling, **options))


def test_rgb_is_not_converted():
    assert assert_exact(saved(texture(9, 20), "JPEG", keep_rgb=True)).frame.is_rgb


def test_libjpeg_ends_a_run_early_in_fine_noise():
    noise = np.random.default_rng(0).choice(np.array([0, 255], np.uint8), (8, 8))
    data = saved(np.tile(noise, (6, 8)), "JPEG", quality=100, progressive=True)
    assert_exact(data)


@pytest.mark.parametrize(("script", "habits"), [("baseline", {1: 2, 4: 4}), ("spectral", {19: 1})])
def test_codes_that_are_not_the_shortest_are_kept_as_habits(script, habits):
    plain = parse(made_jpeg(8, 64, "grey", script).data)
    (blocks,) = plain.coefficients
    blocks[..., 2:] = 0
    parsed = assert_exact(refill(plain.skeleton + b"\xff\xd9", [blocks.tolist()], habits))
    assert dict(parsed.habits) == habits


def test_huffman_tables_that_are_left_unsaid_are_the_typical_ones():
    data = saved(texture(16, 16), "JPEG")
    assert_exact(data[: data.index(b"\xff\xc4")] + data[data.index(b"\xff\xda") :])


def test_a_jpeg_ends_where_its_end_marker_starts():
    data = made_jpeg().data
    assert parse(b"before" + data + b"after", 6).length == len(data) - 2


def flawed_jpegs():
    data = saved(texture(24, 32), "JPEG")
    scan = data.index(b"\xff\xda")
    separate = made_jpeg(script="separate").data.split(b"\xff\xda")
    repeated = b"\xff\xda".join([separate[0], *[separate[1]] * (MAX_SCANS + 1)])
    return {
        "arithmetic coding": data.replace(b"\xff\xc0", b"\xff\xc9"),
        "12 bits": data.replace(b"\xff\xc0\0\x11\x08", b"\xff\xc0\0\x11\x0c"),
        "CMYK": saved(Image.new("CMYK", (8, 8)), "JPEG"),
        "broken or cut short": data[: scan + 60] + data[-2:],
        "a scan is missing": data[:scan],
        "quantisation table is missing": data.replace(b"\xff\xdb", b"\xff\xfe"),
        f"more than {MAX_SCANS} scans": repeated,
        "too many codes": data[:scan] + segment(0xC4, b"\0\3" + bytes(18)) + data[scan:],
    }


@pytest.mark.parametrize("cause", flawed_jpegs())
def test_a_jpeg_that_cannot_be_taken_is_refused_with_the_cause(cause):
    with pytest.raises(UnsupportedJpegError, match=cause):
        parse(flawed_jpegs()[cause])
