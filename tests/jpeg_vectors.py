"""The golden files of the scheme `jpeg`, for make_vectors.py."""

import base64
import os
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import stereo_files as files
from forgery import with_header, with_sections
from jpeg_files import made_jpeg, photo, resaved, segment, turned
from reference.jpeg_skeleton import refill
from synthetic import layered_pair, texture

import stereocodec
from sicfile import container
from sicfile.fields import varint
from stereocodec.pipeline.options import EFFORTS
from stereocodec.schemes.jpeg import encoder, previews, search
from stereocodec.schemes.jpeg.model import payload
from stereocodec.schemes.jpeg.model.stripes import Stripe
from stereocodec.schemes.jpeg.source.edits import Bundle, Gathering
from stereocodec.schemes.jpeg.source.remainder import Remainder
from stereocodec.schemes.jpeg.syntax import parse

MAPPED = {"precision": 4}  # a search that is asked for keeps its map


def coded(*contents, suffix=".jpg", **options):
    """The file of one source file or two, with fixed names and dates."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        paths = [Path(folder, f"{number}{suffix}") for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
            os.utime(path, (1_600_000_000, 1_600_000_000))
        data = stereocodec.encode_file(*paths, **{"lossless": True, "effort": "fast"} | options)
    assert stereocodec.info(data)["scheme"] == "jpeg"
    return data


def views(height=15, width=22, channels=3):
    return layered_pair(height, width, 1, 4, channels=channels, noise=1)[:2]


def made(*kind, **options):
    return made_jpeg(*kind, **options).data


def with_halved_map():
    with patch.multiple(search, _FEWEST_PIXELS=1, _LEAST_SAVING=-1):
        return coded(*(photo(view, quality=50) for view in views(32, 48)))


def in_stripes():
    with patch.dict(payload.CODINGS, normal=payload.CODINGS["normal"]._replace(work=20)):
        return coded(*map(photo, views(30, 16)), effort="normal", **MAPPED)


def in_two_layers():
    """So small a picture would not repay the earlier steps."""
    steps = np.full((3, 64), 255, np.int32)
    steps[:, :24] = np.arange(9, 33)

    def layered(frame, coefficients, reference, effort):
        whole = Stripe(frame, coefficients, reference)
        return payload._payload(whole, steps, payload.CODINGS[effort])

    with patch.object(encoder, "encode_coefficients", layered):
        return coded(*(resaved(view, 50, 95) for view in views()), **MAPPED)


def with_preview():
    with patch.multiple(previews, _SIDE=11, _SHARE=1, _LEAST_ROOM=0):
        return coded(*map(photo, views()))


def with_habits():
    """Symbols for sixteen zeros that nothing follows, and a run of blocks that ends early."""
    pictures = []
    for script, habits in (("baseline", {1: 2, 2: 4}), ("spectral", {9: 1})):
        parsed = parse(made(8, 32, "grey", script, seed=len(pictures)))
        parsed.coefficients[0][..., 3:] = 0
        pictures.append(refill(parsed.skeleton, [parsed.coefficients[0].tolist()], habits))
    return coded(*(picture + b"\xff\xd9" for picture in pictures))


def with_embedded():
    """A thumbnail that the metadata shares, a picture in base64, and a tail that suits LZMA."""
    thumbnail, hidden = (photo(texture(8, 8, 1, seed=seed), optimize=True) for seed in (1, 2))
    packet = files.xmp(f'dc:a="{base64.b64encode(hidden + bytes(range(200))).decode()}"')
    head = segment(0xE1, files.exif() + thumbnail) + segment(0xE1, files.XMP_PREFIX + packet)
    left, right = (photo(view, comment=b"a card") for view in views(8, 8, 1))
    return coded(left[:2] + head + left[2:], right + bytes(range(256)) * 1100)


def valid_files():
    """Yield each name with a function that makes the file."""
    pair, both = list(map(photo, views())), np.hstack(views(9, 25))
    for effort in EFFORTS:
        yield f"jpeg-{effort}", partial(coded, *pair, effort=effort, **MAPPED)
        # From three columns and two rows of blocks on, there is a surround.
        wider = map(photo, views(20, 36))
        yield f"jpeg-surround-{effort}", partial(coded, *wider, effort=effort, **MAPPED)
    cases = {
        "copy": ([pair[0]] * 2, {}),
        "rgb": ([photo(view, keep_rgb=True) for view in views(8, 8)], {}),
        "refined": ([made(9, 17, "422", "refined", 1, True, seed) for seed in (2, 3)], {}),
        "two-samplings": ([made(9, 17, "440", "separate", seed=3), made(9, 17, "411")], MAPPED),
        "narrow": ([made(3, 4, "420", seed=3), made(3, 4, "coarse-luma", seed=2)], {}),
        "grey-beside-colour": ([made(7, 9, "grey"), made(9, 7, "mixed")], MAPPED | {"pad": True}),
        "turned": ([turned(pair[0], 3), turned(made(21, 14, "422"), 6)], MAPPED | {"crop": True}),
        "split": ([photo(both)], MAPPED | {"layout": "lr"}),
        "split-and-turned": ([turned(photo(both), 7)], MAPPED | {"layout": "bt"}),
        "half-width": ([photo(both[:, 1:], subsampling=0)], {"layout": "rl-half"}),
        "half-height-in-one-row": ([photo(both[:, :12])], {"layout": "tb-half"}),
        "vr180": ([files.vr180()], {"swap": True}),
        "no-end-marker": ([pair[0][:-2], pair[1][:-2] + bytes(range(256))], {}),
    }
    for name, (contents, options) in cases.items():
        yield f"jpeg-{name}", partial(coded, *contents, **options)
    yield "jpeg-halved-map", with_halved_map
    yield "jpeg-stripes", in_stripes
    yield "jpeg-two-layers", in_two_layers
    yield "jpeg-preview", with_preview
    yield "jpeg-habits", with_habits
    yield "jpeg-embedded", with_embedded


def invalid_files():
    """The damaged files and the newer ones: by name, the bytes and a part of the message."""
    data = coded(made(8, 8, "grey"), made(8, 300, "grey"), pad=True)
    sections = container.unpack(data).sections
    frames, remainder = (
        sections["frames"],
        Remainder.read(sections["remainder"], sections["frames"]),
    )

    def edited(*edits):
        bundle = Bundle([0] * 7, bytearray(b"abc"), list(edits))
        return with_sections(data, remainder=replace(remainder, metadata=bundle).pack(frames))

    cropped = with_header(with_sections(data, essentials=None), width=8)
    damage = {
        "jpeg-not-lossless": (with_header(data, lossless=False), "'frames'"),
        "jpeg-frame-too-large": (cropped, "'frames'"),
        "jpeg-flag-without-split": (with_sections(data, frames=b"\2" + frames[1:]), "'frames'"),
        "jpeg-copy-of-another-size": (with_sections(data, right=b"\1"), "'right'"),
        "jpeg-earlier-step-0": (with_sections(data, left=bytes([3, 0, 2]) + bytes(67)), "'left'"),
        "jpeg-bundle-length": (edited(), "'remainder'"),
        "jpeg-stretch-outside": (edited(Gathering([(3, 1)])), "'remainder'"),
    }
    newer = {
        "jpeg-unknown-mode": (with_sections(data, right=b"\6"), "upgrade"),
        "jpeg-unknown-model": (
            with_sections(data, left=varint(255) + sections["left"][1:]),
            "upgrade",
        ),
        "jpeg-three-layers": (with_sections(data, left=bytes([3, 0, 3, 0])), "upgrade"),
        "jpeg-unknown-compression": (with_sections(data, remainder=b"\0\0\2"), "upgrade"),
    }
    return damage, newer
