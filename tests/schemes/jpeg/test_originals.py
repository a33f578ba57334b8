"""JPEG sources through the public functions: their bytes, pixels and metadata all come back."""

import base64
import io
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import stereo_files as files
from forgery import damaged, with_header, with_sections
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from jpeg_files import SAMPLINGS, SCRIPTS, made_jpeg, photo, segment, turned
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile
from reference import jpeg as reference_jpeg
from synthetic import psnr, shifted_pair, texture

import stereocodec
import stereocodec.pillow
from sicfile import container, source
from sicfile.fields import varint
from stereocodec import DamagedFileError, LimitExceededError, StereoCodecError, StereoCodecWarning
from stereocodec.pipeline.options import EFFORTS, READ_LAYOUTS
from stereocodec.schemes.base import Picture
from stereocodec.schemes.jpeg import decoder, encoder, previews
from stereocodec.schemes.jpeg.source import compression

reusing_its_folder = settings(
    max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def two(left, right):
    return {"left.jpg": left, "right.jpg": right}


def scene(height=64, width=96):
    return two(*map(photo, shifted_pair(height, width, noise=1)[:2]))


def sizes(data):
    return {part["name"]: part["bytes"] for part in stereocodec.info(data)["sections"]}


@pytest.fixture
def encoded(tmp_path):
    def encode(sources, **options):
        for name, content in sources.items():
            (tmp_path / name).write_bytes(content)
        paths = [tmp_path / name for name in sources]
        return stereocodec.encode_file(*paths, **{"lossless": True} | options)

    return encode


@pytest.fixture
def kept(encoded, tmp_path):
    """Encode, and check all that the scheme promises."""

    def keep(sources, reading=None, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.filterwarnings("ignore", ".*(is odd|leftmost)")
            data = encoded(sources, **(reading or {}), **options)
            warnings.simplefilter("ignore")
            read = stereocodec.read(*(tmp_path / name for name in sources), **(reading or {}))
        facts, decoded = stereocodec.info(data), stereocodec.decode(data)
        assert (facts["scheme"], facts["restores"]) == ("jpeg", "bytes")
        assert stereocodec.restore(data) == sources
        for side in ("left", "right"):
            assert np.array_equal(getattr(decoded, side), getattr(read, side))
            ours, theirs = (getattr(pair, f"{side}_metadata") for pair in (decoded, read))
            assert (ours, ours.extras) == (theirs, theirs.extras)
        return data

    return keep


def stereo_files():
    both, described = np.hstack([files.LEFT, files.RIGHT]), {"icc_profile": files.PROFILE}
    described |= {"exif": files.exif(orientation=6), "comment": b"a hill"}
    kinds = files.DISPARITY, files.DISPARITY, files.THUMBNAIL
    return {
        "plain.mpo": files.mpo(),
        "described.mpo": files.mpo(options=[described, {"exif": files.exif("Other")}]),
        "right-first.mpo": files.mpo(numbers=(2, 1)),
        "with-preview.mpo": files.mpo((files.LEFT, files.RIGHT, both), kinds, (1, 2, 0)),
        "three.mpo": files.mpo([files.LEFT] * 3, [files.DISPARITY] * 3, (3, 1, 2)),
        "joined.jpg": photo(files.LEFT) + bytes(5) + photo(files.RIGHT),
        "stale.mpo": files.mpo().replace(b"\xff\xdb", segment(0xFE, b"A hill") + b"\xff\xdb", 1),
        "endless.mpo": files.mpo().replace(b"\xff\xd9", b""),
        "filmed.jps": photo(both)[:-2] + np.random.default_rng(0).bytes(5000),
        "unmarked.jps": photo(both),
        "half.jps": files.jps(both, 0x60201),
        "attribute.jpg": files.vr180(),
        "element.jpg": files.vr180(as_element=True, arrange=lambda pieces: pieces[::-1]),
    }


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("name", stereo_files())
def test_every_kind_of_stereo_file_comes_back(kept, name, swap):
    kept({name: stereo_files()[name]}, {"swap": swap})


kinds_of_jpeg = st.tuples(
    st.sampled_from(list(SAMPLINGS)),
    st.sampled_from(SCRIPTS),
    st.sampled_from([0, 2]),
    st.booleans(),
    st.integers(0, 99),
)
sides, orientations = st.integers(2, 70), st.integers(1, 8)


@reusing_its_folder
@given(sides, sides, kinds_of_jpeg, orientations, st.sampled_from(READ_LAYOUTS), st.booleans())
def test_any_picture_of_both_views_comes_back(kept, height, width, kind, orientation, layout, maps):
    data = turned(made_jpeg(height, width, *kind).data, orientation)
    kept({"both.jpg": data}, {"layout": layout}, precision=4 if maps else None)


@reusing_its_folder
@given(
    st.lists(st.tuples(sides, sides, kinds_of_jpeg, orientations), min_size=2, max_size=2),
    st.sampled_from(["crop", "pad"]),
    st.booleans(),
)
def test_any_two_pictures_come_back(kept, views, fitting, maps):
    pictures = (turned(made_jpeg(*size, *kind).data, turn) for *size, kind, turn in views)
    kept(two(*pictures), {fitting: True}, precision=4 if maps else None)


@pytest.mark.parametrize("effort", EFFORTS)
def test_the_left_view_makes_the_right_one_cheaper(kept, effort):
    data = kept(scene(), effort=effort)
    assert sizes(data)["right"] + sizes(data)["disparities"] < 0.8 * sizes(data)["left"]
    assert np.median(stereocodec.decode(data).disparity.dense()) == 5


@pytest.mark.parametrize("layout", ["lr", "rl", "tb", "rl-half"])
@pytest.mark.parametrize("search", [{}, {"disparity": "bma", "range": (9, 11)}], ids=str)
def test_the_map_of_one_picture_is_that_between_its_views(kept, layout, search):
    shift = 5 if "half" in layout else 10
    views = shifted_pair(70, 101, shift)[:2][:: -1 if layout[0] == "r" else 1]
    picture = np.concatenate(views, 0 if layout == "tb" else 1)
    data = kept({"both.jpg": photo(picture)}, {"layout": layout}, **search)
    assert np.median(stereocodec.decode(data).disparity.dense()) == 10


def test_an_unrelated_left_view_costs_the_right_one_nothing(kept):
    first, second = (photo(texture(64, 96, seed=seed)) for seed in (1, 2))
    own, swapped = sizes(kept(two(first, second))), sizes(kept(two(second, first)))
    assert "disparities" not in own
    assert own["right"] == swapped["left"] + 1


def test_a_copy_of_the_left_view_takes_a_byte(kept):
    assert sizes(kept(two(*[photo(files.LEFT)] * 2)))["right"] == 1


def flashpix(data):
    pieces = enumerate(data[start : start + 3000] for start in range(0, len(data), 3000))
    head = b"FPXR\0\0\2\0\1"
    return b"".join(segment(0xE2, head + (3000 * at).to_bytes(4) + piece) for at, piece in pieces)


def as_xmp(data):
    return segment(0xE1, files.XMP_PREFIX + files.xmp(f'dc:a="{base64.b64encode(data).decode()}"'))


PLACES = {
    "after the end": lambda view, extra: view + extra + b"and more",
    "in the EXIF": lambda view, extra: view[:2] + segment(0xE1, files.exif() + extra) + view[2:],
    "in a private segment": lambda view, extra: view[:2] + segment(0xE7, extra) + view[2:],
    "in FlashPix pieces": lambda view, extra: view[:2] + flashpix(extra) + view[2:],
    "in base64": lambda view, extra: view[:2] + as_xmp(extra) + view[2:],
}


@pytest.mark.parametrize("place", PLACES)
def test_an_embedded_jpeg_is_shrunk_and_stored_once(kept, place):
    extra, plain = photo(texture(160, 200), optimize=True), scene(16, 16)
    laden = {name: PLACES[place](view, extra) for name, view in plain.items()}
    assert len(kept(laden)) - len(kept(plain)) < 0.9 * len(extra)


def test_the_views_and_their_files_share_their_metadata(kept):
    noise = np.random.default_rng(0).bytes(20_000)
    views = (photo(files.LEFT, exif=files.exif(model) + noise) for model in ("One", "Other"))
    assert sizes(kept(two(*views)))["remainder"] < 21_000


def test_trailing_data_and_broken_embedded_jpegs_come_back(kept):
    left, right = scene(16, 16).values()
    kept(two(left + b"then" + left[:-40] * 50, right + np.random.default_rng(0).bytes(300_000)))


def arithmetic(data):
    return data.replace(b"\xff\xc0", b"\xff\xc9")


def refusals():
    left, right = scene(16, 24).values()
    cmyk = photo(Image.new("CMYK", (24, 16)))
    squeezed = {"both.jps": files.jps(files.LEFT, 0x30201)}
    return {
        "arithmetic coding": (two(left, arithmetic(right)), {}),
        "CMYK": (two(cmyk, cmyk), {"scheme": "jpeg"}),
        "a scan is broken": (two(left[:-30] + left[-2:], right), {}),
        "half their width and half their height": (squeezed, {}),
        "cropped": (two(left, photo(texture(16, 300))), {"crop": True}),
        "--strip": (two(left, right), {"strip": True}),
        "finished disparity map": (two(left, right), {"disparity": np.zeros((16, 24))}),
    }


@pytest.mark.filterwarnings("ignore:.*(is larger than|left out)")
@pytest.mark.parametrize("cause", refusals())
def test_what_the_scheme_cannot_do_gives_a_lossless_file_and_the_cause(encoded, cause):
    sources, options = refusals()[cause]
    with pytest.warns(StereoCodecWarning, match=f"will not restore the source's bytes.*{cause}"):
        facts = stereocodec.info(encoded(sources, **options))
    assert (facts["scheme"], facts["lossless"]) == ("predictive", True)
    assert facts["restores"] != "bytes"


@pytest.mark.filterwarnings("ignore:.*is larger than")
def test_the_proof_finds_other_bytes_and_other_pixels(encoded, monkeypatch):
    parse, views = encoder.parse, encoder.views

    def misread(data, check):
        parsed = parse(data, check=check)
        return replace(parsed, skeleton=parsed.skeleton.replace(b"JFIF\0\1", b"JFIF\0\2"))

    faults = {
        "cannot be repeated": ("parse", misread),
        "other pixels": ("views", lambda *given: [view ^ 128 for view in views(*given)]),
    }
    for cause, fault in faults.items():
        with monkeypatch.context() as patch, pytest.warns(StereoCodecWarning, match=cause):
            patch.setattr(encoder, *fault)
            assert stereocodec.info(encoded(scene(16, 16)))["scheme"] == "predictive"


def test_a_library_that_enlarges_chroma_in_its_own_way_loses_no_original(encoded, monkeypatch):
    sources = two(*(photo(texture(32, 48, seed=seed)) for seed in (1, 2)))
    usual, opening = encoded(sources), JpegImageFile._open

    def open_plainly(image):
        opening(image)
        image.decoderconfig = 1, 1  # no scaling, and libjpeg's draft mode

    monkeypatch.setattr(JpegImageFile, "_open", open_plainly)
    other = Image.open(io.BytesIO(sources["left.jpg"]))
    assert not np.array_equal(other, stereocodec.decode(usual).left)
    assert sizes(encoded(sources)) == sizes(usual)


@pytest.mark.filterwarnings("ignore:.*is larger than")
def test_only_a_lossless_jpeg_source_without_another_scheme_is_kept(encoded):
    sources, png = scene(16, 16), files.saved(texture(16, 16), "PNG")
    for given_sources, options in (
        (sources, {"scheme": "predictive"}),
        (sources, {"lossless": False}),
        (sources | {"right.jpg": png}, {}),
    ):
        assert stereocodec.info(encoded(given_sources, **options))["scheme"] == "predictive"
    with pytest.raises(StereoCodecError, match="only JPEG files"):
        encoded(two(png, png), scheme="jpeg")
    with pytest.raises(StereoCodecError, match="give --lossless"):
        encoded(sources, scheme="jpeg", lossless=False)
    with pytest.raises(StereoCodecError, match="use encode_file"):
        stereocodec.encode(files.LEFT, files.RIGHT, scheme="jpeg", lossless=True)


def test_other_bytes_than_the_source_are_never_restored(encoded):
    data = encoded(scene(16, 16))
    record = source.read_record(container.unpack(data).sections)
    other = replace(record, files=(record.files[0], replace(record.files[1], digest=bytes(8))))
    with pytest.raises(DamagedFileError, match="hash"):
        stereocodec.restore(with_sections(data, source=other.pack()))


@pytest.mark.parametrize("name", ["described.mpo", "unmarked.jps"])
@pytest.mark.parametrize("section", ["right", "remainder"])
def test_the_left_view_survives_damage_to_the_rest(encoded, name, section):
    data = encoded({name: stereo_files()[name]})
    remains = stereocodec.salvage(damaged(data, section))
    assert np.array_equal(remains.left, stereocodec.decode(data).left)
    assert (remains.right is None) == (section == "right")


def test_pillow_and_preview_open_it(encoded):
    data = encoded({"pair.mpo": stereo_files()["described.mpo"]})
    pair, image = stereocodec.decode(data), Image.open(io.BytesIO(data))
    assert image.info["icc_profile"] == files.PROFILE
    image.seek(1)
    assert np.array_equal(image, pair.right)
    expected = Image.fromarray(pair.left).resize((12, 16))
    assert psnr(stereocodec.preview(data, size=16), np.asarray(expected)) > 35


@pytest.mark.parametrize("channels", [1, 3])
def test_a_stored_preview_spares_decoding_the_view(encoded, monkeypatch, channels):
    for name, value in {"_SIDE": 24, "_SHARE": 0.2, "_LEAST_ROOM": 0}.items():
        monkeypatch.setattr(previews, name, value)
    views = shifted_pair(96, 64, channels=channels)[:2]
    data = encoded(two(*(turned(photo(view), 6) for view in views)), effort="fast")
    without, contents = with_sections(data, preview=None), container.unpack(data)
    assert 0 < sizes(data)["preview"] <= 0.2 * len(data)
    assert np.array_equal(stereocodec.preview(data, 25), stereocodec.preview(without, 25))
    quick = stereocodec.preview(with_sections(data, left=b""), 20)
    assert psnr(quick, stereocodec.preview(without, 20)) > 26
    plain = reference_jpeg.preview(contents.sections, SimpleNamespace(coded_channels=channels))
    assert decoder.preview(contents.sections, Picture.of(contents.header), 24).tolist() == plain
    with pytest.raises(DamagedFileError, match="'preview'"):
        stereocodec.preview(with_sections(data, preview=varint(2000) + b"\1\1"), 20)


def test_a_preview_takes_the_finest_step_that_fits_its_share():
    view = texture(200, 640).transpose(2, 0, 1)
    rooms = 100_000, 1_500_000, 100_000_000
    none, coarse, fine = (previews.encode_preview(view, room, "fast") for room in rooms)
    assert not none
    assert len(coarse["preview"]) < min(0.003 * rooms[1], len(fine["preview"]))


def test_the_limits_hold(encoded):
    data = encoded(scene(16, 400))
    for opening in (stereocodec.decode, stereocodec.restore):
        with pytest.raises(LimitExceededError):
            opening(data, max_pixels=6000)
        with pytest.raises(DamagedFileError, match="contradicts the header"):
            opening(with_header(data, width=16), max_pixels=6000)
        with pytest.raises(LimitExceededError, match="metadata"):
            opening(with_sections(data, remainder=b"\0" + varint(2**40) + b"\1"))


@pytest.mark.filterwarnings("ignore:.*(is larger than|left out)")
def test_a_remainder_beyond_the_limit_gives_a_lossless_file(encoded, monkeypatch):
    def refuse(size):
        raise LimitExceededError("too large")

    monkeypatch.setattr(compression, "check_metadata", refuse)
    with pytest.warns(StereoCodecWarning, match="too much beside its views"):
        assert stereocodec.info(encoded(scene(16, 16)))["scheme"] == "predictive"


def test_the_number_of_threads_changes_no_byte(encoded):
    assert (
        len({container.unpack(encoded(scene(), threads=n)).sections["right"] for n in (1, 8)}) == 1
    )
