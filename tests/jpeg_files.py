"""JPEGs for tests. The kinds that Pillow cannot write are made by the reference decoder."""

import io
import struct
from typing import NamedTuple

import numpy as np
from PIL import Image
from reference.jpeg_frames import Component, Frame
from reference.jpeg_skeleton import Scan, mcus, refill
from scipy.fft import dctn
from stereo_files import exif, saved
from synthetic import texture

SAMPLINGS = {
    "grey": [(1, 1)],
    "444": [(1, 1)] * 3,
    "422": [(1, 2), (1, 1), (1, 1)],
    "420": [(2, 2), (1, 1), (1, 1)],
    "440": [(2, 1), (1, 1), (1, 1)],
    "411": [(1, 4), (1, 1), (1, 1)],
    "410": [(2, 4), (1, 1), (1, 1)],
    "mixed": [(2, 2), (1, 2), (2, 1)],
    "coarse-luma": [(1, 1), (2, 2), (1, 1)],
}
"""The blocks of each component down and across an MCU."""

SCRIPTS = ("baseline", "separate", "spectral", "refined")


class Made(NamedTuple):
    data: bytes
    coefficients: list


def segment(marker, payload):
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def photo(view, **options):
    return saved(view, "JPEG", **{"quality": 90} | options)


def resaved(view, first, second):
    """Saved at one quality, and then again at another."""
    return photo(np.asarray(Image.open(io.BytesIO(photo(view, quality=first)))), quality=second)


def turned(data, orientation):
    return data[:2] + segment(0xE1, exif(orientation=orientation)) + data[2:]


def made_jpeg(
    height=21, width=34, sampling="420", script="baseline", interval=0, quirks=False, seed=0
):
    """With `quirks`, padding bits are random and stray bytes precede the restart markers."""
    chance, step = np.random.default_rng(seed), 3 + 9 * (seed % 4)
    components = [Component(*factors, [step] * 64) for factors in SAMPLINGS[sampling]]
    frame, is_progressive = Frame(height, width, components), script in ("spectral", "refined")
    coefficients = [_blocks(frame, index, step, seed) for index in range(len(components))]
    header = b"".join(bytes([i, 16 * each[1] + each[0], 0]) for i, each in enumerate(components))
    size = struct.pack(">BHHB", 8, height, width, len(components))
    skeleton = b"\xff\xd8" + segment(0xDB, b"\0" + bytes([step] * 64))
    skeleton += segment(0xC2 if is_progressive else 0xC0, size + header)
    skeleton += segment(0xC4, _table(0x00, range(12), chance) + _table(0x10, _AC, chance))
    skeleton += segment(0xDD, interval.to_bytes(2)) * bool(interval)
    for indices, *band in _scans(script, range(len(components))):
        members = b"".join(bytes([index, 0]) for index in indices)
        skeleton += segment(0xDA, bytes([len(indices)]) + members + bytes(band))
        count = len(mcus(frame, Scan(dict.fromkeys(indices), *[0] * 7)))
        for number in range(-(-count // (interval or count))):
            skeleton += (b"\xff" * quirks + bytes([0xFF, 0xD0 + (number - 1) % 8])) * bool(number)
            skeleton += bytes([chance.integers(128) * quirks])
    data = refill(skeleton + b"\xff\xd9", [blocks.tolist() for blocks in coefficients], {})
    return Made(data, coefficients)


_AC = [16 * zeros + size for zeros in range(16) for size in range(11)]


def _table(number, symbols, chance):
    """Codes of 3, 9 and 16 bits, dealt out at random."""
    counts = bytearray(16)
    counts[2], counts[8], counts[15] = 4, (len(symbols) - 4) // 2, (len(symbols) - 3) // 2
    return bytes([number]) + counts + bytes(chance.permutation(symbols).tolist())


def _scans(script, indices):
    """The components of each, its first and last coefficient, and 16 × Ah + Al."""
    if script == "baseline":
        return [(indices, 0, 63, 0)]
    if script == "separate":
        return [([index], 0, 63, 0) for index in indices]
    if script == "spectral":
        return [([index], *band, 0) for band in ((0, 0), (1, 5), (6, 63)) for index in indices]
    bands = [([index], 1, 63, bits) for bits in (0x02, 0x21, 0x10) for index in indices]
    return [(indices, 0, 0, 0x01), *bands, (indices, 0, 0, 0x10)]


def _blocks(frame, index, step, seed):
    """Those beyond the picture are zero, as a scan of one component leaves them."""
    rows, columns = frame.shapes[index]
    plane = texture(8 * rows, 8 * columns, 1, seed=seed + index) - 128.0
    squares = plane.reshape(rows, 8, columns, 8).swapaxes(1, 2)
    blocks = np.rint(dctn(squares, axes=(2, 3), norm="ortho") / step).astype(np.int16)
    down, across = frame.subsampling(index)
    blocks[-(-frame.height // (8 * down)) :] = blocks[:, -(-frame.width // (8 * across)) :] = 0
    return blocks.reshape(rows, columns, 64)
