"""An archive over the years: listed, tidied, damaged and repaired."""

import os
import random
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import stereo_files as files
from archives import counts, hashes, listed, put, put_views, rot, run, tree
from forgery import with_sections
from PIL import Image

import stereocodec
from sicfile import container
from stereocodec.collection.archive.checksums import LIST, Checksums
from stereocodec.runtime.files import Draft

KEEP = "batch card -o archive --lossless --keep-others"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def put_pair(name, seed=0):
    """Its PNG is not compressed, so that a .sic file is smaller."""
    both = np.random.default_rng(seed).integers(0, 16, (16, 32), np.uint8).repeat(2, axis=0)
    put(name, files.saved(both, "PNG", compress_level=0))


@pytest.fixture
def archive():
    put_pair("card/day/a.pns")
    put("card/day/notes.txt", b"Venice, in the rain")
    run(KEEP)
    assert sorted(tree("archive")) == ["day/a.sic", "day/notes.txt"]


def verify(options, *keys, status=0):
    return counts(f"verify archive {options}", *keys, status=status)


def test_damaged_and_missing_files_are_named(archive):
    assert listed("archive") == hashes("archive") and verify("", "intact") == [2]
    rot("archive/day/notes.txt")
    Path("archive/day/a.sic").unlink()
    found = verify("", "intact", "damaged", "missing", status=1)
    assert found == [0, ["day/notes.txt"], ["day/a.sic"]]


@pytest.mark.parametrize("line", ["info archive", "restore archive -o back", "info archive/day"])
def test_others_see_a_rotten_copy_but_miss_no_file(archive, line):
    Path("archive/day/a.sic").unlink()
    run(line)
    rot("archive/day/notes.txt")
    assert "notes.txt: the file is damaged" in run(line, 1).stderr


@pytest.mark.parametrize("place", ["day", "moved"])
def test_nothing_blesses_a_rotten_copy(archive, place):
    rot("archive/day/notes.txt")
    assert "is a damaged copy" in run(KEEP, 1).stderr
    Path("archive/day").rename(f"archive/{place}")
    for _ in range(2):
        assert verify("--accept", "damaged", "missing", status=1) == [[f"{place}/notes.txt"], []]
    assert verify("--repair --against card", "repaired") == [[f"{place}/notes.txt"]]
    assert listed("archive") == hashes("archive")


@pytest.mark.parametrize("line", [KEEP, "verify archive --accept"])
def test_an_archive_without_a_list_gains_one(archive, line):
    whole = listed("archive")
    Path("archive", LIST).unlink()
    assert verify("", "intact", "unchecked") == [1, 1]
    assert "cannot be checked" in run("info archive").stderr
    assert "unchecked" in run("restore archive -o back").stderr
    run(line)
    assert listed("archive") == whole


def test_a_first_list_has_no_file_that_is_known_to_be_damaged(archive):
    Path("archive", LIST).unlink()
    rot("archive/day/notes.txt")
    rot("archive/day/a.sic")
    assert counts(KEEP, "failed", status=1) == [2] and not listed("archive")


def test_a_tidied_archive_holds_its_card_and_is_not_filled_again(archive):
    Path("archive/day").rename("archive/Venice")
    Path("archive/Venice/a.sic").rename("archive/bridge.sic")
    assert verify("--against card", "moved") == [["Venice/notes.txt", "bridge.sic"]]
    assert counts(KEEP, "skipped") == [2]
    verify("--accept")
    assert listed("archive") == hashes("archive") and len(tree("archive")) == 2


def test_a_second_card_may_take_the_name_of_a_moved_file(archive):
    Path("archive/day").rename("archive/Venice")
    put_pair("card/day/a.pns", seed=1)
    put("card/day/notes.txt", b"Rome")
    run(KEEP)
    assert listed("archive") == hashes("archive") and len(tree("archive")) == 4


def test_the_lists_of_archives_within_count_too():
    for seed, card in enumerate("ab"):
        put(f"{card}/DCIM/notes.txt", card.encode() * 9)
        put_pair(f"{card}/DCIM/1.pns", seed)
        run(f"batch {card} -o archive/{card} --lossless --keep-others")
        Path(f"archive/{card}/DCIM").rename(f"archive/album-{card}")
    run("restore archive -o back")
    assert sorted(tree("back")) == [f"album-{c}/{n}" for c in "ab" for n in ("1.pns", "notes.txt")]
    rot("archive/album-a/notes.txt")
    assert verify("", "damaged", "intact", status=1) == [["album-a/notes.txt"], 3]


