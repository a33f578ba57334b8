import hashlib
import re
from itertools import product

import pytest
from make_vectors import FIRST_SCHEMES, FOLDER, fingerprint, listed, path_of, valid_files
from tiled_vectors import fields_of

import stereocodec
from sicfile import container
from sicfile.models import pinned_hashes
from stereocodec.schemes.predictive.settings import Mode
from stereocodec.schemes.predictive.tile import TileDecoder

VALID, INVALID = listed("valid"), listed("invalid")


@pytest.mark.parametrize("name", VALID)
def test_a_golden_file_decodes_to_its_pixels(name):
    assert fingerprint(stereocodec.decode(path_of("valid", name).read_bytes())) == VALID[name]


@pytest.mark.parametrize("name", INVALID)
def test_an_invalid_file_gives_its_error(name):
    error, words = getattr(stereocodec, INVALID[name]["error"]), INVALID[name]["message_contains"]
    with pytest.raises(error, match=re.escape(words)):
        stereocodec.decode(path_of("invalid", name).read_bytes())


def test_every_file_is_listed_and_none_is_still_to_be_made():
    assert {path.stem for path in FOLDER.glob("*/*.sic")} == {*VALID, *INVALID}
    assert {name for name, _ in valid_files()} <= set(VALID)


@pytest.mark.parametrize(("release", "count"), [("first", 176), ("second", 62), ("third", 61)])
def test_the_files_of_a_release_are_all_there_and_unchanged(release, count):
    lines = (FOLDER / f"{release}-release.sha256").read_text().splitlines()
    assert len(set(lines)) == count
    for digest, name in map(str.split, lines):
        assert hashlib.sha256((FOLDER / name).read_bytes()).hexdigest() == digest, name


def test_every_shipped_model_has_a_golden_file():
    named = set()
    for name in VALID:
        contents = container.unpack(path_of("valid", name).read_bytes())
        if contents.header.scheme == "predictive":
            fields = fields_of(contents.sections)
            named |= {f"coder-{fields.get(key, 0)}" for key in ("coder", "scout")}
            named |= {f"filter-{fields.get(key, 0)}" for key in ("post_filter", "light_filter")}
        elif contents.header.scheme == "jpeg":
            named.add(f"jpeg-{contents.sections['left'][0]}")
    assert named - {"coder-0", "filter-0"} == {
        name.removesuffix(".npz") for name in pinned_hashes() if name.endswith(".npz")
    }


def test_the_first_schemes_have_files_of_every_depth_and_channel_count():
    files = [stereocodec.info(path_of("valid", name).read_bytes()) for name in VALID]
    assert {file["bit_depth"] for file in files} == set(range(1, 17))
    kinds = {(file["scheme"], file["channels"], file["lossless"]) for file in files}
    assert kinds >= set(product(FIRST_SCHEMES, (1, 2, 3, 4), (False, True)))


def test_the_tiled_files_have_every_mode_and_every_choice_of_filter(monkeypatch):
    modes, choices, code = set(), set(), TileDecoder.code

    def watch(decoder, view, *rest):
        coded = code(decoder, view, *rest)
        modes.add(decoder.plan.mode)
        if any(decoder.plan.models.filters):
            choices.add((view, coded.filtering.choice))
        return coded

    monkeypatch.setattr(TileDecoder, "code", watch)
    for path in FOLDER.glob("valid/tiles-*.sic"):
        stereocodec.decode(path)
    assert (modes, choices) == (set(Mode), set(product((0, 1), (0, 1, 2))))
