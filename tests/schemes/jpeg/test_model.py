"""The coder of coefficients, against itself and against the reference decoder's."""

from contextlib import suppress

import numpy as np
import pytest
import reference
from jpeg_files import resaved
from reference import jpeg_frames, jpeg_model
from stereo_files import saved
from synthetic import shifted_pair, texture

from sicfile.errors import DamagedFileError, NewerVersionError
from sicfile.fields import varint
from stereocodec.runtime.threads import use_threads
from stereocodec.schemes.jpeg.model import decode_coefficients, encode_coefficients
from stereocodec.schemes.jpeg.model import payload as payload_module
from stereocodec.schemes.jpeg.model.payload import CODINGS
from stereocodec.schemes.jpeg.model.resaving import earlier_steps
from stereocodec.schemes.jpeg.pixels import planes
from stereocodec.schemes.jpeg.syntax import parse
from stereocodec.schemes.jpeg.syntax.frame import ZIGZAG, Component, Frame


def photographed(height, width, dx=0, **options):
    """A right view's frame and coefficients, and the left view's planes."""
    scene = shifted_pair(height, width, dx, noise=1.0)
    left, right = (parse(saved(view, "JPEG", **options)) for view in scene[:2])
    return right.frame, right.coefficients, planes(left.frame, left.coefficients)


def extreme(factors, steps, seed):
    """What no camera makes: coefficients of every size, and a reference of noise."""
    random = np.random.default_rng(seed)
    components = [Component(*each, tuple(random.choice(steps, 64).tolist())) for each in factors]
    frame = Frame(16, 24, tuple(components))
    coefficients = tuple(
        random.choice([-2047, -1024, -90, -1, 0, 0, 0, 2, 700, 2047], (*shape, 64)).astype(np.int16)
        for shape in frame.shapes
    )
    noise = [random.choice([0, 255], 8 * np.array(shape)) for shape in frame.shapes]
    return frame, coefficients, [plane.astype(np.uint8) for plane in noise]


def by_reference(payload, frame, moved):
    components = [jpeg_frames.Component(*component) for component in frame.components]
    plain = jpeg_frames.Frame(frame.height, frame.width, components)
    return jpeg_model.decode_coefficients(payload, plain, moved and [p.tolist() for p in moved])


def assert_both_decode(frame, coefficients, moved, effort):
    payload = encode_coefficients(frame, coefficients, moved, effort)
    expected = [blocks.tolist() for blocks in coefficients]
    assert [each.tolist() for each in decode_coefficients(payload, frame, moved, "")] == expected
    assert by_reference(payload, frame, moved) == expected
    return payload


@pytest.mark.parametrize("effort", CODINGS)
@pytest.mark.parametrize("has_reference", [False, True])
def test_both_decoders_read_a_photograph(effort, has_reference):
    frame, coefficients, moved = photographed(32, 48, 0.3, quality=90)
    assert_both_decode(frame, coefficients, moved if has_reference else None, effort)


@pytest.mark.parametrize("effort", ["fast", "best"])
@pytest.mark.parametrize(
    ("factors", "steps"),
    [
        ([(1, 1)], [1]),
        ([(1, 1), (2, 1), (1, 3)], [255]),
        ([(1, 4), (1, 1), (1, 2)], [0, 1, 7, 256, 65535]),
    ],
)
def test_both_decoders_read_extreme_coefficients_steps_and_samplings(effort, factors, steps):
    assert_both_decode(*extreme(factors, steps, seed=len(steps)), effort)


@pytest.mark.parametrize("effort", ["fast", "normal"])
@pytest.mark.parametrize(("first", "second"), [(75, 100), (60, 90), (85, 95)])
def test_a_jpeg_that_was_saved_again_is_smaller_in_two_layers(effort, first, second, monkeypatch):
    parsed = parse(resaved(texture(128, 160), first, second))
    picture = parsed.frame, parsed.coefficients, None
    layered = encode_coefficients(*picture, effort)
    decoded = decode_coefficients(layered, parsed.frame, None, "")
    assert all(map(np.array_equal, decoded, parsed.coefficients))
    monkeypatch.setattr(payload_module, "earlier_steps", lambda *_: None)
    assert len(layered) < 0.93 * len(encode_coefficients(*picture, effort))