@pytest.mark.parametrize("option", ["", "--quick"])
def test_the_last_line_says_whether_the_card_may_be_erased(archive, option):
    def last_line(status):
        return run(f"verify archive --against card {option}", status).stdout.splitlines()[-1]

    assert last_line(0).startswith("card may be erased")
    assert "1 byte for byte, 1 with exact samples" in last_line(0)
    put_pair("card/lossy.pns", seed=1)
    run("batch card -o archive")
    assert last_line(1).startswith("Do not erase card: the archive lacks 1 of 3")


def test_a_record_alone_does_not_hold_a_source(archive):
    put_pair("other.pns", seed=1)
    other = stereocodec.encode_file("other.pns", lossless=True, scheme="independent")
    record = container.unpack(tree("archive")["day/a.sic"]).sections["source"]
    put("archive/day/a.sic", with_sections(other, source=record))
    Path("archive", LIST).unlink()
    assert verify("--against card", "absent", status=1) == [["day/a.pns"]]


def test_exact_samples_hold_a_source_without_a_record_but_a_link_holds_nothing():
    views = put_views("card/l.png", "card/r.png")
    put("archive/old.sic", stereocodec.encode(*views, lossless=True, scheme="independent"))
    put("card/notes.txt", b"text")
    Path("archive/notes.txt").symlink_to("../card/notes.txt")
    found = verify("--against card", "held", "absent", status=1)
    assert found == [{"bytes": 0, "samples": 2}, ["notes.txt"]]


@pytest.mark.parametrize("has_list", [True, False])
def test_one_wrong_byte_is_repaired_and_two_are_left(archive, has_list):
    whole = tree("archive")
    if not has_list:
        Path("archive", LIST).unlink()
    for place in (0, 7, 40, -100, -1):
        rot("archive/day/a.sic", place)
        assert verify("--repair", "repaired") == [["day/a.sic"]] and tree("archive") == whole
    rot("archive/day/a.sic", -50)
    rot("archive/day/a.sic", -90)
    damaged = tree("archive")
    assert verify("--repair", "repaired", status=1) == [[]] and tree("archive") == damaged


def test_a_file_is_made_again_from_its_source_but_not_from_a_namesake():
    put_pair("card/a.pns")
    run(f"{KEEP} --effort fast")
    whole = tree("archive")
    put("archive/a.sic", bytes(99))
    put_pair("other/a.pns", seed=1)
    assert verify("--repair --against other", "repaired", status=1) == [[]]
    assert verify("--repair --against card", "repaired") == [["a.sic"]]
    assert tree("archive") == whole


def test_a_whole_file_in_the_place_of_another_is_damage_that_no_repair_destroys(archive):
    shutil.copy("archive/day/a.sic", "archive/spare.sic")
    run("verify archive --accept")
    put_pair("b.pns", seed=1)
    run("encode b.pns -o archive/day/a.sic --force")
    before = tree("archive")
    assert verify("--repair --against card", "damaged", status=1) == [["day/a.sic"]]
    assert tree("archive") == before


def test_a_wrong_digit_in_the_list_is_repaired(archive):
    text = Path("archive", LIST).read_text()
    Path("archive", LIST).write_text(("1" if text[0] == "0" else "0") + text[1:])
    assert verify("--repair", "repaired") == [["day/a.sic"]]
    assert listed("archive") == hashes("archive")


def test_a_half_copied_source_fails_each_time_and_then_makes_way():
    put_pair("card/a.pns")
    whole = tree("card")["a.pns"]
    for size in (300, 300, 600):
        put("card/a.pns", whole[:size])
        assert "copied instead" in run(KEEP, 1).stderr and tree("archive") == tree("card")
    put("card/a.pns", whole)
    run(KEEP)
    assert listed("archive") == hashes("archive") and list(tree("archive")) == ["a.sic"]


def test_a_broken_copy_of_an_older_archive_yields_its_name(archive):
    put("archive/day/a.pns", b"broken")
    run("restore archive -o back")
    assert tree("back")["day/a.copy.pns"] == b"broken"
    assert np.array_equal(Image.open("back/day/a.pns"), Image.open("card/day/a.pns"))


