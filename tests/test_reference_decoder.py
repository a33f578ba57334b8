"""The decoder in reference/, written from FORMAT.md, reads what the product writes."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import reference
from make_vectors import fingerprint, listed, path_of, scene
from random_maps import random_map
from reference import learned
from synthetic import shifted_pair, texture

import stereocodec
from stereocodec import Metadata, StereoPair
from stereocodec.pipeline.options import EFFORTS
from stereocodec.schemes import SAMPLE_SCHEMES

VALID, INVALID = listed("valid"), listed("invalid")
ERRORS = {
    "DamagedFileError": reference.DamagedError,
    "NewerVersionError": reference.NewerError,
    "LimitExceededError": reference.TooLargeError,
}


def decode_by_reference(data):
    picture, views, metadata = reference.decode(data)
    arrays = [np.dstack(view).astype(np.uint16 if picture.wide else np.uint8) for view in views]
    arrays = [array if picture.channel_axis else array[..., 0] for array in arrays]
    items = [
        Metadata(each["exif"], each["xmp"], each["icc"], extras=each["extras"]) for each in metadata
    ]
    return StereoPair(*arrays, picture.bit_depth, *items)


def assert_both_agree(data):
    assert fingerprint(decode_by_reference(data)) == fingerprint(stereocodec.decode(data))


def test_the_reference_imports_nothing_of_the_product():
    script = "import sys, reference; assert not {'stereocodec', 'sicfile'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, check=True)


# The photographs would take this decoder minutes.
@pytest.mark.parametrize("name", [name for name in VALID if not name.startswith("photograph")])
def test_a_golden_file_decodes_to_its_pixels(name):
    assert fingerprint(decode_by_reference(path_of("valid", name).read_bytes())) == VALID[name]


@pytest.mark.parametrize("name", INVALID)
def test_an_invalid_file_is_refused_in_the_stated_way(name):
    with pytest.raises(ERRORS[INVALID[name]["error"]]):
        reference.decode(path_of("invalid", name).read_bytes())


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
@pytest.mark.parametrize("lossless", [False, True], ids=["lossy", "lossless"])
@pytest.mark.parametrize(
    ("height", "width", "channels", "bit_depth"),
    [(1, 1, 3, 8), (1, 35, 1, 12), (19, 1, 3, 16), (5, 7, 4, 8), (6, 17, 2, 1)],
)
def test_every_kind_of_picture_agrees(scheme, lossless, height, width, channels, bit_depth):
    pair = scene(height, width, channels, bit_depth)
    assert_both_agree(stereocodec.encode(pair, scheme=scheme, lossless=lossless))


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("lossless", [False, True], ids=["lossy", "lossless"])
def test_every_effort_agrees(scheme, effort, lossless):
    assert_both_agree(
        stereocodec.encode(scene(7, 18), scheme=scheme, effort=effort, lossless=lossless)
    )


@pytest.mark.parametrize("scheme", SAMPLE_SCHEMES)
@pytest.mark.parametrize("right_seed", [0, 1], ids=["identical", "unrelated"])
def test_views_without_parallax_agree(scheme, right_seed):
    views = texture(13, 18), texture(13, 18, seed=right_seed)
    assert_both_agree(stereocodec.encode(*views, scheme=scheme, quality=50))


@pytest.mark.parametrize("method", ["bma", "r", "jdblmo", "dense"])
def test_the_maps_of_the_estimators_agree(method):
    views = shifted_pair(20, 33, 2.5, 1, channels=1)[:2]
    assert_both_agree(stereocodec.encode(*views, scheme="residual", quality=30, disparity=method))


@pytest.mark.parametrize("seed", range(12))
def test_random_maps_agree(seed):
    disparity = random_map(seed, overlap=seed % 3 == 0, reach=300 if seed == 7 else 20)
    left = texture(disparity.height, disparity.width, channels=1)
    views = left, np.roll(left, 3, axis=1)
    assert_both_agree(
        stereocodec.encode(*views, scheme="residual", quality=30, disparity=disparity)
    )


@pytest.mark.parametrize("bpp", [1.5, 2, 3])
def test_truncated_files_agree(bpp):
    master = stereocodec.encode(scene(18, 35), scheme="vls", lossless=True)
    assert_both_agree(stereocodec.truncate(master, bpp=bpp))


def test_metadata_agrees():
    left, right = Metadata(b"left", b"<both/>", b""), Metadata(b"", b"<both/>", b"right")
    pair = replace(scene(2, 2), left_metadata=left, right_metadata=right)
    decoded = decode_by_reference(stereocodec.encode(pair, scheme="independent"))
    assert (decoded.left_metadata, decoded.right_metadata) == (left, right)


def test_golden_files_have_several_segments_and_outliers(monkeypatch):
    seen, decode, indices = set(), learned.decode_outliers, learned.LearnedCoder.indices

    def watch_outliers(decoder, counts, skipped):
        outliers = decode(decoder, counts, skipped)
        seen.add(f"{min(len(outliers), 2)} outliers")
        return outliers

    def watch_segments(coder, entries, variants):
        seen.add("segments" if 0 < coder.segment < len(entries) else "one segment")
        seen.update(
            "outlier mean" for entry in entries if entry.klass == coder.model.outlier and entry.mean
        )
        return indices(coder, entries, variants)

    monkeypatch.setattr(learned, "decode_outliers", watch_outliers)
    monkeypatch.setattr(learned.LearnedCoder, "indices", watch_segments)
    reference.decode(path_of("valid", "predictive-normal-woken").read_bytes())
    assert seen == {
        "0 outliers",
        "1 outliers",
        "2 outliers",
        "outlier mean",
        "one segment",
        "segments",
    }
