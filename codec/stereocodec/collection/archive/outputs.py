"""Which .sic file in the output folder is each source's, or is to be.

An output keeps its name for ever, whatever sources come and go beside its own. So a source first
looks for a file that is its own: by the names in the record, then by the hashes, and in a file
without a record by the pixels. Only then does it take a new name.
"""

import math
import posixpath
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, chain, product
from operator import itemgetter
from pathlib import Path, PurePosixPath

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.source import Record
from stereocodec.collection.archive.earlier import Stock, digests_of, is_made_from, shortfall
from stereocodec.collection.finding import Source, possible_names
from stereocodec.collection.names import match_views
from stereocodec.collection.runs.outcomes import collected_notices
from stereocodec.collection.runs.workers import Failure, Runner
from stereocodec.collection.walking import folded, name_below
from stereocodec.runtime.files import identity, read_file
from stereocodec.source.recipe import Recipe


@dataclass(frozen=True)
class _Question:
    """Whose of the `sources` is an output without a record?"""

    output: Path
    data: bytes
    sources: list[Source]
    recipe: Recipe
    working_folder: Path


def assign_outputs(
    sources: Sequence[Source], stock: Stock, folders: Iterable[str], recipe: Recipe, run: Runner
) -> dict[Source, Path]:
    """A path for each source. One that exists may yet prove to be made from other bytes.

    No output gets the name of one of the `folders`, which the archive is to have.
    """
    outputs = _Outputs(stock, sources)
    outputs.claim_moved(recipe)
    outputs.claim_by_record()
    questions = outputs.questions(recipe)
    if first := next(questions, None):  # no cluster is called for nothing
        with closing(run(_answer, chain([first], questions))) as answers:
            outputs.claim_by_pixels(answers)
    outputs.name_the_rest(folders)
    return outputs.owned


def _answer(question: _Question) -> list[float]:
    from stereocodec.pipeline.decoder import decode_pair
    from stereocodec.source.verify import distance

    sources = [source.seen_from(question.working_folder) for source in question.sources]
    data, recipe = question.data, question.recipe
    decoded = decode_pair(data, recipe.options.max_pixels, as_stored=True)
    with collected_notices([question.output]):  # they were told when it was encoded
        return [distance(data, decoded, s.paths, recipe.with_layout(s.layout)) for s in sources]


