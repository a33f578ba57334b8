from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from forgery import with_sections
from synthetic import layered_pair, psnr

import stereocodec
from sicfile import container
from sicfile.extras import Extra
from stereocodec import Metadata, StereoPair
from stereocodec.measure.similarity import ssimulacra2
from stereocodec.schemes.predictive import perceptual
from stereocodec.schemes.predictive.tuning import ColourSpace
from stereocodec.schemes.predictive.visibility import points_lost
from stereocodec.transform import xyb

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture(scope="module")
def photograph():
    pair = stereocodec.read(SAMPLES / "left.png", SAMPLES / "right.png")
    return StereoPair(pair.left[100:356, 200:520].copy(), pair.right[100:356, 170:490].copy())


def encode(pair, **options):
    return stereocodec.encode(pair, tune="perceptual", **options)


def scores(pair, data):
    decoded = stereocodec.decode(data)
    return ssimulacra2(pair.left, decoded.left), ssimulacra2(pair.right, decoded.right)


def with_transfer(pair, code):
    metadata = Metadata(extras={Extra.COLOUR_SPACE: bytes([1, code, 0, 1])})
    return replace(pair, left_metadata=metadata, right_metadata=metadata)


@pytest.mark.parametrize("quality", [50, 90])
def test_quality_aims_at_that_score_in_both_views(photograph, quality):
    left, right = scores(photograph, encode(photograph, quality=quality))
    assert (left, right) == pytest.approx((quality, quality), abs=5)
    assert left == pytest.approx(right, abs=3)


def test_at_one_size_each_tuning_wins_by_its_own_measure(photograph):
    files = [
        stereocodec.encode(photograph, bpp=0.6, effort="fast", tune=tune)
        for tune in ("psnr", "perceptual")
    ]
    assert [stereocodec.info(data)["tune"] for data in files] == ["psnr", "perceptual"]
    assert all(0.97 * 0.6 <= stereocodec.info(data)["bpp"] <= 0.6 for data in files)
    by_psnr, by_eye = (
        [psnr(photograph.left, stereocodec.decode(data).left), sum(scores(photograph, data))]
        for data in files
    )
    assert by_psnr[0] > by_eye[0]
    assert by_psnr[1] < by_eye[1]


@pytest.mark.parametrize(("channels", "bit_depth", "target"), [(1, 8, 40), (3, 8, 48), (3, 16, 62)])
def test_a_psnr_is_reached(channels, bit_depth, target):
    views = layered_pair(40, 56, 1, 4, channels=channels, bit_depth=bit_depth, noise=2)[:2]
    decoded = stereocodec.decode(encode(StereoPair(*views), psnr=target, effort="fast"))
    error = np.mean(np.square(np.array(views, float) - [decoded.left, decoded.right]))
    assert 10 * np.log10((2**bit_depth - 1) ** 2 / error) == pytest.approx(
        target + 0.075, abs=0.075
    )


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 2, 3), (20, 1, 3), (30, 30)])
@pytest.mark.parametrize("quality", [0, 100])
def test_tiny_and_flat_pictures_work_at_any_quality(shape, quality):
    view = np.full(shape, 77, np.uint8)
    decoded = stereocodec.decode(encode(StereoPair(view, view), quality=quality))
    coarsest = 12 if view.size > 1 else 48  # a lone pixel shares its error with no neighbour
    assert np.abs(decoded.right - view.astype(int)).max() <= (0 if quality else coarsest)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize(("channels", "bit_depth"), [(1, 8), (3, 8), (3, 12)])
def test_xyb_gives_the_samples_back(linear, channels, bit_depth):
    samples = np.random.default_rng(0).integers(
        2**bit_depth, size=(channels, 50, 80), dtype=np.int32
    )
    samples[:, 0, :2] = 0, 2**bit_depth - 1
    assert np.abs(
        xyb.from_xyb(xyb.to_xyb(samples, bit_depth, linear), bit_depth, linear) - samples
    ).max() <= (bit_depth > 8)


def test_linear_light_scores_as_the_same_picture_in_srgb_does(photograph):
    curve = np.rint(xyb.srgb_knots() / 2**xyb.LIGHT_BITS * 65535).astype(np.uint16)
    linear = with_transfer(StereoPair(curve[photograph.left], curve[photograph.right]), 8)
    data = encode(linear, quality=60, effort="fast")
    assert container.unpack(data).sections["tuning"][0] == ColourSpace.XYB_OF_LINEAR
    shown = np.searchsorted(
        (curve[:-1] + curve[1:].astype(int)) // 2, stereocodec.decode(data).left
    )
    expected = scores(photograph, encode(photograph, quality=60, effort="fast"))[0]
    assert ssimulacra2(photograph.left, shown.astype(np.uint8)) == pytest.approx(expected, abs=2)


def test_hdr_gets_finer_steps_and_a_warning():
    pair = StereoPair(*layered_pair(64, 64, 1, 4, bit_depth=16, noise=2)[:2])
    with pytest.warns(stereocodec.StereoCodecWarning, match="HDR"):
        data = encode(with_transfer(pair, 16), quality=70)
    assert len(data) > 1.2 * len(encode(pair, quality=70))


@pytest.mark.parametrize("levels", [6, 24])
def test_the_estimate_is_near_the_real_score(photograph, levels):
    rounded = (photograph.left.astype(int) // levels * levels + levels // 2).clip(0, 255)
    views = [view.astype(np.uint8) for view in (photograph.left, rounded)]
    lost = points_lost(*(view.transpose(2, 0, 1) for view in views), 8, is_linear=False)
    assert lost == pytest.approx(100 - ssimulacra2(*views), rel=0.08)


@pytest.mark.parametrize("shape", [(1024, 1280), (100, 5000), (5000, 100)])
def test_a_large_view_is_tried_on_a_small_sample_of_all_its_parts(shape):
    view = np.full((1, *shape), 128, np.uint8)
    busy = view[:, -shape[0] // 4 :] if shape[0] > 100 else view[..., -shape[1] // 4 :]
    busy[:] = np.random.default_rng(0).integers(0, 100, busy.shape)
    samples = []

    def round_trip(sample, step):
        samples.append(sample)
        return sample

    perceptual.step_for_score(60, view, 8, "srgb", round_trip)
    (sample,) = samples
    assert sample.size <= 512**2
    assert np.mean(sample != 128) == pytest.approx(1 / 4, abs=0.04)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda payload: b"\3" + payload[1:], stereocodec.NewerVersionError),
        (lambda payload: b"\1\0", stereocodec.DamagedFileError),
        (lambda payload: payload[:-1], stereocodec.DamagedFileError),
        (lambda payload: payload + b"\0", stereocodec.DamagedFileError),
    ],
)
def test_a_bad_tuning_is_refused(change, error):
    data = encode(StereoPair(*layered_pair(8, 8, 0, 1)[:2]))
    with pytest.raises(error):
        stereocodec.decode(
            with_sections(data, tuning=change(container.unpack(data).sections["tuning"]))
        )


@pytest.mark.parametrize("options", [{"scheme": "vls"}, {"scheme": "residual"}])
def test_other_schemes_refuse_the_tuning(options):
    with pytest.raises(stereocodec.StereoCodecError, match="perceptual"):
        encode(StereoPair(*layered_pair(8, 8, 0, 1)[:2]), **options)
