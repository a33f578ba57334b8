"""Single pictures: every format, kind of sample and block of metadata, in and out."""

import io
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import stereo_files as files
import tifffile
from PIL import Image, ImageOps, PngImagePlugin
from stereo_files import LEFT, RIGHT
from synthetic import psnr, texture

from sicfile.limits import MAX_METADATA_BYTES
from stereocodec import (
    LimitExceededError,
    Metadata,
    StereoCodecError,
    StereoCodecWarning,
    StereoPair,
    UnusablePictureError,
    read,
    write,
)
from stereocodec.formats import write_view

DEEP = texture(24, 32, bit_depth=16)
GREY = LEFT[..., 1]


def read_view(path):
    return read(path, path).left


def tiff(view, **options):
    output = io.BytesIO()
    tifffile.imwrite(output, view, **options)
    return output.getvalue()


def model_and_date(block):
    tags = Image.Exif()
    tags.load(block)
    return tags.get(0x0110), tags.get_ifd(0x8769).get(0x9003)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {}) for kind in ("PNG", "TIFF", "PPM", "BMP", "JPEG2000", "QOI", "PCX", "TGA")),
        ("TIFF", {"compression": "tiff_lzw"}),
        ("TIFF", {"big_tiff": True}),
        ("JPEG2000", {"no_jp2": True}),
        ("WEBP", {"lossless": True}),
    ],
)
def test_exact_formats_are_known_by_content(put, kind, options):
    assert np.array_equal(read_view(put(files.saved(LEFT, kind, **options), "a.JPG")), LEFT)


@pytest.mark.parametrize(
    ("kind", "options"),
    [("JPEG", {"progressive": True}), ("AVIF", {}), ("TIFF", {"compression": "jpeg"})],
)
def test_lossy_formats_are_read(put, kind, options):
    assert psnr(read_view(put(files.saved(LEFT, kind, quality=98, **options))), LEFT) > 32


@pytest.mark.parametrize(
    ("mode", "kind", "expected"),
    [
        *(("P", kind, "RGB") for kind in ("PNG", "TIFF", "BMP", "GIF")),
        *(("1", kind, "L") for kind in ("PNG", "TIFF", "BMP", "PPM")),
        *(("CMYK", kind, "RGB") for kind in ("JPEG", "TIFF")),
        *(("LA", kind, "LA") for kind in ("PNG", "TIFF", "JPEG2000")),
    ],
)
def test_other_modes_become_grey_or_rgb(put, mode, kind, expected):
    path = put(files.saved(Image.fromarray(LEFT).convert(mode), kind))
    assert np.array_equal(read_view(path), Image.open(path).convert(expected))


def test_transparent_palette_entry_becomes_alpha(put):
    image = Image.fromarray(LEFT).quantize(4)
    view = read_view(put(files.saved(image, "PNG", transparency=2)))
    assert np.array_equal(view[..., 3] == 0, np.array(image) == 2)


@pytest.mark.parametrize("kind", ["JPEG", "TIFF"])
def test_cmyk_profile_does_not_outlive_the_conversion(put, kind):
    image = Image.fromarray(LEFT).convert("CMYK")
    path = put(files.saved(image, kind, icc_profile=b"a profile for a press"))
    assert read(path, path).left_metadata.icc_profile == b""


@pytest.mark.parametrize(
    "store",
    [
        files.raw_png,
        lambda view: files.raw_png(view, interlaced=True),
        lambda view: tiff(view, byteorder=">"),
        lambda view: tiff(view, compression="lzw", predictor=True, tile=(16, 16)),
        lambda view: imagecodecs.jpeg2k_encode(view, reversible=True),
        lambda view: b"P%d # c\n32 24\n65535\n" % (3 + view.ndim) + view.astype(">u2").tobytes(),
        lambda view: b"P%d 32 24 65535 " % view.ndim + " \r\n".join(map(str, view.flat)).encode(),
    ],
    ids=["png", "interlaced", "tiff", "tiled", "jp2", "ppm", "ascii"],
)
@pytest.mark.parametrize("view", [DEEP, DEEP[..., 0].copy()], ids=["rgb", "grey"])
def test_sixteen_bits_are_all_read_quietly(put, store, view, caplog):
    found = read_view(put(store(view)))
    assert found.dtype == np.uint16
    assert np.array_equal(found, view)
    assert not caplog.records


