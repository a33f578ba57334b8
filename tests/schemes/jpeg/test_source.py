"""The edits of a bundle, and the compression of what they leave."""

import base64
import lzma

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jpeg_files import made_jpeg

from sicfile.errors import DamagedFileError, LimitExceededError
from sicfile.fields import Cursor
from stereocodec.schemes.jpeg.source import rebuilding
from stereocodec.schemes.jpeg.source.compression import compress, decompress
from stereocodec.schemes.jpeg.source.dissection import Dissection
from stereocodec.schemes.jpeg.source.edits import Bundle, Gathering, Hollowing
from stereocodec.schemes.jpeg.source.remainder import Remainder
from stereocodec.schemes.jpeg.syntax import parse

NOISE = np.random.default_rng(0).bytes(700_000)
JPEG = made_jpeg(9, 9).data


def rebuilt(bundle, embedded=()):
    payload = Remainder(bundle, Bundle.of([b""]), list(embedded)).pack(b"")
    return rebuilding.metadata(Remainder.read(payload, b""))


def in_base64(data, line, line_break):
    text = base64.b64encode(data + NOISE[:300])
    return b'"' + line_break.join(text[at : at + line] for at in range(0, len(text), line))


plain_pieces = st.binary(max_size=20) | st.just(JPEG) | st.integers(0, 900).map(lambda n: JPEG[:n])
line_breaks = st.sampled_from([b"\n", b"&#xA;", b"\r\n "])
pieces = plain_pieces | st.builds(in_base64, plain_pieces, st.integers(50, 90), line_breaks)


@settings(max_examples=25)
@given(st.lists(st.lists(pieces, max_size=3).map(b"".join), min_size=7, max_size=7))
def test_any_strings_come_back_from_their_bundle(strings):
    dissection = Dissection([], "fast")
    assert rebuilt(dissection.metadata(strings), dissection.embedded) == strings


def test_decodings_cannot_grow_without_bound():
    edits = [Gathering([(0, digits)], True) for digits in (88, 64, 48, 36)]
    with pytest.raises(DamagedFileError, match="too much"):
        rebuilt(Bundle([88] + [0] * 6, bytearray(27), edits))


def test_a_skeleton_is_checked_before_its_jpeg_is_made():
    skeleton = parse(JPEG).skeleton
    huge = skeleton.replace(b"\x08\0\x09\0\x09", b"\x08\xff\0\xff\0")
    for data, length, picture, error, words in (
        (huge, 1000, 2, LimitExceededError, "pixels"),
        (skeleton, 2**40, 2, DamagedFileError, "too long"),
        (skeleton, 1000, 0, DamagedFileError, "lacks"),
    ):
        edit = Hollowing(0, len(data), length, picture, ())
        with pytest.raises(error, match=words):
            rebuilt(Bundle([0] * 7, bytearray(data), [edit]), [b""])


def test_noise_is_stored_without_a_search(monkeypatch):
    content, searched, real = bytes(70_000) + NOISE + bytes(70_000), [], lzma.compress
    monkeypatch.setattr(
        lzma,
        "compress",
        lambda data, *more, **named: searched.append(data) or real(data, *more, **named),
    )
    packed = compress(content, b"")
    assert decompress(Cursor(packed, ""), b"") == content
    assert len(packed) < len(NOISE) + 70_000
    assert sum(map(len, searched)) < len(content) - 500_000


def test_noise_that_repeats_is_stored_once():
    assert len(compress(NOISE * 2, b"")) < 1.02 * len(NOISE)
