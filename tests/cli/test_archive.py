"""From a tree to an archive with `batch`, and back with `restore`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import stereo_files as files
from archives import DATE, counts, hashes, listed, put, put_views, run, tree
from forgery import with_sections
from PIL import Image
from stereo_files import LEFT, RIGHT
from synthetic import texture

import stereocodec
from sicfile.source import Record, SourceFile


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def without_record(*views, **options):
    return stereocodec.encode(*views, scheme="independent", **options)


def recorded_as(*names, depth=0):
    sources = tuple(SourceFile(bytes([side]) * 8, name, DATE) for side, name in enumerate(names))
    record = Record(sources, "png,png" if names[1:] else "pns rl", True, depth)
    return with_sections(without_record(LEFT, RIGHT, lossless=True), source=record.pack())


def test_a_whole_tree_comes_back_with_its_names_and_dates():
    put_views("set/drive/image_02/data/5.png", "set/drive/image_03/data/5.png")
    put("set/drive/oxts/5.txt", b"49.0 8.4")
    put("set/.listing", b"hidden")
    put("set/flat.jpg", files.jpeg(LEFT))
    put("set/old.sic", without_record(LEFT, RIGHT))
    put(
        "set/card/A.MPO",
        files.saved(LEFT, "MPO", save_all=True, append_images=[Image.fromarray(RIGHT)]),
    )
    Path("set/empty").mkdir()
    batch = "batch set -o archive --lossless --keep-others --verify --effort fast"
    assert counts(batch, "encoded", "copied", "failed") == [2, 4, 0]
    assert counts(batch, "encoded", "copied", "skipped") == [0, 0, 6]

    summary = run("restore archive -o back").stdout
    assert "6 restored" in summary and "5 byte for byte, 1 with exact samples" in summary
    before, after = tree("set"), tree("back")
    assert before.keys() == after.keys() and Path("back/empty").is_dir()
    for name in before:
        assert Path("back", name).stat().st_mtime_ns == DATE
        if "image_0" in name:
            assert np.array_equal(Image.open(f"set/{name}"), Image.open(f"back/{name}"))
        else:
            assert before[name] == after[name]


def test_restore_resumes_and_overwrites_only_by_force():
    put_views("set/a_L.png", "set/a_R.png")
    put("set/b.mpo", files.mpo())
    run("batch set -o archive")
    run("restore archive -o back")
    whole, keys = tree("back"), ("restored", "skipped", "failed")
    Path("back/a_R.png").unlink()
    assert counts("restore archive -o back", *keys) == [1, 1, 0]
    put("back/b.mpo", b"my own")
    assert counts("restore archive -o back", *keys, status=1) == [0, 1, 1]
    assert tree("back")["b.mpo"] == b"my own"
    run("restore archive -o back --force")
    assert tree("back") == whole


def test_a_damaged_file_stops_no_other_with_jobs_too():
    put("archive/cut.sic", recorded_as("cut.pns")[:-9])
    put("archive/whole.sic", recorded_as("whole.pns"))
    assert "cut.sic: the file is cut short" in run("restore archive -o back -j 2", 1).stderr
    assert list(tree("back")) == ["whole.pns"]


@pytest.mark.parametrize("options", ["--layout tb", "--layout rl --swap"])
def test_a_picture_of_both_views_comes_back_in_its_layout(options):
    put("in/both.bmp", files.saved(LEFT, "BMP"))
    assert counts(f"encode in/both.bmp --lossless {options}", "restores") == ["samples"]
    run("restore in/both.sic")
    assert Image.open("both.bmp").format == "BMP" and np.array_equal(Image.open("both.bmp"), LEFT)


def test_a_file_without_a_record_gives_two_pngs_or_what_is_asked_for():
    put("old.sic", without_record(LEFT, RIGHT, lossless=True))
    run("restore old.sic -o back")
    assert "as an approximation" in run("restore old.sic -o back --as jps").stdout
    assert sorted(tree("back")) == ["old.jps", "old_left.png", "old_right.png"]
    assert np.array_equal(Image.open("back/old_right.png"), RIGHT)
    assert files.shows(stereocodec.read("back/old.jps"))


def test_equal_base_names_keep_the_folders_that_tell_them_apart():
    put_views("a/cam0/x/3.png", "a/cam1/x/3.png")
    data = stereocodec.encode_file("a/cam0/x/3.png", "a/cam1/x/3.png", scheme="independent")
    assert list(stereocodec.restore(data)) == ["cam0/x/3.png", "cam1/x/3.png"]


def test_strip_leaves_out_the_names_and_the_date():
    put("private.mpo", files.mpo())
    data = stereocodec.encode_file("private.mpo", strip=True, scheme="independent")
    assert stereocodec.info(data)["source"] == {"names": [], "format": "mpo", "modified": []}
    assert b"private" not in data and list(stereocodec.restore(data)) == ["pair.mpo"]


@pytest.mark.parametrize(
    "name", ["../up.pns", "a/../../up.pns", "{here}/up.pns", "..\\up.pns", "C:up.pns", "..", "a\0b"]
)
def test_a_recorded_name_stays_within_the_output_folder(name, tmp_path):
    put("a.sic", recorded_as(name.format(here=tmp_path), depth=9))
    assert "is no safe path" in run("restore a.sic -o deep/back").stderr
    (written,) = tree(".").keys() - {"a.sic"}
    assert written.startswith("deep/back/") and not {"\\", ":"} & {*written}


@pytest.mark.parametrize("name", ["door/a.pns", "link.pns"])
def test_a_link_does_not_lead_out_even_by_force(name, tmp_path):
    Path("outside").mkdir()
    put("a.sic", recorded_as(name))
    Path("back").mkdir()
    Path("back/door").symlink_to(tmp_path / "outside")
    Path("back/link.pns").symlink_to(tmp_path / "outside/a.pns")
    assert "a link leads it out" in run("restore a.sic -o back --force", 1).stderr
    assert not tree("outside")


def test_force_replaces_neither_an_input_nor_a_file_of_the_same_run():
    put("a.sic", recorded_as("a.sic"))
    assert "is an input too" in run("restore a.sic --force", 1).stderr
    put("b.sic", recorded_as("x.png", "y.png"))
    put("c.sic", recorded_as("y.png", "x.png"))
    assert "comes from b.sic too" in run("restore b.sic c.sic --force", 1).stderr


def test_a_second_card_with_the_same_names_is_not_taken_for_done():
    put("first/HNI_0001.MPO", files.mpo())
    put("second/HNI_0001.MPO", files.mpo((RIGHT, LEFT)))
    run("batch first -o archive")
    before = tree("archive")
    said = run("batch second -o archive", 1).stderr
    assert "second/HNI_0001.MPO" in said and "archive/HNI_0001.sic" in said
    assert tree("archive") == before


def test_a_later_camera_gets_its_name_and_the_first_keeps_its_own():
    put_views("set/image_02/4.png", "set/image_03/4.png")
    run("batch set -o archive")
    first = tree("archive")
    put_views("set/image_00/4.png", "set/image_01/4.png", channels=1)
    assert counts("batch set -o archive", "encoded", "skipped") == [1, 1]
    assert tree("archive").items() > first.items()
    assert sorted(tree("archive")) == ["4.image_00.sic", "4.sic"]


@pytest.mark.parametrize("names", [("4.sic",), ("4.png.sic", "4.png-2.sic")])
def test_an_output_without_a_record_is_known_by_its_pixels(names):
    colour = put_views("set/image_2/4.png", "set/image_3/4.png")
    grey = put_views("set/image_0/4.png", "set/image_1/4.png", channels=1, seed=5)
    for name, views in zip(names, (colour, grey), strict=False):
        put(f"archive/{name}", without_record(*views))
    before = tree("archive")
    assert counts("batch set -o archive --verify", "skipped", "failed") == [len(names), 0]
    assert tree("archive").items() >= before.items()
    assert set(tree("archive")) == {*names, "4.image_0.sic" if len(names) == 1 else names[0]}


def test_a_layout_spares_the_flat_twin_of_a_stereo_file():
    put("card/HNI_0002.MPO", files.mpo())
    put("card/hni_0002.jpg", files.jpeg(LEFT))
    put("card/stacked.png", files.raw_png(LEFT))
    run("batch card -o archive --layout tb")
    assert sorted(tree("archive")) == ["HNI_0002.sic", "stacked.sic"]


def test_a_rule_pairs_what_no_convention_does():
    left, _ = put_views("set/1/10.png", "set/2/10.png")
    assert "--pair" in run("batch set -o archive", 1).stderr
    run("batch set -o archive --pair 1 2 --lossless")
    assert np.array_equal(stereocodec.decode(tree("archive")["10.sic"]).left, left)


def test_a_dry_run_tells_and_writes_nothing():
    put("card/a.mpo", files.mpo())
    put("card/notes.txt", b"text")
    result = run("batch card -o archive --keep-others --dry-run")
    assert "Would encode card/a.mpo as archive/a.sic" in result.stderr
    assert "Would copy card/notes.txt" in result.stderr
    assert "1 to be encoded" in result.stdout and not Path("archive").exists()


def test_notices_come_once_for_each_kind_with_a_count():
    for name in "abc":
        put(f"card/{name}.mpo", files.mpo() + name.encode() * 99)
    (line,) = run("batch card -o archive").stderr.splitlines()
    assert line.startswith("Notice for 3 files, such as card/a.mpo: left out the data after")


def test_a_lossless_batch_says_what_it_cannot_give_back():
    put("card/squeezed.png", files.raw_png(LEFT))
    said = run("batch card -o archive --lossless --layout lr-half").stderr
    assert "card/squeezed.png: the views are exact, but restore can only approximate" in said


@pytest.mark.parametrize(("option", "stored"), [("", "small.jps"), ("--strip", "small.sic")])
def test_a_source_that_would_grow_is_copied_unless_it_is_to_be_stripped(option, stored):
    put("card/small.jps", files.saved(texture(64, 96), "JPEG", quality=20))
    run(f"batch card -o archive --lossless --keep-others {option}")
    assert list(tree("archive")) == [stored]


def test_a_source_that_cannot_be_encoded_is_copied_and_still_a_failure():
    put("card/cut.mpo", files.mpo()[:900])
    assert "copied instead" in run("batch card -o archive --keep-others", 1).stderr
    assert tree("archive") == tree("card")


def test_a_part_of_an_archive_is_restored_in_its_place():
    put_views("set/day/left/1.png", "set/day/right/1.png")
    put("set/day/calib.txt", b"1")
    run("batch set -o archive --keep-others")
    shutil.move("archive", "moved")
    run("restore moved/day -o back")
    assert tree("back").keys() == tree("set").keys()


def is_lossless(name):
    return stereocodec.info(Path(name).read_bytes())["lossless"]


def test_measurements_stay_exact_and_patterns_overrule():
    for folder in ("rgb", "thermal", "old/x", "disp", "depth_of_field"):
        put_views(f"set/{folder}/a_L.png", f"set/{folder}/a_R.png")
    options = "--exact thermal/* --exclude old --lossy depth_of* --exact thermo/*"
    result = run(f"batch set -o out {options}")
    exact = {name.split("/")[0]: is_lossless(f"out/{name}") for name in tree("out")}
    assert exact == {"rgb": False, "thermal": True, "disp": True, "depth_of_field": False}
    assert "--lossy GLOB" in result.stderr and "thermo/* matches no file" in result.stderr
    assert "2 files excluded" in result.stdout


def test_the_numbers_of_a_palette_come_back():
    for side in "LR":
        Path("set").mkdir(exist_ok=True)
        Image.fromarray(LEFT).quantize(9).save(f"set/a_{side}.png")
    assert "palette" in run("batch set -o out").stderr and is_lossless("out/a.sic")
    run("batch set -o archive --keep-others")
    assert tree("archive") == tree("set")


def test_what_an_earlier_run_paired_or_coded_otherwise_is_skipped_with_a_notice():
    put_views("set/disp/left.png", "set/disp/right.png")
    put_views("set/cam0/im0.png", "set/cam1/im0.png")
    put_views("set/cam0/im1.png", "set/cam1/im1.png", seed=2)
    run("batch set -o out --lossy disp/* --pair im0 im1")
    before, result = tree("out"), run("batch set -o out --verify")
    assert "0 encoded, 3 skipped" in result.stdout and tree("out") == before
    assert "would not make" in result.stderr and "looks like a measurement" in result.stderr
    assert "it is lossy" in run("batch set -o out --exact disp/*", 1).stderr


def test_a_file_with_a_looser_bound_does_not_count():
    put_views("set/a_L.png", "set/a_R.png")
    run("batch set -o out --max-error 3 --verify")
    assert "no sample off by more than 3" in run("info out/a.sic").stdout
    assert counts("batch set -o out --max-error 4", "skipped") == [1]
    assert "within 2" in run("batch set -o out --max-error 2", 1).stderr


def test_what_is_left_behind_is_counted():
    put_views("card/a_L.png", "card/a_R.png")
    put("card/film.avi", b"RIFF")
    assert "1 file left behind, such as card/film.avi" in run("batch card -o out").stdout
    assert counts("batch card -o card", "left_behind", "skipped") == [1, 0]
    assert counts("batch card -o card --force", "left_behind", "failed") == [1, 0]


def test_a_source_that_no_file_gives_back_is_copied_without_being_encoded(monkeypatch):
    put("card/a_L.avif", files.saved(LEFT, "AVIF"))
    put("card/a_R.avif", files.saved(RIGHT, "AVIF"))
    monkeypatch.delattr("stereocodec.source.encode.Encoder")
    for expected in ([1, 0], [0, 1]):
        line = "batch card -o archive --lossless --keep-others"
        assert counts(line, "copied", "skipped") == expected


def test_a_lossy_file_that_is_larger_than_the_exact_one_gets_a_warning():
    put("a.jps", files.saved(texture(64, 96), "JPEG", quality=30))
    assert "--lossless" in run("encode a.jps -q 100 --effort fast").stderr
    assert not run("encode a.jps -q 0 --effort fast --force").stderr


def test_a_private_photo_stays_private():
    put("card/a.mpo", files.mpo())
    Path("card/a.mpo").chmod(0o600)
    run("batch card -o archive")
    run("restore archive -o back")
    assert [Path(name).stat().st_mode & 0o77 for name in ("archive/a.sic", "back/a.mpo")] == [0, 0]


def test_odd_names_come_back():
    for name in ("d.mpo", "d.sic/in.mpo", "x\\y/a.mpo", "x\\y/note", "old/.stereocodec.sha256"):
        put(f"card/{name}", files.mpo())
    run("batch card -o archive --keep-others")
    run("restore archive -o back")
    assert tree("back").keys() == tree("card").keys() and listed("archive") == hashes("archive")
    assert Path("back/old/.stereocodec.sha256").read_bytes() == files.mpo()


def test_a_name_of_too_many_folders_is_shortened():
    put("a.sic", recorded_as("a/" * 1500 + "a.pns"))
    assert counts("restore a.sic -o back", "restored") == [1]


def test_info_takes_files_and_folders_and_names_the_damaged():
    put("archive/a.sic", recorded_as("a.pns"))
    put("archive/deep/cut.sic", recorded_as("b.pns")[:-1])
    put("old.sic", without_record(LEFT, RIGHT))
    result = run("info archive old.sic", 1)
    assert "restores a.pns with exact samples" in result.stdout and "2 intact" in result.stdout
    assert "cut.sic" in result.stderr
    rows = json.loads(run("info archive/a.sic old.sic --json").stdout)
    assert [row["restores"] for row in rows] == ["samples", "approximation"]


def test_a_dash_is_a_pipe_for_each_command():
    data = run("encode - -o -", input=files.mpo()).stdout_bytes
    assert stereocodec.info(data)["source"]["names"] == []
    assert "32×24" in run("info -", input=data).stdout
    run("decode - -o a.jps", input=data)
    put("b.mpo", run("restore - -o -", input=data).stdout_bytes)
    assert sorted(tree(".")) == ["a.jps", "b.mpo"]
    assert all(stereocodec.read(name).right.shape == RIGHT.shape for name in tree("."))


def test_decode_writes_to_a_pipe():
    put("a.sic", without_record(LEFT, RIGHT, lossless=True))
    put("both.png", run("decode a.sic -o - --layout tb").stdout_bytes)
    assert np.array_equal(Image.open("both.png"), np.vstack([LEFT, RIGHT]))