@pytest.mark.parametrize(("header", "samples"), [(b"\r\n", b"\1\2"), (b"\r", b"\n\2")])
def test_line_ending_of_a_pgm_header_is_not_a_sample(put, header, samples):
    assert read_view(put(b"P5 2 1 255" + header + samples)).tobytes() == samples


def test_tiff_without_columns_is_refused(put):
    data = bytearray(tiff(GREY))
    data[18:22] = bytes(4)  # the value of the first tag, which is the width
    with pytest.raises(UnusablePictureError):
        read_view(put(data))


def test_tiff_description_of_its_own_shape_is_not_metadata(put):
    path = put(tiff(DEEP))
    assert read(path, path).left_metadata == Metadata()


def test_damaged_exif_does_not_keep_a_tiff_from_being_written(tmp_path):
    with pytest.warns(StereoCodecWarning, match="EXIF is damaged"):
        write_view(LEFT, tmp_path / "a.tif", metadata=Metadata(b"not a block of tags"))
    assert np.array_equal(read_view(tmp_path / "a.tif"), LEFT)


def test_tiff_planes_inversion_and_premultiplication_are_undone(put):
    planes = tiff(np.moveaxis(DEEP, 2, 0), photometric="rgb", planarconfig="separate")
    assert np.array_equal(read_view(put(planes)), DEEP)
    assert np.array_equal(read_view(put(tiff(GREY, photometric="miniswhite"))), 255 - GREY)
    faint = tiff(np.full((5, 5, 4), (20, 0, 51, 51), np.uint8), extrasamples=["assocalpha"])
    assert read_view(put(faint))[0, 0].tolist() == [100, 0, 255, 51]


@pytest.mark.parametrize("suffix", [".ppm", ".jp2"])
def test_stated_bit_depth_is_kept_with_its_samples(tmp_path, suffix):
    paths = tmp_path / f"l{suffix}", tmp_path / f"r{suffix}"
    write(StereoPair(DEEP >> 4, DEEP >> 5, 12), *paths)
    pair = read(*paths)
    assert pair.bit_depth == 12
    assert np.array_equal([pair.left, pair.right], [DEEP >> 4, DEEP >> 5])


