"""The encoder's search for edits: for JPEGs within a source, wherever and however they are kept."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from sicfile.limits import MAX_EDITS, MAX_METADATA_PIXELS, most_rebuilt_pixels
from stereocodec.schemes.jpeg.model import encode_coefficients
from stereocodec.schemes.jpeg.source.edits import FIRST_EMBEDDED, Bundle, Gathering, Hollowing
from stereocodec.schemes.jpeg.syntax import Frame, Parsed, UnsupportedJpegError, parse, write

_JPEG = re.compile(rb"\xff\xd8\xff[\xc0-\xc2\xc4\xdb\xdd\xe0-\xef\xfe]")
_MOST_FAILURES = 32  # each may take a pass over the data

# Segments that each hold a piece of a longer stream: extended XMP, and FlashPix with its preview.
_PIECE = re.compile(
    rb"\xff[\xe1\xe2](?P<length>..)"
    rb"(?P<stream>http://ns\.adobe\.com/xmp/extension/\0.{36}|FPXR\0\0\x02..)(?P<offset>.{4})",
    re.DOTALL,
)

_LINE_BREAK = rb"(?:\s|&#x[AD];|&#1[03];)"
_SHORTEST_BASE64 = 256
_BASE64 = re.compile(
    rb"""[>"'](?=[\w+/\s&#;]{%d})%b*+((?:[A-Za-z0-9+/]++%b*+)++)"""
    % (_SHORTEST_BASE64, _LINE_BREAK, _LINE_BREAK)
)
_DIGITS = re.compile(rb"%b*+([A-Za-z0-9+/]++)" % _LINE_BREAK)
_FEWEST_DIGITS = 50  # different ones, which tells base64 from hexadecimal and from words


class Dissection:
    """Edits bundles, and codes the coefficients of the JPEGs `embedded` in them."""

    def __init__(self, views: Sequence[Parsed], effort: str) -> None:
        self.embedded: list[bytes] = []
        self._views, self._effort = views, effort
        self._numbers: dict[bytes, int] = {}  # of the embedded pictures, by their hash
        self._room = 0  # in pixels, for the bundle at hand

    def files(self, files: Sequence[bytes], streams: Sequence[bytes], max_pixels: int) -> Bundle:
        """The bundle of a source's files. `streams` start with the JPEGs of the views."""
        bundle = Bundle.of(files)
        self._room = most_rebuilt_pixels(max_pixels) - sum(view.frame.area for view in self._views)
        # A view may lie in the metadata of the other one, whose segments must be whole until then.
        hidden = [item for item in enumerate(streams) if not self._hollow_view(bundle, *item)]
        for gathering in _continued_streams(bundle.data):
            _gather(bundle, gathering)
        _decode_base64(bundle)
        if not all(self._hollow_view(bundle, *item) for item in hidden):
            raise UnsupportedJpegError("its second view is embedded in an unknown way")
        self._hollow_others(bundle)
        return bundle

    def metadata(self, blocks: Sequence[bytes]) -> Bundle:
        """The bundle of blocks of metadata. Edited like the files, they repeat what those hold."""
        bundle, self._room = Bundle.of(blocks), MAX_METADATA_PIXELS
        _decode_base64(bundle)
        self._hollow_others(bundle)
        return bundle

    def _hollow_view(self, bundle: Bundle, number: int, stream: bytes) -> bool:
        position = bundle.data.find(memoryview(stream)[: self._views[number].length])
        if position >= 0:
            _hollow(bundle, position, self._views[number], number)
        return position >= 0

    def _hollow_others(self, bundle: Bundle) -> None:
        """Only a JPEG that comes out as it was is taken. Any other stays among the plain bytes."""
        position = failures = 0
        while failures < _MOST_FAILURES and (found := _JPEG.search(bundle.data, position)):
            start, position = found.span()
            edits = len(bundle.edits)
            if edits < MAX_EDITS:
                with suppress(UnsupportedJpegError):
                    self._hollow_other(bundle, start)
            failures += len(bundle.edits) == edits

    def _hollow_other(self, bundle: Bundle, start: int) -> None:
        parsed = parse(bundle.data, start, self._check_room)
        stream = bundle.data[start : start + parsed.length]
        if write(parsed.skeleton, parsed.coefficients, parsed.habits, parsed.length) != stream:
            return
        number = self._numbers.setdefault(hashlib.sha256(stream).digest(), len(self.embedded))
        if number == len(self.embedded):
            payload = encode_coefficients(parsed.frame, parsed.coefficients, None, self._effort)
            self.embedded.append(payload)
        self._room -= parsed.frame.area
        _hollow(bundle, start, parsed, FIRST_EMBEDDED + number)

    def _check_room(self, frame: Frame) -> None:
        if frame.area > self._room:
            raise UnsupportedJpegError("it is too large")


def _hollow(bundle: Bundle, position: int, parsed: Parsed, number: int) -> None:
    bundle.data[position : position + parsed.length] = parsed.skeleton
    edit = Hollowing(position, len(parsed.skeleton), parsed.length, number, parsed.habits)
    bundle.edits.append(edit)


def _gather(bundle: Bundle, gathering: Gathering) -> bool:
    has_room = len(bundle.edits) < MAX_EDITS // 2  # the rest is for JPEGs
    if has_room:
        gathering.apply(bundle.data)
        bundle.edits.append(gathering)
    return has_room


def _continued_streams(data: bytearray) -> Iterator[Gathering]:
    """One gathering, if any stream has several pieces, that puts the pieces of each in order."""
    streams: defaultdict[tuple[bytes, int], list[tuple[bytes, int, int]]] = defaultdict(list)
    seen, position = Counter[tuple[bytes, ...]](), 0
    while found := _PIECE.search(data, position):
        end = found.start("length") + int.from_bytes(found["length"])
        position = min(max(end, found.end()), len(data))
        key = stream, offset = bytes(found["stream"]), bytes(found["offset"])
        seen[key] += 1  # each view may have a stream of the same name
        streams[stream, seen[key]].append((offset, found.end(), position - found.end()))
    if several := [sorted(pieces) for pieces in streams.values() if len(pieces) > 1]:
        yield Gathering([(start, length) for pieces in several for _, start, length in pieces])


def _decode_base64(bundle: Bundle) -> None:
    texts = [
        found.span(1)
        for found in _BASE64.finditer(bundle.data)
        if len(set(found[1][: 16 * _SHORTEST_BASE64])) >= _FEWEST_DIGITS
    ]
    for span in reversed(texts):  # so that those yet to come stay where they are
        lines = [line.span(1) for line in _DIGITS.finditer(bundle.data, *span)]
        if not _gather(bundle, Gathering([(start, end - start) for start, end in lines], True)):
            return
