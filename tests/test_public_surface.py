"""What has been released, and must keep working. Add to these tables; never change or remove."""

import inspect
import json
import re
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

import stereocodec
from stereocodec.cli import COMMANDS, program

USAGE = (Path(__file__).parent.parent / "docs" / "usage.md").read_text(encoding="utf-8")

SEARCH = "block=None, range=None, precision=None, lagrangian=None, threshold=None, paths=None"
LIMIT = "max_pixels=100000000"
NO_METADATA = "Metadata(exif=b'', xmp=b'', icc_profile=b'')"
SIGNATURES = {
    "encode": "(left, right=None, *, quality=None, bpp=None, psnr=None, lossless=False, "
    f"scheme='predictive', effort='normal', tune='psnr', disparity='auto', {SEARCH}, "
    "bit_depth=None, "
    f"threads=None, {LIMIT})",
    "encode_file": "(path, right_path=None, *, layout=None, swap=False, crop=False, pad=False, "
    "strip=False, quality=None, bpp=None, psnr=None, lossless=False, scheme=None, "
    f"effort='normal', tune='psnr', disparity='auto', {SEARCH}, bit_depth=None, threads=None, "
    f"{LIMIT})",
    "restore": f"(data, *, threads=None, {LIMIT})",
    "decode": f"(data, *, threads=None, {LIMIT})",
    "salvage": f"(data, *, threads=None, {LIMIT})",
    "preview": f"(data, size=256, *, threads=None, {LIMIT})",
    "truncate": f"(data, bpp, *, {LIMIT})",
    "info": "(data)",
    "read": "(path, right_path=None, *, layout=None, swap=False, crop=False, pad=False, "
    f"strip=False, {LIMIT})",
    "write": "(pair, path, right_path=None, *, layout=None, quality=95, force=True)",
    "estimate_disparity": f"(left, right, method='auto', *, {SEARCH}, bit_depth=None, "
    "threads=None)",
    "interpolate": "(left, right, position=0.5, method='mr', *, bit_depth=None)",
    "Metadata": "(exif=b'', xmp=b'', icc_profile=b'', *, extras=mappingproxy({}))",
    "StereoPair": f"(left, right, bit_depth=None, left_metadata={NO_METADATA}, "
    f"right_metadata={NO_METADATA}, *, disparity=None)",
    "Remains": "(*, left, right, bit_depth, left_metadata, right_metadata, damage)",
}
BASES = {
    "StereoCodecError": ValueError,
    "DamagedFileError": stereocodec.StereoCodecError,
    "NewerVersionError": stereocodec.StereoCodecError,
    "UnusablePictureError": stereocodec.StereoCodecError,
    "LimitExceededError": stereocodec.StereoCodecError,
    "StereoCodecWarning": UserWarning,
}

READING = "--layout --swap --crop"
SEARCHING = "--block --range --precision --lambda --threshold --paths"
ENCODING = f"-q --quality --tune --bpp --psnr --lossless --scheme --effort --disparity {SEARCHING} "
ENCODING += f"{READING} --pad --strip --bit-depth --threads"
WRITING = "-o --output -f --force --max-pixels"
FINDING = "--limit --layout --crop --threads"
VARIANTS = "--scheme --disparity --effort"
FLAGS = {
    "encode": f"{WRITING} {ENCODING} --json",
    "decode": f"{WRITING} --layout -q --quality --partial --threads",
    "restore": f"{WRITING} --as -j --jobs --scheduler --threads --json",
    "truncate": f"{WRITING} --bpp --json",
    "info": "--json",
    "view": f"{WRITING} --original {READING} --threads",
    "disparity": f"{WRITING} --method {SEARCHING} --vertical {READING} --threads --json",
    "interpolate": f"{WRITING} --method --position {READING}",
    "batch": f"{WRITING} {ENCODING} --verify -j --jobs --scheduler --keep-others --pair --dry-run "
    "--json",
    "bench": f"-o --output -f --force {FINDING} {VARIANTS} -q --quality --tune --peers -j --jobs "
    "--lossy --no-lossy --lossless --no-lossless",
    "speed": f"{FINDING} {VARIANTS} --megapixels",
    "papers": f"-o --output {FINDING} --multiview --only",
}
LAYOUTS = "lr rl tb bt lr-half rl-half tb-half bt-half"
CHOICES = {
    ("encode", "scheme"): "predictive residual vls independent jpeg",
    ("encode", "tune"): "psnr perceptual",
    ("encode", "effort"): "normal fast best",
    ("encode", "layout"): LAYOUTS,
    ("decode", "layout"): f"{LAYOUTS} anaglyph stereo",
    ("disparity", "method"): "auto bma r mma jdblmo miibsc dispersion bde dense",
    ("interpolate", "method"): "mr br discover",
}

