"""What a source says beside its samples, through a .sic file and out again."""

import io
import re
import struct
import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import stereo_files as files
import tifffile
from PIL import Image
from stereo_files import LEFT, RIGHT, chunk, saved
from synthetic import texture

import stereocodec
from stereocodec import StereoCodecWarning

pytestmark = pytest.mark.filterwarnings("error::stereocodec.StereoCodecWarning")

EXACT = {"lossless": True, "scheme": "independent"}
DISPLAY_P3 = struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def coded(name, data, **options):
    """The .sic file of one picture as both views. JPEG and HEIC sources are coded with loss."""
    Path(name).write_bytes(data)
    is_lossy = name.endswith((".jpg", ".heic", ".avif"))
    target = {"quality": 95, "scheme": "independent"} if is_lossy else EXACT
    return stereocodec.encode_file(name, name, **target | options)


def restored(name, data, **options):
    return stereocodec.restore(coded(name, data, **options))[name]


def converted(name, data, suffix):
    stereocodec.write(stereocodec.decode(coded(name, data)), f"1{suffix}", f"2{suffix}")
    return Path(f"2{suffix}")


def png_with(*chunks, view=LEFT):
    data = files.raw_png(view)
    return data[:33] + b"".join(chunks) + data[33:]


def tiff(view, **options):
    output = io.BytesIO()
    tifffile.imwrite(output, view, metadata=None, **options)
    return output.getvalue()


def page(data):
    return tifffile.TiffFile(io.BytesIO(data)).pages[0]


def heic(view, **options):
    pillow_heif, output = pytest.importorskip("pillow_heif"), io.BytesIO()
    mode = {3: "RGB", 4: "RGBA"}[view.shape[2]] + ";16" * (view.itemsize == 2)
    pillow_heif.encode(mode, view.shape[1::-1], view.tobytes(), output, **options)
    return output.getvalue()


def values(tags, name):
    return [value for key, value in tags.items() if key.endswith(f":{name}")]


@pytest.mark.parametrize(
    "stated",
    [
        chunk(b"cICP", bytes([12, 18, 0, 1])) + chunk(b"cLLI", struct.pack(">II", 10**7, 10**6)),
        chunk(b"gAMA", (55556).to_bytes(4)) + chunk(b"cHRM", DISPLAY_P3),
        chunk(b"sRGB", b"\1"),
    ],
    ids=["hlg", "gamma", "intent"],
)
@pytest.mark.parametrize("strip", [False, True])
def test_png_states_its_colour_again_even_when_stripped(stated, strip):
    back = stereocodec.restore(coded("a.png", png_with(stated), strip=strip))
    assert stated in back["pair_right.png" if strip else "a.png"]


@pytest.mark.parametrize("suffix", [".heic", ".avif"])
def test_hdr_stays_hdr_between_formats(suffix, exiftool):
    pytest.importorskip("pillow_heif")
    source = png_with(chunk(b"cICP", bytes([9, 18, 0, 1])), view=texture(24, 32, bit_depth=16))
    with pytest.warns(StereoCodecWarning, match="all but 10 of the 16 bits"):
        path = converted("a.png", source, suffix)
    tags = exiftool(path, "-n")
    assert values(tags, "ColorPrimaries") + values(tags, "TransferCharacteristics") == [9, 18]
    assert chunk(b"cICP", bytes([9, 18, 0, 1])) in (
        converted(f"b{suffix}", path.read_bytes(), ".png").read_bytes()
    )


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".webp"])
def test_format_that_cannot_state_hdr_says_so(suffix):
    with pytest.warns(StereoCodecWarning, match="loses the HDR colour space"):
        converted("a.png", png_with(chunk(b"cICP", bytes([9, 16, 0, 1]))), suffix)


def test_georeference_and_rpc_come_back():
    tags = {
        33550: (0.5, 0.5, 0.0),
        33922: (0.0, 0.0, 0.0, 440720.0, 3751320.0, 0.0),
        50844: tuple(np.linspace(-1, 1, 92)),
    }
    extra = [(tag, "d", len(value), value, True) for tag, value in tags.items()]
    keys = (1, 1, 0, 1, 3072, 0, 1, 26711)
    extra += [(34735, "H", 8, keys, True), (42113, "s", 0, "-9999", True)]
    back = page(restored("a.tif", tiff(LEFT[..., 0], extratags=extra, byteorder=">")))
    expected = tags | {34735: keys, 42113: "-9999"}
    assert {tag: back.tags[tag].value for tag in expected} == expected


