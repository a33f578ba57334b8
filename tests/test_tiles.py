"""Tiles as a user meets them: parts of a picture, threads, rate targets and damage."""

import io
import tracemalloc
from functools import cache
from itertools import accumulate

import numpy as np
import pytest
from forgery import with_header, with_sections
from make_vectors import listed, path_of
from synthetic import layered_pair, psnr, shifted_pair, texture
from whims import scattered_map, whimsical

import stereocodec
from sicfile import container
from sicfile.fields import Cursor
from stereocodec import DamagedFileError, StereoCodecError
from stereocodec.region import Region

HEIGHT, WIDTH = 150, 270
TILES = Region.whole(HEIGHT, WIDTH).squares(128)
SIDES = "left", "right"


@cache
def views(channels=3, bit_depth=8):
    return layered_pair(HEIGHT, WIDTH, channels=channels, bit_depth=bit_depth, noise=1)[:2]


def fast(*pair, **options):
    return stereocodec.encode(*pair, tile=128, effort="fast", **options)


def odd(*pair, **options):
    return whimsical(*pair, tile=128, quality=40, **options)


KINDS = {
    "fast": lambda: fast(*views()),
    "filtered": lambda: odd(*views()),
    "perceptual": lambda: odd(*views(1), tune="perceptual"),
    "depth": lambda: odd(*views(1), tune="depth"),
    "copy": lambda: odd(*[views(1)[0]] * 2),
    "alone": lambda: odd(views(1)[0], texture(HEIGHT, WIDTH, 1, seed=5)),
    "alpha-16-bit": lambda: fast(*views(2, 16)),
    "lossless": lambda: fast(*views(1), lossless=True),
    "levels": lambda: fast(*(view * np.uint16(257) for view in views(1)), lossless=True),
    "max-error": lambda: fast(*views(1), max_error=3),
    "far": lambda: odd(*views(1), disparity=scattered_map(HEIGHT, WIDTH, 120), refers=True),
    "outside": lambda: odd(
        *views(1), disparity=scattered_map(HEIGHT, WIDTH, 900, overlap=False), refers=True
    ),
}


@cache
def coded(kind):
    """A file and its pair."""
    data = KINDS[kind]()
    return data, stereocodec.decode(data)


def places_of_tiles(data):
    """The range of bytes of each tile, by view."""
    sections = container.unpack(data).sections
    names, table = list(sections), Cursor(sections["tiles"], "")
    table.varint()
    places = []
    for side in SIDES:
        start = len(data) - 4 - sum(len(sections[name]) for name in names[names.index(side) :])
        lengths = [(table.varint(), table.take(4))[0] for _ in TILES]
        starts = list(accumulate(lengths, initial=start))
        places.append(list(map(range, starts, starts[1:])))
    return places


def flipped(data, position):
    return data[:position] + bytes([data[position] ^ 1 << position % 8]) + data[position + 1 :]


def assert_same(part, whole):
    assert part.dtype == whole.dtype and np.array_equal(part, whole)


