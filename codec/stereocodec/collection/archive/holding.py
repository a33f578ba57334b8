"""Whether an archive holds the files of a card: by content, and under any name."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sicfile.header import Header
from sicfile.limits import MAX_PIXELS
from sicfile.source import Record
from stereocodec.collection.measurements import has_palette
from stereocodec.collection.runs.outcomes import Progress, collected_notices, naming
from stereocodec.collection.runs.workers import Failure, Runner
from stereocodec.collection.walking import is_sic
from stereocodec.pipeline.info import Fidelity, fidelity
from stereocodec.runtime.files import read_file
from stereocodec.source.record import peek

_DIGEST_DIGITS = 16


@dataclass(frozen=True)
class _Coded:
    path: Path
    header: Header
    record: Record | None

    @property
    def grade(self) -> Fidelity:
        return fidelity(self.header, self.record)

    @property
    def digests(self) -> list[str]:
        return [digest.hex() for digest in self.record.digests] if self.record else []


class _Samples(NamedTuple):
    """The hash of each picture in a file, and the pixels that one has."""

    views: frozenset[bytes] = frozenset()
    area: int = 0


class Holding:
    """Finds out how each file of a card is `held`. `card` and `sound` give files' SHA-256."""

    def __init__(
        self, card: Mapping[Path, str], sound: Mapping[Path, str], run: Runner, progress: Progress
    ) -> None:
        self._card, self._run, self._progress = card, run, progress
        self.failures: list[str] = []
        # A link in the archive to the card holds nothing once that is erased.
        erased = set(map(os.path.realpath, card))
        sound = {path: sha for path, sha in sound.items() if os.path.realpath(path) not in erased}
        self._bytes = set(sound.values())
        self._views: set[bytes] = set()
        self._samples: dict[Path, _Samples] = {}
        coded = (_Coded(path, *start) for path in filter(is_sic, sound) if (start := peek(path)))
        exact = (each for each in coded if each.grade != "approximation")
        self._coded = sorted(exact, key=lambda each: each.grade != "bytes")

    def by_records(self) -> dict[Path, Fidelity]:
        """Takes each .sic file's word for what it restores."""
        grades = {digest: each.grade for each in self._coded[::-1] for digest in each.digests}
        grades.update({sha[:_DIGEST_DIGITS]: "bytes" for sha in self._bytes})
        found = {path: grades.get(sha[:_DIGEST_DIGITS]) for path, sha in self._card.items()}
        return {path: grade for path, grade in found.items() if grade}

    def by_decoding(self) -> dict[Path, Fidelity]:
        """Restores in memory the files that record one of the card's, then any that may fit."""
        wanted = {sha[:_DIGEST_DIGITS] for sha in self._card.values() if sha not in self._bytes}
        claims = [each for each in self._coded if not wanted.isdisjoint(each.digests)]
        tried = self._restore(claims, lambda each: not wanted.isdisjoint(each.digests), wanted)

        others = [
            each for each in self._coded if each.grade == "samples" and each.path not in tried
        ]
        if self._views or others:
            self._look_at([path for path, sha in self._card.items() if sha not in self._bytes])
        lacking = [found for found in self._samples.values() if found.views]

        def may_fit(each: _Coded) -> bool:
            while lacking and lacking[-1].views <= self._views:
                lacking.pop()
            return bool(lacking) and each.header.width * each.header.height in areas

        absent = [found.area for found in lacking if not found.views <= self._views]
        areas = {area // parts for area in absent for parts in (1, 2)}
        self._restore(list(filter(may_fit, others)), may_fit, set())
        return {path: grade for path in self._card if (grade := self._grade(path))}

    def _grade(self, path: Path) -> Fidelity | None:
        if self._card[path] in self._bytes:
            return "bytes"
        views = self._samples.get(path, _Samples()).views
        return "samples" if views and views <= self._views else None

    def _restore(
        self, files: list[_Coded], is_needed: Callable[[_Coded], bool], wanted: set[str]
    ) -> set[Path]:
        """Learn what files restore, and take their sources out of `wanted`. Gives those tried."""
        by_path, tried = {each.path: each for each in files}, set()
        with self._progress("Decoding", len(files)) as advance:

            def needed() -> Iterator[Path]:
                for each in files:
                    if is_needed(each):
                        yield each.path
                    advance()

            with closing(self._run(_restored, needed())) as results:
                for path, result in results:
                    tried.add(path)
                    if isinstance(result, Failure):
                        self.failures.append(naming([path], result.cause))
                    else:
                        self._bytes.update(result[0])
                        self._views.update(result[1])
                        wanted.difference_update(by_path[path].digests)
        return tried

    def _look_at(self, paths: list[Path]) -> None:
        with (
            self._progress("Reading pictures", len(paths)) as advance,
            closing(self._run(_samples_in, paths)) as results,
        ):
            for path, result in results:
                if not isinstance(result, Failure):  # it is no picture
                    self._samples[path] = result
                advance()


def _restored(path: Path) -> tuple[list[str], set[bytes]]:
    """The hashes of the files that a .sic file restores, and those of their pictures."""
    from stereocodec.source.restore import make_files, plan_files

    data = read_file(path.absolute())
    with collected_notices([path]):
        plan = plan_files(data, path.stem)
        contents = make_files(data, plan, MAX_PIXELS)
        files = (
            zip(map(Path, plan.names), contents, strict=True) if plan.fidelity != "bytes" else ()
        )
        views = {view for file in files for view in _samples(*file).views}
    return [hashlib.sha256(content).hexdigest() for content in contents], views


def _samples_in(path: Path) -> _Samples:
    """None for a picture that is more than its samples, as one with a palette or a trailer is."""
    from stereocodec.formats import content

    with collected_notices([path]):
        return _Samples() if has_palette(path) else _samples(path, content(path))


def _samples(path: Path, content: bytes) -> _Samples:
    from stereocodec import formats
    from stereocodec.formats.omissions import PREVIEWS

    files = [(path, content)] * (
        1 if formats.holds_pair(content, path.suffix, any_size=True) else 2
    )
    loaded = formats.load(files, pad=True, lossless=True, max_pixels=MAX_PIXELS)
    if not loaded.exact and loaded.omissions.keys() - {PREVIEWS}:
        return _Samples()
    views = loaded.pair.left, loaded.pair.right
    hashes = (hashlib.sha256(f"{v.shape}{v.dtype}".encode() + v.tobytes()).digest() for v in views)
    return _Samples(frozenset(hashes), views[0].shape[0] * views[0].shape[1])