def test_png_text_and_resolution_come_back():
    chunks = [
        chunk(b"tEXt", b"Author\0A. N. Other"),
        chunk(b"iTXt", b"Title\0\0\0de\0Titel\0" + "Brücke".encode()),
        chunk(b"pHYs", struct.pack(">IIB", 11811, 5906, 1)),
    ]
    back = restored("a.png", png_with(*chunks))
    assert all(each in back for each in chunks)


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".png", ".jp2"])
def test_iptc_and_resolution_pass_from_a_jpeg_to_other_formats(suffix, exiftool):
    records = b"\x1c\2\0\0\2\0\4" + b"\x1c\2\x78\0\x08a bridge"
    resources = b"Photoshop 3.0\x008BIM\4\4\0\0" + len(records).to_bytes(4) + records
    path = converted("a.jpg", files.jpeg(LEFT, (0xED, resources), dpi=(254, 254)), suffix)
    tags = exiftool(path)
    assert values(tags, "Caption-Abstract") == ["a bridge"]
    if suffix != ".jp2":  # Pillow reads no resolution there
        assert Image.open(path).info["dpi"] == pytest.approx((254, 254))


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".j2k", ".ppm"])
def test_comment_passes_to_each_format_that_has_comments(suffix, exiftool):
    path = converted("a.jpg", files.jpeg(LEFT, comment="at dusk"), suffix)
    assert "at dusk" in values(exiftool(path), "Comment")


def test_what_an_output_cannot_hold_is_named_in_one_line():
    source = png_with(chunk(b"tEXt", b"Author\0A"), chunk(b"pHYs", struct.pack(">IIB", 9, 9, 1)))
    with pytest.warns(StereoCodecWarning) as caught:
        converted("a.png", source, ".webp")
    assert [str(each.message) for each in caught] == [
        "WebP output loses the resolution and the PNG text"
    ]


def test_mpo_keeps_its_baseline_and_convergence(exiftool):
    stereocodec.write(stereocodec.StereoPair(LEFT, RIGHT), "a.mpo")
    place = struct.pack(">iiII", -3, 2, 77, 1000)
    Path("a.mpo").write_bytes(Path("a.mpo").read_bytes().replace(b"\xff" * 16, place))
    back = stereocodec.restore(stereocodec.encode_file("a.mpo", scheme="independent"))
    Path("b.mpo").write_bytes(back["a.mpo"])
    tags = exiftool("b.mpo", "-ee")
    assert values(tags, "BaselineLength") == [0.077] * 2
    assert values(tags, "ConvergenceAngle") == [-1.5] * 2


@pytest.mark.parametrize("bit_depth", [8, 16])
@pytest.mark.parametrize("meaning", ["unspecified", "assocalpha", "unassalpha"])
def test_fourth_band_keeps_its_samples_and_meaning(meaning, bit_depth):
    view = texture(24, 32, 4, bit_depth)
    source = tiff(view, photometric="rgb", extrasamples=[meaning])
    back = page(restored("a.tif", source))
    assert np.array_equal(back.asarray(), view) and back.extrasamples == page(source).extrasamples


def test_premultiplied_colours_are_divided_for_a_format_that_has_none():
    view = np.full((4, 4, 4), (10, 20, 30, 51), np.uint8)
    path = converted("a.tif", tiff(view, photometric="rgb", extrasamples=["assocalpha"]), ".png")
    assert Image.open(path).getpixel((0, 0)) == (50, 100, 150, 51)


def test_lost_gain_map_is_named_and_leaves_the_xmp():
    space = 'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
    own = [{"xmp": files.xmp(f'{space} dc:source="a hill"')}, {"xmp": files.xmp(space)}]
    source = files.mpo((LEFT, LEFT[::2, ::2, 0]), (files.PRIMARY, files.UNDEFINED), options=own)
    with pytest.warns(StereoCodecWarning, match="a.jpg: left out the HDR gain map"):
        back = restored("a.jpg", source)
    assert b"a hill" in back and b"hdr-gain-map" not in back


@pytest.mark.parametrize("suffix", [".avif", ".heic", ".png", ".webp", ".jp2"])
def test_exif_block_is_written_unmoved_so_that_makers_notes_stay_valid(suffix):
    if suffix == ".heic":
        pytest.importorskip("pillow_heif")
    tags = Image.Exif()
    tags.get_ifd(0x8769)[0x927C] = b"private offsets"
    block = tags.tobytes() + b"what only they point to"
    assert block[6:] in converted("a.jpg", files.jpeg(LEFT, exif=block), suffix).read_bytes()