@pytest.mark.parametrize("name", [name for name in listed("valid") if "photograph" not in name])
def test_a_part_of_a_golden_file_has_the_samples_of_the_whole(name):
    path = path_of("valid", name)
    pair = stereocodec.decode(path)
    height, width = pair.left.shape[:2]
    region = Region.between(height // 2, width // 3, height, width - width // 40)
    assert_same(stereocodec.decode_view(path, "left"), pair.left)
    assert_same(stereocodec.decode_view(path, "right", region), pair.right[region.slices])


@pytest.mark.parametrize("kind", KINDS)
def test_a_region_has_the_samples_of_the_whole(kind):
    data, pair = coded(kind)
    assert stereocodec.info(data)["tile"] == 128
    corners = [(0, 0, 1, 1), (149, 269, 1, 1), (125, 123, 7, 9)]
    near_seams = [(3, 100, 118, 22), (134, 134, 5, 116), (101, 137, 11, 3)]
    for number, region in enumerate(Region(*each) for each in corners + near_seams):
        part, side = stereocodec.decode(data, region=region), SIDES[number % 2]
        assert_same(part.left, pair.left[region.slices])
        assert_same(part.right, pair.right[region.slices])
        assert_same(stereocodec.decode_view(data, side, region), getattr(part, side))


def test_tiles_keep_what_must_be_exact():
    assert np.array_equal([coded("lossless")[1].left, coded("lossless")[1].right], views(1))
    assert_same(coded("levels")[1].right, views(1)[1] * np.uint16(257))
    assert_same(coded("alpha-16-bit")[1].right[..., 1], views(2, 16)[1][..., 1])
    assert np.abs(coded("max-error")[1].right - views(1)[1].astype(int)).max() == 3


def test_a_table_of_tiles_means_nothing_to_another_scheme():
    plain = path_of("valid", "residual-lossy-rgb-8").read_bytes()
    data = with_sections(plain, tiles=b"\1")
    assert_same(stereocodec.decode_view(data, "right"), stereocodec.decode(plain).right)
    assert stereocodec.info(data)["tile"] is None


@pytest.mark.parametrize("options", [{"quality": 40}, {"lossless": True, "effort": "fast"}])
def test_threads_change_neither_bytes_nor_pixels(options):
    files = {stereocodec.encode(*views(2), tile=128, threads=n, **options) for n in (1, 2, 13)}
    (data,) = files
    pairs = [stereocodec.decode(data, threads=threads) for threads in (1, 2, 13)]
    assert len({pair.left.tobytes() + pair.right.tobytes() for pair in pairs}) == 1


@pytest.mark.parametrize(("side", "tiles"), [("left", [[0], []]), ("right", [[0, 1, 3, 4], [0]])])
def test_a_region_reads_only_its_own_tiles(side, tiles):
    contents, read = container.unpack(coded("filtered")[0]), set()
    padding = {"unknown_238": bytes(4096)}  # so much is read for the header
    data = container.pack(contents.header, padding | dict(contents.sections))

    class Watched(io.BytesIO):
        def read(self, size):
            read.update(range(self.tell(), self.tell() + size))
            return super().read(size)

    stereocodec.decode_view(Watched(data), side, (30, 30, 40, 40))
    assert [
        [tile for tile, place in enumerate(places) if not read.isdisjoint(place)]
        for places in places_of_tiles(data)
    ] == tiles


def test_rate_targets_are_met():
    assert 0.97 * 0.5 <= stereocodec.info(fast(*views(1), bpp=0.5))["bpp"] <= 0.5
    pair = stereocodec.decode(fast(*views(1), psnr=38))
    assert 38 <= psnr(views(1), [pair.left, pair.right]) <= 38.15


def test_each_tile_is_as_good_as_its_place_in_a_file_without_tiles():
    whole = stereocodec.decode(stereocodec.encode(*views(), effort="fast"))
    for side, original in zip(SIDES, views(), strict=True):
        for tile in TILES:
            tiled, plain = (
                psnr(original[tile.slices], getattr(pair, side)[tile.slices])
                for pair in (coded("fast")[1], whole)
            )
            # The slivers at the picture's edge are mostly border, and differ by about 0.5 dB.
            assert tiled == pytest.approx(plain, abs=0.2 if tile.area == 128**2 else 1)


def test_a_seam_is_no_rougher_than_its_surroundings():
    rows, columns = np.indices((HEIGHT, WIDTH))
    sky = np.rint(30_000 + 3000 * np.sin(rows / 50) * np.cos(columns / 70)).astype(np.uint16)
    errors = stereocodec.decode(fast(sky, sky, quality=20)).left - sky.astype(float)
    for jumps in (np.abs(np.diff(each)).mean(axis=0) for each in (errors, errors.T)):
        assert jumps[127] < 1.25 * jumps[119:136].mean()


@pytest.mark.parametrize("kind", ["filtered", "lossless", "alone"])
@pytest.mark.parametrize(("view", "tile"), [(0, 0), (0, 5), (1, 1)])
def test_a_flipped_bit_costs_its_tile_and_those_that_refer_to_it(kind, view, tile):
    data, pair = coded(kind)
    data = flipped(data, places_of_tiles(data)[view][tile][0])
    with pytest.raises(DamagedFileError, match=f"'{SIDES[view]}' is damaged"):
        stereocodec.decode(data)
    with pytest.raises(DamagedFileError, match=f"'{SIDES[view]}' is damaged in its tile {tile}"):
        stereocodec.decode(data, region=TILES[tile])

    saved = stereocodec.salvage(data)
    assert saved.lost_left == ((TILES[tile],) if view == 0 else ())
    if view == 1 or kind == "alone":
        assert saved.lost_right == ((TILES[tile],) if view == 1 else ())
    else:
        near = [each for each in TILES if (each & TILES[tile].widened(32)).area]
        assert {TILES[tile]} <= set(saved.lost_right) <= set(near)
    for side, lost in zip(SIDES, (saved.lost_left, saved.lost_right), strict=True):
        is_intact = np.ones((HEIGHT, WIDTH), bool)
        for each in (Region(*each) for each in lost):
            assert (getattr(saved, side)[each.slices] == 128).all()
            is_intact[(each.widened(32) & Region.whole(HEIGHT, WIDTH)).slices] = False
        assert_same(getattr(saved, side)[is_intact], getattr(pair, side)[is_intact])


def test_a_region_of_a_damaged_file_is_exact_where_its_tiles_are_intact():
    data, pair = coded("filtered")
    data, region = flipped(data, places_of_tiles(data)[0][2][0]), Region(9, 9, 60, 60)
    assert_same(stereocodec.decode(data, region=region).right, pair.right[region.slices])


def test_a_copy_loses_the_same_tiles_in_both_views():
    data, _ = coded("copy")
    saved = stereocodec.salvage(flipped(data, places_of_tiles(data)[0][4][0]))
    assert saved.lost_left == saved.lost_right == (TILES[4],)
    assert_same(saved.right, saved.left)


def test_a_cut_file_gives_the_tiles_before_the_cut():
    data, pair = coded("lossless")
    left, right = places_of_tiles(data)
    saved = stereocodec.salvage(data[: right[4][-1]])
    assert (saved.lost_left, saved.lost_right) == ((), tuple(TILES[4:]))
    assert_same(saved.right[:128], pair.right[:128])
    assert stereocodec.salvage(data[: right[0][-1]]).right is None
    saved = stereocodec.salvage(data[: left[3].start])
    assert (saved.lost_left, saved.right) == (tuple(TILES[3:]), None)
    assert "cut short" in saved.damage
    assert_same(saved.left[:128], pair.left[:128])
    with pytest.raises(DamagedFileError, match="no view can be saved"):
        stereocodec.salvage(data[: left[0][-1]])


def test_no_flipped_bit_goes_unnoticed_or_changes_a_part_that_is_given():
    data = fast(*shifted_pair(2, 140, channels=1)[:2], quality=20)
    intact = stereocodec.decode_view(data, "left", (0, 0, 2, 9))
    for position in range(len(data)):
        with pytest.raises(StereoCodecError):
            stereocodec.decode(flipped(data, position))
        try:
            part = stereocodec.decode_view(flipped(data, position), "left", (0, 0, 2, 9))
            assert_same(part, intact)
        except DamagedFileError:
            pass


@pytest.mark.parametrize(
    "region",
    [(-1, 0, 5, 5), (0, 266, 5, 5), (150, 0, 1, 1), (3, 3, 0, 5), (9, 9, -2, -2), (0, 0, 2**70, 1)],
)
def test_a_region_outside_the_picture_is_refused(region):
    with pytest.raises(StereoCodecError, match="150 rows and 270 columns"):
        stereocodec.decode(coded("fast")[0], region=region)


@pytest.mark.parametrize("region", [(), (1, 2, 3), (0, 0, 1.5, 1), "0011", 5])
def test_a_region_of_another_form_is_refused(region):
    with pytest.raises(StereoCodecError, match="four whole numbers"):
        stereocodec.decode_view(coded("fast")[0], "left", region)


@pytest.mark.parametrize("view", ["both", "Left", 0, None])
def test_an_unknown_view_is_refused(view):
    with pytest.raises(StereoCodecError, match="'left' or 'right'"):
        stereocodec.decode_view(coded("fast")[0], view)


@pytest.mark.parametrize("tile", [0, -128, 100, 128.0, True, "128"])
def test_a_tile_of_another_size_is_refused(tile):
    with pytest.raises(StereoCodecError, match="multiple of 128"):
        stereocodec.encode(*views(1), tile=tile)


def test_a_tile_that_holds_the_picture_is_no_tile():
    small = shifted_pair(9, 128, channels=1)[:2]
    assert fast(*small) == stereocodec.encode(*small, effort="fast")
    assert stereocodec.info(fast(*small))["tile"] is None


def test_a_table_that_lies_is_refused_before_the_picture_is_allocated():
    data = with_header(coded("fast")[0], width=10_000, height=10_000)
    tracemalloc.start()
    try:
        with pytest.raises(DamagedFileError, match="'tiles'"):
            stereocodec.decode(data)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()
