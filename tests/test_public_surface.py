"""What has been released, and must keep working. Add to these tables; never change or remove.

They hold all of the releases 016d39e and a2ef615. The code may offer more, in ways that no older
call can notice.
"""

import inspect
import json
import re
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

import stereocodec
from stereocodec.cli import program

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
ARGUMENTS = {
    "encode": "ONE [ONE]",
    "decode": "ONE [ONE]",
    "restore": "MANY",
    "truncate": "ONE",
    "info": "MANY",
    "view": "ONE [ONE]",
    "disparity": "ONE [ONE]",
    "interpolate": "ONE [ONE]",
    "batch": "ONE",
    "bench": "MANY",
    "speed": "MANY",
    "papers": "MANY",
}
LAYOUTS = "lr rl tb bt lr-half rl-half tb-half bt-half"
SCHEMES = "predictive residual vls independent"
METHODS = "auto bma r mma jdblmo miibsc dispersion bde dense"
EFFORTS = "normal fast best"
READERS = ("encode", "batch", "view", "disparity", "interpolate", "bench", "speed", "papers")
CHOICES = {
    **{(name, "--scheme"): f"{SCHEMES} jpeg" for name in ("encode", "batch", "bench")},
    **{(name, "--tune"): "psnr perceptual" for name in ("encode", "batch", "bench")},
    **{(name, "--effort"): EFFORTS for name in ("encode", "batch", "bench", "speed")},
    **{(name, "--disparity"): METHODS for name in ("bench", "speed")},
    **{(name, "--layout"): LAYOUTS for name in READERS},
    ("decode", "--layout"): f"{LAYOUTS} anaglyph stereo",
    ("disparity", "--method"): METHODS,
    ("interpolate", "--method"): "mr br discover",
    ("speed", "--scheme"): SCHEMES,
    ("bench", "--peers"): "jpeg jpeg2000 jxl avif hevc av1 png lepton none",
    ("papers", "--only"): "table1 r jdblmo dispersion dense interpolation entropy files",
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


def released_part(function, released):
    """A signature without its annotations, and without the optional keywords that came later."""
    names = re.findall(r"\w+", released)
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name in names or each.kind != each.KEYWORD_ONLY or each.default is each.empty
    ]
    return str(inspect.Signature(parameters))


def parameters_of(name, kind):
    command = program.get_command(click.Context(program), name)
    return [each for each in command.params if isinstance(each, kind)]


def options_of(name):
    options = parameters_of(name, click.Option)
    return {flag: each for each in options for flag in each.opts + each.secondary_opts}


def test_the_package_shows_the_released_names_and_only_documented_ones():
    names = sorted(stereocodec.__all__)
    assert set(names) >= {*SIGNATURES, *BASES, "DisparityMap"}
    assert [name for name in dir(stereocodec) if not name.startswith("__")] == names
    assert all(re.search(rf"`{name}[`(]", USAGE) for name in names)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_stay(name):
    assert released_part(getattr(stereocodec, name), SIGNATURES[name]) == SIGNATURES[name]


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


@pytest.mark.parametrize("name", FLAGS)
def test_commands_keep_their_flags_and_require_no_new_one(name):
    options, released = options_of(name), set(FLAGS[name].split())
    assert set(options) >= released
    assert {flag for flag, option in options.items() if option.required} <= released


@pytest.mark.parametrize("name", ARGUMENTS)
def test_commands_keep_their_arguments(name):
    shapes = [
        ("{}" if each.required else "[{}]").format("ONE" if each.nargs == 1 else "MANY")
        for each in parameters_of(name, click.Argument)
    ]
    assert " ".join(shapes) == ARGUMENTS[name]


@pytest.mark.parametrize(("command", "flag"), CHOICES)
def test_flags_keep_their_values(command, flag):
    option, context = options_of(command)[flag], click.Context(program)

    def parse(word):
        return option.process_value(context, [word] if option.multiple else word)

    for word in CHOICES[command, flag].split():
        assert parse(word) in (word, (word,))
    with pytest.raises(click.BadParameter):
        parse("nonsense")


@pytest.mark.parametrize("line", JSON_KEYS)
def test_json_keeps_its_keys(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    pair = stereocodec.StereoPair(*np.random.default_rng(0).integers(0, 256, (2, 16, 16), "u1"))
    stereocodec.write(pair, "pair.pns")
    Path("pair.sic").write_bytes(stereocodec.encode(pair, scheme="vls", lossless=True))
    result = CliRunner().invoke(program, f"{line} --json", catch_exceptions=False)
    assert set(json.loads(result.stdout)) >= set(JSON_KEYS[line].split())
