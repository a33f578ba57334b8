"""Cards and archives in the working folder, and the commands on them."""

import hashlib
import json
import os
from pathlib import Path

import stereo_files as files
from click.testing import CliRunner
from synthetic import texture

from stereocodec.cli import program
from stereocodec.collection.archive.checksums import LIST, OWN_FILES, Checksums

QUICKLY = "--scheme independent"
DATE = 1_234_567_890_123_456_700  # in nanoseconds


def run(line, status=0, **more):
    is_plain = line.startswith(("encode", "batch")) and "--effort" not in line
    words = line.split() + QUICKLY.split() * is_plain
    result = CliRunner().invoke(program, words, catch_exceptions=False, **more)
    assert status in (None, result.exit_code), result.output
    return result


def counts(line, *keys, status=0):
    result = json.loads(run(f"{line} --json", status).stdout)
    return [result[key] for key in keys]


def put(name, data):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(data)
    os.utime(name, ns=(DATE, DATE))


def put_views(left, right, channels=3, seed=0):
    views = [texture(24, 32, channels, seed=seed + side) for side in (0, 1)]
    for name, view in zip((left, right), views, strict=True):
        put(name, files.raw_png(view))
    return views


def rot(name, place=-9):
    data = bytearray(Path(name).read_bytes())
    data[place] ^= 16
    put(name, data)


def tree(folder):
    paths = (p for p in Path(folder).rglob("*") if p.is_file() and p.name not in OWN_FILES)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def listed(folder):
    return Checksums(Path(folder, LIST)).hashes


def hashes(folder):
    return {name: hashlib.sha256(data).hexdigest() for name, data in tree(folder).items()}
