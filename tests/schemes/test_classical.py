"""The three schemes that are built on the embedded coder."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from synthetic import planes, shifted_pair

from sicfile.errors import DamagedFileError
from sicfile.sections import Sections
from stereocodec.coefficients.embedded.cutting import longest_cut
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.schemes.base import Picture, Request
from stereocodec.schemes.classical import independent, residual, vls

every_scheme = pytest.mark.parametrize("scheme", [independent, residual, vls])


def encode(scheme, left, right, step, bit_depth=8, disparity=None):
    picture = Picture(*left.shape, bit_depth, lossless=not step)
    request = Request(step, "normal", disparity or Search())
    return scheme.encode(left, right, picture, request), picture


def size(sections):
    return sum(map(len, sections.values()))


def without(sections, lost):
    return Sections({name: payload for name, payload in sections.items() if name != lost})


def psnr(pair, decoded):
    errors = np.subtract(pair, (decoded.left, decoded.right), dtype=float)
    return 10 * np.log10(255**2 / np.mean(errors**2))


@pytest.fixture(scope="module")
def pair():
    scene = shifted_pair(96, 160, 5, 0, noise=1)
    return planes(scene.left), planes(scene.right)


@pytest.fixture(scope="module")
def master(pair):
    """The lossless `vls` file of the pair. Its map is the one that `vls` finds at every rate."""
    return encode(vls, *pair, 0)


@every_scheme
@pytest.mark.parametrize("step", [0, 2**-18, 2**-4, 32])
@pytest.mark.parametrize(
    ("shape", "bit_depth"),
    [((1, 1, 1), 1), ((3, 1, 40), 16), ((3, 35, 2), 5), ((1, 33, 47), 16), ((3, 20, 67), 8)],
)
def test_decoder_gets_what_the_encoder_says(scheme, step, shape, bit_depth):
    extremes = np.random.default_rng(0).integers(0, 2, (2, *shape), np.int32) * (2**bit_depth - 1)
    left, right = extremes.copy()
    encoded, picture = encode(scheme, left, right, step, bit_depth, DisparityMap.zero(*shape[1:]))
    decoded = scheme.decode(encoded.sections, picture)
    views = decoded.left, decoded.right
    np.testing.assert_array_equal(views, (encoded.decode().left, encoded.decode().right))
    np.testing.assert_array_equal((left, right), extremes)
    assert np.abs(views - extremes).max() <= 8 * step * 2**bit_depth


def test_residual_does_not_overflow_at_the_finest_step_and_the_highest_gain():
    # 513 pixels take all six levels, and a spot of this size fills one coefficient of the low band.
    spot = np.zeros((3, 130, 513), np.int32)
    spot[:, 14:114, 206:306] = 1
    left, right = spot * 16383, spot * 65535
    encoded, picture = encode(residual, left, right, 2**-18, 16, DisparityMap.zero(130, 513))
    np.testing.assert_array_equal(residual.decode(encoded.sections, picture).right, right)


@every_scheme
def test_size_and_quality_do_not_jump_with_the_step(scheme, pair, master):
    disparity = master[0].disparity if scheme is vls else None
    # Steps as close as rate control takes them, where the curve of vls is steep.
    results = [encode(scheme, *pair, 0.0325 * 1.002**k, disparity=disparity)[0] for k in range(6)]
    sizes = np.array([size(result.sections) for result in results])
    qualities = np.array([psnr(pair, result.decode()) for result in results])
    assert sizes[-1] < sizes[0]
    assert np.abs(np.diff(np.log(sizes))).max() < 0.03
    assert np.abs(np.diff(qualities)).max() < 0.15


@every_scheme
def test_arbitrary_payloads_are_decoded_or_refused(scheme, pair):
    encoded, picture = encode(scheme, *(view[:, :40, :40].copy() for view in pair), 2**-5)
    rng = np.random.default_rng(0)
    for name, payload in list(encoded.sections.items()) * 8:
        damaged = payload[: rng.integers(len(payload) + 1)] + rng.bytes(rng.integers(40))
        with suppress(DamagedFileError):
            decoded = scheme.decode(encoded.sections | {name: damaged}, picture)
            assert 0 <= decoded.right.min() <= decoded.right.max() <= 255


def test_constant_planes_are_nearly_free():
    plane = np.full((1, 300, 400), 255, np.int32)
    assert size(encode(independent, plane, plane, 0)[0].sections) <= 24


def test_prediction_saves_bits(pair, master):
    alone, joint = (size(encode(each, *pair, 0)[0].sections) for each in (independent, residual))
    assert joint < 0.93 * alone
    assert size(master[0].sections) < 0.93 * alone


@pytest.mark.parametrize("step", [0, 2**-4])
def test_residual_codes_unrelated_views_as_independent_does(step):
    left, right = np.random.default_rng(0).integers(0, 256, (2, 3, 64, 64), np.int32)
    encoded, picture = encode(residual, left, right, step)
    assert encoded.sections == encode(independent, left, right, step)[0].sections
    assert residual.decode(encoded.sections, picture).disparity is None


def test_residual_makes_up_for_exposure(pair):
    darker = pair[0], pair[1] * 2 // 5 + 20
    alone, joint = (encode(each, *darker, 2**-5)[0].sections for each in (independent, residual))
    assert len(joint["right"]) < 0.5 * len(alone["right"])


@pytest.mark.parametrize("scheme", [independent, residual])
def test_left_view_is_salvaged_from_its_own_section(scheme, pair):
    encoded, picture = encode(scheme, *pair, 2**-4)
    salvaged = scheme.salvage({"left": encoded.sections["left"]}, picture)
    np.testing.assert_array_equal(salvaged.left, encoded.decode().left)


@pytest.mark.parametrize("step", [2**-3, 2**-4.5, 2**-6])
def test_truncated_vls_is_as_good_as_one_encoded_for_its_size(step, pair, master):
    whole, picture = master
    direct, _ = encode(vls, *pair, step)
    budget = size(direct.sections)
    cut = longest_cut(whole.sections, lambda sections: size(sections) <= budget)
    assert 0.99 * budget <= size(cut) <= budget
    decoded = vls.decode(cut, replace(picture, lossless=False))
    assert psnr(pair, decoded) > psnr(pair, direct.decode()) - 0.1


def test_vls_salvages_the_layers_before_the_damage(pair, master):
    encoded, picture = master
    qualities = []
    for lost in ("layer_1", "layer_2", "layer_3"):
        intact = without(encoded.sections, lost)
        qualities.append(psnr(pair, vls.salvage(intact, picture)))
        with pytest.raises(DamagedFileError):
            vls.decode(intact, picture)
    assert 15 < qualities[0] < qualities[1] < qualities[2]


def test_vls_salvages_the_left_view_without_the_map(pair, master):
    encoded, picture = master
    salvaged = vls.salvage(without(encoded.sections, "disparities"), picture)
    np.testing.assert_array_equal(salvaged.left, pair[0])
    assert salvaged.right is None