@pytest.mark.parametrize(
    ("old", "new", "left"),
    [("drive", "trip", "trip/image_02/data"), ("drive/data", "drive/x", "drive/x/image_02/data")],
)
def test_two_views_follow_their_file(old, new, left):
    put_views("set/drive/image_02/data/5.png", "set/drive/image_03/data/5.png")
    run("batch set -o archive")
    Path("archive", old).rename(f"archive/{new}")
    run("restore archive -o back")
    assert sorted(tree("back")) == [f"{left}/5.png", f"{left.replace('02', '03')}/5.png"]


def test_namesakes_in_one_album_both_come_back():
    for seed, name in enumerate(("bridge", "shot")):
        put_pair("shot.pns", seed)
        Path("album").mkdir(exist_ok=True)
        run(f"encode shot.pns --lossless -o album/{name}.sic")
    run("restore album -o back")
    assert sorted(tree("back")) == ["bridge.pns", "shot.pns"]
    assert np.array_equal(Image.open("back/shot.pns"), Image.open("shot.pns"))


def test_force_names_what_it_destroys_and_is_advised_where_that_is_nothing():
    put_pair("card/a.pns")
    assert "Lossy" in run("batch card -o archive").stdout
    assert "--force" in run(KEEP, 1).stderr
    assert counts(f"{KEEP} --force", "replaced") == [[]]
    put_pair("card/a.pns", seed=1)
    assert "--force" not in run(KEEP, 1).stderr
    said = run(f"{KEEP} --force").stderr
    assert "Replaced archive/a.sic, which held another a.pns with exact samples" in said
    assert Path("archive", LIST).read_text() == f"{hashes('archive')['a.sic']}  a.sic\n"
    assert "which was the original" in run("restore archive -o card --force").stderr


class Killed(BaseException):
    pass


def kill_at(step, patch):
    """From that change of the disk on, none succeeds: a killed process tidies nothing."""
    steps = iter(range(step))

    def mortal(action):
        def wrapped(*arguments, **keywords):
            if next(steps, None) is None:
                raise Killed
            return action(*arguments, **keywords)

        return wrapped

    for name in ("add", "remove", "tidy"):
        patch.setattr(Checksums, name, mortal(getattr(Checksums, name)))
    for name in ("write", "publish", "_discard"):
        patch.setattr(Draft, name, mortal(getattr(Draft, name)))


def content(path):
    return np.asarray(Image.open(path)).tobytes() if path.suffix == ".pns" else path.read_bytes()


@pytest.mark.parametrize("seed", range(6))
def test_any_history_leaves_every_source_restorable_or_named(seed, monkeypatch):
    dice, cards, has_moved = random.Random(seed), [], False
    Path("archive").mkdir()
    for step in range(10):
        action = dice.choice(["add", "add", "resume", "move", "move", "accept"]) if cards else "add"
        paths = sorted(p for p in Path("archive").rglob("[!.]*"))
        if action == "add":
            cards.append(f"card{step}")
            for number in dice.sample(range(4), 2):
                name = f"{cards[-1]}/{dice.choice('xy')}/{number}"
                put_pair(f"{name}.pns", seed=10 * step + number)
                put(f"{name}.txt", name.encode())
        if action in ("add", "resume"):
            line = f"batch {cards[-1] if action == 'add' else dice.choice(cards)} -o archive"
            with monkeypatch.context() as patch, suppress(Killed):
                kill_at(dice.randrange(40), patch)
                run(f"{line} --lossless --keep-others", None)
        elif action == "move" and paths:
            path, has_moved = dice.choice(paths), True
            new = f"new{step}{path.suffix}" if dice.random() < 0.5 else f"album{step}/{path.name}"
            os.renames(path, Path("archive", new))
        elif action == "accept" and paths:
            run("verify archive --accept")
            has_moved = False
        if not has_moved:
            assert listed("archive").items() <= hashes("archive").items()

    line = "batch {} -o archive --lossless --keep-others"
    named = "".join(run(line.format(card), None).stderr for card in cards)
    assert verify("", "damaged", "missing") == [[], []]
    run("restore archive -o back")
    restored = {content(path) for path in Path("back").rglob("*.*")}
    for card in cards:
        lost = [path for path in Path(card).rglob("*.*") if content(path) not in restored]
        assert all(str(path) in named for path in lost)
        (absent,) = verify(f"--against {card} --quick", "absent", status=int(bool(lost)))
        assert absent == sorted(path.relative_to(card).as_posix() for path in lost)
