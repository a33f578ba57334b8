"""Peers that code the pair as two video frames, the right one predicted from the left.

They get full-range YCbCr 4:4:4 in 10 bits, so that rounding between the colour spaces costs them
nothing. That conversion is not counted in their times.
"""

import re
import shutil
import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import StereoCodecError
from stereocodec.measure.contender import RoundTrip, Views, timed
from stereocodec.runtime.arrays import View

Frames = NDArray[np.uint16]
"""Both views as 10-bit samples, shape (2, planes, height, width)."""

RGB_TO_YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]]
)
ZERO_LEVELS = np.array([0, 512, 512])
BLOCK = 8
SMALLEST_SIDE = 16  # of a frame that x265 accepts

# The search reaches the disparities of real pairs, and the frames' steps differ as our views' do.
X265_OPTIONS = "bframes=0:scenecut=0:keyint=250:ipratio=1.26:me=star:merange=192:wpp=0:info=0"
AOMENC_OPTIONS = "--cpu-used=3 --tune=psnr --end-usage=q --passes=1 --lag-in-frames=0"
AV1_KEY_FRAME_BOOST = 4  # in quantiser levels; left alone, aomenc makes the views far from equal


def x265_version() -> str:
    """Raises StereoCodecError where x265 is absent."""
    try:
        import av
    except ImportError:
        raise StereoCodecError("it needs the `peers` extra of stereocodec") from None
    if "libx265" not in av.codecs_available:
        raise StereoCodecError("this PyAV was built without x265")
    return f"x265 of PyAV {av.__version__}"


def aomenc_version() -> str:
    """Raises StereoCodecError where libaom's programs are absent."""
    if not (shutil.which("aomenc") and shutil.which("aomdec")):
        raise StereoCodecError("it needs the programs aomenc and aomdec (Debian: aom-tools)")
    version = re.search(r"AV1 Encoder v?(\S+)", _run("aomenc", "--help"))
    return f"libaom {version[1] if version else 'of an unknown version'}"


def hevc(
    views: Views, quantiser: float, for_the_eye: bool = False, one_thread: bool = False
) -> RoundTrip:
    import av

    grey = views.left.ndim == 2
    frames = _to_frames(views)[:, : 1 if grey else 3]
    height, width = frames.shape[2:]
    pixel_format = "gray10le" if grey else "yuv444p10le"

    def samples(plane: Any) -> NDArray[np.uint16]:
        return np.frombuffer(plane, "<u2").reshape(height, -1)[:, :width]

    def encode() -> list[Any]:
        encoder: Any = av.CodecContext.create("libx265", "w")
        encoder.width, encoder.height, encoder.pix_fmt = width, height, pixel_format
        encoder.time_base = Fraction(1, 25)
        # Its adaptive quantisation, which serves the eye, is off under a constant quantiser.
        rate, tuning = ("crf", {}) if for_the_eye else ("qp", {"tune": "psnr"})
        parameters = f"{rate}={int(quantiser)}:log-level=none:{X265_OPTIONS}"
        parameters += ":pools=none:frame-threads=1" if one_thread else ""
        encoder.options = {"preset": "veryslow", "x265-params": parameters} | tuning
        packets = []
        for index, planes in enumerate(frames):
            frame = av.VideoFrame(width, height, pixel_format)
            frame.pts = index
            for target, plane in zip(frame.planes, planes, strict=True):
                samples(target)[:] = plane
            packets += encoder.encode(frame)
        return [*packets, *encoder.encode(None)]

    def decode() -> list[Any]:
        decoder: Any = av.CodecContext.create("hevc", "r")
        if one_thread:
            decoder.thread_count = 1
        return [frame for packet in [*packets, None] for frame in decoder.decode(packet)]

    packets, encoding = timed(encode)
    decoded, decoding = timed(decode)
    left, right = (_to_view(np.stack([*map(samples, frame.planes)]), views) for frame in decoded)
    size = sum(packet.size for packet in packets)
    return RoundTrip(size, left, right, encoding, decoding)


def av1(views: Views, quantiser: float) -> RoundTrip:
    frames, level = _to_frames(views), int(quantiser)
    options = (
        f"{AOMENC_OPTIONS} --cq-level={level} --max-q={level}"
        f" --min-q={max(level - AV1_KEY_FRAME_BOOST, 1)} --disable-warning-prompt --quiet --obu"
        f" --width={frames.shape[3]} --height={frames.shape[2]}"
        " --i444 --profile=1 --input-bit-depth=10 --bit-depth=10"
    ).split()
    with tempfile.TemporaryDirectory() as folder:
        source, stream, output = (Path(folder, name) for name in ("in.yuv", "av1.obu", "out.yuv"))
        frames.tofile(source)
        _, encoding = timed(lambda: _run("aomenc", *options, "-o", stream, source))
        _, decoding = timed(lambda: _run("aomdec", "--rawvideo", "-o", output, stream))
        decoded = np.fromfile(output, "<u2").reshape(frames.shape)
        size = stream.stat().st_size
    left, right = (_to_view(frame, views) for frame in decoded)
    return RoundTrip(size, left, right, encoding, decoding)


def _run(*command: str | Path) -> str:
    process = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if process.returncode:
        cause = process.stderr.strip() or f"exit status {process.returncode}"
        raise StereoCodecError(f"{command[0]} failed: {cause.splitlines()[-1]}")
    return process.stdout + process.stderr


def _to_frames(views: Views) -> Frames:
    samples = np.stack([np.atleast_3d(views.left), np.atleast_3d(views.right)])
    rgb = np.broadcast_to(samples, (*samples.shape[:3], 3)) * 2.0 ** (10 - views.bit_depth)
    planes = np.moveaxis(rgb @ RGB_TO_YCBCR.T + ZERO_LEVELS, 3, 1)
    margins = [(0, max(-side % BLOCK, SMALLEST_SIDE - side)) for side in planes.shape[2:]]
    padded = np.pad(planes, [(0, 0), (0, 0), *margins], mode="edge")
    return np.ascontiguousarray(np.rint(padded).clip(0, 1023), "<u2")


def _to_view(frame: NDArray[np.uint16], like: Views) -> View:
    height, width = like.left.shape[:2]
    samples = np.moveaxis(frame[:, :height, :width], 0, 2)
    if like.left.ndim == 2:
        colours = samples[..., 0]
    else:
        colours = (samples - ZERO_LEVELS) @ np.linalg.inv(RGB_TO_YCBCR).T
    view = np.rint(colours * 2.0 ** (like.bit_depth - 10)).clip(0, 2**like.bit_depth - 1)
    result: View = view.astype(like.left.dtype)
    return result