def test_panorama_tags_stay_in_the_first_xmp_segment():
    space = 'xmlns:GPano="http://ns.google.com/photos/1.0/panorama/"'
    packet = files.xmp(f'{space} GPano:FullPanoWidthPixels="64" dc:source="{"x" * 70_000}"')
    metadata = stereocodec.Metadata(xmp=packet)
    stereocodec.write(stereocodec.StereoPair(LEFT, RIGHT, 8, metadata), "1.jpg", "2.jpg")
    assert b'FullPanoWidthPixels="64"' in Image.open("1.jpg").info["xmp"]
    assert b"x" * 70_000 in stereocodec.read("1.jpg", "2.jpg").left_metadata.xmp


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("bigtiff", [False, True])
def test_tags_of_every_kind_of_tiff_come_back(byteorder, bigtiff):
    extra = [(33432, "s", 0, "the owner", True), (18246, "H", 1, 4, True)]
    source = tiff(LEFT, bigtiff=bigtiff, byteorder=byteorder, extratags=extra)
    back = page(restored("a.tif", source))
    assert (back.tags[33432].value, back.tags[18246].value) == ("the owner", 4)


@pytest.mark.parametrize("suffix", [".jpg", ".webp", ".bmp", ".avif"])
def test_dark_picture_stays_dark_although_its_depth_is_guessed(suffix):
    view = texture(24, 32, bit_depth=13)
    assert stereocodec.info(coded("a.png", files.raw_png(view)))["bit_depth"] == 13
    with pytest.warns(StereoCodecWarning, match="all but 8 of the 16 bits"):
        path = converted("a.png", files.raw_png(view), suffix)
    assert np.mean(Image.open(path)) == pytest.approx(view.mean() / 257, abs=0.5)


@pytest.mark.parametrize("suffix", [".pgm", ".jp2"])
def test_guessed_depth_is_not_stated_by_a_written_file(suffix):
    view = texture(24, 32, 1, bit_depth=11)
    path = converted("a.png", files.raw_png(view), suffix)
    pair = stereocodec.read(path, path)
    assert np.array_equal(pair.left, view) and pair.bit_depth is None


@pytest.mark.parametrize(
    ("kind", "maxval", "peak"),
    [(5, 1, 1), (6, 31, 31), (5, 1000, 90), (6, 4095, 4095), (5, 65535, 3)],
)
def test_netpbm_keeps_its_maxval(kind, maxval, peak):
    samples = np.random.default_rng(0).integers(0, peak + 1, 12 * (3 if kind == 6 else 1))
    source = b"P%d\n4 3\n%d\n" % (kind, maxval)
    source += samples.astype(">u2" if maxval > 255 else "u1").tobytes()
    assert restored("a.pnm", source) == source


@pytest.mark.parametrize("bit_depth", [1, 2, 4])
def test_transparent_level_of_shallow_grey_is_transparent(put, bit_depth):
    header = chunk(b"IHDR", struct.pack(">IIB4x", 2, 1, bit_depth))
    pixels = chunk(b"IDAT", imagecodecs.zlib_encode(bytes([0, 1 << (8 - bit_depth)])))
    path = put(
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"tRNS", b"\0\1") + pixels + chunk(b"IEND", b"")
    )
    assert stereocodec.read(path, path).left[0, :, 1].tolist() == [0, 255]


@pytest.mark.parametrize("bit_depth", [1, 3, 7])
def test_white_of_shallow_jpeg_2000_is_white_and_comes_back(put, bit_depth):
    view = np.uint8([[0, 2**bit_depth - 1]] * 2)
    source = imagecodecs.jpeg2k_encode(view, bitspersample=bit_depth, reversible=True)
    assert stereocodec.read(put(source), put(source)).left[0].tolist() == [0, 255]
    assert np.array_equal(imagecodecs.jpeg2k_decode(restored("a.jp2", source)), view)


def test_white_of_deep_heic_is_white(put):
    view = np.full((16, 16, 3), 65535, np.uint16)
    path = put(heic(view, quality=-1, chroma=444, matrix_coefficients=0))
    assert np.array_equal(stereocodec.read(path, path).left, view)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_padded_views_come_back_at_their_own_sizes(suffix):
    views = LEFT[:, :27], RIGHT[:19]
    for name, view in zip("ab", views, strict=True):
        Image.fromarray(view).save(name + suffix)
    data = stereocodec.encode_file("a" + suffix, "b" + suffix, pad=True, **EXACT)
    stereocodec.write(stereocodec.decode(data), "1.png", "2.png")
    assert stereocodec.info(data)["restores"] == "samples"
    for written in (["1.png", "2.png"], map(io.BytesIO, stereocodec.restore(data).values())):
        assert all(map(np.array_equal, map(Image.open, written), views))


