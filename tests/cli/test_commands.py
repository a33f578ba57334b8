"""The commands encode, decode, truncate, info and interpolate, as a user runs them."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from forgery import damaged, forge, with_sections
from PIL import Image
from synthetic import layered_pair, psnr

import stereocodec
from stereocodec import Metadata, StereoPair, formats
from stereocodec.cli import program
from stereocodec.schemes import load_scheme

SCENE = layered_pair(48, 64)
ENCODE = "encode left.png right.png -o pair.sic"
QUICKLY = "--scheme independent"  # where the scheme is not the subject


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(SCENE.left).save("left.png")
    Image.fromarray(SCENE.right).save("right.png")


def run(line, status=0):
    result = CliRunner().invoke(program, line.split(" "), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def summary_of(line):
    return json.loads(run(f"{line} --json").stdout)


def pixels(name):
    with Image.open(name) as image:
        return np.asarray(image)


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_encode_reports_the_real_size_and_the_decoded_psnr():
    summary = summary_of(f"{ENCODE} -q 60")
    run("decode pair.sic -o a.png b.png")
    assert summary["bytes"] == Path("pair.sic").stat().st_size
    assert summary["psnr"] == pytest.approx(psnr(SCENE[:2], (pixels("a.png"), pixels("b.png"))))
    assert summary["psnr_right"] == pytest.approx(psnr(SCENE.right, pixels("b.png")))
    assert summary_of("info pair.sic").items() <= summary.items()
    sizes = {section["name"]: section["bytes"] for section in summary["sections"]}
    assert summary["maps"]["disparities"]["coded_bits"] == 8 * sizes["disparities"]
    assert summary["maps"]["disparities"]["entropy_bits"] > 0


def test_encode_shows_the_estimate_beside_the_real_bits():
    assert "bits; entropy estimate" in run(ENCODE).stdout


def test_lossless_has_no_psnr_and_comes_back_exactly():
    summary = summary_of(f"{ENCODE} --lossless")
    assert (summary["lossless"], summary["psnr"]) == (True, None)
    run("decode -o a.png b.png pair.sic")
    assert np.array_equal(pixels("b.png"), SCENE.right)


def test_the_command_writes_what_the_function_returns():
    run(f"{ENCODE} --scheme vls --disparity bma --block 6 --range -2 9 --precision 2 --threads 1")
    search = {"disparity": "bma", "block": 6, "range": (-2, 9), "precision": 2}
    data = files()["pair.sic"]
    assert data == stereocodec.encode_file("left.png", "right.png", scheme="vls", **search)
    assert with_sections(data, source=None) == stereocodec.encode(
        *SCENE[:2], scheme="vls", **search
    )


def test_a_users_map_is_read_from_its_file():
    np.save("map.npy", SCENE.dx)
    run(f"{ENCODE} --disparity map.npy")
    without_record = with_sections(files()["pair.sic"], source=None)
    assert without_record == stereocodec.encode(*SCENE[:2], disparity=SCENE.dx)


def test_a_stereo_file_is_encoded_beside_itself_with_its_metadata():
    stereocodec.write(StereoPair(*SCENE[:2], right_metadata=Metadata(xmp=b"<r/>")), "photo.mpo")
    assert "larger than its JPEG source" in run(f"encode photo.mpo --lossless {QUICKLY}").stderr
    run("decode photo.sic -o again.mpo")
    assert stereocodec.read("again.mpo").right_metadata.xmp == b"<r/>"
    run(f"encode photo.mpo --strip --force {QUICKLY}")
    assert stereocodec.decode(files()["photo.sic"]).right_metadata == Metadata()


def test_layout_and_swap_reach_the_reader_and_the_writer():
    Image.fromarray(np.hstack(SCENE[:2])).save("both.png")
    run(f"encode both.png --layout lr --swap --lossless {QUICKLY}")
    run("decode both.sic -o stacked.png --layout tb")
    assert np.array_equal(pixels("stacked.png"), np.vstack([SCENE.right, SCENE.left]))


def test_unused_top_bits_lower_the_depth_unless_it_is_given():
    deep = layered_pair(20, 20, channels=1, bit_depth=12)
    Image.fromarray(deep.left).save("left.png")
    Image.fromarray(deep.right).save("right.png")
    assert "the bit depth is 12" in run(f"{ENCODE} --lossless").stderr
    run("decode pair.sic -o a.png b.png")
    assert np.array_equal(pixels("a.png"), deep.left)
    assert summary_of(f"{ENCODE} --force --bit-depth 16 {QUICKLY}")["bit_depth"] == 16


def test_interpolate_takes_a_coded_pair_under_any_name():
    run(f"encode left.png right.png -o coded --lossless {QUICKLY}")
    run("interpolate coded -o middle.png --method discover --position 0.25")
    expected = stereocodec.interpolate(*SCENE[:2], 0.25, "discover")
    assert np.array_equal(pixels("middle.png"), expected)


def test_truncate_makes_a_smaller_valid_file():
    run(f"{ENCODE} --scheme vls --lossless")
    assert 0.97 <= summary_of("truncate pair.sic --bpp 1 -o small.sic")["bpp"] <= 1
    assert stereocodec.decode(files()["small.sic"]).left.shape == SCENE.left.shape


def test_a_warning_is_one_line_beside_clean_json():
    result = run(f"{ENCODE} --bpp 0.001 --json {QUICKLY}")
    assert result.stderr.splitlines()[-1].startswith("Warning: 0.001 bpp is out of")
    assert json.loads(result.stdout)["bpp"] > 0.001


def test_partial_saves_the_left_view_and_says_so():
    run(f"{ENCODE} --lossless")
    Path("pair.sic").write_bytes(damaged(files()["pair.sic"], "right"))
    assert "--partial" in run("decode pair.sic -o a.png b.png", status=1).stderr
    assert "only the left view" in run("decode pair.sic -o a.png b.png --partial").stderr
    assert np.array_equal(pixels("a.png"), SCENE.left)
    assert "b.png" not in files()


def test_a_lone_left_view_gets_the_quality_asked_for_but_no_stereo_format():
    run(f"{ENCODE} {QUICKLY}")
    Path("pair.sic").write_bytes(damaged(files()["pair.sic"], "right"))
    for quality in (10, 90):
        run(f"decode pair.sic -o {quality}.jpg --partial -q {quality}")
    assert len(files()["10.jpg"]) < len(files()["90.jpg"])
    refusal = run("decode pair.sic -o a.mpo --partial", status=1).stderr
    assert "only the left view is intact, and a.mpo needs both" in refusal


def test_the_scheme_gets_the_pictures_that_were_read_and_no_copy(monkeypatch):
    load, scheme, views, shared = formats.load, load_scheme("independent"), [], []
    encode = scheme.encode

    def watched_load(*files, **options):
        loaded = load(*files, **options)
        views.extend([loaded.pair.left, loaded.pair.right])
        return loaded

    def watched_encode(*given):
        shared.extend(map(np.shares_memory, views, given[:2]))
        return encode(*given)

    monkeypatch.setattr(formats, "load", watched_load)
    monkeypatch.setattr(scheme, "encode", watched_encode)
    run(f"{ENCODE} --scheme independent")
    assert shared == [True, True]


@pytest.fixture(scope="module")
def coded():
    data = stereocodec.encode(*SCENE[:2], scheme="independent", quality=0)
    return {"pair": data, "cut": data[:-9], "newer": forge(b"", version=2)}


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (ENCODE, 1, "pair.sic: exists already; --force"),
        ("encode left.png absent.png -o new.sic", 1, "absent.png: No such file"),
        ("encode left.png small.png -o pair.sic --force", 1, "--crop"),
        ("encode left.png right.png -o left.png --force", 1, "left.png: is an input"),
        ("encode left.png -o new.sic", 1, "--layout"),
        (f"{ENCODE} --force --max-pixels 100", 1, "--max-pixels"),
        (f"{ENCODE} --force --bit-depth 3", 1, "left.png and right.png: the samples use 8 bits"),
        (f"{ENCODE} --force --disparity absent.npy", 1, "absent.npy"),
        (f"{ENCODE} -q 50 --lossless", 2, "contradict"),
        (f"{ENCODE} -q 500", 2, "0 to 100"),
        (f"{ENCODE} --disparity guess", 2, "unknown disparity method"),
        (f"{ENCODE} --disparity map.npy --block 8", 2, "finished disparity map"),
        (f"{ENCODE} --disparity map.npy --scheme independent", 2, "uses no disparity"),
        (f"{ENCODE} --layout lr", 2, "--layout"),
        ("encode left.png right.png", 2, "-o"),
        ("decode pair.sic -o a.png right.png", 1, "right.png: exists"),
        ("decode pair.sic -o a.xyz", 1, "a.xyz"),
        ("decode pair.sic -o a.png --max-pixels 100", 1, "pair.sic: a view of 64×48"),
        ("decode cut.sic -o a.png", 1, "cut.sic: the file is cut short"),
        ("decode newer.sic -o a.png", 1, "upgrade"),
        ("decode pair.sic -o a.png b.png --layout lr", 2, "--layout"),
        ("decode pair.sic", 2, "-o"),
        ("truncate pair.sic --bpp 0.5 -o new.sic", 1, "pair.sic: only a file of the scheme vls"),
        ("truncate pair.sic --bpp 0 -o new.sic", 2, "--bpp"),
        ("truncate pair.sic --bpp nan -o new.sic", 2, "--bpp"),
        ("interpolate pair.sic -o a.mpo", 1, "a.mpo: a .mpo file holds both views"),
        ("interpolate pair.sic -o a.gif", 1, "a.gif: the name must end in"),
        ("interpolate pair.sic -o a.png --position 2", 2, "--position"),
        ("interpolate pair.sic -o a.png --swap", 2, "a .sic file takes no"),
        ("info left.png", 1, "left.png: this is not a .sic file"),
        ("info two\nlines\x1b.sic", 1, "two\\nlines\\x1b.sic"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(coded, line, status, words):
    for name, content in coded.items():
        Path(f"{name}.sic").write_bytes(content)
    Image.fromarray(SCENE.right[1:]).save("small.png")
    before = files()
    result = run(line, status)
    assert words in result.stderr
    assert (result.stdout, len(result.stderr.splitlines())) == ("", 1)
    assert files() == before