class _Outputs:
    """The sources by their folded scene, and the files that have a scene's name or a longer one."""

    def __init__(self, stock: Stock, sources: Sequence[Source]) -> None:
        self._stock, self._folder = stock, stock.folder
        self._groups: dict[str, list[Source]] = {}
        for source in sources:
            self._groups.setdefault(folded(source.scene), []).append(source)
        self._near: defaultdict[str, list[Path]] = defaultdict(list)
        self._records: dict[Path, Record | None] = {}
        self._scenes = {source.names: folded(source.scene) for source in sources}
        parents = {posixpath.dirname(source.scene) for source in sources}
        homes = {identity(self._folder / parent) for parent in parents}
        is_home = cache(lambda parent: identity(self._folder / parent) in homes)
        for name, (path, record) in stock.records.items():
            if name.endswith(".sic") and is_home(posixpath.dirname(name)):
                parts = self._key(path).split(".")
                scenes = {".".join(parts[:count]) for count in range(1, len(parts) + 1)}
                for scene in scenes & self._groups.keys():
                    self._near[scene].append(path)
                    self._records[path] = record
        self._taken: set[Path] = set()  # by one of the sources, or by one that is not among them
        self.owned: dict[Source, Path] = {}

    def claim_moved(self, recipe: Recipe) -> None:
        """A file that was moved or renamed is still its source's, if it will do."""
        by_names = defaultdict(list)
        for path, record in self._stock.own_records():
            if not self._is_at_home(path, record):
                by_names[tuple(record.names)].append((path, record))
        for scene, group in self._groups.items() if by_names else ():
            near = list(filter(None, map(self._records.get, self._near[scene])))
            for source in group:
                for path, record in by_names.get(source.names, []):
                    if (
                        self._are_free(source, path)
                        and not any(each.digests == record.digests for each in near)
                        and is_made_from(record, source)
                    ):
                        with suppress(StereoCodecError):
                            if not shortfall(container.unpack(read_file(path)), recipe):
                                self._claim(source, path)

    def claim_by_record(self) -> None:
        digests = cache(_digests_if_readable)

        def same_names(source: Source, path: Path, record: Record) -> bool:
            return self._names(path, record) == list(source.names)

        def same_bytes(source: Source, path: Path, record: Record) -> bool:
            return self._may_serve(path, source) and record.digests == digests(source)

        def alike_names(source: Source, path: Path, record: Record) -> bool:
            return [*map(folded, self._names(path, record))] == [*map(folded, source.names)]

        for is_own in (same_names, same_bytes, alike_names):
            for scene in self._groups:
                for source, path in product(self._homeless(scene), self._near[scene]):
                    record = self._records[path]
                    if record and self._are_free(source, path) and is_own(source, path, record):
                        self._claim(source, path)
        for scene, paths in self._near.items():
            free = [path for path in paths if path not in self._taken]
            self._taken.update(path for path in free if self._is_of_another_camera(path, scene))

    def questions(self, recipe: Recipe) -> Iterator[_Question]:
        """Only where a name leaves doubt, since each costs a decode."""
        for scene, group in self._groups.items():
            if len(group) == 1 and self._homeless(scene):
                plain = self._path(group[0].scene)
                if plain in self._records and self._records[plain] is None:
                    self._claim(group[0], plain)
            sources = self._homeless(scene)
            for path in self._near[scene] if sources else []:
                if self._records[path] is None and self._may_serve(path, sources[0]):
                    with suppress(
                        StereoCodecError
                    ):  # a damaged file is reported if it is in the way
                        data = read_file(path)
                        container.unpack(data)
                        yield _Question(path, data, sources, recipe, Path.cwd())

    def claim_by_pixels(self, answers: Iterable[tuple[_Question, list[float] | Failure]]) -> None:
        """Each file goes to the source that is nearest to it, or to none."""
        claims = []
        for question, found in answers:
            self._taken.add(question.output)
            if not isinstance(found, Failure) and (least := min(found)) < math.inf:
                nearest = [s for s, d in zip(question.sources, found, strict=True) if d == least]
                claims.append((question.output, nearest))
        for path, nearest in sorted(claims, key=itemgetter(0)):
            if source := next((each for each in nearest if each not in self.owned), None):
                self._claim(source, path)

    def name_the_rest(self, folders: Iterable[str]) -> None:
        used = set(map(self._key, self._taken))
        wanted = {*folders, *map(posixpath.dirname, chain(self._groups, self._stock.names))}
        ways = (accumulate(folded(each).split("/"), posixpath.join) for each in wanted)
        used.update(way.removesuffix(".sic") for way in chain(*ways) if way.endswith(".sic"))
        for scene, group in self._groups.items():
            there = {self._key(path): path for path in self._near[scene]}
            for source in self._homeless(scene):
                for name in possible_names(source, group):
                    key = folded(name)
                    if key not in used and (key == scene or key not in self._groups):
                        used.add(key)
                        self._claim(source, there.get(key, self._path(name)))
                        break

    def _claim(self, source: Source, path: Path) -> None:
        self.owned[source] = path
        self._taken.add(path)

    def _are_free(self, source: Source, path: Path) -> bool:
        return source not in self.owned and path not in self._taken

    def _homeless(self, scene: str) -> list[Source]:
        return [source for source in self._groups[scene] if source not in self.owned]

    def _is_at_home(self, path: Path, record: Record) -> bool:
        scene = self._scenes.get(tuple(record.names))
        return scene is None or path in self._near[scene]

    def _may_serve(self, path: Path, source: Source) -> bool:
        """Whether a file's name is not that of another scene, as a.b.sic may be beside a.sic."""
        return self._key(path) == folded(source.scene) or self._key(path) not in self._groups

    def _is_of_another_camera(self, path: Path, scene: str) -> bool:
        """Whether a file has its name by the same right as the sources of a scene have."""
        record = self._records[path]
        names = [PurePosixPath(name) for name in self._names(path, record)] if record else []
        if len(names) == 1:
            return folded(posixpath.splitext(names[0])[0]) == scene
        return any(folded(match.name) in (scene, "") for match in match_views(names))

    def _names(self, path: Path, record: Record) -> list[str]:
        """The recorded names, as seen from the output folder."""
        folders = path.parts[len(self._folder.parts) : -1]
        root = folders[: max(len(folders) - record.depth, 0)]
        return ["/".join([*root, name]) for name in record.names if PurePosixPath(name).name]

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.sic"

    def _key(self, path: Path) -> str:
        return folded(name_below(self._folder, path).removesuffix(".sic"))


def _digests_if_readable(source: Source) -> list[bytes]:
    with suppress(StereoCodecError):
        return digests_of(source)
    return []