def test_ten_bit_avif_fills_sixteen_bits(put):
    view = read_view(put(imagecodecs.avif_encode(DEEP >> 6, 100, bitspersample=10)))
    assert np.array_equal(view >> 6, DEEP >> 6)


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (tiff(GREY.astype(np.float32)), "floating-point"),
        (tiff(LEFT.astype(np.float16), photometric="rgb"), "floating-point"),
        (b"PF\n1 1\n-1.0\n" + bytes(12), "floating-point"),
        (tiff(GREY.astype(np.int16)), "signed"),
        (tiff(GREY.astype(np.uint32)), "32-bit"),
        (files.saved(LEFT, "PNG")[:-200], "damaged or unsupported PNG"),
        (files.raw_png(DEEP)[:-200], "damaged or unsupported PNG"),
        (files.saved(LEFT, "PNG", exif=files.exif()).replace(b"Camera", b"Samera"), "eXIf chunk"),
        (files.jpeg(LEFT)[:-200], "damaged or unsupported JPEG"),
        (b"P6 32 24 255 " + bytes(99), "damaged or unsupported PPM"),
        (tiff(DEEP, rowsperstrip=4)[:-200], "damaged or unsupported TIFF"),
        (b"Dear diary", "not a picture"),
        (b"\x89SIC\1", "is a .sic file"),
        (b"", "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_refused_by_name_and_cause(put, data, named):
    with pytest.raises(UnusablePictureError, match=f"odd: .*{named}"):
        read_view(put(data, "odd"))


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jp2", ".j2k"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("bit_depth", [8, 16])
def test_full_formats_are_written_exactly(tmp_path, suffix, channels, bit_depth):
    view, path = texture(9, 13, channels, bit_depth), tmp_path / f"a{suffix}"
    write_view(view, path)
    assert np.array_equal(imagecodecs.imread(path), view)
    assert np.array_equal(read_view(path), view)


@pytest.mark.parametrize("suffix", [".bmp", ".webp", ".PPM", ".jpg", ".avif"])
@pytest.mark.parametrize("view", [LEFT, GREY[..., None]], ids=["rgb", "grey"])
def test_plainer_formats_open_in_pillow(tmp_path, suffix, view):
    write_view(view, tmp_path / f"a{suffix}")
    found = np.array(Image.open(tmp_path / f"a{suffix}").convert("RGB"))
    assert psnr(found, np.broadcast_to(view, LEFT.shape)) > (35 if suffix in ".jpg.avif" else 99)


def test_what_a_format_cannot_hold_is_said_once(tmp_path):
    view = texture(24, 32, channels=4, bit_depth=12)
    with pytest.warns(StereoCodecWarning) as notices:
        write(StereoPair(view, view, 12), tmp_path / "l.jpg", tmp_path / "r.jpg")
    assert [str(notice.message).split(";")[0] for notice in notices] == [
        "JPEG output loses transparency",
        "JPEG output loses all but 8 of the 12 bits",
    ]
    assert psnr(Image.open(tmp_path / "l.jpg"), view[..., :3] / 4095 * 255) > 35


@pytest.mark.parametrize(
    ("suffix", "view"),
    [
        *((suffix, LEFT) for suffix in (".png", ".jpg", ".tif", ".webp", ".avif", ".jp2", ".heic")),
        *((suffix, DEEP) for suffix in (".png", ".tif", ".jp2")),
    ],
    ids=lambda value: getattr(value, "itemsize", value),
)
def test_each_view_keeps_its_own_metadata(tmp_path, suffix, view):
    if suffix == ".heic":
        pytest.importorskip("pillow_heif")
    sent = [Metadata(files.exif(s), files.xmp(f'dc:source="{s}"'), files.PROFILE) for s in "LR"]
    paths = tmp_path / f"l{suffix}", tmp_path / f"r{suffix}"
    write(StereoPair(view, view, None, *sent), *paths)
    pair = read(*paths)
    assert psnr(pair.left, view) > 32
    for side, given, found in zip(
        "LR", sent, [pair.left_metadata, pair.right_metadata], strict=True
    ):
        assert (found.xmp, found.icc_profile) == (given.xmp, given.icc_profile)
        assert model_and_date(found.exif) == (side, "2020:01:02 03:04:05")


def png_with_texts(view, texts, **options):
    chunks = PngImagePlugin.PngInfo()
    for keyword, text in texts.items():
        (chunks.add_itxt if "xmp" in keyword else chunks.add_text)(keyword, text, zip=True)
    return files.saved(view, "PNG", pnginfo=chunks, **options)


@pytest.mark.parametrize("view", [GREY, DEEP[..., 0]], ids=["8", "16"])
def test_png_metadata_may_be_compressed_and_exceed_a_megabyte(put, view):
    large, block = "x" * 1_100_000, files.exif()
    texts = {
        "Comment": large,
        "XML:com.adobe.xmp": large,
        "Raw profile type exif": f"\nexif\n{len(block)}\n{block[:9].hex()}\n{block[9:].hex()}\n",
    }
    path = put(png_with_texts(view, texts, icc_profile=bytes(1_100_000)))
    pair = read(path, path)
    assert np.array_equal(pair.left, view)
    assert pair.left_metadata == Metadata(block[6:], large.encode(), bytes(1_100_000))


def test_png_metadata_beyond_the_limit_is_refused(put):
    profile = files.chunk(b"iCCP", b"name\0\0" + zlib.compress(bytes(MAX_METADATA_BYTES + 1), 1))
    data = files.raw_png(GREY)
    with pytest.raises(LimitExceededError, match="64 MiB"):
        read_view(put(data[:33] + profile + data[33:]))


def test_exiftool_finds_the_metadata_that_we_place_ourselves(tmp_path, exiftool):
    long_packet = files.xmp(f'dc:source="here" dc:coverage="{"x" * 150_000}"')
    for name in ("a.png", "a.tif", "a.jp2", "a.jpg"):
        write_view(
            LEFT, tmp_path / name, metadata=Metadata(files.exif(), long_packet, files.PROFILE)
        )
        tags = exiftool(tmp_path / name)
        assert (tags["IFD0:Model"], tags["XMP-dc:Source"]) == ("Camera", "here")
        assert "sRGB" in tags["ICC_Profile:ProfileDescription"]
        assert b"x" * 150_000 in read(tmp_path / name, tmp_path / name).left_metadata.xmp


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("kind", "mode"),
    [("PNG", "RGB"), ("JPEG", "RGB"), ("TIFF", "RGB"), ("TIFF", "P"), ("AVIF", "RGB")],
)
def test_orientation_is_applied_exactly_once(put, tmp_path, kind, mode, orientation):
    stored = Image.fromarray(LEFT).convert(mode)
    data = files.saved(stored, kind, exif=files.exif(orientation=orientation))
    expected = ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("RGB")
    pair = read(put(data), put(data))
    assert np.array_equal(pair.left, expected)
    write(pair, tmp_path / "l.png", tmp_path / "r.png")
    assert np.array_equal(ImageOps.exif_transpose(Image.open(tmp_path / "r.png")), expected)


