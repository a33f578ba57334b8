"""The command export, and the options that decode shares with it."""

import io
import json
import os
from pathlib import Path

import numpy as np
import pytest
import stereo_files as files
from click.testing import CliRunner
from PIL import Image
from stereo_files import LEFT, RIGHT
from synthetic import texture

import stereocodec
from stereocodec.cli import program
from stereocodec.collection import export

MPO = files.mpo()
OTHER_MPO = files.mpo((RIGHT, LEFT))
DATE = 1_300_000_000


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put("card/Venice/a.mpo", MPO)
    os.utime("card/Venice/a.mpo", (DATE, DATE))


def put(name, data):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(data)


def coded(left=LEFT, right=RIGHT):
    return stereocodec.encode(left, right, lossless=True, scheme="independent")


def run(line, status=0):
    result = CliRunner().invoke(program, line.split(" "), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def counts(line, status=0):
    result = json.loads(run(f"{line} --json", status).stdout)
    return result["exported"], result["skipped"], result["failed"]


def tree(folder):
    paths = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_coded_files_and_pairs_become_a_folder_of_the_same_shape():
    put("card/b.sic", coded())
    put("card/c_L.png", files.saved(LEFT, "PNG"))
    put("card/c_R.png", files.saved(RIGHT, "PNG"))
    put("card/film.avi", bytes(9))
    assert counts("export card -o tv --as jpg --fit 32x32") == (3, 0, 0)
    sizes = {name: Image.open(io.BytesIO(data)).size for name, data in tree("tv").items()}
    assert sizes == dict.fromkeys(["Venice/a.jpg", "b.jpg", "c.jpg"], (32, 12))


@pytest.mark.parametrize("root", ["card", "archive"])
def test_an_exact_source_is_given_as_it_is_unless_something_must_change(root):
    put(
        "archive/Venice/a.sic",
        stereocodec.encode_file("card/Venice/a.mpo", lossless=True, effort="fast"),
    )
    run(f"export {root} -o tv --as mpo --fit 32x24")
    assert tree("tv") == {"Venice/a.mpo": MPO}
    assert Path("tv/Venice/a.mpo").stat().st_mtime == DATE
    for option in ("--fit 31x24", "--strip", "-q 90", "--converge 2", "--swap"):
        run(f"export {root} -o tv --as mpo --force {option}")
        assert tree("tv")["Venice/a.mpo"] != MPO
    assert files.shows(stereocodec.read("tv/Venice/a.mpo"), RIGHT, LEFT)


def test_a_second_run_decodes_only_what_is_missing(monkeypatch):
    put("card/b.mpo", OTHER_MPO)
    run("export card -o tv --as jpg")
    before, decoded, real = tree("tv"), [], export.export_source
    monkeypatch.setattr(export, "export_source", lambda *a: decoded.extend(a[0]) or real(*a))
    Path("tv/b.jpg").unlink()
    assert counts("export card -o tv --as jpg") == (1, 1, 0)
    assert decoded == [Path("card/b.mpo")] and tree("tv") == before


def test_a_run_resumes_after_its_ledger_was_cut():
    run("export card -o tv --as jpg")
    ledger = Path("tv/.stereocodec.export")
    ledger.write_bytes(ledger.read_bytes()[:-9])
    assert counts("export card -o tv --as jpg") == (0, 1, 0)
    assert "other options" in run("export card -o tv --as jpg --swap", 1).stderr


@pytest.mark.parametrize("changed", ["card/Venice/a.mpo", "tv/Venice/a.jpg"])
def test_only_force_replaces_a_file_that_differs(changed):
    run("export card -o tv --as jpg")
    put(changed, OTHER_MPO)
    before = tree("tv")
    assert "is in the way" in run("export card -o tv --as jpg", 1).stderr
    assert tree("tv") == before
    assert counts("export card -o tv --as jpg --force") == (1, 0, 0)
    assert tree("tv") != before


def test_sources_of_one_name_are_told_apart_and_files_keep_their_names():
    run("export card -o tv --as png")
    before = tree("tv")
    put("card/Venice/A.sic", coded(RIGHT, LEFT))
    assert counts("export card -o tv --as png") == (1, 1, 0)
    assert tree("tv").keys() == {"Venice/a.png", "Venice/A.sic.png"}
    assert tree("tv").items() >= before.items()


def test_not_even_force_replaces_an_input():
    assert (
        "is an input too"
        in run("export card/Venice/a.mpo -o card/Venice --as mpo --swap -f", 1).stderr
    )
    assert tree("card") == {"Venice/a.mpo": MPO}


def test_a_bad_file_stops_no_other():
    put("card/b.sic", coded()[:-9])
    put("one.png", files.saved(LEFT, "PNG"))
    result = json.loads(run("export card one.png -o tv --as jpg --json", 1).stdout)
    assert [each.split(":")[0] for each in result["failures"]] == [
        "one.png",
        str(Path("card/b.sic")),
    ]
    assert list(tree("tv")) == ["card/Venice/a.jpg"]


def test_a_picture_of_both_views_needs_its_layout():
    put("wide/a.png", files.saved(np.hstack([RIGHT, LEFT]), "PNG"))
    assert "--source-layout" in run("export wide -o tv --as mpo", 1).stderr
    run("export wide -o tv --as mpo --source-layout rl")
    assert files.shows(stereocodec.read("tv/a.mpo"))


def test_the_remedies_that_errors_name_are_options_of_export():
    put("card/b.mpo", files.mpo((LEFT, RIGHT[:20])))
    put("card/c.mpo", files.jpeg(LEFT))
    said = run("export card -o tv --as mpo", 1).stderr
    assert "--crop keeps" in said and "or --source-layout lr" in said
    run("export card -o tv --as mpo --crop --force", 1)
    assert files.shows(stereocodec.read("tv/b.mpo"), LEFT[:20], RIGHT[:20])
    assert tree("tv")["Venice/a.mpo"] == MPO


def test_jobs_write_the_same_files():
    run("export card -o one --as jpg --fit 20x20")
    run("export card -o two --as jpg --fit 20x20 --jobs 2")
    assert tree("one") == tree("two") != {}


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--as doc", "must end in one of"),
        ("--as mpo --layout lr", "leave out --layout"),
        ("--as jpg --fit 0x9", "no size such as"),
        ("--as jpg --fit 1x9", "no room for both views"),
        ("--as jpg --converge near", "neither auto nor"),
        ("--as heic --fov 60", "--fov needs --layout stereo"),
        ("--as heic --layout stereo --fov 180", "under 180"),
        ("--as heic --layout stereo --baseline nan", "not a number"),
        ("--as jpg --baseline 65", "--baseline needs"),
        ("--as jpg -o card", "another folder"),
    ],
)
def test_wrong_usage_is_refused_before_anything_is_made(options, cause):
    assert cause in run(f"export card -o tv {options}", 2).stderr
    assert not Path("tv").exists()


def test_decode_takes_the_same_options():
    scene = texture(48, 70)
    put("a.sic", coded(scene[:, 6:], scene[:, :64]))
    options = "--layout tb --swap --converge auto --fit 29x99 --strip"
    run(f"decode a.sic -o a.png {options}")
    run(f"export a.sic -o tv --as png {options}")
    assert tree("tv") == {"a.png": Path("a.png").read_bytes()}
    top, bottom = np.split(np.asarray(Image.open("a.png")), 2)
    assert top.shape == (24, 29, 3) and np.array_equal(top, bottom)


@pytest.mark.parametrize("sources", ["a.sic b.sic", "a.sic b.sic c.sic", "card"])
def test_decode_of_several_files_points_to_export(sources):
    assert "export takes several" in run(f"decode {sources} -o out --layout anaglyph", 2).stderr
