"""Add the files that bitstream/vectors/ lacks: `python tests/make_vectors.py`.

A file that exists is never made again, because it stands for the files that users already have.
"""

import hashlib
import json
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import depth_vectors
import extra_vectors
import jpeg_vectors
import learned_vectors
import numpy as np
import tiled_vectors
from forgery import damaged, forge, with_header, with_sections
from synthetic import layered_pair, shifted_pair

import stereocodec
from sicfile import container
from sicfile.fields import deflate, varint
from stereocodec import DisparityMap, Metadata, StereoPair
from stereocodec.entropy.coder import Writer

FOLDER = Path(__file__).parent.parent / "bitstream" / "vectors"

# The names of the first files follow from these, so they do not grow with the codec.
FIRST_SCHEMES = ("predictive", "residual", "vls", "independent")
FIRST_EFFORTS = ("normal", "fast", "best")
FIRST_METHODS = ("bma", "r", "mma", "jdblmo", "miibsc", "dispersion", "bde", "dense")
LATER_FILES = (extra_vectors, learned_vectors, jpeg_vectors, depth_vectors, tiled_vectors)

CHANNELS = {"grey": 1, "grey-alpha": 2, "rgb": 3, "rgba": 4}
MODES = {"lossy": {"quality": 65}, "lossless": {"lossless": True}}


def fingerprint(pair):
    """What valid.json says of a decoded pair."""
    entry = {"shape": list(pair.left.shape), "dtype": str(pair.left.dtype)}
    entry["bit_depth"] = pair.bit_depth
    for side in ("left", "right"):
        view = getattr(pair, side)
        entry[side] = hashlib.sha256(
            view.astype(view.dtype.newbyteorder(">")).tobytes()
        ).hexdigest()
        metadata = getattr(pair, f"{side}_metadata")
        extras = {f"item_{kind:02x}": item for kind, item in sorted(metadata.extras.items())}
        for name, item in (asdict(metadata) | extras).items():
            if item:
                entry[f"{side}_{name}"] = item.hex()
    return entry


def scene(height=21, width=34, channels=3, bit_depth=8):
    views = layered_pair(height, width, 1, 4, channels=channels, bit_depth=bit_depth, noise=1)[:2]
    return StereoPair(*views, bit_depth)


def valid_files():
    """Yield each name with a function that makes the file."""

    def coded(pair, **options):
        return partial(stereocodec.encode, pair, **options)

    for scheme in FIRST_SCHEMES:
        for mode, target in MODES.items():
            options = target | {"scheme": scheme}
            for kind, channels in CHANNELS.items():
                for depth in (8, 16):
                    pair = scene(*((21, 34) if depth == 8 else (13, 18)), channels, depth)
                    yield f"{scheme}-{mode}-{kind}-{depth}", coded(pair, **options)
            for height, width in ((1, 1), (1, 9), (9, 2)):
                yield f"{scheme}-{mode}-{width}x{height}", coded(scene(height, width), **options)
        yield f"{scheme}-lossy-150x131", coded(scene(131, 150), quality=30, scheme=scheme)
    for depth in sorted({*range(1, 16)} - {8}):
        pair, scheme = (
            scene(12, 15, 1 + depth % 3, depth),
            FIRST_SCHEMES[depth % len(FIRST_SCHEMES)],
        )
        yield f"{scheme}-lossy-depth-{depth}", coded(pair, quality=80, scheme=scheme)
    for effort in FIRST_EFFORTS[1:]:
        for mode, target in MODES.items():
            for kind in ("grey", "rgb"):
                options = target | {"scheme": "predictive", "effort": effort}
                pair = scene(channels=CHANNELS[kind])
                yield f"predictive-{effort}-{mode}-{kind}", coded(pair, **options)
    for effort in FIRST_EFFORTS:
        view = noise_and_specks()
        yield f"predictive-{effort}-woken", coded(StereoPair(view, view), quality=60, effort=effort)
    for mode, target in MODES.items():
        first, other = scene().left, shifted_pair(21, 34, seed=7).left
        yield f"predictive-{mode}-identical", coded(StereoPair(first, first), **target)
        yield f"predictive-{mode}-unrelated", coded(StereoPair(first, other), **target)
    for method in FIRST_METHODS:
        yield f"map-{method}", coded(scene(40, 50, 1), scheme="residual", disparity=method)
    for overlap in (False, True):
        pair = StereoPair(*shifted_pair(21, 34, 2.375, -1.625, channels=1)[:2])
        vectors = np.random.default_rng(0).integers(-4, 5, (4 * 7, 2)) + np.array([-13, 19])
        eighths = DisparityMap.from_grid(21, 34, (6, 5), vectors, 8, overlap)
        name = "map-eighths" + "-overlapped" * overlap
        yield name, coded(pair, scheme="residual", disparity=eighths)
    for name, pair in unusual_pairs().items():
        yield name, coded(pair, scheme="independent", quality=40)
    master = coded(scene(40, 50), scheme="vls", lossless=True)
    yield "vls-truncated", lambda: stereocodec.truncate(master(), 2)
    yield "unknown-skippable-section", lambda: with_sections(plain_file(), unknown_238=b"skip me")
    for module in LATER_FILES:
        yield from module.valid_files()


