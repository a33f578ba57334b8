"""Rules and times."""

import unicodedata
from pathlib import PurePosixPath

import pytest
from PIL import ExifTags, Image

from stereocodec.collection.measurements import telling_word
from stereocodec.collection.names import Pairing, match_views
from stereocodec.collection.times import pair_up


def by_rules(names, *rules):
    matches = match_views(map(PurePosixPath, names), rules)
    return sorted((str(match.left), str(match.right)) for match in matches)


def paired(folder, names, **pairing):
    matches, doubts = pair_up({PurePosixPath(n): folder / n for n in names}, Pairing(**pairing))
    return sorted((str(match.left), str(match.right)) for match in matches), " ".join(doubts)


@pytest.mark.parametrize("shots", [2, 12])
@pytest.mark.parametrize(
    "form", ["{shot:04}_{lens}.jpg", "s_{shot}_{lens}.jpg", "{lens}/{shot}.png"]
)
def test_a_rule_pairs_lenses_and_never_shots(form, shots):
    def names(lens):
        return [form.format(shot=shot + 1, lens=lens) for shot in range(shots)]

    everything = [name for lens in (1, 2, 3, 4) for name in names(lens)]
    first, second = (list(zip(names(lens), names(lens + 1), strict=True)) for lens in (1, 3))
    assert by_rules(everything, ("1", "2")) == sorted(first)
    assert by_rules(everything, ("1", "2"), ("3", "4")) == sorted(first + second)


def test_a_rule_pairs_masks_only_if_it_names_them():
    names = ["cam_00/a.png", "cam_02/a.png", "mask_00.png", "mask_02.png"]
    assert by_rules(names, ("00", "02")) == [tuple(names[:2])]
    assert by_rules(names, ("mask_00", "mask_02")) == [tuple(names[2:])]


def test_a_typed_word_pairs_the_names_of_a_mac():
    names = tuple(unicodedata.normalize("NFD", name) for name in ("vänster.png", "höger.png"))
    assert by_rules(names, ("vänster", "höger")) == [names]


@pytest.mark.parametrize("offset", [0, 3600])
@pytest.mark.parametrize("form", ["{}.{:06}", "{}{:06}000", "frame_{}_{:06}"])
def test_stamps_pair_across_dropped_frames_and_a_constant(tmp_path, form, offset):
    def name(side, frame, lag):
        stamp = divmod(1_700_000_000 * 10**6 + 33_333 * frame + lag, 10**6)
        return f"{side}/{form.format(*stamp)}.png"

    lefts = {frame: name("left", frame, 0) for frame in range(40) if frame not in (7, 20)}
    frames = (frame for frame in range(1, 41) if frame not in (7, 30))
    rights = {frame: name("right", frame, offset * 10**6 + 14 + frame % 5) for frame in frames}
    names = [*lefts.values(), *rights.values()]
    assert "--pair-by time" in paired(tmp_path, names)[1]
    found, remarks = paired(tmp_path, names, by_time=True)
    if offset:  # at a steady rate, only the dropped frames can tell it, and the user is told
        assert "clock is taken to be +3600" in remarks and len(found) >= 36
    else:
        assert found == [(lefts[frame], rights[frame]) for frame in lefts if frame in rights]


def shoot(folder, camera, minutes, late=0):
    (folder / camera).mkdir()
    for number, minute in enumerate(minutes):
        exif, time = Image.Exif(), f"2020:05:01 12:{minute + late:02}:00"
        exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = time
        Image.new("L", (8, 8)).save(folder / camera / f"{number}.jpg", exif=exif)
    return [f"{camera}/{number}.jpg" for number in range(len(minutes))]


@pytest.mark.parametrize("late", [0, 4])
def test_a_twin_rig_that_missed_a_shot_is_doubted_and_paired_by_time(tmp_path, late):
    left, right = shoot(tmp_path, "L", [0, 7, 9, 20]), shoot(tmp_path, "R", [0, 9, 20], late)
    assert "L/1.jpg and" in paired(tmp_path, left + right)[1]
    expected = list(zip([left[0], *left[2:]], right, strict=True))
    assert paired(tmp_path, left + right, by_time=True)[0] == expected


def test_of_two_pairs_one_may_contradict_the_other(tmp_path):
    names = shoot(tmp_path, "L", [0, 10]) + shoot(tmp_path, "R", [0, 20])
    assert "L/1.jpg and" in paired(tmp_path, names)[1]


def test_clocks_that_differ_by_a_constant_raise_no_doubt(tmp_path):
    names = shoot(tmp_path, "L", [0, 7, 9]) + shoot(tmp_path, "R", [0, 7, 9], late=2)
    assert paired(tmp_path, names) == (list(zip(names[:3], names[3:], strict=True)), "")


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("piano/disp0GT.png", "gt"),
        ("gtFine/ulm_labelIds.png", "label"),
        ("ground_truth/1.png", "truth"),
        ("DepthMaps/1.png", "depth"),
        ("data_scene_flow/training/flow_occ/1.png", "occ"),
        ("data_scene_flow/training/image_2/1.png", None),
        ("flowers/damask_display.png", None),
    ],
)
def test_whole_words_mark_a_measurement(name, word):
    assert telling_word(name) == word