FILE_KEYS = (
    "width height channels bit_depth scheme lossless tune bytes bpp sections restores source"
)
JSON_KEYS = {
    "info pair.sic": FILE_KEYS,
    "truncate pair.sic --bpp 4 -o new.sic": FILE_KEYS,
    "encode pair.pns --scheme vls -o new.sic": f"{FILE_KEYS} psnr psnr_left psnr_right maps",
    "batch . -o archive --scheme vls": "encoded skipped failed copied unpaired source_bytes bytes "
    "failures notices",
    "restore pair.sic": "restored skipped failed restores failures notices",
    "disparity pair.sic": "width height psnr blocks precision entropy_bpp memoryless_bpp coded_bpp "
    "maps seconds",
}


def bare_signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def options_of(name):
    command = program.get_command(click.Context(program), name)
    return {each.name: each for each in command.params if isinstance(each, click.Option)}


def test_the_package_shows_these_names_and_no_others():
    names = sorted([*SIGNATURES, *BASES, "DisparityMap"])
    assert sorted(stereocodec.__all__) == names
    assert [name for name in dir(stereocodec) if not name.startswith("__")] == names
    assert all(re.search(rf"`{name}[`(]", USAGE) for name in names)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_stay(name):
    assert bare_signature(getattr(stereocodec, name)) == SIGNATURES[name]


@pytest.mark.parametrize("name", BASES)
def test_errors_and_warnings_keep_their_bases(name):
    assert issubclass(getattr(stereocodec, name), BASES[name])


def test_a_map_keeps_its_attributes_and_units():
    found = stereocodec.DisparityMap.from_dense(np.full((4, 8), 1.5), precision=2, threshold=1)
    assert (found.height, found.width, found.precision) == (4, 8, 2)
    assert found.overlap in (False, True)
    assert found.blocks.tolist() == [[0, 0, 4, 8]]
    assert found.vectors.tolist() == [[0, 12]]
    assert np.array_equal(found.dense(), np.full((4, 8), 1.5))
    assert np.array_equal(found.field(), np.full((4, 8, 2), (0, 1.5)))


def test_commands_keep_their_flags():
    found = {
        name: {
            flag for each in options_of(name).values() for flag in each.opts + each.secondary_opts
        }
        for name in COMMANDS
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


@pytest.mark.parametrize(("command", "option"), CHOICES)
def test_flags_keep_their_values(command, option):
    assert list(options_of(command)[option].type.choices) == CHOICES[command, option].split()


@pytest.mark.parametrize("line", JSON_KEYS)
def test_json_keeps_its_keys(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    pair = stereocodec.StereoPair(*np.random.default_rng(0).integers(0, 256, (2, 16, 16), "u1"))
    stereocodec.write(pair, "pair.pns")
    Path("pair.sic").write_bytes(stereocodec.encode(pair, scheme="vls", lossless=True))
    result = CliRunner().invoke(program, f"{line} --json", catch_exceptions=False)
    assert set(json.loads(result.stdout)) == set(JSON_KEYS[line].split())
