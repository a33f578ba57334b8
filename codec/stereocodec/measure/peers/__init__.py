"""The other codecs, run live.

None subsamples its chroma. One that can be tuned has an entry for PSNR and one for the eye. The
settings of each span about 30 to 43 dB on ordinary photographs, or SSIMULACRA 2 scores of 50 to 90.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from sicfile.errors import StereoCodecError
from stereocodec.measure.contender import EXACT, LeftOut, RoundTrip, Views
from stereocodec.measure.options import peers_tuning
from stereocodec.measure.peers import originals, stills, video
from stereocodec.pipeline.options import TUNES


@dataclass(frozen=True)
class Peer:
    """A `Contender`. `version` raises a StereoCodecError that says why the codec is absent."""

    name: str
    label: str
    code: Callable[[Views, float], RoundTrip]
    settings: tuple[float, ...]
    version: Callable[[], str]
    options: str
    deep: bool = True
    tune: str | None = None
    is_peer: ClassVar[bool] = True

    @property
    def lossless(self) -> bool:
        return self.settings == EXACT

    def describe(self) -> str:
        return f"{self.version()}; {self.options}"

    def round_trip(self, views: Views, setting: float) -> RoundTrip:
        if not self.deep and views.bit_depth != 8:
            raise LeftOut("it holds only 8 bits")
        return self.code(views, setting)


PEERS = (
    Peer(
        "jpeg",
        "JPEG",
        stills.jpeg,
        (15, 35, 65, 85, 95),
        partial(stills.pillow_version, "jpg", "libjpeg"),
        "4:4:4, optimised Huffman tables",
        deep=False,
    ),
    Peer(
        "jpeg2000",
        "JPEG 2000",
        stills.jpeg_2000,
        (28, 31, 34, 37, 40, 43, 46),
        partial(stills.pillow_version, "jpg_2000", "OpenJPEG"),
        "9/7 wavelet, bare codestream",
    ),
    Peer(
        "jxl",
        "JPEG XL",
        stills.jpeg_xl,
        (7, 4, 2, 1, 0.5),
        partial(stills.imagecodecs_version, "jpegxl"),
        f"effort {stills.JPEG_XL_EFFORT}; it has no tuning for PSNR",
    ),
    Peer(
        "avif",
        "AVIF",
        stills.avif,
        (25, 40, 55, 70, 85),
        partial(stills.pillow_version, "avif", "libavif"),
        f"4:4:4, speed {stills.AVIF_SPEED}, no tiles, tuned for PSNR",
        deep=False,
        tune="psnr",
    ),
    Peer(
        "avif",
        "AVIF perceptual",
        stills.avif_for_the_eye,
        (38, 58, 76, 90),
        stills.avif_for_the_eye_version,
        f"4:4:4, speed {stills.AVIF_SPEED_FOR_THE_EYE}, no tiles, tune=iq",
        deep=False,
        tune="perceptual",
    ),
    Peer(
        "hevc",
        "HEVC",
        video.hevc,
        (42, 37, 32, 27, 22),
        video.x265_version,
        f"two frames, 10-bit 4:4:4, veryslow, tuned for PSNR, {video.X265_OPTIONS}",
        tune="psnr",
    ),
    Peer(
        "hevc",
        "HEVC perceptual",
        partial(video.hevc, for_the_eye=True),
        (32, 26, 20, 14, 8),
        video.x265_version,
        f"two frames, 10-bit 4:4:4, veryslow, CRF, psychovisual defaults, {video.X265_OPTIONS}",
        tune="perceptual",
    ),
    Peer(
        "av1",
        "AV1",
        video.av1,
        (54, 44, 33, 22, 12),
        video.aomenc_version,
        f"two frames, 10-bit 4:4:4, {video.AOMENC_OPTIONS}",
        tune="psnr",
    ),
    Peer(
        "av1",
        "AV1 perceptual",
        stills.animated_avif_for_the_eye,
        (38, 58, 76, 92),
        partial(stills.avif_for_the_eye_version, frames=2),
        f"two frames in AVIF, 4:4:4, speed {stills.AVIF_SPEED_FOR_THE_EYE}, no tiles, tune=iq",
        deep=False,
        tune="perceptual",
    ),
    Peer(
        "png",
        "PNG",
        stills.lossless_png,
        EXACT,
        partial(stills.pillow_version, "zlib", "zlib"),
        "strongest compression",
    ),
    Peer(
        "jpeg2000",
        "JPEG 2000",
        stills.lossless_jpeg_2000,
        EXACT,
        partial(stills.imagecodecs_version, "jpeg2k"),
        "5/3 wavelet, bare codestream",
    ),
    Peer(
        "jxl",
        "JPEG XL",
        stills.lossless_jpeg_xl,
        EXACT,
        partial(stills.imagecodecs_version, "jpegxl"),
        f"effort {stills.JPEG_XL_EFFORT}",
    ),
)

PEERS_OF_ORIGINALS = (
    Peer("jpeg", "JPEG", originals.unchanged, EXACT, lambda: "the source files", "unchanged"),
    Peer("lepton", "Lepton", originals.lepton, EXACT, originals.lepton_version, "each JPEG alone"),
    Peer(
        "jxl",
        "JPEG XL",
        originals.jpeg_xl,
        EXACT,
        partial(stills.imagecodecs_version, "jpegxl"),
        "each JPEG alone, recompressed",
    ),
)
"""Those that give JPEG files back byte for byte."""

PEERS_IN_A_RACE = (
    Peer(
        "jpeg2000",
        "OpenJPEG",
        stills.bare_openjpeg,
        (),
        partial(stills.imagecodecs_version, "jpeg2k"),
        "9/7 wavelet, bare codestream",
    ),
    Peer(
        "hevc",
        "x265",
        partial(video.hevc, one_thread=True),
        (),
        video.x265_version,
        f"two frames, 10-bit 4:4:4, veryslow, tuned for PSNR, {video.X265_OPTIONS}",
    ),
)
"""Those that `speed` times, each on one thread. The race chooses their settings."""


def find_peers(
    names: Collection[str], tunes: Collection[str] = TUNES[:1], among: Collection[Peer] = PEERS
) -> tuple[list[Peer], list[str]]:
    """Those of the named peers that can run here, and a line on each that cannot."""
    present, absent = [], []
    for peer in among:
        if peer.name in names and peer.tune in (None, *map(peers_tuning, tunes)):
            try:
                peer.version()
            except StereoCodecError as error:
                absent.append(f"{peer.label} is absent: {error}")
            else:
                present.append(peer)
    return present, list(dict.fromkeys(absent))