def test_the_earlier_steps_are_found_and_none_where_there_were_none():
    view = texture(256, 256, 1)
    once, twice = parse(saved(view, "JPEG", quality=80)), parse(resaved(view, 80, 98))
    (steps,) = earlier_steps(twice.frame, twice.coefficients)
    assert steps[ZIGZAG[:15]].tolist() == [once.frame.components[0].table[k] for k in ZIGZAG[:15]]
    assert earlier_steps(once.frame, once.coefficients) is None


def test_layers_whose_sum_is_too_large_are_refused():
    frame = Frame(8, 8, (Component(1, 1, (1,) * 64),))
    layer = encode_coefficients(frame, (np.full((1, 1, 64), 1024, np.int16),), None, "fast")[3:]
    forged = bytes([3, 0, 2, *[1] * 64]) + varint(len(layer)) + layer + layer
    with pytest.raises(DamagedFileError, match="too large"):
        decode_coefficients(forged, frame, None, "left")
    with pytest.raises(reference.DamagedError):
        by_reference(forged, frame, None)


def test_stripes_do_not_depend_on_threads(monkeypatch):
    monkeypatch.setitem(CODINGS, "normal", CODINGS["normal"]._replace(work=20))
    picture = photographed(64, 16, quality=50)
    with use_threads(3):
        payload = assert_both_decode(*picture, "normal")
    assert payload[3] > 0
    with use_threads(1):
        assert encode_coefficients(*picture, "normal") == payload


def test_more_effort_and_a_reference_each_save_bytes():
    frame, coefficients, moved = photographed(256, 256, quality=90)
    fast, normal, best = (len(encode_coefficients(frame, coefficients, None, e)) for e in CODINGS)
    assert best < normal < fast
    assert len(encode_coefficients(frame, coefficients, moved, "normal")) < 0.7 * normal


def test_model_learns_a_pattern_that_no_camera_makes():
    frame = Frame(512, 512, (Component(1, 1, (4,) * 64),))
    blocks = np.zeros((64, 64, 64), np.int16)
    blocks[..., 1] = blocks[..., 8] = np.random.default_rng(0).integers(-8, 9, (64, 64))
    half = Frame(256, 512, frame.components)
    first = len(encode_coefficients(half, (blocks[:32],), None, "best"))
    assert len(encode_coefficients(frame, (blocks,), None, "best")) - first < 0.9 * first


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        bytes([0, 0, 0]),  # no model
        bytes([1, 0, 64]),  # too many stripes
        bytes([1, 0, 1, 0, 0]),  # the first has no rows
        bytes([1, 0, 1, 2, 0]),  # nor has the last
        bytes([1, 0, 1, 1, 9]),  # a stream is longer than the payload
        bytes([1, 0, 0]) + b"\xff" * 8,  # outside every interval
        bytes([3, 0, 2, *[0] * 64, 1, 0, 0]),  # earlier steps of 0
        bytes([3, 0, 2, *[1] * 64, 9, 0]),  # the first layer is longer than the payload
    ],
)
def test_damaged_payload_is_refused(payload):
    frame = Frame(16, 8, (Component(1, 1, (1,) * 64),))
    with pytest.raises(DamagedFileError, match="the section 'left' is damaged"):
        decode_coefficients(payload, frame, None, "left")
    with pytest.raises(reference.DamagedError):
        by_reference(payload, frame, None)


@pytest.mark.parametrize("payload", [bytes([99, 0, 0]), bytes([1, 99, 0]), bytes([3, 0, 3, 0])])
def test_unknown_model_pace_or_count_of_layers_asks_for_an_upgrade(payload):
    frame = Frame(8, 8, (Component(1, 1, (1,) * 64),))
    with pytest.raises(NewerVersionError, match="upgrade"):
        decode_coefficients(payload, frame, None, "left")
    with pytest.raises(reference.NewerError):
        by_reference(payload, frame, None)


HEADS = [bytes([1, 0, 0]), bytes([2, 0, 0]), bytes([3, 0, 1, 0]), bytes([4, 0, 1, 0])]


@pytest.mark.parametrize("seed", range(12))
def test_both_decoders_agree_on_any_stream(seed):
    frame, _, moved = photographed(8, 16, subsampling=0)
    stream = np.random.default_rng(seed).bytes(seed**2)
    payload, ours, theirs = HEADS[seed % 4] + stream, None, None
    with suppress(DamagedFileError):
        ours = [blocks.tolist() for blocks in decode_coefficients(payload, frame, moved, "")]
    with suppress(reference.DamagedError):
        theirs = by_reference(payload, frame, moved)
    assert ours == theirs