def noise_and_specks():
    """Enough noise for several lanes, and specks that only the finest level shows, to be woken."""
    view = np.full((48, 192), 128, np.uint8)
    view[:, :112] = np.random.default_rng(0).integers(108, 148, (48, 112))
    for top, left in ((20, 176), (7, 151), (36, 133), (12, 118)):
        view[top : top + 4, left : left + 4] = 128 + 5 * np.outer([1, -3, 3, -1], [1, -3, 3, -1])
    return view


def with_settings(data, *settings):
    """A `predictive` file of format 1, whose stream `left` holds only these settings."""
    writer = Writer()
    for value, width in zip(settings, (8, 3, 8, 2, 8, 6, 3), strict=True):
        writer.code_bits(np.array([value], np.int32), width)
    return with_sections(data, left=writer.finish(), settings=None)


def unusual_pairs():
    grey = scene(channels=1)

    def changed(change):
        return StereoPair(change(grey.left), change(grey.right))

    profile = b"one profile for both"
    return {
        "grey-as-rgb": changed(lambda view: np.dstack([view] * 3)),
        "grey-with-channel-axis": changed(lambda view: view[..., None]),
        "depth-8-in-16": replace(changed(lambda view: view.astype(np.uint16)), bit_depth=8),
        "alpha-opaque": changed(lambda view: np.dstack([view, view | 255])),
        "alpha-mask": changed(lambda view: np.dstack([view, view // 128 * 255])),
        "metadata": replace(
            grey,
            left_metadata=Metadata(b"left EXIF", b"<left/>", profile),
            right_metadata=Metadata(b"right EXIF", b"", profile),
        ),
    }


def plain_file():
    return stereocodec.encode(scene(), scheme="residual", quality=40, disparity="bma")


def invalid_files():
    """Each name with its file, the error that it must give, and a part of the message."""
    data = plain_file()
    header = container.unpack(data).header.pack()
    with_alpha = with_header(data, channels=4)
    lossless = stereocodec.encode(scene(), scheme="vls", lossless=True)
    learned, exact = (stereocodec.encode(scene(2, 2), **target) for target in MODES.values())
    damage = {
        "empty": (b"", "empty"),
        "signature": (b"\x89PNG" + data[4:], "not a .sic file"),
        "header-checksum": (data[:6] + bytes([data[6] ^ 1]) + data[7:], "header"),
        "cut-in-header": (data[:9], "header"),
        "cut-in-section": (data[:-5], "cut short in the section"),
        "cut-in-final-checksum": (data[:-1], "final checksum"),
        "final-checksum": (data[:-1] + bytes([data[-1] ^ 1]), "final checksum"),
        "stray-bytes": (data + b"\0", "stray bytes"),
        "version-0": (forge(header, version=0), "header"),
        "width-0": (with_header(data, width=0), "header"),
        "depth-beyond-type": (with_header(data, bit_depth=9), "header"),
        "section-twice": (forge(header, [(1, b""), (1, b"")]), "twice"),
        "section-missing": (with_sections(data, right=None), "'right'"),
        "outside-every-interval": (with_sections(data, left=b"\xff" * 8), "'left'"),
        "alpha-length": (with_sections(with_alpha, left_alpha=b"\1" + deflate(b"x")), "left_alpha"),
        "metadata-length": (with_sections(data, metadata=bytes(6) + deflate(b"x")), "'metadata'"),
        "model-0": (with_settings(learned, 0, 6, 0, 0, 0, 0, 0), "settings"),
        "no-levels": (with_settings(learned, 2, 0, 0, 0, 0, 0, 0), "settings"),
        "eight-turns": (with_settings(learned, 2, 6, 1, 3, 0, 0, 0), "settings"),
        "lossless-with-gate": (with_settings(exact, 3, 6, 0, 0, 9, 0, 0), "settings"),
        "lossless-but-cut": (
            with_header(stereocodec.truncate(lossless, 4), lossless=True),
            "layer",
        ),
    }
    for name in container.unpack(data).sections:
        damage[f"flipped-bit-in-{name}"] = damaged(data, name), f"'{name}'"
    newer = {
        "version-2": (forge(b"anything", version=2), "upgrade"),
        "unknown-scheme": (forge(header[:-2] + b"\xfe\x27"), "upgrade"),
        "unknown-critical-section": (forge(header, [(0x7F, b"")]), "upgrade"),
        "unknown-coding-model": (with_settings(learned, 255, 6, 0, 0, 0, 0, 0), "upgrade"),
        "unknown-post-filter": (with_settings(learned, 2, 6, 255, 0, 0, 0, 0), "upgrade"),
        "unknown-alpha-method": (with_sections(with_alpha, left_alpha=b"\2"), "upgrade"),
    }
    limits = {
        "too-many-pixels": (with_header(data, width=10_001, height=10_000), "pixels"),
        "too-long-a-side": (with_header(data, width=100_000_000, height=1), "on a side"),
        "too-much-metadata": (with_sections(data, metadata=varint(2**40) + bytes(5)), "metadata"),
    }
    for module in LATER_FILES:
        for files, more in zip((damage, newer), module.invalid_files(), strict=True):
            files |= more
    kinds = {"DamagedFileError": damage, "NewerVersionError": newer, "LimitExceededError": limits}
    return {
        name: (content, error, words)
        for error, files in kinds.items()
        for name, (content, words) in files.items()
    }


def listed(kind):
    """The expectations for the "valid" or the "invalid" files, by name."""
    path = FOLDER / f"{kind}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def path_of(kind, name):
    return FOLDER / kind / f"{name}.sic"


def add(kind, name, data, expected):
    path_of(kind, name).parent.mkdir(parents=True, exist_ok=True)
    with path_of(kind, name).open("xb") as file:
        file.write(data)
    text = json.dumps(dict(sorted((listed(kind) | {name: expected}).items())), indent=1)
    (FOLDER / f"{kind}.json").write_text(text + "\n")
    print(f"added {kind}/{name}.sic, {len(data)} bytes")


def main():
    for name, (data, error, words) in invalid_files().items():
        if name not in listed("invalid"):
            add("invalid", name, data, {"error": error, "message_contains": words})
    for name, make in valid_files():
        if name not in listed("valid"):
            data = make()
            add("valid", name, data, fingerprint(stereocodec.decode(data)))


if __name__ == "__main__":
    main()