def test_orientation_in_xmp_alone_is_applied_once(put):
    packet = files.xmp('xmlns:tiff="http://ns.adobe.com/tiff/1.0/" tiff:Orientation="6"')
    path = put(files.jpeg(np.rot90(LEFT), xmp=packet))
    pair = read(path, path)
    assert files.shows(pair, LEFT, LEFT)
    assert pair.left_metadata.xmp == packet.replace(b'"6"', b'"1"')


def test_existing_file_stays_without_force(put, tmp_path):
    with pytest.raises(StereoCodecError, match="exists already"):
        write(StereoPair(LEFT, RIGHT), tmp_path / "l.png", put(b"mine", "r.png"), force=False)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"mine"]


@pytest.mark.parametrize(
    ("pair", "name", "options", "reason"),
    [
        ((LEFT, RIGHT), "a.png", {}, "expected a StereoPair, not a tuple"),
        (StereoPair(LEFT, RIGHT), io.BytesIO(), {}, "name of a file, not a BytesIO"),
        (StereoPair(LEFT, RIGHT), "a\0.png", {}, "no file can have the name"),
        (StereoPair(LEFT, RIGHT), "a.jpg", {"quality": "high"}, "0 to 100"),
    ],
)
def test_arguments_of_another_type_are_refused(tmp_path, monkeypatch, pair, name, options, reason):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StereoCodecError, match=reason):
        write(pair, name, **options)
    assert not list(tmp_path.iterdir())


def test_quality_may_have_a_fraction_as_that_of_encode_may(tmp_path):
    for name, quality in (("a.mpo", 80), ("b.mpo", 80.2)):
        write(StereoPair(LEFT, RIGHT), tmp_path / name, quality=quality)
    assert (tmp_path / "a.mpo").read_bytes() == (tmp_path / "b.mpo").read_bytes()


def test_plain_png_needs_no_heavy_library(tmp_path):
    script = (
        "import sys, numpy, stereocodec.formats as formats\n"
        "formats.write_view(numpy.zeros((2, 2), 'u1'), 'a.png'); formats.read('a.png', 'a.png')\n"
        "print({'imagecodecs', 'tifffile', 'pillow_heif', 'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b"set()"
