import numpy as np

from stereocodec.region import Region


def test_parts_cover_each_pixel_once_and_keep_within_the_size():
    region, covered = Region(3, 5, 100, 37), np.zeros((110, 50), int)
    parts = region.cut(32, 36)
    for part in parts:
        covered[part.slices] += 1
    assert covered.sum() == region.area and (covered[region.slices] == 1).all()
    assert {part.shape for part in parts} == {(25, 18), (25, 19)}


def test_regions_that_do_not_meet_share_nothing():
    assert Region(0, 0, 10, 10) & Region(8, 4, 10, 3) == Region(8, 4, 2, 3)
    assert (Region(0, 0, 10, 10) & Region(20, 20, 5, 5)).area == 0


def test_a_region_indexes_an_array_of_a_wider_one():
    picture, inner = np.arange(2 * 20 * 30).reshape(2, 20, 30), Region(6, 9, 4, 5)
    outer = inner.widened(3)
    held = picture[:, *outer.slices]
    assert np.array_equal(held[inner.within(outer)], picture[:, 6:10, 9:14])


def test_a_halved_region_covers_every_pixel_of_the_whole_one():
    assert Region(3, 4, 2, 4).halved() == Region(1, 2, 2, 2)
    assert Region(0, 0, 129, 1).halved(7) == Region(0, 0, 2, 1)


def test_squares_are_cut_off_at_the_edges():
    assert Region(0, 0, 5, 3).squares(4) == [Region(0, 0, 4, 3), Region(4, 0, 1, 3)]