@pytest.mark.parametrize(
    "source",
    [
        files.jpeg(LEFT) + bytes(5) + files.jpeg(RIGHT),
        saved(LEFT, "TIFF", save_all=True, append_images=[Image.fromarray(RIGHT)]),
        files.vr180(main_attributes=files.panorama(32, 24)),
    ],
    ids=["joined", "pages", "vr180"],
)
def test_file_of_two_pictures_comes_back_as_one(put, source):
    data = stereocodec.encode_file(put(source), quality=100, scheme="independent")
    back = stereocodec.restore(data)["picture"]
    assert back[:2] == source[:2] and (b"GImage:Data" in back) == (b"GImage:Data" in source)
    assert files.shows(stereocodec.read(put(back)))


@pytest.mark.parametrize("option", ["crop", "pad"])
def test_untyped_frames_of_nearly_one_size_are_a_pair_on_request(put, option):
    path = put(files.mpo((LEFT, RIGHT[:23, :31]), (files.PRIMARY, files.UNDEFINED)))
    with pytest.raises(stereocodec.StereoCodecError, match="--crop"):
        stereocodec.read(path)
    shape = stereocodec.read(path, **{option: True}).right.shape
    assert shape == {"crop": (23, 31, 3), "pad": (24, 32, 3)}[option]


def test_two_stereo_files_as_two_views_get_a_warning(put):
    with pytest.warns(StereoCodecWarning) as caught:
        stereocodec.read(put(files.mpo(), "a.mpo"), put(files.jpeg(LEFT), "b.jps"))
    assert re.search("a.mpo and .*b.jps: a file that holds a pair", str(caught[0].message))


def test_written_vr180_has_its_right_view_and_a_panorama_for_exiftool(exiftool):
    with pytest.warns(StereoCodecWarning, match="spans 180 degrees"):
        stereocodec.write(stereocodec.StereoPair(LEFT, RIGHT), "a.vr.jpg", layout="stereo")
    tags = exiftool("a.vr.jpg")
    assert values(tags, "ImageMimeType") == ["image/jpeg"] and values(tags, "ImageData")
    assert values(tags, "FullPanoWidthPixels") == [64]
    assert files.shows(stereocodec.read("a.vr.jpg"))


def test_spatial_photo_comes_back_with_its_group_and_camera_data(put):
    pillow_heif = pytest.importorskip("pillow_heif")
    from stereocodec.formats.metadata.heif import Heif, Property

    source = Heif(files.spatial_heic())
    (group,) = source.groups
    boxes = [(b"cmex", struct.pack(">Ii", 1, 1000 * place)) for place in (0, 19)]
    boxes.append((b"dadj", (200).to_bytes(4)))
    for number, box in zip([*group.members, group.number], boxes, strict=True):
        source.properties[number].append(Property(box))
    for number in group.members:
        source.properties[number].append(Property((b"cmin", struct.pack(">I3i", 0x100, 2, 1, 1))))
    data = stereocodec.encode_file(put(source.to_bytes()), quality=100, scheme="independent")
    back = stereocodec.restore(data)["picture"]

    (found,) = pillow_heif.open_heif(io.BytesIO(back)).info["entity_groups"]
    assert found["type"] == "ster"
    for number, box in zip([*found["entities"], found["id"]], boxes, strict=True):
        assert box in Heif(back).boxes_of(number)
    assert files.shows(stereocodec.read(put(back)))


def test_written_files_are_valid_for_exiftool(exiftool):
    packet = b'<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?>%s<?xpacket end="w"?>'
    metadata = stereocodec.Metadata(b"", packet % files.xmp('dc:source="a"'), files.PROFILE)
    views = {"rgb": (LEFT, metadata), "deep": (texture(24, 32, 4, 16), metadata)}
    views["grey"] = texture(24, 32, 2), stereocodec.Metadata()
    with warnings.catch_warnings(action="ignore"):
        for name, (view, stated) in views.items():
            pair = stereocodec.StereoPair(view, view, None, stated, stated)
            for suffix in ("png", "tif", "jp2", "jpg", "mpo", "jps", "webp", "avif"):
                stereocodec.write(pair, f"{name}.{suffix}")
    tags = exiftool(".", "-validate", "-warning", every_file=True)
    assert len(tags) == 24
    assert {each["SourceFile"]: values(each, "Warning") for each in tags} == {
        each["SourceFile"]: [] for each in tags
    }
    assert b"cdef" in Path("grey.jp2").read_bytes()
